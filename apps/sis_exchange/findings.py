"""Errors and warnings, grouped by where they are and what they say."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

from sis_core.tables.base import rows_in_words, shorten
from sis_exchange.questions import Question
from sis_exchange.remedies import remedy_for


class Place(NamedTuple):
    row: int | None
    value: str | None
    message: str


class PlaceJson(TypedDict):
    row: int | None
    value: str | None
    message: str
    detail: str  # its message without the finding's


class FindingJson(TypedDict):
    source: str
    column: str
    count: int
    message: str  # the first sentences, which all its places share
    places: list[PlaceJson]
    remedy: str
    question: str  # the key of the question that it is, if it is one


@dataclass
class Finding:
    """Messages that are alike, about one column of one file."""

    source: str
    column: str
    places: list[Place] = field(default_factory=list)
    question: Question | None = None

    @property
    def remedy(self) -> str:
        return self.question.remedy if self.question else remedy_for(self.places[0].message, self.places[0].value)

    def lines(self, most: int) -> Iterator[str]:
        """Yields a line for each of the first places, and one that counts the rest."""
        how = f" {self.remedy}" if self.question else ""
        for place in dict.fromkeys(self.places[:most]):  # one cell can stand for several rows
            yield f"{self._where(place)}: {place.message}{how}".removeprefix(": ")
        if rest := self.places[most:]:
            rows = [place.row for place in rest if place.row]
            which = f": {rows_in_words(rows, most=100)}" if rows else ""
            yield f"{self.source}: and {len(rest):,} more rows like these, {len(self.places):,} in all{which}"

    def as_json(self, most: int) -> FindingJson:
        """Gives the finding with its first places, and says only once what their messages share."""
        shown = self.places[:most]
        shared = _shared_sentences([place.message for place in shown])
        places: list[PlaceJson] = [
            {"row": row, "value": value, "message": message, "detail": message.removeprefix(shared).strip()}
            for row, value, message in shown
        ]
        return {
            "source": self.source,
            "column": self.column,
            "count": len(self.places),
            "message": shared,
            "places": places,
            "remedy": self.remedy,
            "question": self.question.key if self.question else "",
        }

    def _where(self, place: Place) -> str:
        parts = [self.source] if self.source else []
        if place.row:
            parts.append(f"row {place.row}")
        if self.column:
            parts.append(f"column {self.column}")
        if place.value is not None:
            parts.append(f"value “{place.value}”" if place.value else "empty")
        return ", ".join(parts)


def _shared_sentences(messages: list[str]) -> str:
    """Gives the sentences that all the messages begin with."""
    sentences = [re.split(r"(?<=\.) ", message) for message in messages]
    shared = []
    for alike in zip(*sentences, strict=False):
        if len(set(alike)) > 1:
            break
        shared.append(alike[0])
    return " ".join(shared)


def _topic(message: str) -> str:
    """Gives the message's first sentence, without its numbers and quoted words."""
    general = re.sub(r"\d+|“.*?”", "", message)
    return general.partition(". ")[0].removesuffix(".")


class Findings:
    def __init__(self) -> None:
        self._groups: dict[tuple[str, str, str], Finding] = {}
        self._topics: dict[str, str] = {}

    def add(
        self, source: str, message: str, row: int | None = None, column: str = "", value: str | None = None
    ) -> None:
        """Adds a message to those like it, whose first sentences differ in numbers and quoted words only."""
        if message not in self._topics:
            self._topics[message] = _topic(message)
        key = source, column, self._topics[message]
        if key not in self._groups:
            self._groups[key] = Finding(source, shorten(column))
        if value:
            value = shorten(value)
        self._groups[key].places.append(Place(row, value, message))

    def ask(self, question: Question, row: int | None = None, column: str = "", refused: str = "") -> None:
        """Adds a question, once. `refused` is an answer that would not do."""
        message = f"{question.text} The answer “{shorten(refused)}” will not do." if refused else question.text
        finding = Finding(question.source, shorten(column), [Place(row, None, message)], question)
        self._groups.setdefault((question.source, "", question.key), finding)

    def extend(self, other: "Findings") -> None:
        for key, finding in other._groups.items():
            ours = self._groups.setdefault(key, Finding(finding.source, finding.column, question=finding.question))
            ours.places.extend(finding.places)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._groups.values())

    def __len__(self) -> int:
        return sum(len(finding.places) for finding in self)

    def lines(self, most_alike: int) -> list[str]:
        return [line for finding in self for line in finding.lines(most_alike)]
