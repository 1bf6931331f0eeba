"""A SIF list gives a test interval for each SIF, and the register keeps one for each group and tag."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

from sis_core.models import natural_key
from sis_core.tables.base import shorten
from sis_exchange.checking.context import Context
from sis_exchange.kinds import KINDS
from sis_exchange.reading import ABSENT, Invalid, Table
from sis_exchange.reading.cells import shown
from sis_exchange.reading.tables import UNANSWERED, is_empty
from sis_register.models import Element, Group, IntervalChange, Tag

INTERVAL = "test_interval_months"
DESIGN = "design_interval_months"
OWN = "interval_months"


class _Need(NamedTuple):
    """The shortest interval that a tag's SIFs are listed with, and where that stands."""

    months: float
    tag: str
    source: str
    row: int
    heading: str


def with_intervals(tables: list[Table], context: Context) -> list[Table]:
    """Gives the tables with a design interval for each new group that lacks one, and with the tags' own intervals."""
    needs = _needs(tables, context)
    lacks_design = any(table.kind.name == "groups" and DESIGN not in table.columns for table in tables)
    tags = (
        _as_imported(tables, "tags", context, Tag, ["group__key", OWN], ["group", OWN]) if needs or lacks_design else {}
    )
    by_group: dict[Any, Counter[float]] = defaultdict(Counter)
    for key, tag in tags.items():
        months = tag[OWN] or (needs[key].months if key in needs else None)
        if isinstance(months, float):
            by_group[_key(tag["group"])][months] += 1
    tables = [_with_design(table, by_group, context) if table.kind.name == "groups" else table for table in tables]
    if not needs:
        return tables
    groups = _as_imported(tables, "groups", context, Group, [DESIGN, OWN], [DESIGN, OWN])
    fixed = _fixed_tags(tables)
    shared = _tags_in_other_sifs(tables, context)
    decided = set(context.stored(IntervalChange).filter(tag=None).values_list("group__key", flat=True))
    changes: dict[str, float | None] = {}
    for key, need in needs.items():
        group_key = _key(tags[key]["group"]) if key in tags else None
        group = groups.get(group_key, {})
        of_group = group.get(OWN) or group.get(DESIGN)
        if not isinstance(of_group, float):
            continue
        now = tags[key].get(OWN) or of_group
        if now == need.months or not isinstance(now, float):
            continue
        if key in fixed or group_key in decided or (key in shared and need.months > now):
            message = f"This tag keeps its interval of {shown(now)} months, though the list says {shown(need.months)}."
            context.warnings.add(need.source, message, need.row, need.heading, need.tag)
        else:
            changes[key] = None if need.months == of_group else need.months
    return _with_own(tables, changes, needs)


def _key(name: Any) -> Any:
    return natural_key(name) if isinstance(name, str) else name


def _stated(tables: list[Table], kind: str, fields: list[str], context: Context) -> dict[Any, _Need]:
    """Gives the intervals in the tables of one kind, by the keys in these fields. None has its tag yet."""
    found = {}
    for table in (table for table in tables if table.kind.name == kind):
        for at, months in enumerate(table.columns.get(INTERVAL, ())):
            row = table.rows[at]
            heading = table.headings[INTERVAL]
            if isinstance(months, float):
                key = tuple(_key(table.columns[field][at]) for field in fields)
                found[key] = _Need(months, "", table.source, row, heading)
            elif months is None and kind == "sifs":
                message = "This SIF has no interval, so its tags keep that of their groups or other SIFs."
                context.warnings.add(table.source, message, row, heading, "")
            elif isinstance(months, Invalid) and months.message:
                context.errors.add(table.source, months.message, row, heading, months.written)
    return found


def _needs(tables: list[Table], context: Context) -> dict[str, _Need]:
    """Gives what the lists need of each tag, by its key."""
    of_sifs = _stated(tables, "sifs", ["name"], context)
    of_parts = _stated(tables, "sif-elements", ["sif", "tag"], context)
    if not of_sifs and not of_parts:
        return {}
    members = set(context.stored(Element).exclude(tag=None).values_list("subsystem__sif__key", "tag__name"))
    for table in tables:
        if table.kind.name == "sif-elements":
            members |= set(zip(map(_key, table.columns["sif"]), table.columns["tag"], strict=True))
    found = defaultdict(list)
    for sif, tag in members:
        if isinstance(tag, str) and (need := of_parts.get((sif, _key(tag))) or of_sifs.get((sif,))):
            found[natural_key(tag)].append(need._replace(tag=tag))
    for need in sorted(of_sifs[key] for key in of_sifs.keys() - {(sif,) for sif, _ in members}):
        message = "This SIF has no tags yet, so its interval is not stored. Import it again with them."
        context.warnings.add(need.source, message, need.row, need.heading, shown(need.months))
    needs = {key: min(found[key]) for key in sorted(found)}
    for key, need in needs.items():
        if max(found[key]).months > need.months:
            message = (
                f"This tag is in SIFs with different intervals. It gets the shortest, {shown(need.months)} months."
            )
            context.warnings.add(need.source, message, need.row, need.heading, need.tag)
    return needs


def _as_imported(
    tables: list[Table], kind: str, context: Context, model: Any, lookups: list[str], fields: list[str]
) -> dict[Any, dict[str, Any]]:
    """Gives some fields of each group or tag by its key, as stored and then as the tables have them."""
    stored = context.stored(model).values_list("key", *lookups)
    records = {key: dict(zip(fields, values, strict=True)) for key, *values in stored}
    for table in (table for table in tables if table.kind.name == kind):
        for name, *values in zip(table.columns["name"], *map(table.cells, fields), strict=True):
            record = records.setdefault(_key(name), dict.fromkeys(fields))
            record.update({field: value for field, value in zip(fields, values, strict=True) if value is not ABSENT})
    return records


def _with_design(table: Table, by_group: dict[Any, Counter[float]], context: Context) -> Table:
    """Gives each new group without a design interval its current one, or else the commonest of its tags."""
    if DESIGN in table.columns:
        return table
    stored = context.names(Group).spellings
    values = []
    taken = []
    for name, current in zip(table.columns["name"], table.cells(OWN), strict=True):
        counts = by_group.get(_key(name))
        if _key(name) in stored or (is_empty(current) and not counts):
            values.append(ABSENT)
        elif counts and is_empty(current):
            values.append(max(sorted(counts, reverse=True), key=counts.__getitem__))
            taken.append(f"{shorten(name)} {shown(values[-1])}")
        else:
            values.append(current if isinstance(current, float) else UNANSWERED)
    if taken:
        months = f"{', '.join(taken[:30])}{' and more' * (len(taken) > 30)}"
        context.warnings.add(
            table.source, f"The design intervals are the commonest of each group's tags. In months: {months}."
        )
    return table.having(DESIGN, values)


def _fixed_tags(tables: list[Table]) -> set[str]:
    """Gives the tags for which a table of tags states an interval."""
    own = (zip(table.columns["name"], table.cells(OWN), strict=True) for table in tables if table.kind.name == "tags")
    return {_key(name) for rows in own for name, months in rows if isinstance(months, float)}


def _tags_in_other_sifs(tables: list[Table], context: Context) -> set[str]:
    lists = (table.columns.get("sif") or table.columns["name"] for table in tables if INTERVAL in table.columns)
    listed = {_key(name) for names in lists for name in names}
    stored = context.stored(Element).values_list("subsystem__sif__key", "tag__key")
    return {tag for sif, tag in stored if sif not in listed}


def _with_own(tables: list[Table], changes: dict[str, float | None], needs: dict[str, _Need]) -> list[Table]:
    """Puts the tags' own intervals in their rows, and in rows of their own for tags that no table has."""
    remaining = dict(changes)
    result = []
    for table in tables:
        if table.kind.name == "tags" and changes:
            keys = [_key(name) for name in table.columns["name"]]
            table = table.having(OWN, [changes.get(*pair) for pair in zip(keys, table.cells(OWN), strict=True)])
            remaining = {key: remaining[key] for key in remaining.keys() - set(keys)}
        result.append(table)
    for key, months in sorted(remaining.items()):
        need = needs[key]
        result.append(Table(need.source, KINDS["tags"], [need.row], {"name": [need.tag], OWN: [months]}, {}))
    return result
