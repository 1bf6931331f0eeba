from bisect import bisect
from itertools import accumulate, chain, repeat
from typing import Any

from sis_exchange.findings import Findings
from sis_exchange.reading import ABSENT, Table
from sis_exchange.reading.cells import shown


class Rows:
    """The rows of all tables of one kind, as one. Its columns are copies, so checks may rewrite them."""

    def __init__(self, tables: list[Table]) -> None:
        self.tables, self.kind = tables, tables[0].kind
        self._starts = [0, *accumulate(len(table.rows) for table in tables)]
        self.columns: dict[str, list[Any]] = {
            field: list(
                chain.from_iterable(each.columns.get(field) or repeat(ABSENT, len(each.rows)) for each in tables)
            )
            for field in dict.fromkeys(field for table in tables for field in table.columns)
        }

    def __len__(self) -> int:
        return self._starts[-1]

    def spans(self) -> list[tuple[Table, range]]:
        return [
            (table, range(start, start + len(table.rows)))
            for table, start in zip(self.tables, self._starts, strict=False)
        ]

    def locate(self, index: int) -> tuple[Table, int]:
        """Its table, and its position there."""
        number = bisect(self._starts, index) - 1
        return self.tables[number], index - self._starts[number]

    def origin(self, index: int) -> tuple[str, int]:
        table, position = self.locate(index)
        return table.source, table.rows[position]

    def written(self, index: int, field: str) -> str | None:
        """The value as it was read. None if the table has no such column."""
        table, position = self.locate(index)
        value = table.columns[field][position] if field in table.columns else ABSENT
        return None if value is ABSENT else shown(value)

    def cite(self, index: int, beside: int) -> str:
        """How a message about one row names another."""
        source, row = self.origin(index)
        return f"row {row}" if self.locate(index)[0] is self.locate(beside)[0] else f"row {row} of {source}"

    def report(self, findings: Findings, index: int, field: str, message: str) -> None:
        table, position = self.locate(index)
        heading = table.headings.get(field) or next(
            (each.name for each in self.kind.columns if each.field == field), ""
        )
        findings.add(table.source, message, table.rows[position], heading, self.written(index, field))
