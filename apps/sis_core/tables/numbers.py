"""Numbers with either decimal mark, thousands separators, exponents and per cent signs."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from sis_core.tables.base import Ambiguous, Cell

MARKS = {"point": ".", "comma": ","}
NOTHING = {"", "-", "–", "—", "--", "n/a", "n.a.", "na", "none", "null", "nan"}

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–", "0123456789-+--")
_POWER = re.compile(r"\s*[×x*·]\s*10\s*(?:\^|\*\*|(?=[-+]))\s*\(?([-+]?\d+)\)?")
_BARE_POWER = re.compile(r"^(?=10\s*(?:\^|\*\*|⁻))")
# Raised digits that are no power of ten, and signs such as ½ and ① that would turn into digits.
_FOOTNOTE = re.compile(r"(?<![⁻⁺⁰¹²³⁴-⁹])[⁰¹²³⁴-⁹]|[¼-¾₀-₉①-⒛]")
_NUMBER = re.compile(r"([-+]?)([0-9.,]*[0-9][.,]?)(?:[eE]([-+]?[0-9]{1,3}))?\s*(%?)")
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([\s'’]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def decide_mark(cells: Iterable[Cell], separator: str = "", given: str = "") -> str:
    """Gives a file's decimal mark: "point", "comma", or "" where no number depends on it. Raises `Ambiguous`."""
    if given:
        return given
    proven = set()
    doubtful = []
    for cell in cells:
        if isinstance(cell, str) and (parts := _parts(cell)):
            if _is_doubtful(parts):
                doubtful.append(cell)
            elif mark := _evident_mark(parts[2]):
                proven.add(mark)
    if len(proven) == 1:
        return "point" if "." in proven else "comma"
    if not doubtful:
        return ""
    # Those who separate cells by commas write decimal points.
    if separator == "," and not proven and not any("," in cell for cell in doubtful):
        return "point"
    example = min(doubtful)
    readings = {name: f"{example} is {float(parse_number(example, name)):g}" for name in MARKS}
    question = f"The decimal mark is ambiguous: {' or '.join(readings.values())}."
    raise Ambiguous(question, "decimal", {name: f"Decimal {name}: {text}" for name, text in readings.items()})


def parse_number(cell: Cell, decimal: str = "") -> Fraction:
    """Reads a number exactly, so that 2900 FIT is the very same as 2.9e-6 per hour. Raises ValueError."""
    if isinstance(cell, float):
        if not abs(cell) < 1e300:
            raise ValueError(cell)
        return Fraction(Decimal(repr(cell)))
    parts = _parts(cell) if isinstance(cell, str) else None
    if not parts:
        raise ValueError(cell)
    sign, digits, exponent, percent = parts.groups()
    mark = MARKS[decimal or "point"] if _is_doubtful(parts) else _evident_mark(digits) or "."
    whole, _, fraction = digits.partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    if not (whole + fraction).isdecimal() or int(exponent or 0) > 200:
        raise ValueError(cell)
    value = Fraction(Decimal(f"{sign}{whole or 0}.{fraction or 0}e{exponent or 0}"))
    return value / 100 if percent else value


def is_nothing(cell: Cell) -> bool:
    """Says whether a cell is empty, or has the dash or n/a that people write for no number or date."""
    return isinstance(cell, str) and cell.casefold() in NOTHING


def _parts(text: str) -> re.Match[str] | None:
    """Splits a number into sign, digits, exponent and per cent sign, or gives None if it is no number."""
    if len(text) > 60:
        return None
    if not text.isascii() and _FOOTNOTE.search(text):
        return None
    text = _BARE_POWER.sub("1×", text)
    text = _POWER.sub(r"e\1", unicodedata.normalize("NFKC", text.translate(_RAISED))).removeprefix("'")
    return _NUMBER.fullmatch(re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text)


def _is_doubtful(parts: re.Match[str]) -> bool:
    """Says whether a number reads with either decimal mark, as 1,500 does."""
    _, digits, exponent, percent = parts.groups()
    return not exponent and not percent and bool(_EITHER.fullmatch(digits))


def _evident_mark(digits: str) -> str:
    """Gives the decimal mark that the digits show: their last mark, or the other one if that is repeated."""
    marks = [letter for letter in digits if letter in ".,"]
    if not marks:
        return ""
    return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]
