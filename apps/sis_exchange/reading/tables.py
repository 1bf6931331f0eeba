"""What reading gives. Tables are held column by column, and equal cells share one value: a million rows stay small."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sis_core.tables.dates import ORDERS
from sis_exchange.findings import Findings
from sis_exchange.kinds import Kind

# In a column's values: the row says nothing about it. None is a cell that is there, and empty.
ABSENT: Any = object()


@dataclass(frozen=True, eq=False)
class Invalid:
    """In place of a value. It is an error only if its row is not skipped."""

    written: str
    message: str


@dataclass
class Table:
    source: str
    kind: Kind
    rows: Sequence[int]
    columns: dict[str, list[Any]]  # by field
    headings: dict[str, str]  # by field
    assets: list[Any] | None = None  # to try where the location is not a tag
    from_other_system: bool = False  # its headings are SAP's, Maximo's or mapped
    verbatim: bool = False  # JSON, or the product's own export


@dataclass
class Reading:
    """How one file or sheet was read, for the preview and the mapping page."""

    source: str
    form: str = ""
    kind: str = ""
    header_row: int = 0
    rows: int = 0
    mapping: str = ""
    date_order: str = ""
    decimal: str = ""
    left_out: bool = False
    # Each has: id, heading, column, unit, and some of its values.
    columns: list[dict[str, Any]] = field(default_factory=list)
    question: dict[str, Any] | None = None  # text, option, choices

    @property
    def manner(self) -> str:
        parts = [
            self.form,
            self.header_row > 1 and f"headings in row {self.header_row}",
            self.date_order and f"dates as {ORDERS[self.date_order]}",
            self.decimal and f"decimal {self.decimal}",
            self.mapping and f"mapping “{self.mapping}”",
        ]
        return "; ".join(part for part in parts if part)


@dataclass
class Delivery:
    """All that one import has read."""

    tables: list[Table] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    errors: Findings = field(default_factory=Findings)
    warnings: Findings = field(default_factory=Findings)
    unread_kinds: set[str] = field(default_factory=set)  # "" where the kind is not known
