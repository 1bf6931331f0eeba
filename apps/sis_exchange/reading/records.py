"""Reading rows that come as JSON objects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from sis_core.tables import dates, numbers
from sis_core.tables.base import Ambiguous, Cell, check_extent
from sis_exchange.kinds import Kind, Type, kind_named
from sis_exchange.kinds.headings import Match, match_heading
from sis_exchange.reading.cells import CellReader, shown
from sis_exchange.reading.tables import ABSENT, Delivery, Invalid, Reading, Table
from sis_exchange.reading.times import add_times


def read_records(records: Mapping[str, Sequence[Mapping[str, Any]]], source: str = "API") -> Delivery:
    """Reads lists of objects, by kind, into tables whose rows count from 1.

    A key that is left out leaves the stored value alone.
    """
    delivery = Delivery()
    for name, rows in records.items():
        check_extent(len(rows), 0)
        kind = kind_named(name)
        label = source_of(source, kind.name, len(records))
        delivery.readings.append(Reading(label, form="JSON", kind=kind.name, rows=len(rows)))
        try:
            delivery.tables.append(_table(kind, rows, label, delivery))
        except Ambiguous as error:
            delivery.errors.add(label, f"{error.question} Expected dates such as 2025-12-31, and JSON numbers.")
            delivery.unread_kinds.add(kind.name)
    return delivery


def source_of(source: str, kind: str, tables: int) -> str:
    """Gives the name that findings and records use for one of a request's tables."""
    return source if tables == 1 else f"{source} [{kind}]"


def _table(kind: Kind, rows: Sequence[Mapping[str, Any]], label: str, delivery: Delivery) -> Table:
    table = Table(label, kind, rows=range(1, len(rows) + 1), columns={}, headings={}, verbatim=True)
    keys = dict.fromkeys(key for row in rows for key in row)
    check_extent(0, len(keys))
    for key in keys:
        match = _match(kind, key)
        if match is None or match.fault or match.column.field in table.columns:
            first = next(number for number, row in enumerate(rows, start=1) if key in row)
            delivery.errors.add(label, _key_problem(kind, match), first, key)
            continue
        table.columns[match.column.field] = _values(rows, key, match)
        table.headings[match.column.field] = key
    for column in kind.columns:
        if column.type == Type.DATE and (key := table.headings.get(column.field, "")):
            cells = [_cell(row.get(key), Type.DATE) for row in rows]
            texts = {cell for cell in cells if isinstance(cell, Cell)}
            add_times(table, column.field, cells, texts, delivery.warnings)
    for column in kind.required:
        empty = CellReader(column)("")
        given = table.columns.get(column.field, [ABSENT] * len(rows))
        table.columns[column.field] = [empty if value is ABSENT else value for value in given]
    return table


def _match(kind: Kind, key: str) -> Match | None:
    """Finds the column that a key names beyond doubt. What only files have is no key."""
    match = match_heading(kind, key)
    if match and match.column.name == "reported":
        return replace(match, column=kind.column("date"))
    return match if match and not match.doubt and match.column in kind.columns else None


def _key_problem(kind: Kind, match: Match | None) -> str:
    if match is None:
        return f"Expected one of: {', '.join(kind.headings)}."
    return match.fault or f"Expected one key for {match.column.name}."


def _values(rows: Sequence[Mapping[str, Any]], key: str, match: Match) -> list[Any]:
    """Reads one key of all rows. Equal cells are read once."""
    column = match.column
    cells = [_cell(row[key], column.type) if key in row else ABSENT for row in rows]
    distinct = {cell for cell in cells if isinstance(cell, Cell)}
    order = dates.decide_order(distinct) if column.type == Type.DATE else ""
    decimal = numbers.decide_mark(distinct, ",") if column.type == Type.NUMBER else ""
    read = CellReader(column, unit=match.unit, date_order=order, decimal=decimal, verbatim=True)
    values: dict[Any, Any] = {cell: read(cell) for cell in distinct}
    return [values.get(cell, cell) for cell in cells]


def _cell(value: Any, wanted: Type) -> Cell | Invalid:
    if isinstance(value, dict) or (isinstance(value, list) and wanted != Type.NUMBERS):
        return Invalid(repr(value)[:60], "Expected a single value.")
    return value if isinstance(value, float | date) else shown(value).strip()
