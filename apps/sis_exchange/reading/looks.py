"""What a sheet says by how it looks: values written once, struck and hidden rows, and a name that says "partial"."""

import re
from collections.abc import Container, Sequence
from datetime import date
from itertools import groupby

from sis_core.tables import dates
from sis_core.tables.base import Cell, Look, rows_in_words
from sis_core.tables.body import Body
from sis_exchange.asking import Asker
from sis_exchange.kinds import Column
from sis_exchange.kinds.codes import code_for
from sis_exchange.kinds.helpers import PARTS, TAG_LISTS
from sis_exchange.questions import Question
from sis_exchange.reading import sifting
from sis_exchange.reading.cells import shown
from sis_exchange.reading.tables import Invalid, Table, is_empty

PARTIAL = re.compile(r"partial|(?<![a-z])pv?sts?(?![a-z])|delslag|deltest|partiell|teilhub", re.IGNORECASE)
_PROOF = re.compile(r"(?<!partial )(proof|full|(?<![a-z])fst(?![a-z]))", re.IGNORECASE)
# By kind: the columns whose value people write once for several rows.
_WRITTEN_ONCE = {
    "groups": ("design_interval_months",),
    "tags": ("group", "in_service"),
    "sif-elements": ("sif", "subsystem", "channel"),
    "tests": ("tag", "date", "kind"),
    "demands": ("sif",),
    "bypasses": ("tag",),
}
_DITTO = {'"', "''", "〃", "”", '-"-', "ditto", "Ditto", "do."}
_BAD_NEWS = ("notifications", "bypasses", "demands")
FILL = "fill"


def has_gaps(distinct: Container[Cell]) -> bool:
    return any(mark in distinct for mark in ("", *_DITTO))


def filled_down(
    kind: str, column: Column, cells: list[Cell], rows: Sequence[int], heading: str, source: str, asker: Asker
) -> list[Cell]:
    """Gives a column's cells with each value that was written once in the rows below it too.

    That is done unasked only where the pattern is plain: a single gap may as well be an omission.
    """
    if column.name not in _WRITTEN_ONCE.get(kind, ()) or cells[0] == "":
        return cells
    cells = _repeated(cells, _DITTO)
    runs = [(cell, len(list(run))) for cell, run in groupby(cells)]
    gaps = [at for at, (cell, _) in enumerate(runs) if cell == ""]
    is_ever_repeated = any(cell != "" and length > 1 for cell, length in runs)
    is_plain = kind == "sif-elements" and column.name != "channel"
    if not gaps or (is_ever_repeated and not is_plain):
        return cells
    is_pattern = len(gaps) > 1 and len(gaps) >= len(runs) / 3 and len(set(cells)) > len(runs) - len(gaps)
    is_mostly_just_unknown = column.name in ("in_service", "design_interval_months")
    assumed = FILL if is_plain or (is_pattern and not is_mostly_just_unknown) else "empty"
    if not column.required:  # the kind of test, where empty means proof
        codes = {at: code_for(column, shown(cell)) for at, (cell, _) in enumerate(runs)}
        if all(codes[at - 1] != "partial" for at in gaps):
            return cells
        assumed = FILL if "proof" in codes.values() else "empty"
    empty = [row for row, cell in zip(rows, cells, strict=True) if cell == ""]
    text = f"“{heading}” is empty in {rows_in_words(empty)}. "
    if assumed == FILL:
        text += "Each takes the value above it."
    else:
        text += "They count as proof tests. " * (not column.required) + "Is the value above meant for them too?"
    choices = {FILL: "Take the value above", "empty": "Leave them empty"}
    question = Question("rows", f"empty-{column.name}", source, text, choices, assumed=assumed)
    return _repeated(cells, {""}) if asker.answer(question, empty[0], heading) == FILL else cells


def continue_sifs(cells: dict[str, list[Cell]]) -> None:
    """In a SIF list, gives each row that only lists further tags what the row above says of its SIF."""
    if "sif" not in cells or not cells.keys() & TAG_LISTS:
        return
    of_sif = [column for name, column in cells.items() if not any(name in part for part in PARTS.values())]
    for at in range(1, len(cells["sif"])):
        if all(column[at] == "" for column in of_sif):
            for column in of_sif:
                column[at] = column[at - 1]


def unswapped(cells: Sequence[Cell], heading_id: str, heading: str, source: str, asker: Asker) -> dict[Cell, Cell]:
    """Gives the right date for each cell that a spreadsheet read with day and month swapped, if the user says so."""
    if not dates.look_swapped(cells):
        return {}
    days = [cell for cell in cells if isinstance(cell, date)]
    swapped = {day: day.replace(month=day.day, day=day.month) for day in days}
    example = next(day for day in days if day.day != day.month)
    text = (
        "Excel may have swapped day and month: every date cell has a day up to 12, and every date that stayed text "
        f"has one above 12. So {example:%Y-%m-%d} may mean {swapped[example]:%Y-%m-%d}. They are read as they stand."
    )
    choices = {"keep": "The dates are right", "swap": "Swap day and month in the date cells"}
    proposed = "swap" if len(days) > 3 else "keep"  # fewer may well be so by chance
    question = Question("implausible", heading_id, source, text, choices, proposed=proposed, assumed="keep")
    return dict(swapped.items()) if asker.answer(question, column=heading) == "swap" else {}


def with_marks(table: Table, look: Look, fields: dict[int, str], asker: Asker) -> Table:
    """Names hidden rows, and deals with what is struck through. `fields` are the table's, by their position."""
    if look.hidden_rows and (hidden := [at for at, row in enumerate(table.rows) if row in look.hidden_rows]):
        text = f"{sifting.counted(table, hidden)} hidden, and imported all the same: {sifting.named(table, hidden)}."
        table = _unless_left_out(table, hidden, "hidden", text, asker)
    for row, position in sorted(look.edited):
        if position in fields and row >= min(table.rows[:1], default=row + 1):
            message = "Part of this cell is struck through, and only the rest is read."
            asker.warnings.add(table.source, message, row, table.headings[fields[position]])
    return _with_struck(table, look, fields, asker) if look.struck else table


def with_kind_of_test(table: Table, body: Body, asker: Asker) -> Table:
    """Makes partial tests of those that state no kind, where the sheet's name, title or file says so."""
    kinds = table.cells("kind")
    sheet = body.sheet
    sections = " ".join(text for _, text in body.left_out if PARTIAL.search(text))
    texts = (sections, sheet.title, " ".join(body.titles), sheet.file.rpartition("/")[2])
    telling = next((text for text in texts if PARTIAL.search(text) or _PROOF.search(text)), "")
    if not PARTIAL.search(telling) or not any(map(is_empty, kinds)):
        return table
    is_mixed = bool(sections or _PROOF.search(telling))
    if is_mixed and "kind" in table.columns:
        return table
    text = f"“{telling[:100]}” speaks of partial tests"
    if is_mixed:
        text += ", and no column says which tests those are. Add a column “kind”, or say what they all are."
    else:
        text += ", so the tests that state no kind are read as partial."
    choices = {"partial": "Partial tests", "proof": "Proof tests"}
    kind = asker.answer(Question("value", "kind", table.source, text, choices, assumed="" if is_mixed else "partial"))
    return table.having("kind", [kind or "partial" if is_empty(each) else each for each in kinds], "kind")


def _repeated(cells: list[Cell], marks: set[str]) -> list[Cell]:
    above = cells[0]
    return [above if cell in marks else (above := cell) for cell in cells]


def _unless_left_out(table: Table, positions: list[int], subject: str, text: str, asker: Asker) -> Table:
    choices = {sifting.READ: "Import them", sifting.LEAVE_OUT: "Leave them out"}
    answer = asker.answer(Question("rows", subject, table.source, text, choices, assumed=sifting.READ))
    return table if answer == sifting.READ else table.without(positions)


def _with_struck(table: Table, look: Look, fields: dict[int, str], asker: Asker) -> Table:
    """Leaves out struck rows, but never bad news: people also strike what they have dealt with."""
    key = next((column.field for column in table.kind.required if column.field in table.columns), "")
    whole = []
    for at, row in enumerate(table.rows):
        if row not in look.struck:
            continue
        filled = {position for position, field in fields.items() if not is_empty(table.columns[field][at])}
        struck = filled & look.struck[row]
        if struck and (struck == filled or any(fields[position] == key for position in struck)):
            whole.append(at)
            continue
        for field in (fields[position] for position in struck):
            message = "This cell is struck through. Write the value that holds, or empty it."
            table.columns[field][at] = Invalid(shown(table.columns[field][at]), message)
    results = table.cells("result")
    bad_news = {table.rows[at] for at in whole if table.kind.name in _BAD_NEWS or results[at] == "fail"}
    others = [at for at in whole if table.rows[at] not in bad_news]
    table = sifting.left_out(table, others, "struck", "struck through", asker)
    if kept := [at for at, row in enumerate(table.rows) if row in bad_news]:
        text = f"{sifting.counted(table, kept)} struck through, but imported, since that may mean “dealt with”: "
        table = _unless_left_out(table, kept, "struck-events", f"{text}{sifting.named(table, kept)}.", asker)
    return table
