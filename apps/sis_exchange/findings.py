"""Errors and warnings, grouped by where they are and what they say."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple

from sis_core.tables.base import shorten


class Place(NamedTuple):
    row: int | None
    value: str | None
    message: str


@dataclass
class Finding:
    source: str
    column: str
    places: list[Place] = field(default_factory=list)

    def lines(self, most: int) -> Iterator[str]:
        for row, value, message in self.places[:most]:
            where = [self.source, row and f"row {row}", self.column and f"column {self.column}"]
            shown = [] if value is None else [f"value “{value}”" if value else "empty"]
            yield f"{', '.join(str(part) for part in [*where, *shown] if part)}: {message}".removeprefix(": ")
        if len(self.places) > most:
            yield f"{self.source}: and {len(self.places) - most:,} more rows like these"

    def as_json(self, most: int) -> dict[str, Any]:
        """`message` is the sentences that all places share, and each `detail` the rest of its own."""
        shown = self.places[:most]
        sentences = zip(*(re.split(r"(?<=\.) ", place.message) for place in shown), strict=False)
        shared = " ".join(alike[0] for alike in takewhile(lambda each: len(set(each)) == 1, sentences))
        places = [place._asdict() | {"detail": place.message.removeprefix(shared).strip()} for place in shown]
        count = len(self.places)
        return {"source": self.source, "column": self.column, "count": count, "message": shared, "places": places}


class Findings:
    def __init__(self) -> None:
        self._groups: dict[tuple[str, str, str], Finding] = {}
        self._topics: dict[str, str] = {}

    def add(
        self, source: str, message: str, row: int | None = None, column: str = "", value: str | None = None
    ) -> None:
        """Messages are alike if their first sentences differ in numbers and quoted words only."""
        if message not in self._topics:
            self._topics[message] = re.sub(r"\d+|“.*?”", "", message).partition(". ")[0].removesuffix(".")
        key = source, column, self._topics[message]
        if key not in self._groups:
            self._groups[key] = Finding(source, shorten(column))
        self._groups[key].places.append(Place(row, value and shorten(value), message))

    def extend(self, other: "Findings") -> None:
        for key, finding in other._groups.items():
            self._groups.setdefault(key, Finding(finding.source, finding.column)).places.extend(finding.places)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._groups.values())

    def __len__(self) -> int:
        return sum(len(finding.places) for finding in self)

    def lines(self, most_alike: int) -> list[str]:
        return [line for finding in self for line in finding.lines(most_alike)]
