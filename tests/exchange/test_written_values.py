import random
from datetime import date, time

import pytest

from sis_exchange.kinds import KINDS
from sis_exchange.kinds.headings import match_heading
from sis_exchange.reading import Invalid, Options, read_files
from sis_exchange.reading.cells import read_typed


def value(kind, heading, text):
    return read_typed(match_heading(KINDS[kind], heading), text)


def deliver(text, **options):
    return read_files([("file", text.encode())], Options(**options))


def read(text, **options):
    delivery = deliver(text, **options)
    assert not delivery.errors, delivery.errors.lines(9)
    return delivery.tables[0].columns


def asked(text):
    [finding] = deliver(text).errors
    return finding.question


INTERVALS = {
    3: "quarterly|3 mnd|3-monthly|4 per year|4x/year",
    6: "6 M|6m|6 mths|semi-annual|Half-yearly|halvårlig|every 6 months|0,5 år|2/yr|4380 h|hver 6. måned|≤ 6 months",
    12: "yearly|Annually|årlig|1 yr|1Y|once a year|every year|365 days|8 760 hours|1/year|hvert år",
    24: "biennial|2-yearly|hvert 2. år|annethvert år|once in 2 years",
}


@pytest.mark.parametrize("months", INTERVALS)
def test_intervals(months):
    texts = INTERVALS[months].split("|")
    assert {text: value("groups", "Test interval", text) for text in texts} == dict.fromkeys(texts, months)


@pytest.mark.parametrize(
    ("kind", "heading", "texts", "expected"),
    [
        ("sifs", "Target PFD", "1E-02|<0.01|≤ 1,0E-2|10^-2|10⁻²|1 %|max 0.01|1×10⁻²", 0.01),
        ("sifs", "Required RRF", "500|>500|≥ 500|RRF 500", 500),
        ("sifs", "Demand rate", "0.1/yr|0,1 per år|once in 10 years|1 per 10 years|10 years", 0.1),
        ("groups", "λDU", "500 FIT|5e-7 /h|0.5 per million hours|0.00438 per year|2000000 h", 5e-7),
        ("groups", "MTTR (h)", "48|48 h|2 days|2 døgn", 48),
        ("tests", "Resultat", "Ikke godkjent|ikke OK|Feil", "fail"),
    ],
)
def test_other_values(kind, heading, texts, expected):
    assert [value(kind, heading, text) for text in texts.split("|")] == [expected] * len(texts.split("|"))


@pytest.mark.parametrize(
    ("kind", "heading", "texts"),
    [
        (
            "groups",
            "interval_months",
            "12*|12?|12¹|12 (1)|12^a|12a|~12|12 TA|6-12|6/12|biannual|>12|1½|12 FIT|1/2 years",
        ),
        ("groups", "repair_hours", "30 m|8 per year|monthly"),
        ("groups", "ptc", "<90%|90 h"),
        ("groups", "group", "PT*|PT?|PT¹|PT (note 2)"),
        ("sifs", "pfd_requirement", ">0.01|0.01?|10-2|10²"),
        ("sifs", "rrf", "<100|0.01|100-1000|10¹"),
        ("sifs", "sil", "2?|SIL 2*|2+|SIL 2¹|2 (3)|2/3"),
        ("tests", "result", "OK?|OK*|pass¹|OK (1)"),
        ("tests", "date", "2024-03-14?|2024-03-14*|14.03.2024¹|07.07.1905"),
        ("tests", "as_found", "Fail?|fail*"),
        ("tests", "tag", "PT-10¹"),
        ("tests", "travel_seconds", ">60"),
        ("notifications", "classification", "DU?|safe*"),
        ("notifications", "failure_event", "#N/A|#REF!|Err:502"),
        ("sif-elements", "voting", "1oo2*|1oo2?|01.feb|2-Jan"),
    ],
)
def test_a_mark_or_a_strange_unit_is_refused(kind, heading, texts):
    assert [text for text in texts.split("|") if not isinstance(value(kind, heading, text), Invalid)] == []


def test_a_mark_after_any_number_never_gives_a_value():
    chance = random.Random(16)
    for _ in range(300):
        text = chance.choice(["{:.0f}", "{:.2f}", "{:.1e}", "{:.0f} months", "{:.0f}M"]).format(chance.uniform(1, 50))
        mark = chance.choice(["", " "]) + chance.choice("*?†¹²³⁴")
        assert isinstance(value("groups", "interval_months", text), float)
        assert isinstance(value("groups", "interval_months", text + mark), Invalid), text + mark


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-14 20:30:00.0",
        "2024-03-14-20.30.00.000000",
        "14-MAR-24 08.30.00.000000 PM",
        "14MAR2024:20:30:00",
        "Mar 14 2024  8:30PM",
        "14.03.24 20.30.00,000000000",
    ],
)
def test_database_timestamps(stamp):
    columns = read(f"WONUM;LOCATION;REPORTDATE\n1;A;{stamp}")
    assert (columns["date"], columns["time"]) == ([date(2024, 3, 14)], [time(20, 30)])


@pytest.mark.parametrize(
    ("table", "field", "expected"),
    [
        ("SIF,SIL,Required SIL\nA,3,2", "sil", 2),
        ("SIF,Achieved SIL,SIL\nA,3,2", "sil", 2),
        ("SIF-nr;Oppnådd SIL;SIL-krav\nA;3;2", "sil", 2),
        ("SIF,SIL¹,PFDavg (calculated),PFDavg (target)\nA,2,0.001,0.005", "pfd_requirement", 0.005),
        ("SIF,SIL,Achieved RRF,RRF\nA,2,900,200", "rrf", 200),
        ("SIF,RRF\nA,200", "sil", 2),
        ("SIF,SIL,Demand interval (years)\nA,2,10", "demands_per_year", 0.1),
        ("Tag,Planned date,Actual date,Result\nA,2024-01-01,2024-03-14,OK", "date", date(2024, 3, 14)),
        ("Tag,Date (due),Date,Result\nA,2024-01-01,2024-03-14,OK\nB,2024-01-01,,", "date", date(2024, 3, 14)),
        ("Tagnr;Neste testdato;Utført dato;Resultat\nA;01.01.2025;14.03.2024;OK", "date", date(2024, 3, 14)),
        ("Tag,Test date,As found\nA,2024-03-14,Not OK", "result", "fail"),
        ("Tag,Date,Result (as found),Result (as left)\nA,2024-03-14,Fail,OK", "result", "fail"),
        ("Tag,Date,Passed?\nA,2024-03-14,no", "result", "fail"),
        ("Tag,Date,Status\nA,2024-03-14,OK\nB,2024-03-14,Planned\nC,2024-03-14,Cancelled", "result", "pass"),
        ("Notification,Tag,Date,Malfunct. start\n1,A,2024-03-18,2024-03-14", "date", date(2024, 3, 14)),
        ("Tag No.,SIF,SIL,Type,Service\nA,S,2,Radar,Inlet", "group", "Radar"),
        ("Type,λDU (FIT),Interval (months)\nA,500,12\nTotal,500,12", "name", "A"),
        (",Cost per year,,\nType,Price,λDU,Interval (months)\nA,1,2e-6,12", "design_rate", 2e-6),
        ("Type,λDU,MTBF,Interval (months)\nA,1e-6,50,12", "design_rate", 1e-6),
        ("Type,MTBF (h),Test interval\nA,2000000,yearly", "design_rate", pytest.approx(5e-7)),
        ("SIF,SIL,Mode,Demand rate\nA,2,high,0.1", "demands_per_year", 876),
    ],
)
def test_the_right_one_of_two_headings_is_taken(table, field, expected):
    assert read(table)[field] == [expected]


@pytest.mark.parametrize(
    ("table", "answer", "field", "expected"),
    [
        ("SIF,Achieved SIL\nA,3", "achievedsil", "sil", [3]),
        ("SIF,SIL,PFDavg\nA,2,0.004", "pfdavg", "pfd_requirement", [0.004]),
        ("SIF,SIL,PFDavg\nA,2,0.004", "none", "pfd_requirement", None),
        ("Tag,Planned date,Result\nA,2024-03-14,OK", "planneddate", "date", [date(2024, 3, 14)]),
        ("Tag,Date,Date,Result\nA,2024-01-01,2024-03-14,OK", "date#2", "date", [date(2024, 3, 14)]),
        ("Type,Failure rate (FIT),Interval (months)\nA,500,12", "failureratefit", "design_rate", [5e-7]),
        ("Type,λDU,Interval (months)\nA,500,12\nB,1700,12", "FIT", "design_rate", [5e-7, 1.7e-6]),
        ("Type,λDU,Test frequency\nA,1e-6,2\nB,1e-6,yearly", "per year", "interval_months", [6, 12]),
        ("Type,λDU,Interval (months),Beta (%)\nA,1e-6,12,0.05", "fraction", "beta", [0.05]),
        ("Type,λDU,Interval (months),PTC\nA,1e-6,12,90", "per cent", "proof_test_coverage", [0.9]),
        ("sif,sil,demands_per_year\nA,2,876", "keep", "demands_per_year", [876]),
    ],
)
def test_a_doubt_is_asked_about(table, answer, field, expected):
    key = asked(table).key
    assert "will not do" in deliver(table, answers={key: "nonsense"}).errors.lines(9)[0]
    assert read(table, answers={key: answer}).get(field) == expected


def test_a_column_that_bears_on_safety_gets_a_warning_of_its_own():
    first, second = deliver("group,design_rate,design_interval_months,Source,λSU\nA,1e-6,6,x,1e-6").warnings.lines(9)
    assert "column λSU: This column seems to bear on safety" in first and second.endswith("not read: Source.")


def test_a_table_that_is_not_recognised_names_its_nearest_kind():
    assert (
        "nearest kind is tags, for which it lacks “group” and “in_service”"
        in deliver("Tag,Loop\nA,1").errors.lines(9)[0]
    )
    assert "“sil”, which a table of sifs" in deliver("SIF No.,Description\nA,B").errors.lines(9)[0]
