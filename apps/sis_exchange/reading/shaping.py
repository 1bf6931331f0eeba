"""Turning the columns that a file has into those of its kind."""

import math
from dataclasses import replace
from typing import Any

from sis_core.tables import units
from sis_core.tables.base import TableError, shorten
from sis_events.vocabulary import says_failed
from sis_exchange.kinds.helpers import INVERSES
from sis_exchange.reading.cells import CellReader, read_typed, shown
from sis_exchange.reading.options import Options
from sis_exchange.reading.tables import ABSENT, Invalid, Table, is_empty

MOST_TEXT = 32_000


def shaped(table: Table) -> Table:
    """Gives the table with what its stand-ins say in the columns that they stand for."""
    for field, helper in INVERSES.items():
        if helper in table.columns:
            inverses = [_inverse(table, field, years) for years in table.columns[helper]]
            table = _filled(table, field, inverses, helper)
    if table.kind.name == "groups" and "name" not in table.columns and "equipment_type" in table.columns:
        table = _read_again(table, "group", "equipment_type")
    if table.kind.name == "tests":
        table = _with_results(table)
    if "rrf" in table.columns and "sil" not in table.columns:
        table = _filled(table, "sil", [_sil_of(table, rrf) for rrf in table.columns["rrf"]], "rrf")
    if "reported" in table.columns:
        table = _dated_by_report(table)
    return table


def with_set_values(table: Table, options: Options) -> Table:
    """Gives the table with the user's values where it has none. Raises TableError for one that cannot be read."""
    for name, (match, text) in options.values_for(table.kind).items():
        values = table.cells(match.column.field)
        if not any(map(is_empty, values)):
            continue
        value = read_typed(match, text, options.date_order)
        if isinstance(value, Invalid):
            raise TableError(f"The value “{shorten(text)}” that is set for {name} will not do. {value.message}")
        table = table.having(match.column.field, [value if is_empty(each) else each for each in values], name)
    return table


def with_long_texts(table: Table) -> Table:
    """Gives the notifications with each long text below its short one."""

    def joined(short: Any, long: Any) -> Any:
        parts = [part for part in (short, long) if not is_empty(part)]
        faulty = next((part for part in parts if isinstance(part, Invalid)), None)
        return faulty or "\n".join(dict.fromkeys(parts))[:MOST_TEXT] or None

    texts = list(map(joined, table.cells("text"), table.columns["long_text"]))
    return table.having("text", texts, table.headings["long_text"])


def _filled(table: Table, field: str, substitutes: list[Any], stand_in: str) -> Table:
    """Gives the table with the substitutes where a field is empty."""
    values = [
        substitute if value is ABSENT or (is_empty(value) and not is_empty(substitute)) else value
        for value, substitute in zip(table.cells(field), substitutes, strict=True)
    ]
    return table.having(field, values, table.headings[stand_in])


def _inverse(table: Table, field: str, years: Any) -> Any:
    column = table.kind.column(field)
    if years is None and column.required:
        return Invalid("", "Expected a mean time to failure.", is_empty=True)
    if not isinstance(years, float):
        return years
    return 1 / years if column.unit == units.PER_YEAR else 1 / (years * float(units.YEARS.size))


def _read_again(table: Table, name: str, stand_in: str) -> Table:
    read = CellReader(table.kind.column(name))
    values = {each: each if isinstance(each, Invalid) else read(shown(each)) for each in set(table.columns[stand_in])}
    return _filled(table, read.column.field, [values[each] for each in table.columns[stand_in]], stand_in)


def _with_results(table: Table) -> Table:
    """Gives tests without a result that of their status or of how they were found. A failed status is a failure."""
    stand_ins = [name for name in ("status", "as_found") if name in table.columns]
    if "result" not in table.columns and stand_ins:
        tables = [_read_again(table, "result", name) for name in stand_ins]
        return min(tables, key=lambda each: sum(isinstance(result, Invalid) for result in each.columns["result"]))
    if "status" not in table.columns:
        return table
    failed = {status for status in set(table.columns["status"]) if isinstance(status, str) and says_failed(status)}
    denied = Invalid("pass", "Its status says that it failed. Make the two agree.")
    pairs = zip(table.columns["result"], table.columns["status"], strict=True)
    return table.having(
        "result", [denied if result == "pass" and status in failed else result for result, status in pairs]
    )


def _sil_of(table: Table, rrf: Any) -> Any:
    """Gives the SIL whose band a required risk reduction lies in: from 100 to below 1,000 is SIL 2."""
    if not isinstance(rrf, float):
        return rrf if isinstance(rrf, Invalid) else CellReader(table.kind.column("sil"))("")
    return CellReader(table.kind.column("sil"))(str(math.floor(math.log10(rrf))))


def _dated_by_report(table: Table) -> Table:
    """Gives the notifications that state no malfunction start the day and time at which they were written."""
    undated = [is_empty(day) for day in table.cells("date")]
    if "reported_time" in table.columns or "time" in table.columns:
        choices = zip(undated, table.cells("time"), table.cells("reported_time"), strict=True)
        times = [reported if is_undated else own for is_undated, own, reported in choices]
        table = table.having("time", times, table.headings.get("reported_time", "time"))
    table = _filled(table, "date", table.columns["reported"], "reported")
    return replace(table, columns={name: values for name, values in table.columns.items() if "reported" not in name})
