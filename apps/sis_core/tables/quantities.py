"""Values as people write them: with a unit as in "6 M", as a word such as "yearly", or as a bound such as "<0.01"."""

import re
from fractions import Fraction
from typing import NamedTuple

from sis_core.tables import units
from sis_core.tables.units import Unit

_AT_MOST = re.compile(r"(?:<=?|=<|≤|max(?:imum)?\b\.?|maks\b\.?|less than|below)\s*")
_AT_LEAST = re.compile(r"(?:>=?|=>|≥|min(?:imum)?\b\.?|at least|more than)\s*")
_ONCE = r"(?:once|1|en gang|1 gang)\s*(?:per|pr\.?|in|every|/|hvert?)\s*"
_EVERY = re.compile(rf"(?:every|each|hvert?|alle)\s+|{_ONCE}(?=\d+(?:[.,]\d+)?\s*(?:yr|y|år))")
_FIGURE = re.compile(
    r"[-+]?[\d.,]*\d(?:[\s'’]\d{3})*(?:[.,]\d+)?(?:e[-+−]?\d+|\s*[×x*·]\s*10\s*(?:\^?[-−]\d+|⁻[⁰¹²³⁴-⁹]+))?"
)
# "Biannual" and "bimonthly" are left out, since each has two meanings.
_MONTHS_BY_WORD = {
    "monthly|month|månedlig|måned|monatlich": 1,
    "quarterly|quarter|kvartalsvis|kvartal|vierteljährlich": 3,
    "(semi|half)(annual(ly)?|yearly|year)|twice(a|per)year|twiceyearly|halvårlig|halvår|halbjährlich": 6,
    "yearly|annual(ly)?|(once(a|per))?year|årlig|år|jährlich": 12,
    "biennial(ly)?|(other|second)year|annethvertår|toårlig": 24,
    "triennial(ly)?|thirdyear|treårlig": 36,
}
_LETTERS = {"m": units.MONTHS, "w": units.WEEKS}


class Quantity(NamedTuple):
    number: str  # as it is written
    unit: Unit | None = None
    bound: str = ""  # "<" or ">"


def split_quantity(text: str, is_interval: bool = False) -> Quantity:
    """Parts a cell's number from its unit and its bound. What is not understood stays in the number.

    Only in an interval are words read, and M and W taken for months and weeks.
    """
    text = " ".join(text[:80].casefold().split())
    bound = ""
    for sign, pattern in (("<", _AT_MOST), (">", _AT_LEAST)):
        if found := pattern.match(text):
            bound = sign
            text = text[found.end() :]
            break
    every = None if is_interval and text.startswith("1/") else _EVERY.match(text)  # "1/2 year" may be half a year
    rest = text[every.end() :] if every else text
    if is_interval and (in_words := _in_words(rest)):
        return in_words._replace(bound=bound)
    figure = _FIGURE.match(rest)
    after = rest[figure.end() :].lstrip(" -.") if figure else ""
    if not figure or after in ("", "%", "a"):  # a lone a is more likely a footnote than a year
        return Quantity(text, bound=bound)
    after = re.sub(r"^(?:x|times|ganger)\s*(?:a\s|i\s|per\s|pr\.?\s|/)", "per ", after)
    after = re.sub(r"^(month|year|week)ly$", r"\1", after)
    unit = (_LETTERS.get(after) if is_interval else None) or units.parse_unit(after)
    return Quantity(figure[0], unit, bound) if unit else Quantity(text, bound=bound)


def converted(value: Fraction, given: Unit, wanted: Unit) -> Fraction:
    """Gives a value in another unit. A time and a rate are each other's inverse. Raises ValueError."""
    if given.dimension == wanted.dimension:
        return value * given.size / wanted.size
    if {given.dimension, wanted.dimension} != {"time", "rate"} or not value:
        raise ValueError(value)
    return 1 / (value * given.size) / wanted.size


def _in_words(text: str) -> Quantity | None:
    word = re.sub(r"[ -]", "", text)
    if word in ("weekly", "week", "ukentlig", "uke"):
        return Quantity("1", units.WEEKS)
    months = next((count for words, count in _MONTHS_BY_WORD.items() if re.fullmatch(words, word)), None)
    return Quantity(str(months), units.MONTHS) if months else None
