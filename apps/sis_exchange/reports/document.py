"""What a report is made of, whatever it is written as."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sis_core import formatting
from sis_exchange.reports.drawings import Drawing

Row = Mapping[str, Any]  # by the keys of its table's columns


def plain(value: Any) -> str:
    """Gives a value as a reader sees it, where its column has no way of its own."""
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int | float):
        return formatting.number(value)
    return formatting.MISSING if value in (None, "") else str(value)


@dataclass(frozen=True)
class Column:
    """One column of a table. A spreadsheet gets the value itself, and a reader what `show` makes of it."""

    heading: str
    key: str
    show: Callable[[Any], str] = plain
    numeric: bool = False
    share: float = 0  # of the width that is left, for text that wraps
    tone: Callable[[Row], str | None] | None = None  # ok, attention, degraded, failed or unknown
    printed: bool = True
    in_sheet: bool = True


def figure(heading: str, key: str, show: Callable[[Any], str] = plain, *, printed: bool = True) -> Column:
    """Builds a column of numbers."""
    return Column(heading, key, show, numeric=True, printed=printed)


def verdict(heading: str, key: str) -> Column:
    """Builds a column that says whether something is met, from True, False or None."""
    words = {True: ("Met", "ok"), False: ("Not met", "attention"), None: ("Not known", "unknown")}
    return Column(heading, key, lambda holds: words[holds][0], tone=lambda row: words[row[key]][1])


@dataclass
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    empty: str = "None."
    printed: bool = True  # else for the spreadsheet alone
    most_printed: int | None = None

    @property
    def printed_rows(self) -> Sequence[Row]:
        return self.rows[: self.most_printed]

    @property
    def printed_note(self) -> str:
        """Gives the note for a printed table, which also says if rows were cut."""
        if not self.rows:
            return ""
        note = self.note
        if len(self.printed_rows) < len(self.rows):
            note += f" These are the first {self.most_printed} of {len(self.rows):,}; the Excel report has them all."
        return note.strip()

    @property
    def printed_columns(self) -> list[Column]:
        return [column for column in self.columns if column.printed]


@dataclass
class Facts:
    title: str
    pairs: Sequence[tuple[str, Any]]
    note: str = ""
    across: int = 1  # pairs side by side in a PDF


@dataclass
class Prose:
    title: str
    paragraphs: Sequence[str]


@dataclass
class Figure:
    """A chart, which only a PDF shows. `drawing` comes from `figures`."""

    title: str
    drawing: Drawing
    note: str = ""


Block = Table | Facts | Prose | Figure


@dataclass
class Document:
    title: str
    subtitle: str
    footer: str
    notices: list[str] = field(default_factory=list)  # what no reader may miss
    blocks: list[Block] = field(default_factory=list)
