"""Times of day, and several events of a kind on one day."""

import random
from datetime import date, datetime, time, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from sis_assessment.calculation import calculate, load_facts
from sis_assessment.calculation.indicators import repair_time
from sis_assessment.calculation.operated import operated_model
from sis_assessment.calculation.outlook import assess_group
from sis_assessment.calculation.sifs import evaluate_sifs
from sis_core import clock
from sis_core.services.writing import changing
from sis_core.tables.times import parse_time, time_in_date
from sis_events.failures import down_on, downs_of, du_failures
from sis_events.models import Bypass, Demand, Notification, TestRecord
from sis_events.services.explaining import save_test
from sis_events.services.numbering import save_event
from sis_events.spells import hours_down
from sis_events.timeline import load_timeline
from sis_exchange.exporting import export_folder
from sis_exchange.services import import_paths, import_records
from tests.support.tables import as_xlsx, contents, errors, load, warnings

DAY = date(2024, 3, 14)
LATER = date(2024, 12, 31)


def table(headings, *rows):
    """Each row is about ESV-2, and D stands for the day."""
    lines = [f"ESV-2,{row}".replace(",D", f",{DAY}") for row in rows]
    return "\n".join([f"tag,{headings}", *lines])


def results(*rows):
    return table("date,result", *rows)


def bypasses(*rows):
    return table("start,end,reason", *rows)


def events_of(plant):
    return load_timeline(plant.facility).of(plant.tags["ESV-2"].pk)


def standing(plant, day=DAY):
    """How many failures the tag has had, and whether it is down."""
    return len(du_failures(0, events_of(plant), LATER)), bool(down_on(events_of(plant), day))


def hours(plant):
    return pytest.approx(hours_down(downs_of(events_of(plant), LATER), date(2024, 1, 1), LATER))


def load_twice(plant, *files):
    """Imports the files one by one, and then shows that they change nothing, singly or together."""
    for file in files:
        load(plant.facility, file)
    for file in files:
        assert load(plant.facility, file).change_set is None
    assert load(plant.facility, *files).change_set is None


@pytest.mark.parametrize(
    ("files", "kept", "failures", "is_down"),
    [
        ([results("D 08:00,fail"), results("D 15:00,pass")], 2, 1, False),
        ([results("D 15:00,pass"), results("D 08:00,fail")], 2, 1, False),
        ([table("date,result,note", "D 08:00,fail,as found", "D 15:00,pass,as left")], 2, 1, False),
        ([results("D 15:00,fail", "D 08:00,pass")], 2, 1, True),
        ([results("D,fail", "D,pass")], 2, 1, False),
        ([results("D,pass", "D,fail")], 2, 1, True),
        ([results("D,fail", "D,pass", "D,fail")], 3, 2, True),
        ([results("D 08:00,fail", "D 09:00,fail", "D 15:00,pass")], 3, 1, False),
        ([results("D,fail", "D,pass", "2024-09-01,fail")], 3, 2, False),
        ([results("D,pass"), results("D,fail", "D,pass")], 2, 1, False),
        ([table("date,result,as_found,as_left", "D,pass,Failed to close,OK")], 1, 1, False),
        # The order is not known.
        ([results("D,fail"), results("D,pass")], 2, 1, True),
        ([results("D,fail"), results("D 15:00,pass")], 2, 1, True),
        ([results("D 08:00,fail"), results("D 08:00,pass")], 2, 1, True),
        ([results("D,fail"), results("D,pass", "2024-09-01,fail")], 3, 2, True),
        ([results("2024-09-01,pass", "D,fail", "D,pass")], 3, 1, True),
        # A later file settles it.
        ([results("D,fail"), results("D,pass"), results("D,fail", "D,pass")], 2, 1, False),
        # A partial test does not show that the whole stroke works.
        ([table("date,result,kind", "D 08:00,fail,proof", "D 15:00,pass,partial")], 2, 1, True),
        ([table("date,result,kind", "D 08:00,fail,partial", "D 15:00,pass,proof")], 2, 1, False),
    ],
)
def test_the_tests_of_one_day_are_all_kept_in_order(plant, files, kept, failures, is_down):
    load_twice(plant, *files)
    assert TestRecord.objects.count() == kept
    assert standing(plant) == (failures, is_down)
    assert events_of(plant).proof.count(DAY) == 1  # or a retest would lower the failure fraction


@pytest.mark.parametrize(
    ("times", "kept"), [((" 08:00", " 15:00", " 21:00"), 3), (("", "", ""), 3), ((" 08:00", " 08:00"), 1)]
)
def test_the_trips_of_one_day_are_all_kept(plant, times, kept):
    trips = "sif,date,kind" + "".join(f"\nSINGLE,{DAY}{at},spurious" for at in times)
    load(plant.facility, trips, trips)
    load_twice(plant, trips)
    assert len(load_timeline(plant.facility).demands[plant.sifs["SINGLE"].pk]) == kept


@pytest.mark.parametrize(
    ("files", "down_hours", "is_down"),
    [
        ([bypasses("D 08:00,D 09:00,Calibration", "D 15:00,2024-03-18 10:00,Faulty")], 1 + 91, True),
        ([bypasses("D 08:00,D 09:00,"), bypasses("D 15:00,,")], 1 + 9 + 292 * 24, True),
        ([bypasses("D,D,"), bypasses("D,,")], 293 * 24, True),
        ([bypasses("D,,Faulty"), bypasses("D,D,Calibration")], 293 * 24, True),
        ([bypasses("D 08:00,,"), bypasses("D 08:00,D 14:00,")], 6, False),
        ([bypasses("D,D,")], 8, False),
        ([bypasses("D,D,", "D,D,")], 16, False),
        ([bypasses(*["D,D,"] * 4)], 24, False),
        ([bypasses("D 20:00,D,")], 4, False),
        ([bypasses("D 22:00,D 06:00,")], 2, False),
        ([bypasses("D 22:00,2024-03-15,")], 8, True),
        ([bypasses("D,2024-03-16,")], 48, True),
    ],
)
def test_bypasses_count_in_hours(plant, files, down_hours, is_down):
    load_twice(plant, *files)
    assert (hours(plant), standing(plant)[1]) == (down_hours, is_down)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2024-03-31 01:00", "2024-03-31 04:00", 2),
        ("2024-03-30 12:00", "2024-04-01 12:00", 47),
        ("2024-10-27 01:00", "2024-10-27 04:00", 4),
        ("2024-10-27 02:40", "2024-10-27 02:10", 0.5),  # the clocks went back between the two
        ("2024-10-27 02:10", "2024-10-27 02:40", 1.5),  # the longer reading
        ("2024-03-31 02:30", "2024-03-31 04:00", 1.5),  # a time that never was
    ],
)
def test_hours_are_real_hours_where_the_clocks_change(plant, start, end, expected):
    with timezone.override("Europe/Oslo"):
        load_twice(plant, bypasses(f"{start},{end},"))
        assert hours(plant) == expected


def test_a_flood_of_rows_without_times_is_refused(plant):
    assert "at most 100 rows of one day" in errors(plant.facility, bypasses(*["D,D,"] * 101))[0]


def test_in_the_repeated_hour_a_later_time_proves_no_retest(plant):
    with timezone.override("Europe/Oslo"):
        load(plant.facility, results("2024-10-27 02:10,fail", "2024-10-27 02:40,pass"))
        assert standing(plant, date(2024, 10, 27)) == (1, True)


def test_a_short_bypass_adds_its_hours_to_the_pfd_as_operated_in_both_engines(plant):
    def as_operated():
        facts = load_facts(plant.facility, LATER)
        return calculate(facts, LATER, with_chances=False).sifs[plant.sifs["SINGLE"].pk]["pfd_as_operated"]

    plant.test_yearly("2021-03-10", LATER)
    before = as_operated()
    load(plant.facility, bypasses("D 08:00,D 14:00,"))
    assert as_operated() - before == pytest.approx(6 / (1095 * 24), rel=1e-3)
    plant.change(plant.facility, assumed_bypass_hours=3)
    load(plant.facility, bypasses("2024-03-15,2024-03-15,"))
    assert as_operated() - before == pytest.approx(9 / (1095 * 24), rel=1e-3)

    facts = load_facts(plant.facility, LATER)
    outlooks = {pk: assess_group(facts, pk, LATER).outlook for pk in facts.register.groups}
    [case] = evaluate_sifs(facts, [plant.sifs["SINGLE"]], outlooks)
    course = operated_model(facts, case.stages, case.operational.loop).course(LATER, LATER - timedelta(1094))
    assert course.average == pytest.approx(as_operated(), rel=1e-6)


def test_a_bypass_whose_end_lies_ahead_today_is_still_in_place(plant, monkeypatch):
    load(plant.facility, bypasses("D 08:00,D 14:00,"))
    for hour, is_down in ((12, True), (15, False)):
        monkeypatch.setattr(clock, "now", lambda hour=hour: datetime.combine(DAY, time(hour)))
        assert standing(plant)[1] == is_down
    with pytest.raises(ValidationError, match="a time that has passed"), changing(plant.facility, None, "") as writer:
        save_event(writer, Bypass.objects.get(), {"end_time": time(16)})


@pytest.mark.parametrize(
    ("note", "down_hours", "is_down"),
    [
        ({}, 7, False),
        ({"time": time(8)}, 7, False),
        ({"time": time(8), "repaired": DAY, "repaired_time": time(12)}, 4, False),
        ({"time": time(8), "repaired": "2024-03-15", "repaired_time": time(9)}, 25, True),
        ({"time": time(20)}, 7 + 4 + 292 * 24, True),
        ({"detection": "on demand"}, 293 * 24, True),
    ],
)
def test_a_retest_ends_the_failure_that_its_notification_reports(plant, note, down_hours, is_down):
    load(plant.facility, results("D 08:00,fail", "D 15:00,pass"))
    plant.notify("ESV-2", DAY, "DU", **note)
    assert (hours(plant), standing(plant)) == (down_hours, (1, is_down))


def test_a_repair_before_the_failure_ends_nothing_and_counts_in_hours(plant):
    load(plant.facility, results("D 15:00,fail"))
    plant.notify("ESV-2", DAY, "DU", repaired=DAY, time=time(1), repaired_time=time(11))
    assert standing(plant)[1]
    found = repair_time(events_of(plant).notes, LATER, 8)
    assert (found["value"], found["holds"]) == (pytest.approx(10), False)


def test_a_file_whose_times_an_earlier_release_dropped_fills_them_in(plant):
    plant.test("ESV-2", DAY)
    plant.bypass("ESV-2", DAY, DAY)
    plant.demand("SINGLE", DAY)
    note = plant.notify("ESV-2", DAY, "DU", repaired=DAY)
    notes = table("notification,date,repaired", f"{note},D 08:00,D 09:30")
    files = [results("D 15:00,pass"), bypasses("D 08:00,D 09:00,"), f"sif,date,kind\nSINGLE,{DAY} 21:00,real", notes]
    assert [(tally.new, tally.changed) for tally in load(plant.facility, *files).tallies] == [(0, 1)] * 4
    assert Notification.objects.values_list("time", "repaired_time", "source_change").get() == (
        time(8),
        time(9, 30),
        "",
    )
    assert load(plant.facility, results("D,pass"), bypasses("D,D,")).change_set is None
    load(plant.facility, bypasses("D,2024-03-16,"))
    assert Bypass.objects.values_list("start_time", "end_time").get() == (time(8), None)


def test_random_days_import_twice_and_export_whole(plant, tmp_path):
    chance = random.Random(15)
    files = []
    for _ in range(2):
        days = [DAY + timedelta(number) for number in range(40) for _ in range(chance.randint(0, 3))]
        moments = [f"{day}{chance.choice(['', '', f' {chance.randint(1, 22)}:00'])}" for day in days]
        files.append(results(*(f"{moment},{chance.choice(['pass', 'fail'])}" for moment in moments)))
        files.append(bypasses(*(f"{moment},{moment[:10]}," for moment in moments)))
        files.append("sif,date,kind" + "".join(f"\nSINGLE,{moment},real" for moment in moments))
    for file in files:
        failed = set(TestRecord.objects.filter(result="fail").values_list("pk", flat=True))
        load(plant.facility, file)
        assert load(plant.facility, file).change_set is None
        assert not TestRecord.objects.filter(pk__in=failed, result="pass").exists()
    export_folder(plant.facility, tmp_path)
    assert import_paths(None, plant.facility.code, [tmp_path]).change_set is None
    assert contents(import_paths(None, "COPY", [tmp_path]).facility) == contents(plant.facility)


def test_only_a_typing_error_turns_a_failure_into_a_pass_in_an_upsert(plant):
    row = {"tag": "ESV-2", "date": f"{DAY}T08:00:00", "result": "pass"}
    load(plant.facility, results("D 08:00,fail"))
    assert "failed test is kept" in warnings(import_records(None, plant.facility, {"tests": [row]}, dry_run=True))
    for _ in range(2):
        import_records(None, plant.facility, {"tests": [row | {"typing_error": True}]})
        assert TestRecord.objects.values_list("result", "time").get() == ("pass", time(8))


def test_only_a_typing_error_turns_a_failure_into_a_pass_on_its_page(plant, signed_in):
    test = plant.test("ESV-2", DAY, "fail")
    address = f"{test.get_absolute_url()}edit/"
    form = {"tag": "ESV-2", "date": DAY, "kind": "proof", "result": "pass", "opened_version": 1}
    operator = signed_in("operator")
    for why in ("Repaired", "Repaired, not a typing error"):
        assert "A failure stays on record" in operator.post(address, form | {"why": why}).text
    operator.post(address, form | {"why": "Wrong row", "typing_error": "on"})
    assert standing(plant) == (0, False)


def test_what_is_entered_later_comes_later_and_nothing_is_entered_twice(plant):
    values = {"tag": plant.tags["ESV-2"], "date": DAY}
    with changing(plant.facility, None, "") as writer:
        for result in ("fail", "pass"):
            save_test(writer, TestRecord(), values | {"result": result})
        assert standing(plant) == (1, False)
        with pytest.raises(ValidationError, match="exists already"):
            save_test(writer, TestRecord(), values | {"result": "fail"})
        for number in (None, 2):
            save_event(
                writer, Demand(), {"sif": plant.sifs["SINGLE"], "date": DAY, "kind": "real", "number_in_day": number}
            )
    assert Demand.objects.count() == 2


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("14.03.2024 kl. 08:05", time(8, 5)),
        ("3/14/2024 12:30 AM", time(0, 30)),
        ("14 March 2024, 3:15:20 pm", time(15, 15, 20)),
        ("2024-03-14T23:30:00.250+01:00", time(23, 30)),
        ("2024-03-14 24:00", time(23, 59, 59)),
        ("20240314083000", time(8, 30)),
        (45365.3333333, time(8)),
        (datetime(2024, 3, 14, 7, 59, 59, 999_000), time(8)),
        ("2024-03-14 00:00:00", None),
        (45365.0, None),
        ("14 03 2024", None),
    ],
)
def test_the_time_in_a_date(cell, expected):
    assert time_in_date(cell) == expected


def test_a_column_of_times(plant):
    assert {parse_time(cell) for cell in ("8:30", "08.30", "0830", "083000", "8:30 am", 0.3541666)} == {time(8, 30)}
    for cell in ("25:00", "8", 8.3, "noon"):
        assert "Expected a time of day" in errors(plant.facility, table("date,result,time", f"D,pass,{cell}"))[0]
    assert "same time" in errors(plant.facility, table("date,result,time", "D 08:00,pass,09:00"))[0]
    assert "zone is not read" in warnings(load(plant.facility, results("DT08:00Z,pass"), dry_run=True))
    rows = [["tag", "date", "result"], ["ESV-2", datetime(2024, 3, 14, 8), "fail"]]
    load(plant.facility, ("tests.xlsx", as_xlsx(tests=rows)))
    assert TestRecord.objects.values_list("date", "time").get() == (DAY, time(8))
