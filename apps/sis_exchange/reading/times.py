"""A date cell that holds a time of day fills the time column too."""

from collections.abc import Iterable, Sequence
from datetime import time
from typing import Any

from sis_core.tables.base import Cell
from sis_core.tables.times import names_a_zone, time_in_date
from sis_events.services.numbering import DATE_OF_TIME
from sis_exchange.findings import Findings
from sis_exchange.reading.cells import shown
from sis_exchange.reading.tables import ABSENT, Invalid, Table

TIME_OF_DATE = {date_field: time_field for time_field, date_field in DATE_OF_TIME.items()} | {
    "reported": "reported_time"
}


def add_times(table: Table, field: str, cells: Sequence[Any], distinct: Iterable[Cell], warnings: Findings) -> None:
    """Puts the times in a date column's cells into its time column, if the kind has one."""
    time_field = TIME_OF_DATE.get(field, "")
    if not any(column.field == time_field for column in table.kind.readable):
        return
    if table.from_other_system and table.kind.name == "notifications" and time_field in table.columns:
        # SAP writes midnight for no time.
        table.columns[time_field] = [None if at == time() else at for at in table.columns[time_field]]
    times = {cell: at for cell in distinct if (at := time_in_date(cell)) is not None}
    if not times:
        return
    if zoned := next(filter(names_a_zone, times), None):
        message = "Times are taken as they are written, as local time. Their zone is not read."
        warnings.add(table.source, message, table.rows[cells.index(zoned)], table.headings[field], shown(zoned))
    stated = table.columns.get(time_field) or [ABSENT] * len(cells)
    table.columns[time_field] = list(map(_one_time, stated, map(times.get, cells)))
    table.headings.setdefault(time_field, table.headings[field])


def _one_time(stated: Any, in_date: Any) -> Any:
    if in_date is None or isinstance(stated, Invalid):
        return stated
    if stated is None or stated is ABSENT:
        return in_date
    if stated.replace(second=0) == in_date.replace(second=0):
        return max(stated, in_date)
    return Invalid(shown(stated), f"Expected the same time as in the date's cell, {shown(in_date)}.")
