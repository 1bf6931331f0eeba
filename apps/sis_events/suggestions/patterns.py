"""The small language that phrase rules are written in.

A pattern is terms with spaces between, such as `not fully? close|closed`:

    a|b   either term           a_b   two terms in a row, as one alternative
    a?    may be left out       ~     up to three other terms of the clause, none of them alarming
    ...   up to five terms of the clause, whatever they are
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from sis_events.suggestions.words import BREAK

TAKEN = "*"  # in place of a term that a rule has accounted for

# Each of these, unless a rule accounts for it, may speak of a dangerous failure in words that no rule knows.
ALARMING = (
    "not|no|stuck|frozen|weld|plugged|covered|bypass|isolated|slow|passing|dead|partly|beyond|coax|danger|stay"
    "|energised|misaligned|major|ice|lowtrip|sticky|only|hinder|missed|dustcap|both"
)
_GAPS = {
    "~": rf"(?:(?!(?:{ALARMING}|\{BREAK}) )\S+ ){{0,3}}?",
    "...": rf"(?:(?!\{BREAK} )\S+ ){{0,5}}?",
}


class _Compiled(NamedTuple):
    regex: re.Pattern[str]
    needs: list[frozenset[str]]  # a text with no term of one of these cannot match


class Terms:
    """A text's terms, to find patterns in."""

    def __init__(self, terms: Sequence[str]) -> None:
        self.terms = list(terms)
        self._present = set(terms)
        self._line = f" {' '.join(terms)} "

    def find(self, patterns: str) -> Iterator[range]:
        """Yields the places of all matches of the patterns, which have commas between them."""
        for regex, needs in _compiled(patterns):
            if not any(map(self._present.isdisjoint, needs)):
                for match in regex.finditer(self._line):
                    first = self._line.count(" ", 0, match.start()) - 1
                    yield range(first, first + match[0].count(" "))

    def has(self, patterns: str) -> bool:
        return any(self.find(patterns))

    def without(self, places: Sequence[range]) -> "Terms":
        taken = {index for place in places for index in place}
        return Terms([TAKEN if index in taken else term for index, term in enumerate(self.terms)])


@cache
def _compiled(patterns: str) -> list[_Compiled]:
    return [_compile(pattern) for pattern in patterns.split(",") if pattern.strip()]


def _compile(pattern: str) -> _Compiled:
    regex = "(?<= )"
    needs = []
    for element in pattern.split():
        if element in _GAPS:
            regex += _GAPS[element]
            continue
        choices = element.removesuffix("?").split("|")
        either = "|".join(re.escape(choice).replace("_", " ") for choice in choices)
        regex += f"(?:(?:{either}) )"
        if element.endswith("?"):
            regex += "?"
        else:
            needs.append(frozenset(choice.partition("_")[0] for choice in choices))
    return _Compiled(re.compile(regex), needs)
