"""The report for a span, against figures that are counted by hand."""

import io
import json
from datetime import date, time

import pytest
from django.core.management import call_command
from python_calamine import CalamineWorkbook

from sis_assessment.services.assessing import outcome_of
from sis_core.errors import Refusal
from sis_core.services.writing import changing
from sis_exchange.reports.span.days import Span
from sis_exchange.reports.writing import facility_report, report_data
from tests.changes.desk import Desk
from tests.support.filling import run_jobs

FIRST, LAST = date(2024, 1, 1), date(2024, 12, 31)


@pytest.fixture
def year(plant):
    plant.change(plant.sifs["VOTED"], area="North")
    plant.change(plant.sifs["SINGLE"], area="South")
    plant.test_yearly("2020-06-01", LAST, ["PT-1", "PT-2", "PT-3", "ESV-1"])
    plant.test_yearly("2020-06-01", "2023-12-31", ["PT-4", "ESV-2"])  # PT-4 is never tested in 2024
    plant.test("ESV-2", "2024-07-01", "fail")
    plant.test("ESV-2", "2024-07-03")
    plant.notify("ESV-2", "2024-07-01", "DU", "2024-07-03")
    plant.notify("PT-1", "2023-03-01", "DU", "2023-03-01")
    plant.bypass("PT-1", "2023-12-30", "2024-01-02", start_time=time(12), end_time=time(6), allowed_hours=48)
    plant.bypass("PT-1", "2024-05-05", "2024-05-05")
    plant.demand("VOTED", "2023-02-01")
    plant.demand("SINGLE", "2024-02-01", "spurious")
    plant.demand("SINGLE", "2024-03-01", "planned")
    return plant


def span(plant, first=FIRST, last=LAST):
    return report_data(outcome_of(plant.facility, last), first)["span"]


def test_the_scorecard_counts_each_area_against_the_year_before(year):
    figures = span(year)
    north, south = figures["areas"]
    assert north["scores"] == pytest.approx(
        {
            "tests_on_time": 4,
            "tests_late": 0,
            "share_on_time": 1,
            "failed_tests": 0,
            "du_failures": 0,
            "expected_failures": 366 * 24 * (3 * 5e-7 + 2e-6),
            "demands": 0,
            "spurious_trips": 0,
            "bypass_hours": 24 + 6 + 8,
            "overruns": 1,
            "deferrals": 0,
            "signed_changes": 0,
        }
    )
    names = ("tests_on_time", "tests_late", "failed_tests", "du_failures", "spurious_trips", "demands", "bypass_hours")
    assert [south["scores"][name] for name in names] == [0, 2, 1, 1, 1, 0, 0]
    assert [north["year_before"][name] for name in names] == [4, 0, 0, 1, 0, 1, 36]
    assert figures["total"]["scores"]["share_on_time"] == pytest.approx(4 / 6)


def test_a_skipped_test_is_late_once_for_each_interval(year):
    year.change(year.tags["ESV-1"], partial_interval_months=3, partial_coverage=0.5)
    # From its proof tests of 1 June 2023 and 31 May 2024, every 91 days. The last falls a day before a proof test.
    assert span(year)["areas"][0]["scores"]["tests_late"] == 4


def test_what_the_records_cannot_tell_is_no_good_news(plant):
    plant.change(plant.facility, all_tags_tested=True)
    figures = span(plant)
    assert [figures["total"]["scores"][name] for name in ("share_on_time", "demands", "spurious_trips")] == [None] * 3
    assert figures["areas"] == []


def test_a_later_modification_leaves_the_scorecard_as_it_was(year):
    before = span(year)
    with changing(year.facility, None, "Rebuilt", effective=date(2025, 1, 1)) as writer:
        writer.update(year.sifs["VOTED"], {"area": "South"})
        writer.update(year.tags["ESV-2"], {"area": "East", "group": year.groups["PT"], "interval_months": 3})
    assert span(year) == before


def test_a_signed_change_counts_in_the_areas_of_its_tags(facility, users):
    desk = Desk(facility, users["responsible"])
    desk.change(desk.sifs["TRIP"], area="North")
    desk.approved(PT=6)
    figures = span(desk, date.today().replace(month=1, day=1), None)
    assert [row["scores"]["signed_changes"] for row in (figures["total"], figures["areas"][0])] == [1, 1]


@pytest.mark.parametrize(
    ("given", "before"),
    [
        ("2025-01-01 to 2025-02-28", "2024-01-01 to 2024-02-29"),
        ("2024-02-29 to 2024-03-31", "2023-02-28 to 2023-03-31"),
        ("2023-01-01 to 2024-06-30", "2021-01-01 to 2022-06-30"),
    ],
)
def test_the_year_before_has_the_same_days_and_no_overlap(given, before):
    assert str(Span(*map(date.fromisoformat, given.split(" to "))).year_before()) == before


def test_it_comes_from_the_command_in_every_format_and_as_a_page(year, signed_in, capsys):
    call_command("report", "--facility", "PLANT", "--from", str(FIRST), "--as-of", str(LAST), "--format", "json")
    assert json.loads(capsys.readouterr().out)["span"] == span(year)
    outcome = outcome_of(year.facility, LAST)
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(facility_report(outcome, "xlsx", FIRST))).get_sheet_by_name
    assert sheet("Scorecard").to_python()[1][:5] == ["Whole facility", "This span", pytest.approx(4 / 6), 4, 2]
    assert sheet("Bypasses in the span").to_python()[1][2] == pytest.approx(30)
    assert facility_report(outcome, "pdf", FIRST).startswith(b"%PDF")
    with pytest.raises(Refusal, match="cannot start"):
        facility_report(outcome, "text", date(2025, 1, 1))

    client = signed_in("viewer")
    address = client.post("/f/PLANT/report/", {"first": FIRST, "as_of": LAST, "kind": "page"}).url
    run_jobs()
    assert "66.7 %" in client.get(address).text
    assert client.get(f"{address}file/").status_code == 404
