"""Text tables: CSV with any usual separator, lists framed by bars as SAP prints them, and aligned columns."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, pairwise
from typing import Literal, NamedTuple, NotRequired, TypedDict

from sis_core.tables import limits
from sis_core.tables.base import IsHeading, Row, Sheet, TableError, check_extent

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
SAMPLE_LINES = 2 * limits.HEADER_WITHIN_ROWS
_LINE = re.compile(r"[^\r\n]*(?:\r\r\n|\r\n|\r|\n)|[^\r\n]+")
_DECLARED = re.compile(r'"?sep=(.)"?\s*?[\r\n]', re.IGNORECASE)
_RULE = re.compile(r"[-=+|: \t]*")
_WIDEST_LINE = 1_000_000


class _Dialect(TypedDict):
    """The options of `csv.reader`."""

    delimiter: str
    skipinitialspace: bool
    strict: NotRequired[bool]
    quoting: NotRequired[Literal[3]]  # csv.QUOTE_NONE


class _Fitness(NamedTuple):
    """How well a separator suits a text. The higher one suits better."""

    headings: int  # the most known headings in one line, if there are several
    lines: int  # those with the commonest number of cells
    width: int  # that number


def text_sheet(name: str, text: str, encoding: str, is_heading: IsHeading) -> Sheet:
    """Builds the sheet of a text, after finding out how its columns are parted."""
    check_extent(max(text.count("\n"), text.count("\r")) - limits.HEADER_WITHIN_ROWS, 0)
    sample = list(islice(_lines(text), SAMPLE_LINES))
    if (longest := max(map(len, sample), default=0)) > _WIDEST_LINE:
        raise TableError(f"It has a line of {longest:,} characters, so it is not a table within the limits.")
    declared = _DECLARED.match(text)
    separator = declared[1] if declared else max(SEPARATORS, key=lambda mark: _fitness(sample, mark, is_heading))
    rows: Callable[[], Iterator[Row]]
    if separator == "|" and _is_framed(sample):
        form = "framed by bars"
        rows = partial(_framed, text)
    elif _fitness(sample, separator, is_heading).headings < 2 and (spaced := _spaced(text, sample, is_heading)):
        separator = " "
        form = "separated by spaces"
        rows = spaced
    else:
        form = f"separated by {SEPARATORS.get(separator, separator)}"
        rows = partial(_separated, text, _dialect(text, separator))
    return Sheet(name, "", f"{encoding} text {form}", rows, separator, ends_in_mid_line=text[-1:] not in "\r\n")


def _lines(text: str) -> Iterator[str]:
    return map(re.Match.group, _LINE.finditer(text))


def _fitness(sample: list[str], separator: str, is_heading: IsHeading) -> _Fitness:
    """Rates a separator. The right one lays known headings bare, and gives most lines the same number of cells."""
    try:
        rows = [row for row in csv.reader(sample, delimiter=separator, skipinitialspace=True) if len(row) > 1]
    except csv.Error:
        rows = [line.split(separator) for line in sample if separator in line]
    if not rows:
        return _Fitness(headings=0, lines=0, width=0)
    known = max(sum(map(is_heading, row[: limits.MOST_COLUMNS])) for row in rows)
    width, count = Counter(map(len, rows)).most_common(1)[0]
    return _Fitness(headings=known if known > 1 else 0, lines=count, width=width)


def _dialect(text: str, separator: str) -> _Dialect:
    """Gives the options that read the text whole, and refuses one with an open quotation mark.

    Lists with tabs or bars are often written without quoting, so a quotation mark may be just that.
    """
    dialect: _Dialect = {"delimiter": separator, "skipinitialspace": True}
    if separator in '"\r\n':
        raise TableError(f"{separator!r} cannot separate columns.")
    if '"' not in text:
        return dialect
    fault = _quoting_fault(text, dialect | {"strict": True})
    if fault and separator in "\t|":
        return dialect | {"quoting": csv.QUOTE_NONE}
    # Spaces after a closing quotation mark fail the strict reading only.
    if fault and (fault := _quoting_fault(text, dialect)):
        raise TableError(
            f"A quotation mark in row {fault} is not closed, so the file is cut off or the rows after it would be lost."
        )
    return dialect


def _quoting_fault(text: str, dialect: _Dialect) -> int | None:
    """Gives the row where a quoted cell runs to the end of the file, or swallows what looks like further rows."""
    end = "\x00"
    separator = dialect["delimiter"]
    strict = dialect.get("strict")
    reader = csv.reader(_with_last(_lines(text), end), **dialect)
    number = line = widest = 0
    row: list[str] = []
    try:
        for number, row in enumerate(reader, start=1):
            spans_lines = reader.line_num - line > 1
            is_suspect = spans_lines and widest > 1 and (separator in "\t|" or not strict)
            if is_suspect and any("\n" in cell and cell.count(separator) >= widest - 1 for cell in row):
                return number
            line = reader.line_num
            widest = max(widest, len(row))
    except csv.Error:
        return number + 1
    return None if row == [end] else number


def _with_last(lines: Iterator[str], last: str) -> Iterator[str]:
    yield from lines
    yield last


def _separated(text: str, dialect: _Dialect) -> Iterator[Row]:
    number = 0
    try:
        for number, row in enumerate(csv.reader(_lines(text), **dialect), start=1):
            yield number, [cell.strip() for cell in row]
    except csv.Error:
        most = limits.MOST_CELL_CHARACTERS
        raise TableError(f"Row {number + 1} has a cell longer than the limit of {most:,} characters.") from None


def _is_framed(sample: list[str]) -> bool:
    barred = [line.strip() for line in sample if line.count("|") > 1]
    has_rule = any(_RULE.fullmatch(line.strip()) and "---" in line for line in sample)
    return has_rule and all(line.startswith("|") for line in barred)


def _framed(text: str) -> Iterator[Row]:
    """Yields the rows of a list framed by bars.

    Text may hold a bar of its own, so a line is cut where the line before it was, if that fits.
    """
    bars: list[int] = []
    for number, line in enumerate(map(str.strip, _lines(text)), start=1):
        if not line.startswith("|") or _RULE.fullmatch(line):
            continue
        if not line.endswith("|"):
            raise TableError(f"Row {number} ends before its last bar, so the file is cut off. Export it again.")
        if len(bars) < 3 or bars[-1] != len(line) - 1 or any(line[at] != "|" for at in bars):
            bars = [at for at, letter in enumerate(line) if letter == "|"]
        yield number, [line[left + 1 : right].strip() for left, right in pairwise(bars)]


def _spaced(text: str, sample: list[str], is_heading: IsHeading) -> Callable[[], Iterator[Row]] | None:
    """Gives a reader of columns that stand aligned under their headings, or else are parted by single spaces.

    Gives None if no line has such headings.
    """
    for line in sample:
        headings = list(re.finditer(r"\S+(?: \S+)*", line))
        if sum(is_heading(heading[0]) for heading in headings) > 1:
            return lambda: _aligned(text, [heading.start() for heading in headings], line)
        if sum(map(is_heading, line.split())) > max(1, len(line.split()) / 2):
            return lambda: _separated(text, _dialect(text, " "))
    return None


def _aligned(text: str, starts: list[int], header: str) -> Iterator[Row]:
    below_header = False
    for number, line in enumerate(_lines(text), start=1):
        below_header = below_header or line == header
        if not below_header or _RULE.fullmatch(line.strip()):
            continue
        parts = re.split(r"\s{2,}", line.strip())
        if len(parts) != len(starts):
            if any(
                line[at - 1 : at + 1].strip() and line[at - 1 : at].strip() for at in starts[1:] if line[at:].strip()
            ):
                raise TableError(f"Row {number} is not aligned with the headings. Save the table as CSV.")
            parts = [line[left:right] for left, right in pairwise([0, *starts[1:], len(line)])]
        yield number, [part.strip() for part in parts]
