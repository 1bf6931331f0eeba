"""Which column a heading names, and in which unit."""

import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import islice
from typing import Literal

from sis_core.tables import units
from sis_core.tables.base import shorten
from sis_core.tables.body import heading_key
from sis_core.tables.units import Unit
from sis_exchange.kinds.aliases import (
    ALIASES,
    ANY_COLUMN,
    ASSET,
    BEARING,
    DOUBTFUL,
    FAILED,
    PASSED,
    QUALIFIERS,
    TYPES,
    VOTINGS,
)
from sis_exchange.kinds.catalogue import KINDS, Kind
from sis_exchange.kinds.codes import SYNONYMS
from sis_exchange.kinds.columns import Column
from sis_exchange.kinds.helpers import TAG_LISTS

DECISIVE = -1  # the rank of a heading that says it is the one meant, as "Target SIL" does
_FOOTNOTE = re.compile(
    r"(?<=[\w)\]%])(?:\s*[*†‡]+|\^\w\)?|(?<![⁻\d])[¹²³⁴-⁹]+⁾?|\s*\((?:s|note ?\d+|\d)\))$", re.IGNORECASE
)
_QUALIFYING = {word for each in QUALIFIERS.values() for word in each.meant | each.other}


@dataclass(frozen=True)
class Match:
    """The column that a heading names. Of several headings for one column, that with the lowest rank is read."""

    column: Column
    rank: int  # 0 for the column's own name
    unit: Unit | None = None  # that of the cells, if the column has one
    fault: str = ""  # why the heading leaves the unit in doubt
    names_unit: bool = False
    # "open": it may be something else, as "PFD" may. "other": it is the column's counterpart, as "Achieved SIL" is.
    doubt: Literal["", "open", "other"] = ""


@lru_cache(maxsize=8192)
def match_heading(kind: Kind, heading: str) -> Match | None:
    """Finds the column of this kind that a heading names, and the unit that it states."""
    heading = heading[:200]
    plain = _plain_match(kind, heading)
    found = _qualified_match(kind, heading, plain) or plain
    bare = _FOOTNOTE.sub("", heading.strip())
    if bare != heading.strip() and (found is None or found.fault):
        return match_heading(kind, bare) or found
    numbered = re.fullmatch(r"(\D+?)\s*#?\d", heading)
    if found is None and numbered and (part := _plain_match(kind, numbered[1])) and part.column.name in TAG_LISTS:
        return part
    return found


@lru_cache(maxsize=4096)
def is_heading(text: str) -> bool:
    """Says whether a text names a column of any kind of table."""
    if not text or len(text) > 100:
        return False
    forms = {text, _FOOTNOTE.sub("", text), _unqualified(text)[0]}
    without_unit = [name for form in forms for name, _, _ in units.splits(form)]
    return any(heading_key(name) in _all_names() for name in [*forms, *without_unit])


def is_asset(heading: str) -> bool:
    return _is_among(heading, ASSET)


def is_type(heading: str) -> bool:
    """Says whether a heading names equipment types, where a table of ours has groups."""
    return _is_among(heading, TYPES)


def is_voting(heading: str) -> bool:
    """Says whether a heading names a voting, and not whose it is."""
    return _is_among(re.sub(r"\(.*\)|[\d._]+$", "", heading), VOTINGS)


def results_by_answer(heading: str) -> dict[str, str]:
    """Gives the result that each way to write yes and no stands for, under a heading such as "Passed"."""
    if not _is_among(heading, f"{PASSED}|{FAILED}"):
        return {}
    yes, no = ("pass", "fail") if _is_among(heading, PASSED) else ("fail", "pass")
    return dict.fromkeys(f"yes|{SYNONYMS[True]}".split("|"), yes) | dict.fromkeys(
        f"no|{SYNONYMS[False]}".split("|"), no
    )


def bears_on_safety(kind: Kind, heading: str) -> bool:
    return kind.name in BEARING and bool(re.search(BEARING[kind.name], heading[:200].casefold().replace("_", " ")))


def _is_among(heading: str, names: str) -> bool:
    return heading_key(heading) in map(heading_key, names.split("|"))


def _plain_match(kind: Kind, heading: str) -> Match | None:
    names = _names(kind)
    splits = list(units.splits(heading))
    with_unit = [(name, unit, remark) for name, unit, remark in splits if unit is not None]
    with_remark = [(name, unit, remark) for name, unit, remark in splits if unit is None]
    whole = (heading, None, "")
    # "Lambda S" is no lambda in seconds.
    readings = [whole, *with_unit] if re.search(r"[ _][sSdD]$", heading) else [*with_unit, whole]
    for name, unit, remark in [*readings, *with_remark]:
        found = names.get(heading_key(name))
        if found and (unit is None or found.column.unit is not None):
            return _with_unit(found, heading_key(name), unit, remark)
    return None


def _unqualified(heading: str) -> tuple[str, set[str]]:
    """Gives a heading without words such as "target" and "planned", and those words."""
    words = {word for word in re.findall(r"[^\W\d_]+", heading.casefold()) if word in _QUALIFYING}
    if not words:
        return heading, words
    rest = re.sub(r"[^\W\d_]+", lambda word: "" if word[0].casefold() in words else word[0], heading)
    return re.sub(r"[(\[]\W*[)\]]", "", rest).strip(" ,-_"), words


def _qualified_match(kind: Kind, heading: str, plain: Match | None) -> Match | None:
    rest, words = _unqualified(heading)
    match = _plain_match(kind, rest) if words else None
    if match is None or (plain and plain.column is not match.column):
        return None
    qualifiers = QUALIFIERS.get(f"{kind.name}.{match.column.name}") or QUALIFIERS.get(match.column.name, ANY_COLUMN)
    if words & qualifiers.other:
        return replace(match, doubt="other")
    return replace(match, rank=DECISIVE, doubt="") if words <= qualifiers.meant else None


def _with_unit(match: Match, name: str, unit: Unit | None, remark: str) -> Match:
    """Gives the match the unit of its cells, or a fault if the heading leaves that unit in doubt."""
    column = match.column
    own = column.unit
    if own is None:
        return match
    example = f"such as “{column.name}” or “{_stem(column)} ({own.name})”"
    if own == units.MONTHS and remark.strip().casefold() == "m":
        unit = own
    if unit is not None:
        fits = unit.dimension == own.dimension or (column.is_interval and unit == units.PER_YEAR)
        fault = "" if fits else f"Expected a heading with a fitting unit, {example}."
        return replace(match, unit=unit, fault=fault, names_unit=True)
    if remark and heading_key(remark) not in ("required", "optional", "avg", "average"):
        return replace(match, fault=f"The unit “{shorten(remark)}” is not known. Expected a heading {example}.")
    if name.endswith(heading_key(own.name)):
        return replace(match, unit=own, names_unit=True)
    if name == heading_key(column.name) or own.dimension == "share":
        return replace(match, unit=own)
    if own.dimension == "rate" and (own == units.PER_HOUR or name.endswith("rate")):
        return replace(match, unit=units.PER_HOUR)
    return replace(match, fault=f"Expected a heading that names the unit, {example}.")


def _stem(column: Column) -> str:
    """Gives the column's name without the unit at its end."""
    return column.name.removesuffix("_" + column.unit.name.replace(" ", "_")) if column.unit else column.name


@cache
def _names(kind: Kind) -> dict[str, Match]:
    """Gives each column with the rank of the name, by the key of every name that it goes by."""
    columns = kind.readable
    names = {heading_key(name): Match(column, 0) for column in columns for name in (_stem(column), column.name)}
    for column in columns:
        aliases = ALIASES.get(f"{kind.name}.{column.name}") or ALIASES.get(column.name, "")
        for rank, alias in enumerate([*_labels(column), *aliases.split("|")], start=1):
            names.setdefault(heading_key(alias), Match(column, rank))
    for column in columns:
        for alias in DOUBTFUL.get(f"{kind.name}.{column.name}", "").split("|"):
            names.setdefault(heading_key(alias), Match(column, rank=1, doubt="open"))
    del names[""]
    return names


def _labels(column: Column) -> list[str]:
    """Gives the column's name in the product's lists and forms, with its unit and without."""
    if column.field in ("name", "description") and column.label == column.field:
        return []
    labels = [column.label]
    if column.unit:
        labels += [name for name, _, _ in islice(units.splits(column.label), 1)]
    return labels


@cache
def _all_names() -> set[str]:
    return {name for kind in KINDS.values() for name in _names(kind)}
