"""From a cell to the value of a field, checked by the field's own validators."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from sis_core.clock import time_text
from sis_core.models import natural_key
from sis_core.spreadsheets import unprotect
from sis_core.tables import dates, numbers, quantities, times, units
from sis_core.tables.base import Ambiguous, Cell, as_text
from sis_core.tables.units import Unit
from sis_core.validators import Within
from sis_events.vocabulary import says_failed
from sis_exchange.kinds import Column, Type
from sis_exchange.kinds.codes import OPEN_LISTS, code_for, known_values
from sis_exchange.kinds.headings import Match
from sis_exchange.kinds.helpers import TAG_LISTS
from sis_exchange.reading.tables import Invalid

_SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|N/B|NV|I/T|GETTING_DATA|[A-ZÄÖÆØÅ/0]{3,}[!?]|#{2,})|(Err|Feil|Fehler):\d{3}")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\u00ad]")
_ROUNDED_BY_EXCEL = re.compile(r"\d[.,]\d+[eE]\+\d\d")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how some systems keep Excel from dropping leading zeros
_REMARKED = re.compile(
    r"(?:[*?†‡¹²³⁴-⁹⁾]|\^\w\)?|[(\[](?:note|merknad|tbc|tbd|hold|\?)[ \d]*[)\]]|\[\d\]| \d\))$", re.IGNORECASE
)
_VOTING_AS_DATE = re.compile(r"\d\d?[-. ]+[^\W\d]{3}\.?|[^\W\d]{3}[-. ]+\d\d?|\d+([-./])\d\d?\1\d+")
# Columns for which a bound is itself the cautious value, or is what the column means.
_UPPER_BOUNDS = re.compile(r"requirement|budget|limit|_rate$|_per_year|_seconds|_hours|interval_months|beta|fixed_pfd")
_LOWER_BOUNDS = re.compile(r"rrf|coverage|safe_failure_fraction|mttf|demand_interval|useful_life")


@dataclass
class CellReader:
    """Reads the cells of one column of one file."""

    column: Column
    unit: Unit | None = None
    date_order: str = ""
    decimal: str = ""
    codes: Mapping[str, str] = field(default_factory=dict)
    from_text: bool = False
    verbatim: bool = False  # JSON or an export, whose names and texts are what they say
    is_1904: bool = False

    def __call__(self, cell: Cell) -> Any:
        """Gives the cell's value: None if it is empty, and an `Invalid` if the column does not take it."""
        column = self.column
        try:
            value = self._value(cell)
            if value is None and column.required:
                return Invalid(as_text(cell), f"Expected {expectation(column)}.", is_empty=True)
            if value is not None and column.type != Type.REFERENCE:
                column.model_field.run_validators(value)
        except ValidationError as error:
            return Invalid(as_text(cell), error.messages[0])
        except (ValueError, OverflowError):
            order = f" ({dates.ORDERS[self.date_order]})" if column.type == Type.DATE and self.date_order else ""
            return Invalid(as_text(cell), f"Expected {expectation(column)}{order}.")
        return value

    def _value(self, cell: Cell) -> Any:
        kind = self.column.type
        if isinstance(cell, str):
            cell = self._cleaned(cell)
        if not isinstance(cell, str) or self.column.is_voting:
            self._refuse_made_date(cell)
        if self.codes:
            cell = self.codes.get(natural_key(as_text(cell)), cell)
        if cell == "":
            return None
        if kind == Type.DATE:
            return self._date(cell)
        if kind == Type.TIME:
            return times.parse_time(cell)
        if kind in (Type.TEXT, Type.REFERENCE):
            return self._text(as_text(cell))
        if numbers.is_nothing(cell):
            return None
        if kind == Type.NUMBER:
            return self._number(cell)
        if kind == Type.NUMBERS:
            return self._numbers(as_text(cell))
        return self._code(as_text(cell))

    def _refuse_made_date(self, cell: Cell) -> None:
        """Refuses a date that a spreadsheet has made of a voting, a number or a name."""
        column = self.column
        if column.is_voting and (isinstance(cell, date) or _VOTING_AS_DATE.fullmatch(as_text(cell))):
            raise ValidationError("Excel has made a date of a voting such as 1/2. Write it as 1oo2.")
        if isinstance(cell, date) and (column.type == Type.NUMBER or column.field in ("name", "tag", "sif")):
            raise ValidationError("Excel has made a date of this value. Format the column as text, and type it again.")

    def _date(self, cell: Cell) -> date | None:
        if self.is_1904 and isinstance(cell, float) and 10_000 <= cell < 80_000:
            cell += (dates.MAC_EPOCH - dates.EXCEL_EPOCH).days
        day = dates.parse_date(cell, self.date_order)
        is_made = day and day.year < 1910 and not self.verbatim and cell != day.isoformat()
        if day and is_made and (year := dates.year_typed(day)):
            raise ValidationError(f"Excel makes this date of the bare year {year}. Expected a whole date.")
        return day

    def _cleaned(self, text: str) -> str:
        """Gives the text without what spreadsheets and exports add to it. Free text stays as it is written."""
        unguarded = unprotect(text) if self.from_text else text
        if unguarded != text:
            return unguarded
        if self.column.type == Type.TEXT and not self.column.required:
            is_prose = isinstance(self.column.model_field, models.TextField) and self.column.field not in TAG_LISTS
            if not self.verbatim and not is_prose:
                _refuse_error(text)
            return text
        text = _INVISIBLE.sub("", text).strip()
        if quoted := _TEXT_FORMULA.fullmatch(text):
            text = quoted[1]
        _refuse_error(text)
        return text

    def _text(self, text: str) -> str:
        column = self.column
        if not isinstance(column.model_field, models.TextField):
            text = " ".join(text.split())
        if column.name in ("notification", "explained_by", "channel"):
            text = re.sub(r"^(\d+)[.,]0$", r"\1", text)  # a whole number that went through a float
        if column.required and _ROUNDED_BY_EXCEL.fullmatch(text):
            raise ValidationError("A spreadsheet has rounded this number. Format the column as text and save again.")
        is_name = column.field == "name" and not self.verbatim and not text[-1:].isdecimal()
        if is_name and (remark := _REMARKED.search(text)) and not text.endswith(("m²", "m³")):
            raise ValidationError(f"Expected a name without the mark “{remark[0].strip()}”.")
        # Names are matched with raised digits as plain ones, so PT-10¹ would be PT-101.
        is_raised = not text.isascii() and not self.verbatim and re.search("[¹²³⁰⁴-⁹]", text)
        if is_raised and column.field in ("tag", "sif", *TAG_LISTS):
            raise ValidationError("Expected a name without a footnote mark.")
        if column.field in ("as_found", "as_left") and not self.verbatim and _is_marked_failure(text):
            raise ValidationError("Expected a word for a failure without a mark, or another text.")
        most = column.model_field.max_length or 400
        if len(text) > most:
            raise ValidationError(f"Expected at most {most:,} characters, not {len(text):,}.")
        if "\x00" in text or (not text.isascii() and re.search("[\ud800-\udfff]", text)):
            raise ValidationError("Expected text without zero bytes or broken characters.")
        return text.replace("\r\n", "\n")

    def _number(self, cell: Cell) -> float:
        column = self.column
        unit = self.unit
        if isinstance(cell, str):
            cell, stated = self._figure(cell)
            unit = stated or unit
        exact = numbers.parse_number(cell, self.decimal)
        if isinstance(cell, str) and cell.endswith("%"):
            if column.unit != units.FRACTION:
                raise ValueError(cell)
        elif unit and column.unit:
            exact = quantities.converted(exact, unit, column.unit)
        if column.choices and exact not in column.choices:
            raise ValueError(cell)
        if isinstance(column.model_field, models.IntegerField):
            if exact.denominator != 1:
                raise ValidationError("Expected a whole number.")
            return int(exact)
        return float(exact)

    def _figure(self, text: str) -> tuple[str, Unit | None]:
        """Gives a cell's number as it is written, and the unit that the cell itself states."""
        column = self.column
        number, unit, bound = quantity_in(column, text)
        if bound and not (_UPPER_BOUNDS if bound == "<" else _LOWER_BOUNDS).search(column.field):
            raise ValidationError(f"Expected a value, not a bound: “{bound}” leaves open how bad it is.")
        if unit is None:
            return number, None
        own = column.unit
        takes_inverse = own is not None and (own.dimension == "rate" or column.is_interval)
        if own is None or (unit.dimension != own.dimension and not takes_inverse):
            raise ValueError(text)
        return number, unit

    def _numbers(self, text: str) -> list[float]:
        separator = r";\s*|,?\s+" if re.search(r"[;\s]", text) else ","
        parts = re.split(separator, text.strip("[] "))
        return [int(each) if each.denominator == 1 else float(each) for each in map(numbers.parse_number, parts)]

    def _code(self, text: str) -> Any:
        if self.column.field == "logic_voting":
            text = re.sub(r"(?<=\d)[dD]$", "", text)  # 1oo2D: the diagnostics are in the solver's own rates
        code = code_for(self.column, text)
        if code is not None:
            return None if code == "" else code
        if self.column.field not in OPEN_LISTS:
            raise ValueError(text)
        return self._text(text.upper() if self.column.field == "failure_mode" else text)


def read_typed(match: Match, text: str, date_order: str = "") -> Any:
    """Reads one value that the user has typed, as a cell of the matched column."""
    column = match.column
    text = text.strip()
    try:
        order = dates.decide_order([text], date_order) if column.type == Type.DATE else ""
        decimal = numbers.decide_mark([quantity_in(column, text).number], ",") if column.unit else ""
    except Ambiguous as error:
        return Invalid(text, f"{error.question} Expected {expectation(column)}.")
    if match.fault and not quantity_in(column, text).unit:
        return Invalid(text, match.fault)
    return CellReader(column, match.unit, order, decimal)(text)


def quantity_in(column: Column, text: str) -> quantities.Quantity:
    """Parts the text of a number's cell into its number, its unit and its bound."""
    if column.field == "rrf":
        text = re.sub(r"^rrf\s*=?\s*", "", text, flags=re.IGNORECASE)
    return quantities.split_quantity(text, is_interval=column.unit in (units.MONTHS, units.YEARS))


def _is_marked_failure(text: str) -> bool:
    return not says_failed(text) and says_failed(_REMARKED.sub("", text))


def _refuse_error(text: str) -> None:
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValidationError("Expected a value, but the spreadsheet's formula gave none. Mend it and save.")


def expectation(column: Column) -> str:
    """Says in words what a column takes, to follow “Expected”."""
    if column.is_voting:
        return "a voting such as 1oo2 or 2oo3"
    if column.field in OPEN_LISTS:
        return f"a {column.label} such as {next(iter(OPEN_LISTS[column.field]))}"
    if values := known_values(column):
        *first, last = (shown(value) for value in values)
        return f"{', '.join(first)} or {last}"
    if column.type == Type.NUMBER:
        ranges = [check.expected for check in column.model_field.validators if isinstance(check, Within)]
        return ranges[0] if ranges else "a number"
    if column.type == Type.NUMBERS:
        return "numbers such as 6; 12; 24"
    if column.type == Type.DATE:
        return "a date such as 2025-12-31"
    if column.type == Type.TIME:
        return "a time of day such as 08:30"
    if column.type == Type.REFERENCE:
        return f"the name of one of the {column.target._meta.verbose_name_plural}"
    return "a name or number" if column.required else "text"


def shown(value: Any) -> str:
    """Gives a value as messages and previews show it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "; ".join(map(shown, value))
    if isinstance(value, Invalid):
        return value.written
    if isinstance(value, time):
        return time_text(value)
    if isinstance(value, float | date):
        return as_text(value)
    return "" if value is None else str(value)
