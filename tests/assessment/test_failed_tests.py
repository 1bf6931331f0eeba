"""What a failed test takes down, what explains it, and when it is presumed to be a failure."""

from datetime import date, timedelta

import pytest

from sis_assessment.services.assessing import outcome_of

FAILED_ON = date(2021, 6, 1)


def on(days):
    return FAILED_ON + timedelta(days)


@pytest.fixture
def valve(plant):
    plant.test_all("2020-12-01")
    return plant


@pytest.fixture
def judged(report):
    """Whether ESV-2 is down that many days after its failed test, its group's failures, and those presumed."""

    def judge(days):
        found = report(str(on(days)))
        group = found.group("ESV")
        return found.sif("SINGLE")["status"] == "failed", group["du_failures"], group["presumed_failures"]

    return judge


@pytest.mark.parametrize(
    ("failed", "passed", "down"),
    [("proof", "proof", False), ("proof", "partial", True), ("partial", "partial", False), ("partial", "proof", False)],
)
def test_it_is_up_again_after_a_passed_proof_test_or_one_of_the_same_kind(valve, judged, failed, passed, down):
    valve.test("ESV-2", on(0), "fail", failed)
    valve.test("ESV-2", on(5), "pass", passed)
    assert [judged(-1), judged(4), judged(5)] == [(False, 0, 0), (True, 1, 1), (down, 1, 1)]


@pytest.mark.parametrize(
    ("day", "classification", "repaired", "outcome"),
    [
        (0, "DU", 2, (False, 1, 0)),
        (0, "DU", None, (True, 1, 0)),
        (0, "DD", 2, (False, 0, 0)),
        (0, "non-critical", None, (False, 0, 0)),
        (1, "non-critical", 1, (True, 1, 1)),
        (0, "", 2, (True, 1, 1)),
        (30, "DU", 31, (False, 1, 0)),
        (31, "DU", 31, (True, 1, 0)),  # it explains nothing, but is the same failure
        (31, "DD", 31, (True, 1, 1)),
        (-7, "DU", 0, (False, 1, 0)),
        (-7, "DU", -1, (True, 1, 0)),  # a failed retest
        (-8, "DU", 2, (True, 1, 0)),
    ],
)
def test_which_notification_explains_it(valve, judged, day, classification, repaired, outcome):
    valve.test("ESV-2", on(0), "fail")
    valve.notify("ESV-2", on(day), classification, None if repaired is None else on(repaired))
    assert judged(40) == outcome


def test_a_notification_explains_nothing_before_its_own_date(valve, judged):
    valve.test("ESV-2", on(0), "fail")
    valve.notify("ESV-2", on(10), "DD", on(12))
    assert [judged(9), judged(10), judged(12)] == [(True, 1, 1), (True, 0, 0), (False, 0, 0)]


def test_a_dangerous_notification_goes_before_a_harmless_one_of_the_same_day(valve, judged):
    valve.test("ESV-2", on(0), "fail")
    valve.notify("ESV-2", on(0), "non-critical")
    valve.notify("ESV-2", on(20), "DU", on(25))
    assert judged(24) == (True, 1, 0)


def test_a_harmless_notification_that_happens_to_be_of_the_same_day_is_pointed_out(valve):
    test = valve.test("ESV-2", on(0), "fail")
    note = valve.notify("ESV-2", on(0), "non-critical", detection="casual observation")
    assert outcome_of(valve.facility, on(1)).summary["findings"]["set-aside"] == 1
    valve.change(test, explained_by=note.name)
    assert outcome_of(valve.facility, on(1)).summary["findings"]["set-aside"] == 0


@pytest.mark.parametrize(
    ("tag", "classification", "outcome"),
    [("ESV-2", "safe", (False, 0, 0)), ("ESV-2", "", (True, 1, 1)), ("ESV-1", "safe", (True, 1, 1))],
)
def test_a_link_holds_at_any_distance_but_only_to_a_reviewed_one_of_its_tag(
    valve, judged, tag, classification, outcome
):
    note = valve.notify(tag, on(60), classification)
    valve.change(valve.test("ESV-2", on(0), "fail"), explained_by=note.name.lower())
    assert judged(70) == outcome


def test_a_repair_before_the_linked_test_does_not_put_the_tag_up(valve, judged):
    note = valve.notify("ESV-2", on(-20), "DU", on(-10))
    valve.change(valve.test("ESV-2", on(0), "fail"), explained_by=note.name)
    assert judged(5) == (True, 1, 0)


def test_links_cannot_make_one_failure_of_two(valve, judged):
    note = valve.notify("ESV-2", on(0), "DU", on(1))
    valve.test("ESV-2", on(0), "fail")
    valve.test("ESV-2", on(2))
    valve.change(valve.test("ESV-2", on(100), "fail"), explained_by=note.name)
    assert judged(100) == (True, 2, 1)


@pytest.mark.parametrize(("between", "failures"), [(None, 1), ("partial", 1), ("proof", 2)])
def test_two_failed_tests_are_two_failures_only_with_a_passed_proof_test_between(valve, judged, between, failures):
    for days in (0, 100):
        valve.test("ESV-2", on(days), "fail")
    if between:
        valve.test("ESV-2", on(50), "pass", between)
    assert judged(100) == (True, failures, failures)


def test_a_failed_test_and_its_notification_are_one_open_failure(valve):
    valve.test("ESV-2", on(0), "fail")
    [row] = outcome_of(valve.facility, on(1)).lists["impairments"]
    assert (row["kind"], row["presumed"]) == ("failed test", True)
    valve.notify("ESV-2", on(0), "DU")
    [row] = outcome_of(valve.facility, on(1)).lists["impairments"]
    assert (row["kind"], row["presumed"]) == ("DU", False)
