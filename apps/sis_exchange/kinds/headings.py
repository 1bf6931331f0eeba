"""The other names that columns go by: in spreadsheets, SAP (English, German, technical) and Maximo."""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice

from sis_core.tables import units
from sis_core.tables.base import shorten
from sis_core.tables.body import heading_key
from sis_core.tables.units import Unit
from sis_exchange.kinds.catalogue import KINDS, Kind
from sis_exchange.kinds.columns import Column

_LOCATION = (
    "tag no|tag number|tag name|tag id|functional location|functional loc|funct location|func loc|funcloc"
    "|floc|tplnr|strno|technischer platz|techn platz|technplatz|location"
)
# What the tag is taken from if a list has no location, or a row's location is not a tag.
ASSET = "assetnum|asset|asset number|equipment|equnr"

# By column, or by kind and column. Where a table has several of a column's names, the earliest here is used.
ALIASES = {
    "tag": _LOCATION,
    "group": "equipment group|group name",
    "sif": "sif id|sif no|sif name|safety function",
    "equipment_type": "type of equipment",
    "design_rate": "design failure rate|design lambda|lambda du|λdu|du rate",
    "design_interval_months": "design interval|design test interval",
    "interval_months": "interval|test interval|current interval|proof test interval",
    "max_interval_months": "max interval|maximum interval",
    "partial_interval_months": "partial interval|partial stroke interval|pst interval",
    "partial_coverage": "partial stroke coverage|pst coverage",
    "proof_test_coverage": "ptc",
    "safe_failure_fraction": "sff",
    "dd_rate": "lambda dd|λdd",
    "repair_hours": "repair time|mttr",
    "response_time_seconds": "response time",
    "mission_years": "mission|mission time",
    "demands_per_year": "demand rate",
    "spurious_trips_per_year": "spurious trip rate|allowed spurious trip rate",
    "in_service": "in service from|in service date|installed|commissioned",
    "out_of_service": "out of service from|out of service date|decommissioned",
    "pfd_requirement": "required pfd|pfd target|target pfd",
    "sil": "sil requirement|sil target|target sil",
    "beta": "β|beta factor",
    "start": "start date",
    "end": "end date",
    "standby_start": "start|start date",
    "standby_end": "end|end date",
    "groups.group": "name",
    "sifs.sif": "name",
    "tests.date": "test date|date tested",
    "tests.time": "test time",
    "tests.tester": "tested by|technician",
    "tests.work_order": "work order no|work order number|wo|wonum",
    "travel_seconds": "stroke time|closing time",
    "max_travel_seconds": "max travel time|maximum travel time|max stroke time|max closing time",
    "tests.result": "test result",
    "tests.kind": "test kind|test type|type",
    "demands.kind": "demand type|type",
    "notifications.notification": "notification no|notifictn|notif|notif no|qmnum|meldung|meldungsnummer|meldungsnr"
    "|wonum|work order|work order number|wo",
    "notifications.tag": f"{_LOCATION}|{ASSET}",
    "notifications.date": "notif date|notification date|notifictn date|qmdat|meldungsdatum|meldungsdat|melddatum"
    "|reportdate|reported date|date reported|failure date|malfunct start|malfunction start|ausvn|störungsbeginn"
    "|datum|created on|erdat|angelegt am",
    "notifications.text": "short text|qmtxt|kurztext|description|beschreibung|summary",
    "notifications.failure_mode": "damage code|fecod|schadenscode|schadensbild|problemcode|problem",
    "notifications.classification": "failure classification",
    "notifications.repaired": "repair date|date repaired|malfunct end|malfunction end|ausbs|störungsende"
    "|actfinish|actual finish",
}


@dataclass(frozen=True)
class Match:
    """The column that a heading names. Of several headings for one column, that with the lowest rank is read."""

    column: Column
    rank: int  # 0 for the column's own name
    unit: Unit | None = None  # that of the cells, if the column has one
    fault: str = ""


def match_heading(kind: Kind, heading: str) -> Match | None:
    """Finds the column of this kind that a heading names, and the unit that it states."""
    names = _names(kind)
    splits = list(units.splits(heading))
    with_unit = [(name, unit, remark) for name, unit, remark in splits if unit is not None]
    with_remark = [(name, unit, remark) for name, unit, remark in splits if unit is None]
    for name, unit, remark in [*with_unit, (heading, None, ""), *with_remark]:
        if found := names.get(heading_key(name)):
            column, rank = found
            if unit is None or column.unit is not None:
                return _with_unit(column, rank, heading_key(name), unit, remark)
    return None


@lru_cache(maxsize=4096)
def is_heading(text: str) -> bool:
    """Says whether a text names a column of any kind of table."""
    if not text or len(text) > 100:
        return False
    without_unit = [name for name, _, _ in units.splits(text)]
    return any(heading_key(name) in _all_names() for name in [text, *without_unit])


def is_asset(heading: str) -> bool:
    return heading_key(heading) in map(heading_key, ASSET.split("|"))


def _with_unit(column: Column, rank: int, name: str, unit: Unit | None, remark: str) -> Match:
    """Builds the match with the unit of its cells, or with a fault if the heading leaves that unit in doubt."""
    own = column.unit
    if own is None:
        return Match(column, rank)
    example = f"such as “{column.name}” or “{_stem(column)} ({own.name})”"
    if unit is not None:
        fits = unit.dimension == own.dimension
        fault = "" if fits else f"Expected a heading with a fitting unit, {example}."
        return Match(column, rank, unit, fault)
    if remark and heading_key(remark) not in ("required", "optional"):
        return Match(column, rank, fault=f"The unit “{shorten(remark)}” is not known. Expected a heading {example}.")
    if name == heading_key(column.name) or own.dimension == "share":
        return Match(column, rank, own)
    if own.dimension == "rate" and (own == units.PER_HOUR or name.endswith("rate")):
        return Match(column, rank, units.PER_HOUR)
    if name.endswith(heading_key(own.name)):
        return Match(column, rank, own)
    return Match(column, rank, fault=f"Expected a heading that names the unit, {example}.")


def _stem(column: Column) -> str:
    """Gives the column's name without the unit at its end."""
    return column.name.removesuffix("_" + column.unit.name.replace(" ", "_")) if column.unit else column.name


@cache
def _names(kind: Kind) -> dict[str, tuple[Column, int]]:
    """Gives each column and the rank of the name, by the key of every name that it goes by."""
    names = {heading_key(name): (column, 0) for column in kind.columns for name in (_stem(column), column.name)}
    for column in kind.columns:
        aliases = ALIASES.get(f"{kind.name}.{column.name}") or ALIASES.get(column.name, "")
        for rank, alias in enumerate([*_labels(column), *aliases.split("|")], start=1):
            if alias:
                names.setdefault(heading_key(alias), (column, rank))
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
