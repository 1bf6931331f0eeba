"""Times of day in their usual spellings, in a cell of their own or after a date."""

import re
from datetime import date, datetime, time

from sis_core.tables.base import Cell
from sis_core.tables.dates import TIME_AFTER_DATE, plain_text
from sis_core.tables.numbers import is_nothing

SECONDS_PER_DAY = 86_400
_HALF = r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt|ces?t|uhr)?\s*(?:[-+]\d\d(?::?\d\d)?)?"
_SPELLINGS = (
    re.compile(rf"(?P<h>\d\d?)[:.](?P<m>[0-5]\d)(?:[:.](?P<s>[0-6]\d)(?:[.,]\d+)?)?{_HALF}"),
    re.compile(rf"(?P<h>\d\d?)(?P<m>[0-5]\d)(?P<s>[0-5]\d)?{_HALF}"),
)
_LEAD = re.compile(r"^(?:t|,?\s*(?:at\s+|kl\.?\s*)?)")
_ZONE = re.compile(r"\d\s*(?:z|utc|gmt)$|[-+]\d\d(?::?\d\d)?$")
_STAMP = re.compile(r"(?:19|20|21)\d{6}(\d{6})")
_EXCEL_MOMENT = re.compile(r"[1-7]\d{4}[.,](\d+)")


def parse_time(cell: Cell) -> time | None:
    """Reads a cell that holds a time of day, or raises ValueError. Gives None for what stands for no time."""
    if isinstance(cell, date):
        return time_in_date(cell)
    if isinstance(cell, float):
        if cell.is_integer() and 10_000 <= cell <= 240_000:  # SAP's hhmmss, whose leading zero is lost
            return _spelled(f"{cell:06.0f}")
        if not 0 <= cell < 1:  # 8.3 could be 08:30 or 08:18
            raise ValueError(cell)
        return _from_seconds(cell * SECONDS_PER_DAY)
    text = plain_text(cell)
    if is_nothing(text):
        return None
    if re.fullmatch(r"0[.,]\d{3,}", text):  # a spreadsheet's share of the day
        return parse_time(float(text.replace(",", ".")))
    try:
        return _spelled(text)
    except ValueError:
        if after_date := TIME_AFTER_DATE.search(text):
            return _spelled(after_date[0])
        raise


def time_in_date(cell: Cell) -> time | None:
    """Gives the time of day in a date's cell, if it has one. Midnight is how systems write a date with no time."""
    try:
        found = _time_in(cell)
    except ValueError:
        return None
    return None if found == time() else found


def names_a_zone(cell: Cell) -> bool:
    """Says whether the cell has a time of day in UTC, or with an offset from it."""
    found = TIME_AFTER_DATE.search(plain_text(cell)) if isinstance(cell, str) else None
    return bool(found and _ZONE.search(found[0]))


def _time_in(cell: Cell) -> time | None:
    if isinstance(cell, datetime):
        return _from_seconds(3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6)
    if isinstance(cell, date):
        return None
    text = plain_text(str(cell))
    if match := _STAMP.fullmatch(text.removesuffix(".0")):
        return _spelled(match[1])
    if match := _EXCEL_MOMENT.fullmatch(text):
        return _from_seconds(float(f"0.{match[1]}") * SECONDS_PER_DAY)
    match = TIME_AFTER_DATE.search(text)
    return _spelled(match[0]) if match else None


def _spelled(text: str) -> time:
    bare = _LEAD.sub("", text)
    match = next(filter(None, (spelling.fullmatch(bare) for spelling in _SPELLINGS)), None)
    if match is None:
        raise ValueError(text)
    hour = int(match["h"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * int(match["m"]) + min(int(match["s"] or 0), 59)
    if seconds > SECONDS_PER_DAY:
        raise ValueError(text)
    return _from_seconds(seconds)


def _from_seconds(seconds: float) -> time:
    """Gives the time that long after midnight. 24:00 is the day's last second."""
    minutes, second = divmod(min(round(seconds), SECONDS_PER_DAY - 1), 60)
    return time(*divmod(minutes, 60), second)
