"""Numbers as engineers type and read them: 18 months, 2900 FIT, 70 %."""

import math
import re
from decimal import Decimal

from sis_core import formatting
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH, HOURS_PER_YEAR

HOURS_IN = {
    "hours": 1,
    "days": HOURS_PER_DAY,
    "weeks": 7 * HOURS_PER_DAY,
    "months": HOURS_PER_MONTH,
    "years": HOURS_PER_YEAR,
}
TIMES = ("time", "interval", "delay", "duration")
_SHORT = {"hours": "h", "days": "d", "weeks": "w", "months": "mo", "years": "y"}
_TIME_UNITS = {name: Decimal(size) for unit, size in HOURS_IN.items() for name in (unit, unit[:-1], _SHORT[unit])}
_RATE_UNITS = {f"{per}{name}": 1 / size for name, size in _TIME_UNITS.items() for per in ("/", "per")}
_UNITS = dict.fromkeys(TIMES, _TIME_UNITS) | {
    "rate": _RATE_UNITS | {"fit": Decimal("1e-9")},
    "fraction": {"%": Decimal("0.01")},
}
_EXAMPLES = dict.fromkeys(TIMES, "a time such as 4380 or 6 months") | {
    "rate": "a rate such as 2.9e-6, 2900 FIT or 0.025 /year",
    "fraction": "a share such as 0.1 or 10 %",
    "count": "a whole number",
    "pfd": "a probability such as 5e-4",
}
_NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?)\s*(\D*)")


def parse(text: str, kind: str) -> float:
    """Reads a typed number, and gives it in hours or per hour where it has a unit.

    `kind` is that of a parameter, or `pfd`. Raises ValueError with words for the user.
    """
    value = _value(text, kind)
    if not math.isfinite(value) or (kind == "count" and not value.is_integer()):
        # 8,760 is two different numbers in English and in Norwegian.
        comma = " Write decimals with a point, and no commas." if "," in text else ""
        raise ValueError(f"Expected {_EXAMPLES.get(kind, 'a number')}.{comma}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _value(text: str, kind: str) -> float:
    """Gives the number times the size of its unit, or NaN where either cannot be read."""
    match = _NUMBER.fullmatch(text.strip().lower().replace("−", "-")) if len(text) <= 60 else None
    if match is None:
        return math.nan
    number, unit = match.groups()
    sizes = _UNITS.get(kind, {}) | {"": Decimal(1)}
    size = sizes.get("".join(unit.split()))
    return float(Decimal(number) * size) if size else math.nan


def parse_times(text: str) -> list[float]:
    """Reads a list of times, and gives them in hours. Raises ValueError with words for the user."""
    if re.search(r"\d,\d", text):
        raise ValueError("Put a space after each comma between times, and write decimals with a point.")
    return [parse(part, "time") for part in re.split(r"[,;\n]", text) if part.strip()]


def parse_spans(text: str) -> list[list[float]]:
    """Reads spans such as “100 to 148”, and gives their ends in hours. Raises ValueError with words for the user."""
    spans = [part.split(" to ") for part in re.split(r"[;\n]", text) if part.strip()]
    if any(len(span) != 2 for span in spans):
        raise ValueError("Expected spans such as “100 to 148; 2 years to 25 months”.")
    return [[parse(end, "time") for end in span] for span in spans]


def typed(value: float) -> str:
    """Gives the shortest text that reads back as this very number."""
    if 0 < abs(value) < 1e-2:
        return f"{Decimal(repr(value)):e}"
    return repr(value).removesuffix(".0")


def in_larger_unit(hours: float) -> str:
    """Writes hours as days, months or years; it gives empty text where hours say it best."""
    for unit, least in (("years", 2), ("months", 1), ("days", 2)):
        if hours >= least * HOURS_IN[unit]:
            return formatting.counted(round(hours / HOURS_IN[unit], 2), unit[:-1])
    return ""


def shown(value: float, kind: str) -> str:
    """Writes a parameter's value for a reader, with its unit."""
    if kind in TIMES:
        larger = in_larger_unit(value)
        return f"{formatting.hours(value)} ({larger})" if larger else formatting.hours(value)
    if kind == "rate":
        return formatting.rate(value)
    return f"{value:.4g}" if value == 0 or 1e-3 <= value < 1e4 else formatting.scientific(value)


def unit_of(kind: str) -> str:
    if kind in TIMES:
        return "h"
    return "per hour" if kind == "rate" else ""
