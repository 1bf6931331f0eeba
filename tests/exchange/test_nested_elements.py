"""Shared tags and nested subsystems in the sif-elements table."""

import pytest

from sis_exchange.outcome import ImportRefused
from sis_exchange.services import import_paths
from sis_register.models import Element
from sis_register.services import describe, structure_of

HEADINGS = "sif,subsystem,voting,channel,tag,nested\n"
WELL = [
    "NEW,valves,1oo2,1,ESV-1,",
    "NEW,valves,1oo2,2,ESV-2,",
    "NEW,valves,1oo2,1,PT-1,",
    "NEW,valves,1oo2,2,PT-1,",
    "NEW,valves,1oo2,2,,Pilots",
    "NEW,pilots,1oo2,A,PT-2,",
    "NEW,pilots,1oo2,B,PT-3,",
]


@pytest.fixture
def load(plant, tmp_path):
    plant.sif("NEW", 1)

    def load(rows):
        (tmp_path / "elements.csv").write_text(HEADINGS + "\n".join(rows))
        return import_paths(None, "PLANT", [tmp_path / "elements.csv"])

    return load


def words(findings):
    return " ".join(map(str, findings))


def test_a_table_states_them_and_changes_nothing_the_second_time_in_any_order(plant, load):
    assert "one shared device" in words(load(WELL).warnings)
    stored = "valves, 1oo2: ESV-1 + PT-1 | ESV-2 + PT-1 + Pilots; pilots, 1oo2: PT-2 | PT-3"
    assert describe(structure_of(plant.sifs["NEW"])) == stored
    before = list(Element.objects.values_list("pk", "version"))
    again = load([row.replace("Pilots", "PILOTS") for row in reversed(WELL)])
    assert not again.errors and not again.warnings
    assert list(Element.objects.values_list("pk", "version")) == before


def test_a_tag_that_a_file_names_once_still_moves_to_that_channel(plant, load):
    load(WELL[:3])
    load([*WELL[:2], WELL[3]])
    assert describe(structure_of(plant.sifs["NEW"])) == "valves, 1oo2: ESV-1 | ESV-2 + PT-1"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (WELL[:5], "row 6, column nested.*no subsystem “pilots”"),
        ([*WELL, "NEW,pilots,1oo2,B,,valves"], "cannot stand in itself"),
        ([*WELL, "NEW,pilots,1oo2,B,PT-4,valves"], "not both"),
        ([*WELL, "NEW,pilots,1oo2,B,,"], "row 9"),
        (["NEW,wide,1oo65,1,PT-1,"], "voting"),
    ],
)
def test_an_impossible_table_is_refused_whole(plant, load, rows, cause):
    with pytest.raises(ImportRefused, match=cause):
        load(rows)
    assert not plant.sifs["NEW"].subsystems.exists()
