"""Every list, and the manager's page, can be narrowed to an area."""

import pytest

from sis_assessment.services.assessing import assess
from sis_register.areas import Areas
from sis_register.models import Replacement
from tests.changes.desk import Desk
from tests.support.plant import day


@pytest.fixture
def site(plant):
    """VOTED names its area, and SINGLE has that of its valve. PT-4 and SPARE have none."""
    plant.change(plant.sifs["VOTED"], area="Deck 1")
    plant.change(plant.tags["PT-3"], area="deck  1")
    plant.change(plant.tags["ESV-2"], area="<Deck 2>")
    plant.tag("SPARE", "PT")
    return plant


def test_tags_and_sifs_without_an_area_take_each_others(site):
    areas = Areas([site.facility])
    assert areas.options() == [("<deck 2>", "<Deck 2>"), ("deck 1", "Deck 1"), ("-", "No area")]
    found = {key: sorted(map(str, [*areas.sifs(key), *areas.tags(key)])) for key, _ in areas.options()}
    assert found == {
        "deck 1": ["ESV-1", "PT-1", "PT-2", "PT-3", "VOTED"],
        "<deck 2>": ["ESV-2", "SINGLE"],
        "-": ["PT-4", "SPARE"],
    }


LISTS = "tags sifs notifications tests bypasses replacements demands barriers open due concerns quality indicators/sifs"


def test_each_list_keeps_only_the_areas_rows(site, signed_in):
    for tag, sif in (("ESV-1", "VOTED"), ("ESV-2", "SINGLE")):
        site.notify(tag, "2024-01-01")
        site.test(tag, "2024-02-01", "fail")
        site.bypass(tag, "2024-03-01")
        site.add(Replacement(tag=site.tags[tag], date=day("2023-01-01"), kind="replaced"))
        site.demand(sif, "2024-01-01")
    assess(site.facility)
    client = signed_in("operator")
    for page in LISTS.split():
        rows = b"".join(client.get(f"/f/PLANT/{page}/", {"area": "deck 1", "export": "csv"})).decode()
        assert ("ESV-1" in rows or "VOTED" in rows, "ESV-2" in rows or "SINGLE" in rows) == (True, False), page
    assert "PT," not in b"".join(client.get("/f/PLANT/rates/", {"area": "<deck 2>", "export": "csv"})).decode()


def test_the_manager_sees_an_areas_barriers_and_what_they_depend_on(site, signed_in):
    site.bypass("PT-4", "2024-03-01")
    assess(site.facility)
    pages = {key: signed_in("viewer").get("/status/", {"area": key}) for key in ("deck 1", "<deck 2>")}
    assert [page.context["counts"]["failed"] for page in pages.values()] == [0, 1]
    assert [page.context["open_count"] for page in pages.values()] == [0, 1]
    assert "<Deck 2>" not in pages["<deck 2>"].text


def test_a_proposal_is_in_the_areas_of_the_tags_that_it_changes(facility, users, signed_in):
    desk = Desk(facility, users["responsible"])
    desk.change(desk.tags["PT-1"], area="Deck 1")
    desk.change(desk.tags["ESV-1"], area="Deck 2")
    desk.draft(PT=6)
    desk.draft(ESV=6)
    client = signed_in("viewer")
    for area, shown in (("deck 1", [True, False]), ("deck 2", [False, True])):
        rows = b"".join(client.get("/f/PLANT/proposals/", {"area": area, "export": "csv"})).decode()
        assert ["PT" in rows, "ESV" in rows] == shown
