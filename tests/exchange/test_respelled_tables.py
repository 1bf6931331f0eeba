"""The reference tables, written as other programs and people would, must give the same facility."""

import csv
import random
import re
from datetime import date
from decimal import Decimal
from html import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sis_core.spreadsheets import protect
from sis_events.models import Bypass, Demand, Notification, TestRecord
from sis_exchange.checking import make_plan
from sis_exchange.outcome import outcome_of
from sis_exchange.reading import Options, read_files
from tests.support.tables import (
    DATA,
    REFERENCE,
    as_csv,
    as_ods,
    as_xlsx,
    contents,
    errors,
    load,
    reference_facility,
)

TABLES = {path.stem: list(csv.reader(path.read_text().splitlines())) for path in sorted(REFERENCE.iterdir())}
SAMPLES = [path.read_bytes() for path in [*sorted((DATA / "exports").iterdir()), REFERENCE / "groups.csv"]]
DATE_STYLES = ["%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y 10:15", "%Y%m%d", "%d-%b-%y", "%Y-%m-%dT08:00:00", "%B %d, %Y"]
CODES = {"classification", "failure_mode", "detection", "result", "kind", "voting"}


def typed(cell):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"[\d.]+(e-\d+)?", cell) else cell


def respell(name, rng):
    headings, *rows = TABLES[name]
    style, mark, in_fit = rng.choice(DATE_STYLES), rng.choice(".,"), rng.random() < 0.5
    form = rng.choice(["text", "text", "text", "xlsx", "ods", "html"])

    def cell(heading, text):
        value = typed(text)
        if heading == "design_rate" and in_fit:
            value = float(Decimal(text).scaleb(9))
        if form in ("xlsx", "ods") and not isinstance(value, str):
            return value
        if isinstance(value, date):
            return value.strftime(style)
        if isinstance(value, float):
            percent = f"{Decimal(text).scaleb(2):f} %"
            written = percent if heading == "beta" else f"{value:.3E}" if value < 1e-3 else f"{value:g}"
            return written.replace(".", mark)
        is_reference = heading in ("tag", "group", "sif") and heading + "s" != name
        return rng.choice([text.upper(), f" {text.lower()} "]) if is_reference or heading in CODES else text

    order = rng.sample(range(len(headings)), len(headings))
    case = rng.choice([str.upper, str.title, lambda text: f" {text.replace('_', ' ')} "])
    header = ["", *(case(headings[at] + " (FIT)" * (in_fit and headings[at] == "design_rate")) for at in order)]
    table = [["Made-up plant, page 1"], [], header]
    for number, row in enumerate(rows, start=1):
        table.append(["", *(cell(headings[at], row[at]) for at in order)])
        table += [[], [f"Made-up plant, page {number}"], header] * (number % 25 == 0)
    table.append(["", "Total", *[""] * (len(headings) - 2), str(len(rows))])
    if form == "text":
        return as_csv(table, rng.choice(",;\t|")).encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"]))
    if form == "html":
        return "<table>" + "".join("<tr>" + "".join(f"<td>{escape(c)}" for c in row) for row in table) + "</table>"
    return as_ods(table) if form == "ods" else as_xlsx(Sheet=[[""] * len(header), *table])


@pytest.mark.django_db
def test_respelled_copies_give_the_same_facility():
    expected = contents(reference_facility())
    for seed in range(8):
        rng = random.Random(seed)
        copy = load(f"COPY{seed}", *(respell(name, rng) for name in TABLES)).facility
        for model in (Bypass, Demand, Notification, TestRecord):  # some styles add a time of day
            names = [field.name for field in model._meta.fields if field.name.endswith("time")]
            model.objects.filter(facility=copy).update(**dict.fromkeys(names))
        assert contents(copy) == expected, seed
    book = as_xlsx(**{name: [rows[0], *([*map(typed, row)] for row in rows[1:])] for name, rows in TABLES.items()})
    assert contents(load("BOOK", book).facility) == expected


def test_an_ambiguous_copy_names_the_option_that_settles_it(plant):
    table = "tag,date,result\nPT-1,03/04/2025,pass\n"
    assert "3 April 2025 or 4 March 2025. Say which with --date-order" in errors(plant.facility, table)[0]
    load(plant.facility, table, date_order="mdy")
    assert plant.tags["PT-1"].tests.get().date == date(2025, 3, 4)


TEXT = st.text(st.one_of(st.sampled_from(",;|\t\"'\n=-"), st.characters(min_codepoint=32, max_codepoint=0x3000)))


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    st.lists(st.tuples(TEXT.map(str.strip), st.dates(date(1900, 1, 1), date(2199, 1, 1))), min_size=1),
    st.sampled_from(",;"),
)
def test_any_text_that_is_properly_quoted_is_read_as_written(rows, separator):
    table = [
        ["notification", "text", "tag", "date"],
        *([n, protect(text), "T", day] for n, (text, day) in enumerate(rows)),
    ]
    delivery = read_files([("file", as_csv(table, separator).encode())], Options())
    assert not delivery.errors
    columns = delivery.tables[0].columns
    assert [(text or "", day) for text, day in zip(columns["text"], columns["date"], strict=True)] == rows


def test_damaged_files_are_read_or_refused_but_never_crash(db):
    facility, rng = reference_facility(), random.Random(7)
    samples = SAMPLES + [as_csv(rows[:6]).encode() for rows in TABLES.values()]
    for _ in range(400):
        content = bytearray(rng.choice(samples))
        for _ in range(rng.randrange(1, 6)):
            at = rng.randrange(len(content) + 1)
            junk = rng.choice([b"", b'"', b",", b"\n", b"\0", b"|", b"9" * 30, b"-", rng.randbytes(1)])
            content[at : at + rng.choice([0, 1, 1, 8, 10**6 * (rng.random() < 0.2)])] = junk
        outcome = outcome_of(make_plan(None, facility, read_files([("file", bytes(content))], Options()), False))
        assert outcome.errors or outcome.tallies
