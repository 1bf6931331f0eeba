"""Wear-out, wear from tests and overhauls on real SIFs."""

import math
import random
from datetime import date, timedelta

import pytest
from django.urls import reverse
from scipy.integrate import quad
from scipy.optimize import brentq

from sis_assessment.calculation import load_facts
from sis_assessment.lifetimes import group_spells
from sis_assessment.services.assessing import assess
from sis_changes.effects import effects_of
from sis_changes.planning import plan_for
from sis_changes.situation import Schedule, Situation
from sis_core.dates import today
from sis_register.models import Group, Replacement
from tests.support.plant import Plant

DAY = date(2025, 1, 1)
SCALE = 40
LIMIT = 0.01


def years_before(years, day=DAY):
    return day - timedelta(round(365 * years))


def valve_of(facility, age, day=DAY, **values):
    """A valve with next to no constant rate, tested yearly, whose SIF may have a PFD of 0.01."""
    plant = Plant(facility)
    plant.group("ESV", 1e-15, 12, **{"ageing_shape": 3, "ageing_scale_years": SCALE} | values)
    plant.tag("ESV-1", "ESV", years_before(age, day))
    plant.sif("TRIP", 2, valve=("1oo1", ["ESV-1"]))
    plant.test_yearly(years_before(age % 1 + min(int(age), 4), day), day)
    return plant


def cycle_mean(age, years=1, coverage=1):
    """The mean PFD from a test at this age until the next."""
    found = coverage * (age / SCALE) ** 3
    return quad(lambda t: -math.expm1(found - ((age + t) / SCALE) ** 3), 0, years)[0] / years


def test_the_pfd_is_that_of_the_coming_cycle_and_the_date_that_of_the_first_above_the_limit(facility, report):
    valve_of(facility, 15)
    sif = report(str(DAY)).sif("TRIP")
    assert sif["pfd_operational"] == pytest.approx(cycle_mean(15), rel=1e-7)
    age_at_the_limit = brentq(lambda age: cycle_mean(age) - LIMIT, 15, 40)
    assert abs(date.fromisoformat(sif["misses_limit_on"]) - years_before(15 - age_at_the_limit)) < timedelta(4)
    assert (sif["status"], sif["ages"]) == ("ok", True)
    later = report(str(DAY + timedelta(200))).sif("TRIP")["misses_limit_on"]
    assert abs(date.fromisoformat(later) - date.fromisoformat(sif["misses_limit_on"])) < timedelta(4)


def test_an_old_sif_is_not_ok_until_its_valve_is_replaced(facility, report):
    plant = valve_of(facility, 25)
    old = report(str(DAY)).sif("TRIP")
    assert (old["status"], old["misses_limit_on"]) == ("attention", str(DAY))
    assert "ESV-1 is 25 years old" in old["reasons"][0]["text"]
    assert old["pfd_as_operated"] == pytest.approx(sum(map(cycle_mean, (22, 23, 24))) / 3, rel=5e-3)
    plant.add(Replacement(tag=plant.tags["ESV-1"], date=years_before(4), kind="replaced"))
    new = report(str(DAY)).sif("TRIP")
    assert new["status"] == "ok" and new["pfd_operational"] == pytest.approx(cycle_mean(4), rel=1e-6)
    assert report(str(years_before(5))).sif("TRIP")["pfd_operational"] == pytest.approx(cycle_mean(20), rel=1e-7)


def test_wear_out_that_no_test_finds_has_built_up_since_the_valve_was_new(facility, report):
    valve_of(facility, 12, proof_test_coverage=0.8)
    assert report(str(DAY)).sif("TRIP")["pfd_operational"] == pytest.approx(cycle_mean(12, coverage=0.8), rel=1e-6)


@pytest.mark.parametrize(("age", "is_overdue"), [(9, False), (12, True)])
def test_overhauls_keep_the_sif_within_its_limit_unless_one_is_overdue(facility, report, age, is_overdue):
    valve_of(facility, age, overhaul_years=10)
    sif = report(str(DAY)).sif("TRIP")
    assert (sif["misses_limit_on"] is not None) is is_overdue
    assert [reason["code"] for reason in sif["reasons"]] == ["past-life"] * is_overdue


def test_each_recorded_test_adds_its_wear(facility, report):
    plant = valve_of(facility, 4, ageing_shape=None, ageing_scale_years=None, test_wear=0.1)
    plant.change(plant.groups["ESV"], design_rate=1e-7)
    for days in range(1, 7):
        plant.test("ESV-1", DAY - timedelta(days))
    found = report(str(DAY))
    assert found.sif("TRIP")["pfd_operational"] == pytest.approx(2 * found.group("ESV")["rate"] * 4380, rel=1e-3)


def test_a_pfh_ages_too(facility, report):
    plant = valve_of(facility, 15)
    plant.change(plant.sifs["TRIP"], demand_mode="high")
    expected = ((16 / SCALE) ** 3 - (15 / SCALE) ** 3) / 8760
    assert report(str(DAY)).sif("TRIP")["pfh_operational"] == pytest.approx(expected, rel=1e-3)


def test_the_plan_and_the_sign_off_judge_by_the_worst_cycle_ahead(facility):
    valve_of(facility, 17)
    facts = load_facts(facility, DAY)
    situation = Situation.of_facts(facts)
    [pk] = situation.groups
    [effect] = effects_of(situation.functions, situation.current, Schedule({pk: 6}))
    assert (effect["before"], effect["after"]) == pytest.approx((cycle_mean(22), cycle_mean(22, 0.5)), rel=1e-7)
    assert cycle_mean(17) < LIMIT < effect["before"]
    assert plan_for(situation, facts.register, [3, 6, 12, 24])["intervals"] == {"ESV": 6}


def test_the_manager_and_the_sifs_page_show_the_date_and_what_would_help(facility, signed_in):
    plant = valve_of(facility, 15, today())
    when = assess(facility).sifs.get().figures["misses_limit_on"]
    viewer = signed_in("viewer")
    assert when in viewer.get(reverse("status")).text.partition('id="ageing"')[2]
    card = viewer.get(plant.sifs["TRIP"].get_absolute_url()).text.partition('id="coming-years"')[2]
    assert when in card and "Overhaul ESV-1 now" in card and "Test ESV every 9 months" in card


def test_a_replacement_starts_a_new_life_for_the_fit(facility):
    plant = valve_of(facility, 4)
    plant.notify("ESV-1", years_before(1.5), "DU", years_before(1.5))
    plant.add(Replacement(tag=plant.tags["ESV-1"], date=years_before(1.5), kind="replaced"))
    spells = [spell.observation for spell in group_spells(plant.groups["ESV"], DAY)]
    assert [(each.last_ok / 8760, each.found_failed) for each in spells] == [(2, 912 * 24), (548 / 365, None)]


def worn_fleet(facility, shape):
    plant = Plant(facility)
    plant.group("ESV", 2e-6, 12, tags=30)
    plant.test_yearly("2020-12-31", "2025-12-30")
    draw = random.Random(1)
    for tag in plant.tags:
        for year in range(1, 7):
            if draw.random() < -math.expm1(((year - 1) / 7) ** shape - (year / 7) ** shape):
                found = date(2020, 1, 1) + timedelta(365 * year)
                plant.notify(tag, found, "DU", found)
    return reverse("group_wear_out", args=["PLANT", plant.groups["ESV"].pk])


def test_a_fit_to_the_groups_own_records_can_be_adopted_with_a_reason(facility, signed_in):
    address = worn_fleet(facility, shape=4)
    client = signed_in("responsible")
    opened = client.get(address).context["form"].initial
    assert "is required" in client.post(address, opened).text
    assert "have changed" in client.post(address, opened | {"why": "Seen", "seen": "another fit"}).text
    client.post(address, opened | {"why": "The seats wear"})
    group = Group.objects.get()
    assert 2.5 < group.ageing_shape < 8 and 5.5 < group.ageing_scale_years < 8.5
    assert "The seats wear (Adopted from a fit to" in client.get(group.get_absolute_url()).text


def test_records_that_show_no_wear_out_cannot_be_adopted(facility, signed_in):
    address = worn_fleet(facility, shape=1)
    assert "show no wear-out" in signed_in("responsible").post(address, {"why": "Anyway"}).text
    assert Group.objects.get().ageing_shape is None
