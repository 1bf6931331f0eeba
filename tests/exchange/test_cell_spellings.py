from datetime import date
from fractions import Fraction

import pytest

from sis_core.tables import dates, numbers
from sis_core.tables.base import Ambiguous
from sis_exchange.kinds import KINDS
from sis_exchange.kinds.codes import code_for
from sis_exchange.kinds.headings import match_heading
from sis_exchange.reading import Options, read_files


def read(text):
    delivery = read_files([("table", text.encode())], Options())
    assert not delivery.errors, delivery.errors.lines(9)
    return delivery.tables[0].columns


@pytest.mark.parametrize(
    "text",
    [
        *["2025-03-14", "2025/3/14", "2025.03.14", "20250314", "20250314101500", "14.03.2025", "14.3.25"],
        *["14/03/2025", "3/14/2025", "03-14-2025", "14-Mar-25", "14MAR2025", "45730", "45730,75"],
        *["2025-03-14T23:30:00-05:00", "2025-03-14T01:00:00.123Z"],
        *["14. März 2025", "March 14th, 2025", "3/14/25 11:59 PM", "14.03.2025 kl. 08:15", "14.03.2025 08.15"],
        *["Friday, March 14, 2025", "14 03 2025", 45730.0],
    ],
)
def test_date_spellings(text):
    assert dates.parse_date(text, dates.decide_order([text])) == date(2025, 3, 14)


@pytest.mark.parametrize("text", ["00000000", "00.00.0000", "0000-00-00", "31.12.9999", "-", 0.0])
def test_what_stands_for_no_date(text):
    assert dates.parse_date(text) is None


@pytest.mark.parametrize("text", ["2025", 2025.0, "2025-03", "2025-02-30", "31.04.2025", "soon", "2025-03-14 or so"])
def test_what_is_no_date(text):
    with pytest.raises(ValueError):
        dates.parse_date(text, "dmy")


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["03/04/2025", "13/04/2025"], "dmy"),
        (["03/04/2025", "04/13/2025"], "mdy"),
        (["03.04.2025"], "dmy"),
        (["03.04.2025", "04.13.2025", "04.14.2025"], "mdy"),
        (["14/03/25", "31/04/25"], "dmy"),
        (["01/01/2021", "05/05/2024"], "dmy"),
        (["2025-03-04"], ""),
    ],
)
def test_the_date_order_follows_the_evidence(cells, order):
    assert dates.decide_order(cells) == order


@pytest.mark.parametrize(
    "cells",
    [
        ["03/04/2025"],
        ["03-04-2025"],
        ["25-03-14"],
        ["13/04/2025", "04/13/2025"],
        ["03.04.2025", "04.13.2025"],
        ["31-04-25"],
    ],
)
def test_an_open_date_order_is_asked_for(cells):
    with pytest.raises(Ambiguous, match="--date-order dmy"):
        dates.decide_order(cells)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, "2.9e-6") for text in ("2,9E-06", "2.9e-6", "0,0000029", "2.9 × 10⁻⁶", "2,9x10^-6", 2.9e-6)],
        *[(text, "1234.5") for text in ("1 234,5", "1\u00a0234.5", "1,234.5", "1.234,5", "1'234.5")],
        *[(text, "0.125") for text in ("0.125", "0,125", ".125", "12,5 %", "12.5%")],
        ("1.234.567", "1234567"),
    ],
)
def test_number_spellings(text, value):
    assert numbers.parse_number(text, numbers.decide_mark([text], ";")) == Fraction(value)


@pytest.mark.parametrize("text", ["1,2,3", "1.23,4.5", "12 5", "inf", "1e999", "1_000", "about 1", "1e", "--1", "0x10"])
def test_what_is_no_number(text):
    with pytest.raises(ValueError):
        numbers.parse_number(text)


@pytest.mark.parametrize(
    ("cells", "separator", "value"),
    [
        (["1.500"], ",", 1.5),
        (["1.500", "0,1"], ";", 1500),
        (["1,500", "2,9E-06"], ";", 1.5),
        (["1,500", "0.1"], ",", 1500),
    ],
)
def test_the_decimal_mark_follows_the_evidence(cells, separator, value):
    assert numbers.parse_number(cells[0], numbers.decide_mark(cells, separator)) == value


@pytest.mark.parametrize(("cells", "separator"), [(["1.500"], ";"), (["1,500"], ","), (["1,500", "0.1", "0,2"], "\t")])
def test_an_open_decimal_mark_is_asked_for(cells, separator):
    with pytest.raises(Ambiguous, match="--decimal point or --decimal comma"):
        numbers.decide_mark(cells, separator)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("design_rate (FIT)", "2900"),
        ("design_rate_fit", "2900"),
        ("Design rate [1/year]", "0.025404"),
        ("design_rate_per_year", "0.025404"),
        ("DESIGN RATE per million hours", "2.9"),
        ("design_rate (per 10^6 h)", "2.9"),
        ("design_rate (10⁻⁶/h)", "2.9"),
        ("design_rate /1e6 h", "2.9"),
        ("design_rate (1e-9/h)", "2900"),
        ("λDU (h⁻¹)", "2.9e-6"),
        ("Design DU rate (per hour)", "2.9e-6"),
    ],
)
def test_a_rate_is_read_in_the_unit_of_its_heading(heading, cell):
    assert read(f"group;{heading};design_interval_months\nA;{cell};6")["design_rate"] == [2.9e-6]


def test_other_units_and_a_row_of_units():
    columns = read("group;design_rate;design interval;ff_limit\n;FIT;hours;%\nA;500;4380;1")
    assert [columns[name] for name in ("design_rate", "design_interval_months", "ff_limit")] == [[5e-7], [6], [0.01]]
    columns = read("sif,sil,demand_rate,spurious_trip_rate (per year)\nA,SIL 2,1e-5,0.2")
    assert (columns["sil"], columns["demands_per_year"], columns["spurious_trips_per_year"]) == ([2], [0.0876], [0.2])


@pytest.mark.parametrize("heading", ["generic_rate (per fortnight)", "generic_rate (months)", "repair time"])
def test_a_unit_is_never_guessed(heading):
    table = f"group,design_rate,design_interval_months,{heading}\nA,1e-6,6,0.001"
    [error] = read_files([("table", table.encode())], Options()).errors.lines(9)
    assert f"column {heading}" in error and "unit" in error


@pytest.mark.parametrize(
    ("kind", "column", "text", "code"),
    [
        ("notifications", "classification", "Non Critical", "non-critical"),
        ("notifications", "classification", "du", "DU"),
        ("notifications", "detection", "Proof Test", "functional test"),
        ("notifications", "failure_mode", "Fail to close", "FTC"),
        ("notifications", "failure_mode", "ftc - did not close", "FTC"),
        ("notifications", "failure_mode", "FTC-LCP", None),
        ("sif-elements", "voting", "2 out of 3", "2oo3"),
        ("sifs", "sil", "2.0", 2),
        ("sifs", "sil", "-2", None),
        ("sifs", "sil", "1-2", None),
        ("tests", "result", "Not OK", "fail"),
        ("tests", "credited", "TRUE", True),
    ],
)
def test_code_spellings(kind, column, text, code):
    assert code_for(KINDS[kind].column(column), text) == code


def test_every_heading_and_label_of_a_column_means_that_column_in_its_own_unit():
    for kind in KINDS.values():
        for column in kind.columns:
            for heading in [column.name, *[column.label] * (column.unit is not None)]:
                match = match_heading(kind, heading)
                assert (match.column, match.unit, match.fault) == (column, column.unit, ""), heading
