"""What reading gives. Tables are held column by column, and equal cells share one value: a million rows stay small."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, TypedDict

from sis_core.tables.dates import ORDERS
from sis_exchange.asking import Asker
from sis_exchange.findings import Findings
from sis_exchange.kinds import Kind
from sis_exchange.reading.options import Options

# In a column's values: the row says nothing about it. None is a cell that is there, and empty.
ABSENT: Any = object()


@dataclass(frozen=True, eq=False)
class Invalid:
    """Stands in place of a value that could not be read. It is an error only if its row is not skipped."""

    written: str
    message: str
    is_empty: bool = False  # a value is required, and the cell has none


# Stands where a value waits for the answer to a question. That question is the error.
UNANSWERED = Invalid("?", "")


def is_empty(value: Any) -> bool:
    return value is None or value is ABSENT or (type(value) is Invalid and value.is_empty)


@dataclass
class Table:
    """The checked values of one file or sheet, with the number that each row has there."""

    source: str
    kind: Kind
    rows: Sequence[int]
    columns: dict[str, list[Any]]  # by field
    headings: dict[str, str]  # by field
    assets: list[Any] | None = None  # to try where the location is not a tag
    from_other_system: bool = False  # its headings are SAP's, Maximo's or mapped
    verbatim: bool = False  # JSON, or the product's own export
    has_types: bool = False  # an instrument index: its groups are equipment types
    left_out: int = 0  # rows of its file that are counted and not imported

    def without(self, positions: Collection[int]) -> "Table":
        """Gives the table with the rows at these positions left out, and counted."""
        if not positions:
            return self
        gone = set(positions)
        kept = [position not in gone for position in range(len(self.rows))]
        return replace(
            self,
            rows=list(compress(self.rows, kept)),
            columns={name: list(compress(values, kept)) for name, values in self.columns.items()},
            assets=self.assets and list(compress(self.assets, kept)),
            left_out=self.left_out + len(gone),
        )

    def having(self, name: str, values: list[Any], heading: str = "") -> "Table":
        """Gives the table with these values for a field. `heading` is for one that it did not have."""
        headings = {name: heading} | self.headings if heading else self.headings
        return replace(self, columns=self.columns | {name: values}, headings=headings)

    def cells(self, name: str) -> list[Any]:
        """Gives a field's values, which are all ABSENT if the table lacks it."""
        return self.columns.get(name) or [ABSENT] * len(self.rows)


class FileColumn(TypedDict):
    """One column of a file, and what it was taken for."""

    id: str  # see `layouts.heading_ids`
    heading: str
    column: str  # empty if it is not read
    fault: str
    unit: str  # empty if it is the column's own
    values: list[str]  # some of them


class FormatQuestion(TypedDict):
    """What the user must say before a file can be read."""

    text: str
    option: str  # the field of `Options` that takes the answer
    choices: list[tuple[str, str]]  # value, label


class ReadingJson(TypedDict):
    source: str
    form: str
    kind: str
    header_row: int
    rows: int
    mapping: str
    date_order: str
    decimal: str
    left_out: bool
    columns: list[FileColumn]
    question: FormatQuestion | None
    manner: str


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
    columns: list[FileColumn] = field(default_factory=list)
    question: FormatQuestion | None = None

    @property
    def manner(self) -> str:
        """Says in words how it was read."""
        parts = [self.form] if self.form else []
        if self.header_row > 1:
            parts.append(f"headings in row {self.header_row}")
        if self.date_order:
            parts.append(f"dates as {ORDERS[self.date_order]}")
        if self.decimal:
            parts.append(f"decimal {self.decimal}")
        if self.mapping:
            parts.append(f"mapping “{self.mapping}”")
        return "; ".join(parts)

    def as_json(self) -> ReadingJson:
        return {
            "source": self.source,
            "form": self.form,
            "kind": self.kind,
            "header_row": self.header_row,
            "rows": self.rows,
            "mapping": self.mapping,
            "date_order": self.date_order,
            "decimal": self.decimal,
            "left_out": self.left_out,
            "columns": self.columns,
            "question": self.question,
            "manner": self.manner,
        }


@dataclass
class Delivery:
    """All that one import has read."""

    tables: list[Table] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    errors: Findings = field(default_factory=Findings)
    warnings: Findings = field(default_factory=Findings)
    unread_kinds: set[str] = field(default_factory=set)  # "" where the kind is not known
    options: Options = field(default_factory=Options)

    @property
    def asker(self) -> Asker:
        return Asker(self.options.answers, self.errors, self.warnings)
