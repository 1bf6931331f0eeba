"""Telling a sheet's data from what surrounds it: titles, repeated page headers, totals and footers."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

from sis_core.tables import limits
from sis_core.tables.base import Cell, Row, Sheet, as_text, check_extent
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
    """What headings are matched by: their letters and digits."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading[:200]).casefold())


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

    def rows(self, required: Collection[int] = (), has_totals: bool = True) -> Iterator[Row]:
        """Each as wide as the header. A row with all the `required` cells is a total only if it is named so."""
        width = len(self.headings)
        named = max((index + 1 for index, heading in enumerate(self.headings) if heading), default=0)
        header = [heading_key(heading) for heading in self.headings[:named]]
        probe = next(index for index, heading in enumerate(self.headings) if heading)
        titles = {_shape(cells) for number, cells in self.top if number < self.header_row}
        below = (row for row in self.top if row[0] > self.header_row)
        spellings = {self.headings[probe].lower(), self.headings[probe].upper(), self.headings[probe]}
        suspects: set[Cell] = {cells[probe] for number, cells in self.top if number < self.header_row and cells[probe:]}
        suspects |= _TOTAL_LABELS if has_totals and probe in required else set()
        last = short = count = 0
        for number, cells in chain(below, self._rest):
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
            last, short = (number if length < named else 0), short + (length < named)
            yield number, cells
        if last and short == 1 and count > 1 and self.sheet.ends_in_mid_line:
            self.faults.append((last, "The file ends in the middle of this row, so it is cut off. Copy it again."))

    def _is_padding(self, number: int, cells: list[Cell], titles: set[str]) -> bool:
        filled = [as_text(cell) for cell in cells if cell != ""]
        if not filled or _is_rule(cells) or _shape(cells) in titles:
            return True
        is_remark = (filled[0].startswith("#") and " " in filled[0]) or (len(filled) == 1 and filled[0].count(" ") > 1)
        if _TOTAL.fullmatch(filled[0]) or (is_remark and filled[0] == cells[0]):
            self.left_out.append((number, " ".join(filled)))
            return True
        return False


def find_body(sheet: Sheet, fitness: Callable[[list[str]], float], header_row: int = 0) -> Body | None:
    """The header is the first row that is fittest, or else the first that looks like one. None: the sheet is empty."""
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
    headings, below = texts[best], texts[best + 1] if best + 1 < len(texts) else []
    width = sum(map(bool, headings))
    if sum(sum(map(bool, row)) >= max(3, 0.75 * width) for row in texts[:best]) > 1:
        sheet.warnings.append(f"The rows above the headings in row {top[best][0]} look like data, but are not read.")
    if below and fitness(below) > max(1.5, 0.7 * fitness(headings)):  # the same headings in other words
        del top[best + 1]
    elif below and all(map(_is_unit, below)):
        del top[best + 1]
        pairs = zip_longest(headings, (cell.strip("()[] ") for cell in below[: len(headings)]), fillvalue="")
        headings = [heading if is_nothing(unit) or not heading else f"{heading} ({unit})" for heading, unit in pairs]
    return Body(sheet, top[best][0], headings, top, rows)


def _is_unit(text: str) -> bool:
    """As in a row of units below the headings."""
    is_bracketed = re.fullmatch(r"\[.*\]|\(.*\)", text)
    return is_nothing(text) or bool(is_bracketed or parse_unit(text[:60]) or order_in_heading(text[:60]))


def _shape(cells: list[Cell]) -> str:
    """A page's title differs from the first page's in its numbers only."""
    return re.sub(r"\d+", "0", " ".join(" ".join(map(as_text, cells)).split()))


def _is_rule(cells: list[Cell]) -> bool:
    return all(cell == "" or _RULE.fullmatch(as_text(cell)) for cell in cells)
