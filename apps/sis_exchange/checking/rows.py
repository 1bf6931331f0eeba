from bisect import bisect
from itertools import accumulate, chain, pairwise, repeat
from typing import Any

from sis_exchange.findings import Findings
from sis_exchange.reading import ABSENT, Table
from sis_exchange.reading.cells import shown


class Rows:
    """The rows of all tables of one kind, as one. Its columns are copies, so checks may rewrite them."""

    def __init__(self, tables: list[Table]) -> None:
        self.tables = tables
        self.kind = tables[0].kind
        self._starts = [0, *accumulate(len(table.rows) for table in tables)]
        fields = dict.fromkeys(field for table in tables for field in table.columns)
        self.columns: dict[str, list[Any]] = {field: _joined(tables, field) for field in fields}

    def __len__(self) -> int:
        return self._starts[-1]

    def spans(self) -> list[tuple[Table, range]]:
        """Gives each table with the indexes of its rows."""
        spans = [range(start, end) for start, end in pairwise(self._starts)]
        return list(zip(self.tables, spans, strict=True))

    def locate(self, index: int) -> tuple[Table, int]:
        """Gives the table that a row comes from, and its position there."""
        number = bisect(self._starts, index) - 1
        return self.tables[number], index - self._starts[number]

    def origin(self, index: int) -> tuple[str, int]:
        """Gives the name of a row's file or sheet, and its row number there."""
        table, position = self.locate(index)
        return table.source, table.rows[position]

    def written(self, index: int, field: str) -> str | None:
        """Gives a row's value as it was read, as text, or None if its table has no such column."""
        table, position = self.locate(index)
        value = table.columns[field][position] if field in table.columns else ABSENT
        return None if value is ABSENT else shown(value)

    def cite(self, index: int, beside: int) -> str:
        """Names the row `index` for a message about the row `beside`, with its file if that is another."""
        source, row = self.origin(index)
        return f"row {row}" if self.locate(index)[0] is self.locate(beside)[0] else f"row {row} of {source}"

    def report(self, findings: Findings, index: int, field: str, message: str) -> None:
        """Adds a message about one cell, under the heading that its file uses."""
        table, position = self.locate(index)
        heading = table.headings.get(field)
        if not heading:
            heading = next((column.name for column in self.kind.columns if column.field == field), "")
        findings.add(table.source, message, table.rows[position], heading, self.written(index, field))


def _joined(tables: list[Table], field: str) -> list[Any]:
    """Gives one column of all the tables. The rows of a table that lacks it are ABSENT."""
    parts = (table.columns.get(field) or repeat(ABSENT, len(table.rows)) for table in tables)
    return list(chain.from_iterable(parts))
