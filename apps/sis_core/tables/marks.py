"""What the library that reads workbooks' values does not tell: errors, per cent, strokes and merged cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from sis_core.tables.base import Cell, Look, Row

UNCALCULATED = "#FORMULA!"
_RAISED = str.maketrans("0123456789-−+()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁺⁽⁾")


class Run(NamedTuple):
    """A part of a cell's text, with a font of its own."""

    text: str
    is_struck: bool = False
    is_raised: bool = False


@dataclass
class Marks:
    """The marks of one sheet. Rows count from 1 and columns from 0."""

    texts: dict[int, dict[int, str]] = field(default_factory=dict)  # in place of what the library gives
    percentages: dict[int, list[int]] = field(default_factory=dict)
    look: Look = field(default_factory=Look)

    def replace(self, row: int, column: int, text: str) -> None:
        self.texts.setdefault(row, {})[column] = text

    def show_as_per_cent(self, row: int, column: int) -> None:
        self.percentages.setdefault(row, []).append(column)

    def strike(self, row: int, column: int) -> None:
        self.look.struck.setdefault(row, set()).add(column)

    def add_runs(self, row: int, column: int, runs: Sequence[Run]) -> None:
        """Notes a cell whose parts differ. What is struck through is left out, and what is raised stays raised."""
        standing = [run for run in runs if not run.is_struck]
        is_any_struck = any(run.is_struck and run.text.strip() for run in runs)
        if is_any_struck and not any(run.text.strip() for run in standing):
            self.strike(row, column)
            return
        self.look.struck.get(row, set()).discard(column)
        if is_any_struck:
            self.look.edited.add((row, column))
        if is_any_struck or any(run.is_raised for run in standing):
            self.replace(row, column, "".join(map(_as_plain_text, standing)).strip())

    def apply(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yields the rows as they are shown."""
        return self._merged_down(self._replaced(rows)) if self.look.merges else self._replaced(rows)

    def _replaced(self, rows: Iterable[Row]) -> Iterator[Row]:
        for number, cells in rows:
            for column, text in self.texts.get(number, {}).items():
                cells.extend([""] * (column + 1 - len(cells)))
                cells[column] = text
            for column in self.percentages.get(number, ()):
                if column < len(cells) and isinstance(cells[column], float):
                    cells[column] = f"{Decimal(repr(cells[column])).scaleb(2):f}%"
            yield number, cells

    def _merged_down(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Repeats each merged value in the rows that it spans, unless a row has nothing of its own."""
        starting = defaultdict(list)
        for merge in self.look.merges:
            if merge.last_row > merge.first_row:
                starting[merge.first_row].append(merge)
        spanning: dict[int, tuple[int, int, Cell]] = {}  # by column: first row, last row, value
        for number, cells in rows:
            spanning = {column: span for column, span in spanning.items() if span[1] >= number}
            if spanning and any(cell != "" for cell in cells):
                cells = cells + [""] * (max(spanning) + 1 - len(cells))
                for column, (first, _, value) in spanning.items():
                    cells[column] = value
                    if column in self.look.struck.get(first, ()):
                        self.strike(number, column)
            for merge in starting.get(number, ()):
                if merge.first_column < len(cells) and cells[merge.first_column] != "":
                    spanning[merge.first_column] = (number, merge.last_row, cells[merge.first_column])
            yield number, cells


def is_per_cent_format(code: str) -> bool:
    """Says whether a number format shows a hundred times the value. A quoted per cent sign is only text."""
    return bool(re.search(r"[0#][\\ ]* ?%|^Percent$", code.replace("\\%", "")))


def _as_plain_text(run: Run) -> str:
    text = run.text
    if not run.is_raised or text.strip() in ("", "st", "nd", "rd", "th"):
        return text
    return text.translate(_RAISED) if re.fullmatch(r"[-−+\d() ]+", text) else f"^{text}"
