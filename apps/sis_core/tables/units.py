"""The unit that a heading names, as in "design_rate (FIT)" or "interval_years"."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Unit:
    name: str
    dimension: str
    size: Fraction  # in hours, per hour, or as a plain fraction


def _time(name: str, hours: int | Fraction) -> Unit:
    return Unit(name, "time", Fraction(hours))


def _rate(name: str, hours: int) -> Unit:
    return Unit(name, "rate", Fraction(1, hours))


SECONDS = _time("seconds", Fraction(1, 3600))
HOURS = _time("hours", 1)
WEEKS = _time("weeks", 168)
MONTHS = _time("months", 730)
YEARS = _time("years", 8760)
PER_HOUR = _rate("per hour", 1)
PER_YEAR = _rate("per year", 8760)
FRACTION = Unit("fraction", "share", Fraction(1))
PER_CENT = Unit("per cent", "share", Fraction(1, 100))

_HOUR = "(?:h|hrs?|hours?|std|stunden?|timer|t)"
_YEAR = "(?:y|a|yrs?|years?|annum|jahre?|år)"
_PER = "(?:failures?|feil|demands?|tests?|f|1)?(?:per|pro|pr|/)"


def _per_power_of_ten(power: int, words: str) -> str:
    per_many_hours = rf"{_PER}(?:{words}|10\^?{power}|1?e\+?0?{power}){_HOUR}"
    return rf"{per_many_hours}|[x×*]?(?:10\^?|1?e)-0?{power}(?:(?:{_PER}){_HOUR}|h\^?-1)?"


_SPELLINGS = {
    PER_HOUR: rf"{_PER}{_HOUR}|{_HOUR}\^?-1|{_PER}time",
    PER_YEAR: rf"{_PER}{_YEAR}|{_YEAR}\^?-1|pa",
    _rate("per million hours", 10**6): "fpmh|" + _per_power_of_ten(6, "million|mill|mio|m|1,?000,?000"),
    _rate("FIT", 10**9): "fits?|" + _per_power_of_ten(9, "billion"),
    _time("milliseconds", Fraction(1, 3_600_000)): "ms|milliseconds?",
    SECONDS: "s|secs?|seconds?|sek|sekunder",
    _time("minutes", Fraction(1, 60)): "mins?|minutes?|minutter",
    HOURS: _HOUR,
    _time("days", 24): "d|days?|tage?|dag(?:er)?|døgn",
    WEEKS: "wks?|weeks?|wochen?|uker?",
    MONTHS: "mos?|mon|mn?ths?|months?|monate?|mndr?|måned(?:er)?",
    YEARS: _YEAR,
    PER_CENT: "%|percent|pct|prozent|prosent",
    FRACTION: "-|0-1|fraction",
}
_PATTERNS = [(unit, re.compile(f"(?:in)?(?:{pattern})")) for unit, pattern in _SPELLINGS.items()]


def alike(unit: Unit) -> list[Unit]:
    """Gives the other units in which such a quantity is likely to be given."""
    others = [other for other in _SPELLINGS if other.dimension == unit.dimension and other != unit]
    if unit.dimension != "time":
        return others
    return [other for other in others if Fraction(1, 1000) <= other.size / unit.size <= 1000]


def parse_unit(text: str) -> Unit | None:
    bare = re.sub(r"[\s_()\[\].]|^[,:]", "", unicodedata.normalize("NFKC", text).casefold()).replace("−", "-")
    return next((unit for unit, pattern in _PATTERNS if pattern.fullmatch(bare)), None)


def named(name: str) -> Unit:
    """Gives the unit with that name."""
    return next(unit for unit in _SPELLINGS if unit.name == name)


def unit_within(text: str) -> Unit | None:
    """Gives the unit that a label or a title states, as "Failure rates (per year)" and "All rates in FIT" do."""
    words = re.split(r"[\s(\[,;:)\]]+", text[:200].strip())
    spans = (words[start : start + length] for length in (4, 3, 2, 1) for start in range(len(words)))
    # A lone letter, as in "Train A", is no unit.
    texts = (" ".join(span) for span in spans if len("".join(span)) > 2 or span == ["%"])
    return parse_unit(text[:60]) or next(filter(None, map(parse_unit, texts)), None)


def splits(heading: str) -> Iterator[tuple[str, Unit | None, str]]:
    """Yields the ways to read a heading as a name and something after it: name, unit, remark.

    The longest unit comes first.
    """
    heading = heading[:200].strip()
    for match in re.finditer(r"[\s_(\[,]+|(?=[/%])", heading):
        if match.start() and (unit := parse_unit(heading[match.start() :])):
            yield heading[: match.start()], unit, ""
    if remark := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]\W*", heading, re.DOTALL):
        yield remark[1], None, remark[2]
