"""Small made-up plants, most with one gap or contradiction in their records that must not come out as good news."""

import json
from datetime import date

import pytest

from sis_assessment.services.assessing import outcome_of
from sis_core.models import Facility
from sis_exchange.services import import_paths
from tests.support import DATA

EXPECTED = json.loads((DATA / "plants" / "expected.json").read_text())
AS_OF = date.fromisoformat(EXPECTED["as_of"])
TOLERANCES = {"pfd_as_operated": 0.03}


def imported(name):
    import_paths(None, "PLANT", [DATA / "plants" / name])
    return Facility.objects.get()


def assert_figures(found, wanted):
    for key, value in wanted.items():
        is_figure = type(value) in (int, float)
        assert found[key] == (pytest.approx(value, rel=TOLERANCES.get(key, 0.01), abs=0) if is_figure else value), key


@pytest.mark.django_db
@pytest.mark.parametrize("name", EXPECTED["plants"])
def test_the_report_has_the_expected_figures_statuses_and_concerns(name):
    wanted = EXPECTED["plants"][name]
    report = outcome_of(imported(name), AS_OF).report()
    [group] = [each for each in report["groups"] if each["group"] == wanted["proposal"]["group"]]
    sifs = {each["sif"]: each for each in report["sifs"]}

    assert_figures(group, wanted["group"])
    for sif, figures in wanted["sifs"].items():
        assert_figures(sifs[sif], figures)
    codes = {each["code"] for each in group["concerns"]}
    assert codes >= set(wanted["concerns"])
    if name == "sound":
        assert not codes and not sifs["SIF-1"]["reasons"]
