"""Dates in their usual spellings. The date stays as it is written, whatever time of day follows it."""

import re
from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta

from sis_core.tables.base import Ambiguous, Cell, as_text
from sis_core.tables.numbers import is_nothing

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_MONTH_NAMES = (
    "january januar januari jänner",
    "february februar februari",
    "march märz maerz mrz mars marts maart mrt",
    "april",
    "may mai maj mei",
    "june juni",
    "july juli",
    "august augusti augustus",
    "september sept",
    "october oktober",
    "november",
    "december dezember desember",
)
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3])
}
EXCEL_EPOCH = date(1899, 12, 30)
MAC_EPOCH = date(1904, 1, 1)
_HOUR = r"(?:[01]?\d|2[0-4])"
TIME_AFTER_DATE = re.compile(
    rf"(?:t|,?\s+(?:at\s+|kl\.?\s*)?)(?:{_HOUR}:[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?"
    rf"|(?<=\d{{4}}[t ]){_HOUR}(?:\.?[0-5]\d){{1,2}})"
    r"\s*(?:[ap]\.?m\.?)?\s*(?:z|utc|gmt|ces?t|uhr)?\s*(?:[-+]\d\d(?::?\d\d)?)?$"
)
# As DB2, Oracle and SAS write a moment: 2024-03-14-08.30.00.000000, 14-MAR-24 08.30.00.000000 AM, 14MAR2024:08:30:00.
_DATABASE_STAMP = re.compile(
    r"^(\d{4}-\d\d-\d\d|\d\d?-?[a-z]{3}-?\d\d(?:\d\d)?|\d\d\.\d\d\.\d\d(?:\d\d)?)"
    r"[- :](\d\d)[.:](\d\d)[.:](\d\d)(?:[.,:]\d+)?"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun|(?:man|tirs|ons|tors|fre|lør|søn)dag)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,4})\s*([-./ ])\s*(\d{1,2})\s*\2\s*(\d{1,4})\.?")
_DAY_FIRST = re.compile(r"(\d{1,2})(?:st|nd|rd|th)?[-./ ]*(?:of )?([^\W\d]+)[-./, ]*(\d{4}|\d\d)")
_MONTH_FIRST = re.compile(r"([^\W\d]+)[-./ ]*(\d{1,2})(?:st|nd|rd|th)?[-./, ]+(\d{4}|\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[-./ ]*([^\W\d]+)[-./ ]*(\d{1,2})")
_NO_DATE = re.compile(r"0{8}|0{1,4}([-./])0{1,2}\1(0{1,4})|9999-?12-?31|31[-./]12[-./]9999|12[-/]31[-/]9999")


def decide_order(cells: Iterable[Cell], given: str = "") -> str:
    """Gives a file's order of day, month and year, or "" where no date depends on it. Raises `Ambiguous`."""
    if given:
        return given
    texts = sorted({_bare(cell) for cell in cells if isinstance(cell, str)})
    matches = [match for text in texts if (match := _NUMERIC.fullmatch(text)) and len(match[1]) < 3]
    marks = {match[2] for match in matches}
    orders = list(ORDERS) if "-" in marks else ["dmy", "mdy"]  # nobody writes yy/mm/dd by habit
    readings = {match[0]: found for match in matches if (found := _readings(match, orders))}
    if not readings:
        return ""
    fitting = [order for order in orders if all(order in found for found in readings.values())]
    if marks == {"."} and fitting != ["mdy"]:
        return "dmy"
    # One slip of the finger must not be enough to turn a file to an order that is rare.
    against_day_first = [text for text, found in readings.items() if "dmy" not in found]
    is_lone_slip = marks == {"."} and len(against_day_first) == 1 and len(readings) > 1
    if not fitting or fitting == ["ymd"] or is_lone_slip:
        other = (fitting or list(readings[against_day_first[0]]))[0]
        question = f"The date order is ambiguous: {against_day_first[0]} is a mistake, or the day does not come first."
        raise Ambiguous(question, "date_order", {order: ORDERS[order].capitalize() for order in ("dmy", other)})
    for text, found in readings.items():
        words = {order: f"{found[order].day} {found[order]:%B %Y}" for order in fitting}
        if len(set(words.values())) > 1:
            question = f"The date order is ambiguous: {text} is {' or '.join(words.values())}."
            choices = {order: f"{ORDERS[order].capitalize()}: {text} is {words[order]}" for order in fitting}
            raise Ambiguous(question, "date_order", choices)
    return fitting[0]


def order_in_heading(heading: str) -> str:
    """Gives the date order that a heading such as "Date (dd/mm/yyyy)" states, or ""."""
    match = re.search(r"\b(dd|tt|mm|yy|jj)\w*[-./](dd|tt|mm)[-./]\w\w", heading.casefold())
    if not match:
        return ""
    return {"dd": "dmy", "tt": "dmy", "mm": "mdy"}.get(match[1], "ymd")


def parse_date(cell: Cell, order: str = "") -> date | None:
    """Reads a date, or raises ValueError. Gives None for what stands for no date, such as SAP's 00000000."""
    if isinstance(cell, date):
        day = cell.date() if isinstance(cell, datetime) else cell
        return None if day.year == 9999 else day
    text = _bare(as_text(cell))
    if is_nothing(text) or text == "0" or _NO_DATE.fullmatch(text):
        return None
    if match := _NUMERIC.fullmatch(text):
        if len(match[1]) == 4:
            return date(int(match[1]), int(match[3]), int(match[4]))
        if found := _readings(match, ORDERS).get(order or "dmy"):
            return found
    elif re.fullmatch(r"(19|20|21)\d{6}(\d{6})?", text):
        return date(int(text[:4]), int(text[4:6]), int(text[6:8]))
    elif re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):  # Excel's count of days; four digits are more likely a year
        return EXCEL_EPOCH + timedelta(days=int(text[:5]))
    else:
        for pattern, (year, month, number) in (
            (_DAY_FIRST, (3, 2, 1)),
            (_MONTH_FIRST, (3, 1, 2)),
            (_YEAR_FIRST, (1, 2, 3)),
        ):
            if (match := pattern.fullmatch(text)) and match[month] in MONTHS:
                return date(_year(match[year]), MONTHS[match[month]], int(match[number]))
    raise ValueError(cell)


def year_typed(day: date) -> int | None:
    """Gives the year that was most likely typed, if a date is what a spreadsheet makes of one: 2015 is 7 July 1905."""
    counts = ((day - epoch).days for epoch in (EXCEL_EPOCH, MAC_EPOCH))
    return next((count for count in counts if 1950 <= count <= 2100), None)


def look_swapped(cells: Collection[Cell]) -> bool:
    """Says whether a spreadsheet seems to have read a column's dates with day and month in each other's place.

    It then makes dates of those that it can, and leaves as text those whose day is above 12.
    """
    days = [cell for cell in cells if isinstance(cell, date)]
    if all(day.day == day.month for day in days) or any(day.day > 12 for day in days):
        return False
    texts = (_NUMERIC.fullmatch(_bare(cell)) for cell in cells if isinstance(cell, str))
    highest = [max(int(text[1]), int(text[3])) for text in texts if text and len(text[1]) < 3]
    return bool(highest) and min(highest) > 12


def plain_text(text: str) -> str:
    """Gives a date's or a time's text in lower case, with single spaces."""
    text = " ".join(text[:80].casefold().removeprefix("'").split())
    return _DATABASE_STAMP.sub(r"\1 \2:\3:\4", text) if len(text) > 16 else text


def _bare(text: str) -> str:
    """Gives a date's text in lower case, without its weekday and time of day."""
    return _WEEKDAY.sub("", TIME_AFTER_DATE.sub("", plain_text(text))).replace("–", "-").replace("‑", "-")


def _readings(match: re.Match[str], orders: Iterable[str]) -> dict[str, date]:
    """Gives the date that three numbers mean in each order in which they are one."""
    found = {}
    for order in orders:
        parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
        if len(parts["y"]) in (2, 4) and len(parts["d"]) < 3:
            try:
                found[order] = date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
            except ValueError:
                continue
    return found


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    return year + (2000 if year < 50 else 1900)
