"""What the tables of all fits share: the column `entry`, and care over the columns that are not read."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from sis_core.tables import numbers, units
from sis_core.tables.base import Cell, Row, TableError, as_text, shorten
from sis_core.tables.body import Body, heading_key

_ENTRY_NAMES = (
    "entry, entry age, entry time, age at entry, time of entry, entered, entered at, late entry, delayed entry, "
    "left truncation, left truncation age, left truncation time, left truncated, left truncated at, "
    "truncation, truncation age, truncation time, truncated at, "
    "followed from, observed from, records from, observation start, start of observation, start of records, "
    "start age, age at start, age at start of observation, age at start of records, age at first observation, "
    "eintritt, eintrittsalter, startalter, startalder"
)
#: The headings of the age at which a unit's records begin, by their keys.
ENTRY_HEADINGS = {heading_key(name): "entry" for name in _ENTRY_NAMES.split(",")}
_NO_UNITS = {*ENTRY_HEADINGS, "age", "optional"}
# Numbers under such a heading are likely to be ages, weights or censoring, each of which would change the fit.
_BEARING = re.compile(r"\b(?:entr[iy]|enter|trunc|start|begin|censor|weight|(?:age|from|since|factor|demands)\b)")


def column_of(heading: str, columns: Mapping[str, str]) -> tuple[str, str] | None:
    """Gives the column that a heading stands for and the unit that it names, or None if it is not known."""
    for name, unit, remark in [(heading, None, ""), *units.splits(heading)]:
        if column := columns.get(heading_key(name)):
            named = "" if heading_key(remark) in _NO_UNITS else remark.strip()
            return column, unit.name if unit else named
    return None


def entry_factor(entry_unit: str, unit: str) -> float:
    """Gives what turns an entry into the unit of the other times. Raises TableError if nothing does."""
    if not entry_unit or not unit or entry_unit == unit:
        return 1.0
    own, other = units.parse_unit(entry_unit), units.parse_unit(unit)
    if not (own and other and own.dimension == other.dimension == "time"):
        raise TableError(f"Expected all times in one unit, not in {shorten(unit)} and {shorten(entry_unit)}.")
    return float(own.size / other.size)


def entry_age(entry: float, factor: float, latest: float) -> float:
    """Gives an entry in the unit of the other times, which rounding must not carry past `latest`."""
    return latest if factor != 1 and math.isclose(entry * factor, latest) else entry * factor


def entry_warnings(entries: Sequence[float | None], entry_unit: str, unit: str) -> list[str]:
    """Gives what had to be assumed about the column `entry`, from its values; None is an empty cell."""
    warnings = []
    if entry_unit and not unit:
        warnings.append(f"Only the column entry names a unit, so all times are taken as {shorten(entry_unit)}.")
    if None in entries:
        warnings.append("Where entry is empty, the units are taken as followed from new.")
    if len(entries) > 3 and list(entries) == list(range(1, len(entries) + 1)):
        warnings.append(
            "The column entry is read as the age at which records begin. If it numbers the rows, remove it."
        )
    return warnings


def unread_columns(body: Body, rows: Sequence[Row], read: Collection[int]) -> list[str]:
    """Gives a warning that names the columns which are not read. Raises TableError if one seems to bear on the fit."""
    names = []
    any_numbers = False
    for position in range(max((len(cells) for _, cells in rows), default=0)):
        if position in read:
            continue
        heading = body.headings[position] if position < len(body.headings) else ""
        filled = {cells[position] for _, cells in rows if position < len(cells)} - {""}
        has_numbers = any(map(_is_number, filled))
        if has_numbers and _seems_to_bear(heading):
            raise TableError(
                f"Row {body.header_row}, column {shorten(heading)}: It is not known, and may change the result. "
                "Name it entry if it is the age at which records begin, or count if it is a number of units. "
                "Otherwise remove it."
            )
        if heading or filled:
            names.append(shorten(heading) or f"column {position + 1}, which has no heading")
        any_numbers |= has_numbers
    hint = " If one is the age at which records begin, name it entry: the fit is wrong without it." * any_numbers
    return [f"These columns are not read: {', '.join(names)}.{hint}"] if names else []


def _seems_to_bear(heading: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading[:200]).casefold()
    return bool(_BEARING.search(words) or get_close_matches(heading_key(heading), ["entry"], cutoff=0.8))


def _is_number(cell: Cell) -> bool:
    try:
        numbers.parse_number(cell if isinstance(cell, float) else as_text(cell))
    except ValueError:
        return False
    return True
