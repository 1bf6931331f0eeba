"""The table that lifetimes are fitted to: `last_ok`, `found_failed` (empty: still working), `count` and `entry`."""

import math
from dataclasses import dataclass, field

from sis_core.tables import fit_columns, numbers
from sis_core.tables.base import Cell, Row, TableError, as_text, shorten
from sis_core.tables.body import Body, find_body
from sis_core.tables.sheets import read_sheets

COLUMNS = {
    "lastok": "last_ok",
    "lastseenworking": "last_ok",
    "foundfailed": "found_failed",
    "count": "count",
    "units": "count",
    "number": "count",
    "countsas": "count",
    **fit_columns.ENTRY_HEADINGS,
}
EXPECTED = {
    "last_ok": "Expected a time from 0 to 1e15, counted from when the unit was new.",
    "found_failed": "Expected a time above 0 and not before last_ok, or nothing if it still works.",
    "count": "Expected a whole number of units from 0 to 1e9.",
    "entry": "Expected the age at which records begin, from 0 to last_ok, or nothing if that is from new.",
}
MOST_TIME = 1e15
MOST_COUNT = 10**9
MOST_ERRORS = 100
_STILL_WORKING = {"inf", "infinity", "∞"}


@dataclass
class Lifetimes:
    """One entry in each list for every row whose count is not 0."""

    last_ok: list[float] = field(default_factory=list)
    found_failed: list[float | None] = field(default_factory=list)
    count: list[int] = field(default_factory=list)
    unit: str = ""  # such as "hours", if the headings name one
    warnings: list[str] = field(default_factory=list)
    entry: list[float] = field(default_factory=list)  # in the unit of the other ages; 0 is from new


def read_lifetimes(name: str, content: bytes, *, decimal: str = "", encoding: str = "") -> Lifetimes:
    """Reads a table of lifetimes from a file's content.

    Raises TableError with every fault, a line each; or Ambiguous, which `decimal` ("point", "comma") settles.
    """
    body = _only_body(name, content, encoding)
    table = Lifetimes(warnings=body.sheet.warnings)
    positions, unit, entry_unit = _positions(body)
    table.unit = shorten(unit or entry_unit, 30)
    entry_factor = fit_columns.entry_factor(entry_unit, unit)
    rows = list(body.rows([positions["last_ok"]]))
    table.warnings += fit_columns.unread_columns(body, rows, positions.values())
    cells = {row[position] for _, row in rows for position in positions.values()}
    mark = numbers.decide_mark(cells, body.sheet.separator, decimal)
    values = {cell: _number(cell, mark) for cell in cells}
    errors = [f"Row {number}: {message}" for number, message in body.faults]
    for row in rows:
        errors += _add(table, row, positions, values, entry_factor)
    if errors:
        shown = errors[:MOST_ERRORS]
        if len(errors) > MOST_ERRORS:
            shown.append(f"And {len(errors) - MOST_ERRORS:,} more.")
        raise TableError("\n".join(shown))
    if not table.count:
        raise TableError("The table has headings, but no units below them.")
    if "count" not in positions:
        table.warnings.append("There is no column count, so each row is one unit.")
    if "entry" in positions:
        entries = [values[row[positions["entry"]]] for _, row in rows]
        table.warnings += fit_columns.entry_warnings(entries, entry_unit, unit)
    table.warnings += [f"Row {number} is taken for a total or a remark, and left out." for number, _ in body.left_out]
    return table


def _column(heading: str) -> tuple[str, str] | None:
    return fit_columns.column_of(heading, COLUMNS)


def _fitness(headings: list[str]) -> int:
    return len({found[0] for found in map(_column, headings) if found})


def _only_body(name: str, content: bytes, encoding: str) -> Body:
    sheets = read_sheets(name, content, lambda text: _column(text) is not None, encoding)
    bodies = [body for sheet in sheets if not sheet.hidden and (body := find_body(sheet, _fitness))]
    if not bodies:
        raise TableError("The file is empty. Expected the columns last_ok, found_failed and count.")
    fitting = [body for body in bodies if _fitness(body.headings) > 1]
    if len(fitting) > 1:
        titles = ", ".join(body.sheet.title for body in fitting)
        raise TableError(f"Several sheets hold lifetimes: {titles}. Save the one to fit as a file of its own.")
    return (fitting or bodies)[0]


def _positions(body: Body) -> tuple[dict[str, int], str, str]:
    """Gives the position of each column, the unit that the two ages name, and the one that `entry` names."""
    positions: dict[str, int] = {}
    named_units = {}
    has_unknown = False
    for position, heading in enumerate(body.headings):
        if (found := _column(heading)) is None:
            has_unknown |= bool(heading)
            continue
        column, unit = found
        if positions.setdefault(column, position) != position:
            raise TableError(f"Row {body.header_row}: Expected one column for {column}, but there are two.")
        named_units[column] = unit
    required = ["last_ok", "found_failed"]
    if has_unknown:
        # Without a count each row is one unit; but beside a column that is not known, that would be a guess.
        required.append("count")
    for column in required:
        if column not in positions:
            found_headings = shorten(", ".join(filter(None, body.headings)), 200)
            raise TableError(f"Expected a column “{column}”, but row {body.header_row} has: {found_headings}.")
    age_units = {named_units["last_ok"], named_units["found_failed"]} - {""}
    if len(age_units) > 1:
        raise TableError(f"Expected both times in one unit, not in {' and '.join(sorted(age_units))}.")
    return positions, min(age_units, default=""), named_units.get("entry", "")


def _number(cell: Cell, mark: str) -> float | None:
    """Gives a cell's number, None if it is empty or still working, and else NaN, which passes no comparison."""
    if numbers.is_nothing(cell) or as_text(cell).casefold() in _STILL_WORKING:
        return None
    try:
        return float("nan") if as_text(cell).endswith("%") else float(numbers.parse_number(cell, mark))
    except ValueError:
        return float("nan")


def _add(
    table: Lifetimes, row: Row, positions: dict[str, int], values: dict[Cell, float | None], entry_factor: float
) -> list[str]:
    """Adds a row to the table if it is sound, and gives its faults."""
    number, cells = row
    last_ok = values[cells[positions["last_ok"]]]
    failed = values[cells[positions["found_failed"]]]
    count = values[cells[positions["count"]]] if "count" in positions else 1.0
    entry = 0.0
    if "entry" in positions and not numbers.is_nothing(cell := cells[positions["entry"]]):
        given = values[cell]
        entry = math.inf if given is None else fit_columns.entry_age(given, entry_factor, last_ok or 0)
    holds = {
        "last_ok": last_ok is not None and 0 <= last_ok <= MOST_TIME,
        "found_failed": failed is None or (0 < failed <= MOST_TIME and not failed < (last_ok or 0)),
        "count": count is not None and 0 <= count <= MOST_COUNT and count.is_integer(),
        "entry": entry == 0 or (0 < entry <= MOST_TIME and not (last_ok is not None and entry > last_ok)),
    }
    if all(holds.values()) and count:
        table.last_ok.append(last_ok or 0.0)
        table.found_failed.append(failed)
        table.count.append(int(count))
        table.entry.append(entry)
    return [
        f"Row {number}, column {column}, value “{shorten(as_text(cells[positions[column]]))}”: {EXPECTED[column]}"
        for column, is_right in holds.items()
        if not is_right
    ]
