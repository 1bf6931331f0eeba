"""A test log as a matrix, with a row for each tag and a column for each year or round, becomes one row per test."""

import re
from dataclasses import dataclass, replace

from sis_core.tables import dates, numbers
from sis_core.tables.base import Cell, Look, Row, as_text, rows_in_words, shorten
from sis_core.tables.body import Body
from sis_exchange.asking import Asker
from sis_exchange.kinds import KINDS
from sis_exchange.kinds.codes import code_for
from sis_exchange.kinds.headings import match_heading
from sis_exchange.questions import Question
from sis_exchange.reading.looks import PARTIAL

TESTS = KINDS["tests"]
HEADINGS = ["tag", "date", "result", "kind"]
_ROUND = re.compile(
    r"\b(?:(?:19|20)\d\d|[qhk][1-4]|\d\d?(?:st|nd|rd|th)?|spring|autumn|fall|vår|høst)\b", re.IGNORECASE
)
_FILLER = re.compile(r"(?:proof|full|stroke|tests?|round|runde|year|år|no|nr|\W)*")
_DONE = {"x", "✓", "✔", "√", "done", "utført", "yes", "ja"}
_DATE_AND_WORDS = re.compile(r"(?P<before>[^\d]*?)[\s:,(-]*(?P<date>\d.*\d)[\s:,(/-]*(?P<after>[^\d]*?)\)?", re.DOTALL)


@dataclass
class _Slot:
    """The column of one round of tests."""

    position: int
    is_numbered: bool  # its heading has a year or a number
    day: str = ""  # where the heading is the date, and the cells are results
    result: int | None = None  # the position of its own column of results
    kind: str = ""


@dataclass
class Matrix:
    body: Body
    tag: int
    slots: list[_Slot]
    kind: int | None

    def as_rows(self, result_is_set: bool, asker: Asker) -> Body:
        """Gives a sheet of one row per test. Each keeps the number of the row that it stood in."""
        body = self.body
        look = body.sheet.look
        rows: list[Row] = []
        struck = []
        unstated = []
        for number, cells in body.rows([self.tag]):
            for slot in self.slots:
                test = self._test(slot, cells)
                if test is None:
                    continue
                if {slot.position, self.tag} & look.struck.get(number, set()) and not _says(test[2], "fail"):
                    struck.append(number)
                    continue
                rows.append((number, test))
                if test[2] == "" and slot.result is None:
                    unstated.append(test)
        self._report(struck, asker)
        if unstated and not result_is_set and self._passed(len(unstated), asker):
            for test in unstated:
                test[2] = "pass"
        plain = Look(hidden_rows=look.hidden_rows, is_1904=look.is_1904)
        sheet = replace(body.sheet, form=f"{body.sheet.form}, a matrix of tags and dates", look=plain, separator="")
        titles = [] if any(slot.kind for slot in self.slots) else body.titles
        return Body(sheet, body.header_row, HEADINGS, rows[:20], iter(rows[20:]), body.left_out, body.faults, titles)

    def _test(self, slot: _Slot, cells: list[Cell]) -> list[Cell] | None:
        day = cells[slot.position]
        result = cells[slot.result] if slot.result is not None else ""
        if numbers.is_nothing(day) and numbers.is_nothing(result):
            return None
        if slot.day:
            day, result = slot.day, "" if as_text(day).casefold() in _DONE else day
        elif result == "" and (_says(day, "pass") or _says(day, "fail")):
            result = day  # which is then refused, as no date
        elif isinstance(day, str) and result == "" and (parts := _DATE_AND_WORDS.fullmatch(day[:100])):
            words = parts["before"] + parts["after"]
            if _says(words, "pass") or _says(words, "fail"):
                day, result = parts["date"], words
        kind = slot.kind or (cells[self.kind] if self.kind is not None else "")
        return [cells[self.tag], day, result, kind]

    def _passed(self, count: int, asker: Asker) -> bool:
        text = (
            f"This matrix gives no result for {count:,} of its tests, so they are read as passed. Colours are not "
            "read: write “fail” after the date of each test that failed, or give one row per test."
        )
        choices = {"pass": "They all passed", "unknown": "Not all of them: the file needs their results"}
        return asker.answer(Question("value", "result", self.body.sheet.label, text, choices, assumed="pass")) == "pass"

    def _report(self, struck: list[int], asker: Asker) -> None:
        source = self.body.sheet.label
        if struck:
            asker.warnings.add(source, f"The tests that are struck through are left out: {rows_in_words(struck)}.")
        used = {self.tag, self.kind, *(slot.position for slot in self.slots), *(slot.result for slot in self.slots)}
        if unread := [shorten(text) for at, text in enumerate(self.body.headings) if text and at not in used]:
            message = f"Only tags, dates and results are read from a matrix, and not: {', '.join(unread)}."
            asker.warnings.add(source, f"{message} If one of these tells of failures, give one row per test.")


def matrix_in(body: Body, tag: int) -> Matrix | None:
    """Gives the matrix that a sheet is, or None if it is laid out otherwise. `tag` is its tags' position."""
    kind = None
    slots: list[_Slot] = []
    for position, heading in enumerate(body.headings):
        bare = " ".join(word for word in _ROUND.sub(" ", heading).split() if word.casefold() not in dates.MONTHS)
        stem = re.sub(r"\bstroke\b", "", PARTIAL.sub("", bare), flags=re.IGNORECASE).strip()
        match = match_heading(TESTS, stem)
        column = match.column.name if match and not match.doubt else ""
        label = body.labels[position] if position < len(body.labels) else ""
        own_kind = "partial" if PARTIAL.search(f"{label} {heading}") else ""
        is_numbered = bare != " ".join(heading.split())
        if _is_date(heading):
            slots.append(_Slot(position, True, day=heading, kind=own_kind))
        elif column == "date" or ((is_numbered or own_kind) and _FILLER.fullmatch(stem.casefold())):
            slots.append(_Slot(position, is_numbered or bool(own_kind), kind=own_kind))
        elif column == "result" and slots and slots[-1].result is None and not slots[-1].day:
            slots[-1].result = position
        elif column == "kind" and "test" in heading.casefold():
            kind = position
    is_paired = len(slots) > 1 and all(slot.result is not None for slot in slots)
    is_one_list = len(slots) == 1 and slots[0].result is not None
    has_rounds = any(slot.is_numbered and _holds_tests(slot, body.first_cells(slot.position)) for slot in slots)
    return Matrix(body, tag, slots, kind) if (is_paired or has_rounds) and not is_one_list else None


def _holds_tests(slot: _Slot, cells: list[Cell]) -> bool:
    """Says whether a column has dates or results, and not, say, an index's yes or no under "PST"."""
    texts = [as_text(cell)[:100] for cell in cells]
    within = [parts["date"] for text in texts if (parts := _DATE_AND_WORDS.fullmatch(text))]
    return bool(slot.day) or any(map(_is_date, texts + within)) or any(_says(text, "pass") for text in texts)


def _is_date(text: str) -> bool:
    for order in ("dmy", "mdy"):
        try:
            return dates.parse_date(text, order) is not None
        except ValueError:
            continue
    return False


def _says(cell: Cell, result: str) -> bool:
    return code_for(TESTS.column("result"), as_text(cell)) == result
