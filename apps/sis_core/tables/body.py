"""Telling a sheet's data from what surrounds it: titles, repeated page headers, totals and footers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from sis_core.tables import limits
from sis_core.tables.base import Cell, Merge, Row, Sheet, as_text, check_extent
from sis_core.tables.dates import order_in_heading
from sis_core.tables.numbers import is_nothing
from sis_core.tables.units import parse_unit

_TOTAL = re.compile(
    r"\*+( .*)?|(grand |sub)?totals?\b.*|totalt|sum|sum[ :].*|summe\b.*|gesamt\w*|ergebnis|i alt|count:?"
    r"|end of (list|report).*|(page|seite|side) \d+.*"
    r"|\(?\d[\d., ]* (rows?|records?|entries|items|zeilen|rader)\b.*|number of (rows|records).*",
    re.IGNORECASE,
)
_TOTAL_LABELS = {
    spelling + colon
    for word in ("Total", "Totals", "Grand total", "Subtotal", "Totalt", "Sum", "Summe", "Gesamt", "*", "**")
    for spelling in (word, word.lower(), word.upper(), word.title())
    for colon in ("", ":")
}
_RULE = re.compile(r"[-=_]{3,}|```\w*")


def heading_key(heading: str) -> str:
    """Gives the key that a heading is matched by: its letters and digits."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading[:200]).casefold())


class Label(NamedTuple):
    """What stands above a heading."""

    text: str
    is_sure: bool  # it is in that very cell or merged into it, and not merely the nearest to the left


Stack = Callable[[Label, str], str]  # gives the heading that a label and the heading below it amount to


@dataclass
class Body:
    """A sheet from its header on. `rows` can be walked once."""

    sheet: Sheet
    header_row: int
    headings: list[str]
    top: list[Row]  # the first rows that hold anything, the header among them
    _rest: Iterator[Row]
    left_out: list[tuple[int, str]] = field(default_factory=list)  # totals and footers: row, text
    faults: list[tuple[int, str]] = field(default_factory=list)  # rows whose cells cannot be told apart
    titles: list[str] = field(default_factory=list)  # the texts above the headings
    labels: list[str] = field(default_factory=list)  # by position: the text right above each heading

    def first_cells(self, position: int) -> list[Cell]:
        """Gives the filled cells of a column, in the first rows below the header."""
        below = (cells for number, cells in self.top if number > self.header_row and position < len(cells))
        return [cells[position] for cells in below if cells[position] != ""]

    def rows(self, required: Collection[int] = (), has_totals: bool = True) -> Iterator[Row]:
        """Yields the rows of data, each as wide as the header.

        A row with all the `required` cells is a total only if it is named so.
        """
        width = len(self.headings)
        named = max((index + 1 for index, heading in enumerate(self.headings) if heading), default=0)
        written = next((cells for number, cells in self.top if number == self.header_row), self.headings)
        written = [as_text(cell) for cell in written] + [""] * width
        header = [heading_key(heading) for heading in written[:named]]
        probe = next(index for index, heading in enumerate(self.headings) if heading)
        titles = {_shape(cells) for number, cells in self.top if number < self.header_row}
        below: Iterator[Row] = chain((row for row in self.top if row[0] > self.header_row), self._rest)
        if self.sheet.look.merges:
            below = self._merged_across(below)
        spellings = {written[probe].lower(), written[probe].upper(), written[probe]}
        suspects: set[Cell] = {cells[probe] for number, cells in self.top if number < self.header_row and cells[probe:]}
        if has_totals and probe in required:
            suspects |= _TOTAL_LABELS
        count = 0
        short = 0  # the rows with fewer cells than the header has names
        last = 0  # the latest row's number, if it was one of them
        # This runs for each of a million rows, so its tests stand inline, with the cheap part first.
        for number, cells in below:
            length = len(cells)
            if length < width:
                cells = cells + [""] * (width - length)
            if cells[probe] in spellings and [heading_key(as_text(cell)) for cell in cells[:named]] == header:
                continue
            is_suspect = cells[probe] in suspects or "" in [cells[index] for index in required]
            if is_suspect and self._is_padding(number, cells, titles):
                continue
            if not required and cells.count("") == len(cells):
                continue
            if isinstance(first := cells[probe], str) and first[:3] in ("---", "===") and _is_rule(cells):
                continue
            if length > named and self.sheet.separator and any(cells[named:]):
                self.faults.append(
                    (number, f"Expected {named} cells as in the header. Text with the separator in it needs quotes.")
                )
                continue
            count += 1
            if count > limits.MOST_ROWS or length > limits.MOST_COLUMNS:
                check_extent(count, max(index for index, cell in enumerate(cells) if cell != ""))
            if length < named:
                last = number
                short += 1
            else:
                last = 0
            yield number, cells
        if last and short == 1 and count > 1 and self.sheet.ends_in_mid_line:
            self.faults.append((last, "The file ends in the middle of this row, so it is cut off. Copy it again."))

    def _merged_across(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Repeats a value that is merged across several headings, and leaves out a row that is just one such text."""
        across = defaultdict(list)
        for merge in self.sheet.look.merges:
            if merge.last_column > merge.first_column and merge.first_row > self.header_row:
                across[merge.first_row].append(merge)
        width = len(self.headings)
        active: list[Merge] = []
        for number, cells in rows:
            active = [merge for merge in active if merge.last_row >= number] + across.get(number, [])
            if active:
                cells = cells + [""] * (width - len(cells))
            filled = [cell for cell in cells if cell != ""] if active else []
            if len(filled) == 1 and any(merge.last_column > merge.first_column + 1 for merge in active):
                self.left_out.append((number, as_text(filled[0])))
                continue
            for _, first, _, last in active:
                for position in range(first + 1, min(last + 1, width)):
                    if self.headings[position] and cells[position] == "":
                        cells[position] = cells[first]
            yield number, cells

    def _is_padding(self, number: int, cells: list[Cell], titles: set[str]) -> bool:
        """Says whether a row is empty, a rule, a repeated title, a total or a remark.

        Notes the last two in `left_out`.
        """
        filled = [as_text(cell) for cell in cells if cell != ""]
        if not filled or _is_rule(cells) or _shape(cells) in titles:
            return True
        is_remark = (filled[0].startswith("#") and " " in filled[0]) or (len(filled) == 1 and filled[0].count(" ") > 1)
        if _TOTAL.fullmatch(filled[0]) or (is_remark and filled[0] == cells[0]):
            self.left_out.append((number, " ".join(filled)))
            return True
        return False


def find_body(
    sheet: Sheet, fitness: Callable[[list[str]], float], header_row: int = 0, stack: Stack | None = None
) -> Body | None:
    """Finds a sheet's header and the rows below it, or gives None if the sheet is empty.

    The header is the first row that is fittest, or else the first that looks like one.
    With `stack` it may span two rows.
    """
    rows = sheet.rows()
    top = list(islice((row for row in rows if any(cell != "" for cell in row[1])), limits.HEADER_WITHIN_ROWS))
    if not top:
        return None
    check_extent(0, max(max(index + 1 for index, cell in enumerate(cells) if cell != "") for _, cells in top))
    texts = [[as_text(cell) for cell in cells[: limits.MOST_COLUMNS]] for _, cells in top]
    scores = [fitness(row) for row in texts]
    if max(scores) <= 0:
        widths = [sum(bool(re.search(r"[^\W\d]", cell)) for cell in row) for row in texts]
        scores = [width >= 0.8 * max(widths) for width in widths]
    best = next((index for index, (number, _) in enumerate(top) if number == header_row), scores.index(max(scores)))
    headings = texts[best]
    labels: list[Label] = []
    if stack:
        if top[best][0] != header_row and _has_subheadings(sheet, top[best : best + 2], fitness, stack):
            best += 1
        if best and top[best - 1][0] == top[best][0] - 1:
            labels = _labels(sheet, top[best - 1], len(texts[best]))
            headings = _stacked(labels, texts[best - 1], texts[best], fitness, stack)
    below = texts[best + 1] if best + 1 < len(texts) else []
    width = sum(map(bool, headings))
    full_rows_above = [row for row in texts[:best] if sum(map(bool, row)) >= max(3, 0.75 * width)]
    if len(full_rows_above) > 1:
        sheet.warnings.append(f"The rows above the headings in row {top[best][0]} look like data, but are not read.")
    if below and fitness(below) > max(1.5, 0.7 * fitness(headings)):  # the same headings in other words
        del top[best + 1]
    elif below and all(map(_is_unit, below)):
        del top[best + 1]
        pairs = zip_longest(headings, (cell.strip("()[] ") for cell in below[: len(headings)]), fillvalue="")
        headings = [heading if is_nothing(unit) or not heading else f"{heading} ({unit})" for heading, unit in pairs]
    titles = [text for row in texts[:best] for text in row if text]
    return Body(sheet, top[best][0], headings, top, rows, titles=titles, labels=[label.text for label in labels])


def _has_subheadings(sheet: Sheet, rows: list[Row], fitness: Callable[[list[str]], float], stack: Stack) -> bool:
    """Says whether the second of these rows is the lower half of the headings in the first."""
    if len(rows) < 2 or rows[1][0] != rows[0][0] + 1:
        return False
    upper, lower = ([as_text(cell) for cell in cells[: limits.MOST_COLUMNS]] for _, cells in rows)
    if all(map(_is_unit, lower)):
        return False
    if any(merge.first_row == rows[0][0] and merge.last_row == rows[1][0] for merge in sheet.look.merges):
        return True
    has_gaps = "" in upper[: len(lower)] and "" in lower
    figures = [text for text in lower if re.search(r"\d", text) and not _is_unit(text)]
    if figures:  # those of a row of data, unless they are a matrix's years
        return has_gaps and len(figures) > 1 and all(re.fullmatch(r"(19|20)\d\d", text) for text in figures)
    gain = fitness(_stacked(_labels(sheet, rows[0], len(lower)), upper, lower, fitness, stack)) - fitness(upper)
    return gain > 0 or (has_gaps and gain > -0.5)


def _labels(sheet: Sheet, row: Row, width: int) -> list[Label]:
    """Gives what a row puts above each column. A title, which stands alone at its start, is above none."""
    number, cells = row
    texts = [as_text(cell) for cell in cells[:width]] + [""] * (width - len(cells))
    if not any(texts[1:]):
        return [Label("", is_sure=False)] * width
    merges = [merge for merge in sheet.look.merges if merge.first_row <= number <= merge.last_row]
    labels: list[Label] = []
    for position, text in enumerate(texts):
        is_merged = any(merge.first_column < position <= merge.last_column for merge in merges)
        if text or not labels:
            labels.append(Label(text, is_sure=True))
        else:
            labels.append(Label(labels[-1].text if is_merged or not merges else "", is_sure=is_merged))
    return labels


def _stacked(
    labels: list[Label], upper: list[str], lower: list[str], fitness: Callable[[list[str]], float], stack: Stack
) -> list[str]:
    """Gives the headings of two rows. Where the lower is empty the upper counts, if that makes them fitter."""
    headings = [heading and stack(label, heading) for label, heading in zip(labels, lower, strict=True)]
    completed = [heading or above for heading, above in zip_longest(headings, upper, fillvalue="")]
    return completed if fitness(completed) > fitness(headings) else headings


def _is_unit(text: str) -> bool:
    """Says whether a cell could stand in a row of units below the headings."""
    is_bracketed = re.fullmatch(r"\[.*\]|\(.*\)", text)
    return is_nothing(text) or bool(is_bracketed or parse_unit(text[:60]) or order_in_heading(text[:60]))


def _shape(cells: list[Cell]) -> str:
    """Gives a row's text with every number made alike, since a page's title differs from the first's only in those."""
    return re.sub(r"\d+", "0", " ".join(" ".join(map(as_text, cells)).split()))


def _is_rule(cells: list[Cell]) -> bool:
    return all(cell == "" or _RULE.fullmatch(as_text(cell)) for cell in cells)
