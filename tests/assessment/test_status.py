from datetime import date

import pytest

from sis_assessment.calculation import load_facts, status_counts
from sis_assessment.services.assessing import outcome_of
from sis_events.models import Standby
from sis_register.models import Sif


@pytest.fixture
def statuses(report):
    return lambda day: {each["sif"]: each["status"] for each in report(day)["sifs"]}


def reasons(report, day, sif):
    return " ".join(each["text"] for each in report(day).sif(sif)["reasons"])


def test_a_bypass_lasts_from_its_start_to_the_day_before_its_end(plant, statuses):
    plant.bypass("PT-4", "2020-03-01", "2020-03-05")
    plant.bypass("PT-1", "2020-03-01", "2020-03-05")
    assert statuses("2020-02-29") == statuses("2020-03-05") == {"VOTED": "ok", "SINGLE": "ok"}
    assert statuses("2020-03-01") == statuses("2020-03-04") == {"VOTED": "degraded", "SINGLE": "failed"}


def test_two_of_three_down_is_failed_and_the_reason_names_both(plant, report):
    plant.bypass("PT-1", "2020-03-01")
    note = plant.notify("PT-2", "2020-03-02", "DD")
    assert report("2020-03-02").sif("VOTED")["status"] == "failed"
    text = reasons(report, "2020-03-02", "VOTED")
    assert "PT-1 is bypassed since 2020-03-01" in text
    assert f"not repaired ({note.name})" in text


def test_two_tags_of_one_channel_take_only_that_channel_down(plant, statuses):
    plant.sif("SERIES", 1, valves=("1oo2", [["ESV-1", "PT-1"], ["ESV-2", "PT-2"]]))
    plant.bypass("ESV-1", "2020-03-01")
    plant.bypass("PT-1", "2020-03-01")
    assert statuses("2020-03-01")["SERIES"] == "degraded"


def test_a_failure_lasts_until_its_repair_or_else_the_next_passed_proof_test(plant, statuses):
    plant.notify("ESV-1", "2020-03-01", "DU", repaired="2020-03-10")
    plant.notify("ESV-2", "2020-03-01", "DU")
    plant.test("ESV-1", "2020-03-05")
    for day, result, kind in [
        ("03-01", "pass", "proof"),
        ("03-12", "fail", "proof"),
        ("03-14", "pass", "partial"),
        ("03-20", "pass", "proof"),
    ]:
        plant.test("ESV-2", f"2020-{day}", result, kind)
    assert statuses("2020-03-09") == {"VOTED": "failed", "SINGLE": "failed"}
    assert statuses("2020-03-10") == statuses("2020-03-19") == {"VOTED": "attention", "SINGLE": "failed"}
    # Both are up again, but were down for too much of their short life.
    assert statuses("2020-03-20") == {"VOTED": "attention", "SINGLE": "attention"}
    assert statuses("2020-12-31") == {"VOTED": "ok", "SINGLE": "ok"}


@pytest.mark.parametrize(
    ("values", "status", "presumed"),
    [
        ({"classification": "safe", "failure_mode": "FTC"}, "ok", 0),
        ({"classification": "degraded", "failure_mode": "FTC"}, "ok", 0),
        ({"failure_mode": "FTC"}, "failed", 1),
        ({"failure_mode": "ELU, FTC"}, "failed", 1),
        ({"failure_mode": "FTC", "detection": "self-diagnostics"}, "failed", 0),
        ({"failure_mode": "FTC", "repaired": "2020-03-01"}, "attention", 1),
        ({"failure_mode": "SPO"}, "attention", 0),
        ({"text": "Did not close"}, "attention", 0),
    ],
)
def test_until_its_review_a_notification_is_presumed_to_be_what_its_mode_suggests(
    plant, report, values, status, presumed
):
    plant.notify("ESV-2", "2020-03-01", **values)
    found = report("2020-03-01")
    assert (found.sif("SINGLE")["status"], found.group("ESV")["presumed_failures"]) == (status, presumed)


def test_a_test_is_overdue_the_day_after_its_interval_and_grace(plant, statuses, report):
    plant.test_all("2020-06-01")
    assert statuses("2021-06-01")["SINGLE"] == "ok"
    assert "The proof test of PT-4 is 1 day overdue." in reasons(report, "2021-06-02", "SINGLE")
    plant.change(plant.facility, test_grace_days=10)
    assert (statuses("2021-06-11")["SINGLE"], statuses("2021-06-12")["SINGLE"]) == ("ok", "attention")


def test_partial_tests_that_the_pfd_takes_credit_for_fall_due_too(plant, report):
    plant.change(plant.tags["ESV-2"], partial_interval_months=3, partial_coverage=0.6)
    plant.test("ESV-2", "2020-03-01", kind="partial")
    assert reasons(report, "2020-05-31", "SINGLE") == ""
    assert "partial test of ESV-2 is 1 day overdue" in reasons(report, "2020-06-01", "SINGLE")


def test_missing_the_requirement_or_the_architectural_limit_needs_attention(plant, report):
    plant.change(plant.sifs["SINGLE"], pfd_requirement=0.01)
    plant.change(plant.groups["ESV"], device_type="B", safe_failure_fraction=0.5)
    found = report("2020-01-02")
    assert found.sif("SINGLE")["meets_requirement"] is False
    assert "above the required 1.00 × 10⁻²" in reasons(report, "2020-01-02", "SINGLE")
    assert "architecture allows no SIL" in reasons(report, "2020-01-02", "VOTED")
    assert found.sif("VOTED")["architectural_limit"] is None
    plant.change(plant.groups["PT"], device_type="B", safe_failure_fraction=0.9)
    assert [part["architectural_limit"] for part in report("2020-01-02").sif("VOTED")["subsystems"]] == [3, 0]


def test_missing_data_never_shows_as_healthy(plant, report, statuses):
    plant.add(Sif(name="EMPTY", sil=2))
    plant.change(plant.tags["PT-4"], out_of_service=date(2020, 2, 1))
    plant.test("ESV-1", "2020-02-01", "fail")
    assert statuses("2020-03-01") == {"EMPTY": "attention", "SINGLE": "failed", "VOTED": "failed"}
    empty = report("2020-03-01").sif("EMPTY")
    assert (empty["pfd_operational"], empty["meets_requirement"], empty["sil_achieved"]) == (None, None, None)
    assert "PT-4 stands in SINGLE, but has been out of service since 2020-02-01" in reasons(
        report, "2020-03-01", "SINGLE"
    )
    assert "failed its proof test on 2020-02-01" in reasons(report, "2020-03-01", "VOTED")


def test_a_retired_sif_is_in_earlier_reports_only(plant, statuses):
    plant.change(plant.sifs["SINGLE"], retired_on=date(2020, 3, 1))
    assert (list(statuses("2020-02-29")), list(statuses("2020-03-01"))) == (["VOTED", "SINGLE"], ["VOTED"])


def test_the_trend_counts_by_the_same_rules(plant, report):
    plant.bypass("PT-1", "2020-03-01")
    plant.notify("PT-4", "2020-03-01")
    expected = {"failed": 0, "degraded": 1, "attention": 1, "ok": 0}
    assert (
        status_counts(load_facts(plant.facility, date(2020, 3, 31)))
        == report("2020-03-31")["summary"]["status"]
        == expected
    )


def test_the_lists_of_what_is_open_and_due(plant):
    plant.test_all("2020-02-01")
    plant.test("PT-1", "2020-12-01")
    plant.add(Standby(tag=plant.tags["PT-2"], start=date(2021, 1, 1)))
    plant.bypass("PT-4", "2021-02-01", compensating_measure="Rounds")
    plant.notify("ESV-1", "2021-01-01", "DU")
    lists = outcome_of(plant.facility, date(2021, 2, 11)).lists
    assert [(row["tag"], row["days"], row["compensating_measure"], row["sifs"]) for row in lists["impairments"]] == [
        ("ESV-1", 41, "", "VOTED"),
        ("PT-4", 10, "Rounds", "SINGLE"),
    ]
    assert [(row["tag"], row["due"], row["state"]) for row in lists["due"]] == [
        (tag, "2021-01-31", "overdue") for tag in ("ESV-1", "ESV-2", "PT-3", "PT-4")
    ]


def test_data_quality_finds_each_kind_of_gap(plant):
    for tag in ("PT-1", "PT-2", "PT-3", "ESV-1"):
        plant.test(tag, "2020-02-01")
    plant.test("ESV-2", "2020-02-01", "fail")
    plant.test("PT-1", "2019-12-01")
    plant.test("PT-2", "2190-01-01")
    halved = plant.notify("PT-3", "2020-03-01", "DU", correction_factor=0.5)
    plant.add(Sif(name="EMPTY", sil=2))
    found = {(row["kind"], row["subject"]) for row in outcome_of(plant.facility, date(2020, 6, 1)).lists["findings"]}
    assert found == {
        ("unreported", "ESV-2"),
        ("untested", "PT-4"),
        ("outside", "PT-1"),
        ("future", "PT-2"),
        ("factor", halved.name),
        ("detection", halved.name),
        ("structure", "EMPTY"),
        *(("srs", name) for name in ("EMPTY", "SINGLE", "VOTED")),
    }


def test_demand_and_spurious_trip_rates_against_the_srs(plant, report):
    plant.change(plant.sifs["SINGLE"], demands_per_year=0.5, spurious_trips_per_year=1)
    assert report("2021-12-30").sif("SINGLE")["demands_per_year"]["holds"] is None  # no demands are recorded at all
    for day, kind in [
        ("2020-02-01", "real"),
        ("2021-02-01", "real"),
        ("2021-03-01", "planned"),
        ("2021-04-01", "spurious"),
    ]:
        plant.demand("SINGLE", day, kind)
    found = report("2021-12-30").sif("SINGLE")
    assert found["demands_per_year"] == {"value": 1, "limit": 0.5, "holds": False, "count": 2}
    assert found["spurious_trips_per_year"] == {"value": 0.5, "limit": 1, "holds": True, "count": 1}
