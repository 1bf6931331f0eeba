"""An instrument index has types where the register has groups. Each type finds its group, or becomes one."""

from collections import defaultdict
from typing import Any

from sis_core.models import natural_key
from sis_core.tables.base import shorten
from sis_core.tables.body import heading_key
from sis_exchange.checking.context import Context
from sis_exchange.kinds import KINDS
from sis_exchange.kinds.headings import Match
from sis_exchange.questions import Question
from sis_exchange.reading import ABSENT, Table
from sis_exchange.reading.cells import read_typed, shown
from sis_exchange.reading.sifting import LEAVE_OUT, left_out
from sis_exchange.reading.tables import UNANSWERED
from sis_register.models import Group, Tag

GROUPS = KINDS["groups"]
RATE = Match(GROUPS.column("design_rate"), rank=0, unit=GROUPS.column("design_rate").unit)
MOST_OFFERED = 100


def grouped(index: Table, tables: list[Table], context: Context) -> list[Table]:
    """Gives the index with a group for each new tag, and a table of the groups that are new with it.

    A stored tag stays in its group, which may be finer than its type.
    """
    stored = context.names(Tag).spellings
    types = [
        ABSENT if isinstance(name, str) and natural_key(name) in stored else written
        for name, written in zip(index.columns["name"], index.columns["group"], strict=True)
    ]
    positions = defaultdict(list)
    for at, written in enumerate(types):
        if isinstance(written, str):
            positions[natural_key(written)].append(at)
    groups = _groups(tables, context)
    _report_other_groups(index, groups, context)
    rates: dict[int, Any] = {}  # by the first position of each type that becomes a group
    unwanted = []
    for rows in positions.values():
        written = types[rows[0]]
        fitting = _fitting(written, groups)
        answer = fitting[0] if len(fitting) == 1 else _asked(written, rows, fitting, groups, context)
        if answer == LEAVE_OUT:
            unwanted += rows
        elif isinstance(answer, float):
            rates[rows[0]] = answer
        else:
            for at in rows:
                types[at] = answer
    new_groups = [_new_groups(index, rates, context)] if rates else []
    index = index.having("group", types)
    return [*new_groups, left_out(index, sorted(unwanted), "", "of other types", context.asker, "group", False)]


def _report_other_groups(index: Table, groups: dict[str, str], context: Context) -> None:
    """Names each stored tag whose type is that of other groups than its own."""
    own = dict(context.stored(Tag).values_list("key", "group__name"))
    types = index.columns["group"]
    fitting = {written: _fitting(written, groups, exactly=False) for written in set(types) if isinstance(written, str)}
    for row, name, written in zip(index.rows, index.columns["name"], types, strict=True):
        group = own.get(natural_key(shown(name)))
        if group and fitting.get(written) and group not in fitting[written]:
            message = f"This tag stays in “{group}”, which is of another type. A column “group” would move it."
            context.warnings.add(index.source, message, row, index.headings["group"], written)


def _groups(tables: list[Table], context: Context) -> dict[str, str]:
    """Gives the equipment type of each group that is stored or comes with the import, by the group's name."""
    groups = {natural_key(name): (name, kind) for name, kind in _stored(context)}
    for table in tables:
        if table.kind is GROUPS:
            for name, kind in zip(table.columns["name"], table.cells("equipment_type"), strict=True):
                if isinstance(name, str):
                    groups.setdefault(natural_key(name), (name, kind if isinstance(kind, str) else ""))
    return dict(groups.values())


def _stored(context: Context) -> list[tuple[str, str]]:
    return list(context.stored(Group).filter(retired_on=None).order_by("key").values_list("name", "equipment_type"))


def _fitting(written: str, groups: dict[str, str], exactly: bool = True) -> list[str]:
    """Gives the groups with a type's name, or else those of that type. Without `exactly` it gives both."""

    def loosely(text: str) -> str:
        return heading_key(text).removesuffix("s")

    exact = [name for name in groups if exactly and natural_key(name) == natural_key(written)]
    return exact or [name for name, kind in groups.items() if loosely(written) in (loosely(name), loosely(kind))]


def _asked(written: str, rows: list[int], fitting: list[str], groups: dict[str, str], context: Context) -> Any:
    """Gives what the user has said of a type: a group's name, the rate of a new group, or to leave its tags out."""
    if "groups" in context.unread_kinds:
        return UNANSWERED  # the error in their own table is enough
    preset = context.options.values_for(GROUPS).get("design_rate")
    if preset and not fitting and isinstance(rate := read_typed(*preset), float):
        return rate
    about = f"the type “{shorten(written)}” ({len(rows):,} of the tags)"
    if fitting:
        text = f"Several groups are of {about}. Which is theirs?"
    else:
        text = f"No group has {about}. It becomes one with a sheet of rates by type, or with its design_rate, "
        text += "such as 500 FIT or 5e-7 per hour."
    choices = {name: f"Put them in {name}" for name in (fitting or list(groups))[:MOST_OFFERED]}
    choices[LEAVE_OUT] = "Leave these tags out"
    question = Question("group", natural_key(written), "", text, choices, wants="choice" if fitting else "number")

    def is_rate(answer: str) -> bool:
        return not fitting and isinstance(read_typed(RATE, answer), float)

    answer = context.asker.answer(question, takes=is_rate)
    if not answer:
        return UNANSWERED
    return answer if answer in choices else read_typed(RATE, answer)


def _new_groups(index: Table, rates: dict[int, float], context: Context) -> Table:
    names = [index.columns["group"][at] for at in rates]
    columns: dict[str, list[Any]] = {"name": names, "equipment_type": names, "design_rate": list(rates.values())}
    for match, text in context.options.values_for(GROUPS).values():
        value = read_typed(match, text)
        if match.column in GROUPS.columns:
            columns.setdefault(match.column.field, [value] * len(names))
    return Table(index.source, GROUPS, [index.rows[at] for at in rates], columns, {"name": index.headings["group"]})
