"""A SIF list, with one row for each SIF and its tags in cells, becomes SIFs and their elements."""

import re
from collections import defaultdict
from collections.abc import Container
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError

from sis_core.models import natural_key
from sis_core.tables import numbers
from sis_core.tables.base import shorten
from sis_exchange.checking.context import Context
from sis_exchange.checking.list_intervals import INTERVAL
from sis_exchange.kinds import KINDS
from sis_exchange.kinds.codes import code_for
from sis_exchange.kinds.helpers import PARTS, TAG_LISTS
from sis_exchange.questions import Question
from sis_exchange.reading import Invalid, Table
from sis_exchange.reading.tables import UNANSWERED, is_empty
from sis_register.models import Element, parse_voting

ELEMENTS = KINDS["sif-elements"]
LOGIC = "logic solver"
_BETWEEN_TAGS = re.compile(r"[,;|\n\r&]|\s/\s?|/\s|\s(?:and|or|og|eller)\s", re.IGNORECASE)
_VOTING_IN_CELL = re.compile(r"[(\[]?\b(\d\d?oo\d\d?)\b[)\]]?:?", re.IGNORECASE)


class _Element(NamedTuple):
    row: int
    sif: str
    name: str  # its subsystem's
    voting: Any
    channel: str
    tag: Any


def is_sif_list(table: Table) -> bool:
    return table.kind.name == "sifs" and bool(table.columns.keys() & TAG_LISTS)


def elements_of(table: Table, context: Context, known: Container[str]) -> list[Table]:
    """Gives a table of elements for each subsystem that the list has a column of tags for."""
    if absent := [part for part, (tags, _, _) in PARTS.items() if tags not in table.columns]:
        message = (
            f"It has no column for the {' or the '.join(absent)}. Until they are added, each SIF's PFD is too low."
        )
        context.warnings.add(table.source, message)
    rows_of_sif = defaultdict(list)
    for at, name in enumerate(table.columns["name"]):
        if isinstance(name, str):
            rows_of_sif[natural_key(name)].append(at)
    stored = _stored_subsystems(context)
    tables = []
    for part, (tags, voting, interval) in PARTS.items():
        if tags not in table.columns:
            continue
        reader = _Part(table, part, context, known, stored)
        elements = [element for rows in rows_of_sif.values() for element in reader.elements(rows)]
        columns = {field: [getattr(each, field) for each in elements] for field in _Element._fields[1:]}
        headings = {"tag": table.headings[tags], "voting": table.headings.get(voting, table.headings[tags])}
        if interval in table.columns:
            stated = zip(table.columns["name"], table.columns[interval], strict=True)
            months = {name: value for name, value in stated if not is_empty(value)}
            columns[INTERVAL] = [months.get(each.sif) for each in elements]
            headings[INTERVAL] = table.headings[interval]
        if elements:
            tables.append(Table(table.source, ELEMENTS, [each.row for each in elements], columns, headings))
    return tables


def tags_in(text: str, known: Container[str]) -> list[list[str]]:
    """Gives the tags in a cell, with those that a plus joins together. "PT-1A/B" is two tags."""
    if natural_key(text) in known:
        return [[text.strip()]]
    found = []
    for piece in filter(None, map(str.strip, _BETWEEN_TAGS.split(text))):
        if "+" in piece and natural_key(piece) not in known:
            found.append([tag.strip() for tag in piece.split("+") if tag.strip()])
        elif found and len(piece) == 1 and piece.isalpha():  # PT-1A, B, C
            found.append([_with_ending(found[-1][-1], piece)])
        else:
            found += [[tag] for tag in _spelled_out(piece, known)]
    return found


def _spelled_out(piece: str, known: Container[str]) -> list[str]:
    if natural_key(piece) in known:
        return [piece]
    words = piece.split()
    if len(words) > 1 and all(re.search(r"[^\W\d].*\d|\d.*[^\W\d]{2}", word) for word in words):
        return [tag for word in words for tag in _spelled_out(word, known)]
    first, *others = piece.split("/")
    if others and natural_key(first) not in known:
        first = re.sub(r" (?=[^\W\d]$)", "", first)
    return [first, *(_with_ending(first, other) for other in others if other)]


def _with_ending(tag: str, other: str) -> str:
    """Gives the tag that a short form means: after PT-101A, "B" is PT-101B. After PT-101, "102" is PT-102."""
    if len(other) == 1 and other.isalpha():
        return re.sub(r"[^\W\d]$", "", tag) + other
    if re.fullmatch(r"\d+[^\W\d]?", other) and (ending := re.search(r"\d+[^\W\d]?$", tag)):
        return tag[: max(ending.start(), len(tag) - len(other))] + other
    return other


def _stored_subsystems(context: Context) -> dict[tuple[str, str], str]:
    """Gives the name of the subsystem that each tag stands in, by the keys of the SIF and the tag."""
    rows = context.stored(Element).values_list("subsystem__sif__key", "tag__key", "subsystem__name")
    return {(sif, tag): name for sif, tag, name in rows}


class _Part:
    """Reads one subsystem of each SIF in a list."""

    def __init__(
        self, table: Table, part: str, context: Context, known: Container[str], stored: dict[tuple[str, str], str]
    ) -> None:
        self.table = table
        self.part = part
        self.context = context
        self.known = known
        self.stored = stored
        tags, voting, _ = PARTS[part]
        self.cells = table.columns[tags]
        self.votings = table.cells(voting)
        self.heading = table.headings[tags]

    def elements(self, rows: list[int]) -> list[_Element]:
        """Gives the elements in one SIF's rows, of which there are several if it has a row for each tag."""
        sif = self.table.columns["name"][rows[0]]
        row = self.table.rows[rows[0]]
        cells = [self.cells[at] for at in rows if not is_empty(self.cells[at])]
        if faulty := next((cell for cell in cells if isinstance(cell, Invalid)), None):
            return [_Element(row, sif, self.part, UNANSWERED, "1", faulty)]
        texts = [text for text in dict.fromkeys(cells) if not numbers.is_nothing(text.strip())]
        votings = [self.votings[at] for at in rows if not is_empty(self.votings[at])]
        for written in _VOTING_IN_CELL.findall(" ".join(texts)):
            votings.append(code_for(ELEMENTS.column("voting"), written))
        channels = [each for text in texts for each in tags_in(_VOTING_IN_CELL.sub(" ", text), self.known)]
        if not channels:
            self._report_empty(rows)
            return []
        voting, channels = self._voted(sif, row, list(dict.fromkeys(votings)), channels)
        # Under another name, a stored subsystem would be there twice.
        names = (self.stored.get((natural_key(sif), natural_key(tag))) for channel in channels for tag in channel)
        name = next(filter(None, names), self.part)
        numbered = enumerate(channels, start=1)
        return [_Element(row, sif, name, voting, str(number), tag) for number, tags in numbered for tag in tags]

    def _voted(self, sif: str, row: int, votings: list[Any], channels: list[list[str]]) -> tuple[Any, list[list[str]]]:
        """Gives the subsystem's voting, and its tags as that voting has them in channels."""
        tags = [tag for channel in channels for tag in channel]
        if len(votings) > 1:
            return Invalid(", ".join(map(str, votings)), "Expected one voting for these tags."), channels
        voting = votings[0] if votings else self._asked_voting(sif, row, channels)
        if not isinstance(voting, str):
            return voting, channels
        try:
            _, count = parse_voting(voting)
        except ValidationError as error:
            return Invalid(voting, error.messages[0]), channels
        if count == len(channels):
            return voting, channels
        if count == len(tags):
            return voting, [[tag] for tag in tags]
        if count == 1:
            self._warn("With 1oo1 all these tags are needed, so they are put in series.", row, ", ".join(tags))
            return voting, [tags]
        if self.part == LOGIC and len(tags) == 1:
            self._warn("This voting is taken to be within the one logic solver, whose rate must cover it.", row, voting)
            return "1oo1", channels
        message = f"Expected {count} tags for this voting, not {len(tags)}. Join those of one channel with a plus."
        return Invalid(voting, message), channels

    def _asked_voting(self, sif: str, row: int, channels: list[list[str]]) -> Any:
        count = len(channels)
        if count == 1:
            return "1oo1"
        text = f"{shorten(sif)} has {count} tags under “{shorten(self.heading)}”, and no voting. How many must work?"
        choices = {f"{needed}oo{count}": f"{needed} of the {count}" for needed in range(1, min(count, 64) + 1)}
        question = Question("value", f"{PARTS[self.part].voting}:{natural_key(sif)}", self.table.source, text, choices)
        return self.context.asker.answer(question, row, self.heading) or UNANSWERED

    def _report_empty(self, rows: list[int]) -> None:
        """Refuses a SIF with only a part of its loop, whose PFD would look too good."""
        row = self.table.rows[rows[0]]
        lists = [self.table.columns[tags] for tags in TAG_LISTS if tags in self.table.columns]
        if self.part == LOGIC or all(is_empty(cells[at]) for cells in lists for at in rows):
            self._warn(f"This SIF gets no {self.part} from the list.", row, "")
        else:
            message = f"Expected the tags of its {self.part}: without them the SIF's PFD would be too low."
            self.context.errors.add(self.table.source, message, row, self.heading, "")

    def _warn(self, message: str, row: int, value: str) -> None:
        self.context.warnings.add(self.table.source, message, row, self.heading, value)
