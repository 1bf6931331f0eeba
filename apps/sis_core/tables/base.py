"""What the readers of all formats share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from sis_core.errors import Refusal
from sis_core.tables import limits

Cell = str | float | date
Row = tuple[int, list[Cell]]  # its number as a spreadsheet shows it, and its cells
IsHeading = Callable[[str], bool]


class TableError(Refusal):
    """The file cannot be read. The message names the cause, and the caller names the file."""


class Ambiguous(TableError):
    """The file can be read in more than one way, so the user must choose."""

    def __init__(self, message: str, option: str, choices: dict[str, str]) -> None:
        self.question = message
        self.option = option
        self.choices = choices
        flag = "--" + option.replace("_", "-")
        self.ways = " or ".join(f"{flag} {choice}" for choice in choices)
        super().__init__(f"{message} Say which with {self.ways}.")


class Merge(NamedTuple):
    """Cells that are shown as one. Rows count from 1 and columns from 0, and the last ones belong to it."""

    first_row: int
    first_column: int
    last_row: int
    last_column: int


@dataclass
class Look:
    """What a sheet shows beside its values. Cells are given by row and column, as in `Merge`."""

    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    struck: dict[int, set[int]] = field(default_factory=dict)  # wholly struck through
    edited: set[tuple[int, int]] = field(default_factory=set)  # a part is struck through, and is not in the cell
    is_1904: bool = False  # day numbers count from 1904


@dataclass
class Sheet:
    file: str
    title: str  # empty for a text file
    form: str  # how it was read, in words
    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    hidden: bool = False
    ends_in_mid_line: bool = False
    warnings: list[str] = field(default_factory=list)
    look: Look = field(default_factory=Look)

    @property
    def label(self) -> str:
        return f"{self.file} [{self.title}]" if self.title else self.file


def as_text(cell: Cell) -> str:
    """Gives a cell as text. Workbooks hold whole numbers as floats, but 4711.0 is the notification 4711."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return cell if isinstance(cell, str) else str(cell)


def shorten(text: str, most: int = 60) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[: most + 1])
    return text if len(text) <= most else text[: most - 1] + "…"


def rows_in_words(numbers: Iterable[int], most: int = 12) -> str:
    """Names rows, as in "rows 3, 5–9"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    named = [str(first) if first == last else f"{first}–{last}" for first, last in runs[:most]]
    noun = "row" if len(runs) == 1 and runs[0][0] == runs[0][1] else "rows"
    return f"{noun} {', '.join(named)}{' and more' * (len(runs) > most)}"


def check_size(size: int) -> None:
    if size > limits.MOST_FILE_BYTES:
        most = limits.MOST_FILE_BYTES // limits.MEGABYTE
        raise TableError(f"The file is larger than the limit of {most} MB. Split it, or leave out unused columns.")


def check_extent(rows: int, columns: int) -> None:
    if rows > limits.MOST_ROWS:
        raise TableError(f"It has more rows than the limit of {limits.MOST_ROWS:,}. Split it into several files.")
    if columns > limits.MOST_COLUMNS:
        raise TableError(f"It has more columns than the limit of {limits.MOST_COLUMNS}. Leave out the unused ones.")
