"""Made-up files of the sort that plants keep, each of which was once misread or refused."""

from datetime import date

import pytest

from sis_events.models import Notification, TestRecord
from sis_exchange.outcome import ImportRefused
from sis_exchange.reading import Options
from sis_exchange.services import import_paths
from sis_register.models import Element, Group, Sif, Tag
from tests.support.tables import DATA, warnings

pytestmark = pytest.mark.rules
FILES = DATA / "misread"
PER_YEAR = 1 / 8760


@pytest.fixture
def bring(db):
    import_paths(None, "T", [FILES / "base"])

    def run(case, **options):
        [path] = FILES.glob(f"{case}-*")
        return import_paths(None, "T", [path], options=Options(**options))

    return run


def stored(model, *fields):
    """What the case's file has brought."""
    records = model.objects.filter(source_file__regex=r"^[srw]\d\d-").order_by("pk")
    return [each if len(fields) > 1 else each[0] for each in records.values_list(*fields)]


def march(day, year=2024):
    return date(year, 3, day)


ELEMENT = (Element, "subsystem__name", "subsystem__voting", "channel", "tag__name")
PAIR = [("s", "1oo2", "1", "20-PT-101"), ("s", "1oo2", "2", "20-PT-102")]
LOOP = [
    *(("sensors", "2oo3", str(n), f"20-PT-10{n}") for n in (1, 2, 3)),
    ("logic solver", "1oo1", "1", "20-LS-001"),
    *(("final elements", "1oo2", str(n), f"20-XV-20{n}") for n in (1, 2)),
]
READ = {
    "s01": ((TestRecord, "kind"), ["partial", "partial"], ""),
    "s03": ((Group, "interval_months", "proof_test_coverage"), [(36, 0.7), (36, 0.7)], ""),
    "s07": ((Group, "design_rate", "dd_rate"), [pytest.approx((0.004 * PER_YEAR, 0.009 * PER_YEAR))], ""),
    "s09": ((TestRecord, "kind"), ["proof", "partial"], "read as partial"),
    "s10": ((Tag, "name"), ["21-PT-1", "21-PT-3"], "row 4 (21-PT-3)|struck through, and left out: row 3 (21-PT-2)"),
    "s13": ((TestRecord, "date"), [date(2024, 4, 3), march(14), date(2024, 11, 3), march(25)], "may mean 2024-03-04"),
    "s14": ((TestRecord, "date"), [march(14), march(14)], ""),
    "s17": ((Group, "proof_test_coverage"), [0.9, 0.95], ""),
    "s19": ((Tag, "source_row"), [2, 3, 4], "stored “20-PT-101”|stored “20-PT-102”|stored “20-PT-103”"),
    "w01": ((Sif, "sil"), [2], "sil is read from “SIL target”"),
    "w04": ((Sif, "pfd_requirement"), [0.002], ""),
    "w06": ((Notification, "name"), ["10001"], "deleted or cancelled, and left out: row 3 (10002)"),
    "w09": ((Notification, "date", "repaired"), [(march(3, 2025), march(18, 2025))], ""),
    "r01": ((Notification, "date", "repaired"), [(march(16), march(17))], ""),
    "r02": ((Sif, "name", "sil"), [("A", 2)], ""),
    "r05": (ELEMENT, PAIR, ""),
    "r06": (ELEMENT, PAIR, ""),
    "r08": ((TestRecord, "date", "result", "kind"), [(march(14), "pass", "proof")], ""),
    "r12": ((TestRecord, "date"), [march(1, 2021), march(4, 2022), march(2, 2023)], "read as passed"),
    "r13": ((TestRecord, "date", "result"), [(date(2024, 5, 14), "pass")], ""),
    "r15": ((Group, "design_interval_months"), [12, 12, 60, 12, 12], ""),
    "r16": ((Sif, "name"), ["D"], "below SIL 1, and left out: rows 2–4 (A, B, C)"),
    "r17": ((Sif, "pfd_requirement"), [0.01, 0.01], ""),
    "r18": ((Group, "design_rate"), [pytest.approx(PER_YEAR / 200)], ""),
    "r20": ((Notification, "date", "repaired"), [(march(14), None)], "Completn date: This column seems to bear on"),
    "r21": (ELEMENT, LOOP, ""),
    "r23": ((TestRecord, "result"), ["pass"], ""),
}


@pytest.mark.parametrize("case", READ)
def test_it_is_read_rightly_and_warns_only_with_cause(bring, case):
    fields, expected, named = READ[case]
    said = warnings(bring(case))
    assert stored(*fields) == expected
    assert all(part in said for part in named.split("|")) if named else not said, said


REFUSED = {
    "s08": "“#N/A”: Expected a value, but the spreadsheet's formula|“#DIV/0!”",
    "s11": "row 3, column design_interval_months, value “12¹”|never read as part of a value",
    "s16": "“<SIL 1”|“>SIL 3”",
    "s21": "bare year 2015",
    "r11": "no column “group” or “in_service”",
    "r19": "Excel has made a date of a voting such as 1/2",
}


@pytest.mark.parametrize("case", REFUSED)
def test_it_is_refused_for_its_true_cause(bring, case):
    with pytest.raises(ImportRefused) as refusal:
        bring(case)
    assert all(part in str(refusal.value) for part in REFUSED[case].split("|")), refusal.value


CYCLE = {"columns": {"Cycle (W)": "design_interval_months"}}
ASKED = {
    "s06": ({}, "876 per year", "per year", (Sif, "demands_per_year"), [0.1]),
    "s18": ({}, "is 0.009", "fraction", (Group, "proof_test_coverage"), [0.9, 0.7]),
    "s20": (CYCLE, "“W” is not known", "weeks", (Group, "design_interval_months"), [52 * 168 / 730]),
}


@pytest.mark.parametrize("case", ASKED)
def test_it_is_asked_about_and_read_as_the_answer_says(bring, case):
    options, words, proposed, fields, expected = ASKED[case]
    with pytest.raises(ImportRefused) as refusal:
        bring(case, **options)
    [question] = refusal.value.outcome.questions
    assert words in question.text and question.proposed == proposed
    assert not bring(case, answers={question.key: proposed}, **options).questions
    assert stored(*fields) == pytest.approx(expected)


def test_one_date_can_be_given_to_all_tags_and_a_type_finds_its_group(bring):
    for case in ("r11", "r14"):
        bring(case, values={"in_service": "2021-05-01"})
    assert stored(Tag, "group__name", "in_service") == [("PT", date(2021, 5, 1))] * 2


def test_a_mean_time_to_failure_can_be_mapped_to_the_rate(bring):
    bring("r18", columns={"MTTF (years)": "design_rate"})
    assert stored(Group, "design_rate") == [pytest.approx(5.7078e-7, rel=1e-4)]


def test_swapped_dates_are_put_right_on_request(bring):
    bring("s13", answers={"implausible:date@s13-half-swapped-dates.xlsx [Sheet]": "swap"})
    assert stored(TestRecord, "date") == [march(4), march(14), march(11), march(25)]
