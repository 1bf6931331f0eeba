"""What a bypass costs, and when it has overrun its permit."""

import math
from datetime import date, time, timedelta

import pytest
from django.utils import timezone

from sis_assessment.costs import bypass_costs
from sis_assessment.services.assessing import assess, outcome_of
from sis_core import clock
from sis_core.dates import today
from sis_events.models import Bypass
from sis_events.permits import hours_over, overruns, spell_of

YEAR = 8760


def codes(plant, sif, when=None):
    figures = outcome_of(plant.facility, when).sifs[plant.sifs[sif].pk]
    return {reason["code"] for reason in figures["reasons"]}


def one_of_one(rate):
    return 1 + math.expm1(-rate * YEAR) / (rate * YEAR)


def test_the_cost_is_the_voting_left_and_its_pfd(plant):
    [cost] = bypass_costs(plant.tags["PT-1"])
    # Either of the two that are left now fails it, as does the valve.
    assert cost["after"] == pytest.approx(one_of_one(2 * 5e-7 + 2e-6), rel=1e-9)
    assert cost["before"] == pytest.approx(outcome_of(plant.facility).sifs[cost["sif_id"]]["pfd_design"], rel=1e-9)
    assert (cost["votings"], cost["holds"], cost["already_down"]) == (["sensors: 2oo3 becomes 2oo2"], True, [])


def test_the_cost_names_a_channel_that_is_down_already(plant):
    plant.test("PT-2", today() - timedelta(1), "fail")
    [cost] = bypass_costs(plant.tags["PT-1"])
    assert (cost["can_act"], cost["holds"], cost["after"], cost["already_down"]) == (False, False, 1, ["PT-2"])
    assert cost["votings"] == ["sensors: 2oo3 cannot act"]
    assert cost["hours_a_year"] == pytest.approx(YEAR * (0.1 - cost["before"]) / (1 - cost["before"]))


def test_the_cost_reaches_every_sif_of_a_shared_tag_at_the_updated_rates(plant):
    plant.sif("NESTED", 2, valves=("1oo2", [["ESV-1", "pilots"], "ESV-2"]), pilots=("1oo2", ["PT-1", "PT-4"]))
    plant.notify("ESV-2", "2024-01-01", "DU", "2024-01-01")
    stored = assess(plant.facility).sifs.get(sif=plant.sifs["NESTED"])
    single, nested = bypass_costs(plant.tags["PT-4"])
    assert (single["sif"], single["can_act"], nested["votings"]) == ("SINGLE", False, ["pilots: 1oo2 becomes 1oo1"])
    assert nested["before"] == pytest.approx(stored.operational) and nested["after"] > nested["before"]


def test_the_form_shows_the_cost_and_still_records_the_bypass(plant, signed_in):
    plant.bypass("PT-2", today() - timedelta(1))
    client = signed_in("operator")
    for address in ("/f/PLANT/bypasses/new/?tag=PT-1", "/f/PLANT/bypasses/cost/?tag=pt-1"):
        page = " ".join(client.get(address).text.split())
        assert "VOTED cannot act on a demand" in page and "Already down in VOTED: <strong>PT-2" in page
    client.post("/f/PLANT/bypasses/new/", {"tag": "PT-1", "start": today(), "allowed_hours": 4})
    assert Bypass.objects.get(tag__name="PT-1").start_time is not None
    assert overruns([plant.facility]) == []


def test_an_overrun_reaches_the_operator_and_the_manager_with_no_new_assessment(plant, signed_in, monkeypatch):
    now = clock.now()
    plant.bypass("PT-1", now.date(), start_time=now.time(), allowed_hours=0.01)
    assess(plant.facility)
    assert "overrun" not in codes(plant, "VOTED")
    later = timezone.now() + timedelta(minutes=2)
    monkeypatch.setattr(timezone, "now", lambda: later)
    for role, address in (("viewer", "/status/"), ("operator", "/f/PLANT/review/"), ("viewer", "/f/PLANT/open/")):
        assert "that its permit allows" in signed_in(role).get(address, follow=True).text
    assert "overrun" in codes(plant, "VOTED")


def test_an_overrun_is_judged_as_of_the_day_and_ends_with_the_bypass(plant):
    plant.bypass("PT-1", "2024-03-01", "2024-03-05", start_time=time(12), allowed_hours=36)
    found = ["overrun" in codes(plant, "VOTED", date(2024, 3, day)) for day in (1, 2, 3, 5)]
    assert found == [False, False, True, False]


@pytest.mark.parametrize(("day", "over"), [(date(2024, 3, 31), 0), (date(2024, 10, 27), 2), (date(2024, 6, 2), 1)])
def test_allowed_hours_are_real_hours_where_the_clocks_change(day, over):
    bypass = Bypass(start=day, start_time=time(1), end=day, end_time=time(6), allowed_hours=4)
    with timezone.override("Europe/Oslo"):
        assert hours_over(spell_of(bypass, 8), day) == pytest.approx(over, abs=1e-4)
