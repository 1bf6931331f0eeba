from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError

from sis_assessment.models import Period
from sis_assessment.services import periods
from sis_assessment.services.assessing import outcome_of
from sis_core.errors import Refusal
from sis_core.services.writing import changing
from sis_events.models import Standby
from sis_register.services import change_interval
from tests.support.plant import DOCUMENTED, Plant

YEAR = 366 * 24  # 2020


def start_period(plant, group, day, **overrides):
    with changing(plant.facility, None, "test") as writer:
        return periods.start_period(writer, plant.groups[group], date.fromisoformat(day), **overrides)


def test_only_tags_that_were_tested_activated_or_found_failed_add_time(plant, report):
    assert report("2020-12-31").group("PT")["operating_hours"] == 0
    plant.test("PT-1", "2020-12-31")
    plant.notify("PT-2", "2020-05-01", "DU")
    plant.notify("PT-3", "2020-05-01", "safe")
    plant.test("PT-3", "2021-01-01")
    plant.demand("SINGLE", "2020-02-01", "spurious")
    found = report("2020-12-31").group("PT")
    assert (found["operating_hours"], found["tags_counted"], found["tags_left_out"]) == (3 * YEAR, 3, 1)


def test_declaring_all_tags_tested_counts_them_and_says_so(plant, report):
    plant.change(plant.facility, all_tags_tested=True)
    found = report("2025-12-31")
    assert found["all_tags_tested"] and found.group("ESV")["all_tags_tested"]
    assert found.group("ESV")["operating_hours"] == 2 * 24 * (date(2026, 1, 1) - date(2020, 1, 1)).days
    assert found.sif("SINGLE")["status"] == "ok"


def test_time_runs_from_the_first_day_in_to_the_day_before_out_less_standby(plant, report):
    plant.group("GD", 1e-6, 12)
    tag = plant.tag("GD-1", "GD", "2020-03-01", out_of_service=date(2020, 3, 31))
    plant.test("GD-1", "2020-03-02")
    assert report("2020-12-31").group("GD")["operating_hours"] == 30 * 24
    assert report("2020-03-02").group("GD")["operating_hours"] == 2 * 24
    plant.add(Standby(tag=tag, start=date(2020, 3, 10), end=date(2020, 3, 15)))
    plant.add(Standby(tag=tag, start=date(2020, 3, 12), end=date(2020, 3, 17)))
    plant.add(Standby(tag=tag, start=date(2020, 3, 29)))
    assert report("2020-12-31").group("GD")["operating_hours"] == (30 - 7 - 2) * 24


def hours_of(report, day):
    return report(day).group("GD")["operating_hours"]


@pytest.mark.parametrize(
    ("tests", "days"),
    [
        ([2000], 730),  # one interval before it, and one after
        ([200], 200 + 365),
        ([2000, 3095], 365 + 1095 + 365),  # three intervals apart: all between counts
        ([2000, 3500], 365 + 365 + 730 + 365),
        ([5990], 365 + 11),  # up to the day assessed
        ([6001], 0),
    ],
)
def test_time_counts_only_around_a_tags_records(plant, report, tests, days):
    start = date(2005, 1, 1)
    plant.group("GD", 1e-6, 12)
    plant.tag("GD-1", "GD", start)
    for offset in tests:
        plant.test("GD-1", start + timedelta(offset))
    assert hours_of(report, str(start + timedelta(6000))) == 24 * days


def test_a_longer_interval_vouches_for_no_more_of_the_past(plant, report):
    plant.group("GD", 1e-6, 12)
    plant.tag("GD-1", "GD", "2005-01-01")
    plant.test("GD-1", "2015-01-01")
    with changing(plant.facility, None, "test") as writer:
        change_interval(writer, plant.groups["GD"], 24, date(2020, 1, 1), "P-1")
    assert hours_of(report, "2021-01-01") == 24 * 730


@pytest.mark.parametrize("declared", [False, True])
def test_nothing_counts_before_the_records_are_complete(plant, report, declared):
    plant.test_yearly("2020-06-01", "2024-12-31")
    early, _ = (plant.notify("ESV-1", day, "DU", day) for day in ("2022-12-31", "2024-01-01"))
    plant.change(plant.facility, records_from=date(2023, 1, 1), all_tags_tested=declared)
    found = report("2024-12-31").group("ESV")
    assert (found["operating_hours"], found["du_failures"]) == (2 * 731 * 24, 1)
    findings = outcome_of(plant.facility, date(2024, 12, 31)).lists["findings"]
    assert [row["subject"] for row in findings if row["kind"] == "uncounted"] == [early.name]


def test_the_rate_is_updated_with_the_time_times_each_tags_coverage(plant, report):
    plant.change(plant.groups["ESV"], proof_test_coverage=0.6)
    plant.change(plant.tags["ESV-2"], proof_test_coverage=0.9)
    plant.test_all("2020-06-01")
    plant.notify("ESV-1", "2020-06-01", "DU")
    found, exposure = report("2020-12-31").group("ESV"), 1.5 * YEAR
    assert (found["operating_hours"], found["exposure_hours"]) == (2 * YEAR, pytest.approx(exposure))
    assert found["rate"] == pytest.approx(2 / (5e5 + exposure), rel=1e-12, abs=0)
    assert found["expected_failures"] == found["experience"] == pytest.approx(2e-6 * exposure)
    assert found["indicators"]["pfd"]["value"] == pytest.approx(found["rate"] * (0.75 + 0.25 * 20) * 8760 / 2)


def test_du_notifications_count_each_as_its_factor_and_a_presumed_one_in_full(plant, report):
    for classification in ("DD", "safe", "degraded", "non-critical", "DU"):
        plant.notify("PT-1", "2020-03-01", classification, failure_mode="NOO")
    plant.notify("PT-2", "2020-03-01", "DU", correction_factor=0.5, **DOCUMENTED)
    plant.notify("PT-3", "2020-03-01", "DU", correction_factor=0, **DOCUMENTED)
    plant.notify("PT-4", "2020-03-01", failure_mode="NOO", correction_factor=0, **DOCUMENTED)
    found = report("2020-12-31").group("PT")
    assert (found["du_failures"], found["presumed_failures"], found["unreviewed"]) == (2.5, 1, 1)


@pytest.mark.parametrize("gap", [{"cause": "random"}, {"cause": ""}, {"measure_follow_up": " "}])
def test_a_factor_counts_as_one_until_it_is_documented(plant, report, gap):
    plant.notify("PT-1", "2020-03-01", "DU", correction_factor=0, **DOCUMENTED | gap)
    assert report("2020-12-31").group("PT")["du_failures"] == 1


@pytest.mark.parametrize(
    ("months", "days", "count"), [(6, [364], 1), (6, [365], 2), (24, [729], 1), (12, [300, 600, 900], 2)]
)
def test_a_failure_event_takes_in_a_year_or_an_interval_from_its_first(plant, report, months, days, count):
    plant.group("GD", 1e-6, months, tags=1)
    for offset in (0, *days):
        plant.notify("GD-1", date(2020, 2, 1) + timedelta(offset), "DU", failure_event="Corrosion")
    assert report("2024-01-01").group("GD")["du_failures"] == count


def test_a_failure_event_counts_once_with_its_largest_factor_in_the_period_of_the_first(plant, report):
    start_period(plant, "PT", "2021-01-01")
    plant.notify("PT-1", "2020-12-30", "DU", failure_event="Ice", correction_factor=0.5, **DOCUMENTED)
    plant.notify("PT-2", "2021-01-02", "DU", failure_event="ice ")
    assert [each["du_failures"] for each in report("2021-06-01").group("PT")["periods"]] == [1, 0]
    assert report("2020-12-31").group("PT")["du_failures"] == 0.5


def test_the_failure_fraction_is_over_proof_tests_and_unknown_without_any(plant, report):
    assert report("2020-12-31").group("PT")["failure_fraction"] is None
    plant.test_all("2020-06-01")
    plant.test("PT-1", "2020-07-01", kind="partial")
    plant.notify("PT-1", "2020-06-01", "DU", detection="functional test")
    plant.notify("PT-2", "2020-08-01", "DU", detection="on demand")
    plant.change(plant.groups["PT"], ff_limit=0.2)
    assert report("2020-12-31").group("PT")["indicators"]["failure_fraction"] == {
        "value": 0.25,
        "limit": 0.2,
        "holds": False,
    }


@pytest.mark.parametrize(("gap", "bad"), [(0, True), (364, True), (365, False)])
def test_a_bad_actor_has_two_du_notifications_within_one_interval(plant, report, gap, bad):
    plant.notify("ESV-1", "2020-02-01", "DU")
    plant.notify("ESV-1", date(2020, 2, 1) + timedelta(gap), "DU")
    assert report("2022-01-01").group("ESV")["bad_actors"] == ["ESV-1"] * bad


def test_the_day_on_which_experience_will_suffice_is_the_first_on_which_it_does(plant, report):
    plant.change(plant.tags["ESV-1"], proof_test_coverage=0.8)
    plant.test_yearly("2020-06-01", "2060-01-01")
    promised = date.fromisoformat(report("2020-12-31").group("ESV")["sufficient_on"])
    assert report(str(promised)).group("ESV")["sufficient"]
    assert not report(str(promised - timedelta(1))).group("ESV")["sufficient"]


def test_starting_a_period_keeps_the_experience_before_and_merging_undoes_it(plant, report):
    plant.test_all("2020-06-01")
    plant.test_all("2021-06-01")
    plant.notify("ESV-1", "2020-06-01", "DU")
    whole = report("2021-12-31").group("ESV")
    second = start_period(plant, "ESV", "2021-01-01")
    first, last = report("2021-12-31").group("ESV")["periods"]
    assert (first["operating_hours"], first["du_failures"]) == (2 * YEAR, 1)
    assert (last["input_rate"], last["cautious_rate"]) == (first["rate"], first["rate_90"])
    with changing(plant.facility, None, "test") as writer:
        periods.merge_with_previous(writer, second)
        with pytest.raises(Refusal, match="first period"):
            periods.merge_with_previous(writer, Period.objects.get())
    assert report("2021-12-31").group("ESV") == whole


def test_an_override_needs_a_reason_and_sets_the_prior(plant, report):
    with pytest.raises(ValidationError, match="reason"):
        start_period(plant, "ESV", "2020-01-01", cautious_rate=3e-6)
    start_period(plant, "ESV", "2020-01-01", cautious_rate=3e-6, override_reason="Same valves as the sister plant")
    assert report("2020-12-31").group("ESV")["prior"] == pytest.approx({"alpha": 4, "beta": 2e6})


def test_before_any_period_the_design_rate_stands_and_proves_nothing(plant, report):
    found = report("2019-06-01").group("ESV")
    assert (found["operating_hours"], found["period_start"], found["recommended_months"]) == (0, None, 12)
    assert found["rate"] == pytest.approx(2e-6, rel=1e-12)
    assert found["indicators"]["rate"]["holds"] is None


def test_an_earlier_report_keeps_the_intervals_of_its_date(plant, report):
    plant.test_all("2020-06-01")
    before = report("2020-12-31")
    with changing(plant.facility, None, "test") as writer:
        change_interval(writer, plant.groups["ESV"], 24, date(2021, 1, 1), "P-1")
        change_interval(writer, plant.tags["PT-4"], 6, date(2021, 1, 1), "P-1")
    assert report("2020-12-31") == before
    after = report("2021-01-01")
    assert after.group("ESV")["interval_months"] == 24
    assert after.sif("SINGLE")["pfd_design"] == before.sif("SINGLE")["pfd_design"]
    assert after.sif("SINGLE")["pfd_operational"] > 1.6 * before.sif("SINGLE")["pfd_operational"]


@pytest.mark.parametrize(
    ("failures", "day", "flag"), [(3, "2020-12-31", "twice"), (0, "2020-12-31", None), (0, "2050-01-01", "half")]
)
def test_a_rate_twice_or_half_its_design_value_is_flagged(plant, report, failures, day, flag):
    plant.test_yearly("2020-06-01", day)
    for _ in range(failures):
        plant.notify("ESV-1", "2020-06-01", "DU")
    assert report(day).group("ESV")["rate_flag"] == flag


def test_diagnostic_coverage_and_repair_time_are_compared_with_what_was_assumed(plant, report):
    plant.change(plant.groups["PT"], dd_rate=4.5e-6, repair_hours=8)
    plant.notify("PT-1", "2020-03-01", "DD", repaired="2020-03-02")
    plant.notify("PT-2", "2020-03-01", "DU", repaired="2020-03-06")
    found = report("2020-12-31").group("PT")["indicators"]
    assert found["diagnostic_coverage"] == {"value": 0.5, "limit": pytest.approx(0.9), "holds": False}
    assert found["repair_hours"] == {"value": 72, "limit": 8, "holds": False, "repairs": 2}
    # A repair on the next day may have taken an hour or two days.
    assert report("2020-03-03").group("PT")["indicators"]["repair_hours"]["holds"] is None


def test_a_maximum_off_the_allowed_list_does_not_shorten_an_interval_that_is_within_it(facility, report):
    plant = Plant(facility)
    plant.group("G", 1e-5, 12, interval_months=8, max_interval_months=8, tags=10)
    plant.test_yearly("2020-06-01", "2024-12-31")
    group = report("2024-12-31").group("G")
    assert group["m1_hours"] > 12 * 730
    assert (group["recommended_months"], group["rule"]) == (8, "maximum")
