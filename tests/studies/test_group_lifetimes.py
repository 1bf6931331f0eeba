from datetime import date, timedelta

import numpy as np
import pytest

from sis_assessment.lifetimes import constant_rate_check, group_spells
from sis_assessment.models import Period
from sis_core.models import Facility
from sis_events.models import Notification, Standby, TestRecord
from sis_register.models import Tag
from sis_reliability.fitting import fit_lifetimes
from tests.support.plant import DOCUMENTED, START, Plant

END = date(2030, 1, 1)


def on(days):
    return START + timedelta(days)


@pytest.fixture
def valves(facility):
    plant = Plant(facility)
    plant.group("V", 2e-6, 12, tags=2)
    return plant


def spells_in_days(plant, day=END):
    """(tag, entry, last seen working, found failed, weight)"""
    return [
        (tag, entry / 24, last_ok / 24, found and found / 24, count)
        for tag, _, (last_ok, found, count, entry) in group_spells(plant.groups["V"], day)
    ]


def test_a_failure_lies_after_the_last_passed_proof_test_and_repair_keeps_the_age(valves):
    for days in (300, 600, 1200):
        valves.test("V-1", on(days))
    valves.test("V-1", on(700), kind="partial")
    valves.test("V-1", on(900), "fail")
    valves.notify("V-1", on(900), "DU", repaired=on(910))
    valves.notify("V-1", on(1000), "DD")
    valves.notify("V-1", on(1100))
    assert spells_in_days(valves) == [("V-1", 0, 600, 900, 1), ("V-1", 910, 1200, None, 1)]
    assert spells_in_days(valves, on(899)) == [("V-1", 0, 600, None, 1)]


def test_factors_and_failure_events_weigh_as_in_the_rate_update(valves):
    valves.test_all(on(300))
    for tag, days in (("V-1", 500), ("V-2", 510)):
        valves.notify(tag, on(days), "DU", failure_event="ice")
    Notification.objects.update(correction_factor=0.5, **DOCUMENTED)
    assert spells_in_days(valves) == [("V-1", 0, 300, 500, 0.5), ("V-1", 0, 500, None, 0.5), ("V-2", 0, 510, None, 1)]


def test_years_before_the_records_and_standby_are_left_out(valves):
    valves.test("V-1", on(2000))
    valves.add(Standby(tag=valves.tags["V-1"], start=on(1900), end=on(1950)))
    assert spells_in_days(valves) == [("V-1", 1635, 1950, None, 1)]
    valves.add(Period(group=valves.groups["V"], start=on(1800)))
    assert spells_in_days(valves) == [("V-1", 1800, 1950, None, 1)]


@pytest.mark.parametrize("all_tags_tested", [False, True])
def test_tags_enter_late_where_the_records_begin_after_their_service(valves, all_tags_tested):
    Facility.objects.update(all_tags_tested=all_tags_tested, records_from=on(1000))
    valves.groups["V"].facility.refresh_from_db()
    for days in (300, 900, 1500):
        valves.test_all(on(days))
    valves.notify("V-1", on(600), "DU")
    valves.notify("V-2", on(1100), "DU")
    expected = [("V-1", 1000, 1500, None, 1), ("V-2", 1000, 1000, 1100, 1), ("V-2", 1100, 1500, None, 1)]
    assert spells_in_days(valves, on(1500)) == expected


def test_declared_tests_are_assumed_at_the_interval(valves):
    Facility.objects.update(all_tags_tested=True)
    valves.groups["V"].facility.refresh_from_db()
    valves.notify("V-1", on(1000), "DU")
    expected = [("V-1", 0, 635, 1000, 1), ("V-1", 1000, 1818, None, 1), ("V-2", 0, 1818, None, 1)]
    assert spells_in_days(valves, on(2000)) == expected


def test_few_failures_cannot_tell(valves):
    assert constant_rate_check(valves.groups["V"], END).holds is None
    valves.notify("V-1", START, "DU")
    check = constant_rate_check(valves.groups["V"], END)
    assert (check.holds, check.failures) == (None, 1)
    assert "1 DU failure " in check.text


@pytest.mark.parametrize(("shape", "holds", "verdict"), [(1, True, "not-rejected"), (3, False, "increasing")])
def test_a_simulated_fleet_gives_its_parameters_back(facility, shape, holds, verdict):
    group, scale_days, random = Plant(facility).group("V", 2e-6, 12), 4000, np.random.default_rng(1)
    owner = {"facility": facility, "created_in": group.created_in}
    tags = [Tag(**owner, name=f"{n}", key=f"{n}", group=group, in_service=on(n)) for n in range(300)]
    tests, notes = [], []
    for tag in Tag.objects.bulk_create(tags):
        for age in range(365, 3300, 365):
            failed = random.exponential() < (age / scale_days) ** shape - ((age - 365) / scale_days) ** shape
            where = owner | {"tag": tag, "date": tag.in_service + timedelta(age)}
            tests.append(TestRecord(result="fail" if failed else "pass", **where))
            if failed:
                notes.append(Notification(name=f"{len(notes)}", key=f"{len(notes)}", classification="DU", **where))
    TestRecord.objects.bulk_create(tests)
    Notification.objects.bulk_create(notes)
    check = constant_rate_check(group, END)
    assert (check.holds, check.verdict, check.failures) == (holds, verdict, len(notes))
    fit = fit_lifetimes(spell.observation for spell in group_spells(group, END))
    assert fit.weibull.shape.lower < shape < fit.weibull.shape.upper
    assert fit.weibull.scale.lower < scale_days * 24 < fit.weibull.scale.upper
    assert check.p_value == pytest.approx(fit.constant_rate_test.p_value)
