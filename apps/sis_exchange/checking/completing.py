"""From tables as plants keep them to tables of ours, with what the register and the other files know."""

from datetime import date
from typing import Any

from sis_core.models import natural_key
from sis_core.tables.base import shorten
from sis_exchange.checking import instrument_index, prefixes, sif_lists
from sis_exchange.checking.context import Context
from sis_exchange.checking.list_intervals import with_intervals
from sis_exchange.kinds import Column, Type
from sis_exchange.kinds.headings import Match
from sis_exchange.questions import Question, Wanted
from sis_exchange.reading import ABSENT, Invalid, Table
from sis_exchange.reading.cells import read_typed, shown
from sis_exchange.reading.layouts import ASKED
from sis_exchange.reading.tables import UNANSWERED
from sis_register.models import Tag

_WANTED: dict[Type, Wanted] = {Type.DATE: "date", Type.NUMBER: "number", Type.CODE: "choice"}


def completed(given: list[Table], context: Context) -> list[Table]:
    """Gives the tables to compare with what is stored. Those that are given stay as they are."""
    stored = context.names(Tag).spellings
    tables: list[Table] = []
    for table in given:
        if table.kind.name == "tags":
            table = prefixes.own_names_without_prefix(table, context, stored)
        if table.has_types:
            tables += instrument_index.grouped(table, [*given, *tables], context)
        else:
            tables.append(table)
    names = (name for table in tables if table.kind.name == "tags" for name in table.columns["name"])
    known = stored.keys() | {natural_key(name) for name in names if isinstance(name, str)}
    for table in list(filter(sif_lists.is_sif_list, tables)):
        tables += sif_lists.elements_of(table, context, known)
    tables = [
        prefixes.references_without_prefix(each, context, known) if "tag" in each.columns else each for each in tables
    ]
    tables = with_intervals(tables, context)
    return [_with_answers(table, tables, context) for table in tables]


def _with_answers(table: Table, tables: list[Table], context: Context) -> Table:
    """Asks for one value for each required column that a table lacks. Stored groups and tags keep theirs."""
    for column in table.kind.required:
        values = table.columns.get(column.field)
        if (table.kind.name, column.name) not in ASKED or (values is not None and ABSENT not in values):
            continue
        values = table.cells(column.field)
        stored = context.names(table.kind.model).spellings if "name" in table.columns else {}
        keys = (natural_key(name) if isinstance(name, str) else None for name in table.cells("name"))
        lacking = [value is ABSENT and key not in stored for value, key in zip(values, keys, strict=True)]
        if any(lacking):
            answer = _asked(table, column, sum(lacking), tables, context)
            values = [answer if lacks else value for value, lacks in zip(values, lacking, strict=True)]
        table = table.having(column.field, values)
    return table


def _asked(table: Table, column: Column, count: int, tables: list[Table], context: Context) -> Any:
    records = table.kind.model._meta.verbose_name_plural
    text = f"This table of {table.kind.name} has no column “{column.name}”. "
    if table.has_types:
        types = shorten(table.headings["group"])
        text = f"This instrument index has no column “group” or “{column.name}”. Its groups are taken from “{types}”. "
    text += (
        f"What is the {column.label} of its {count:,} new {records}?" if count > 1 else f"What is the {column.label}?"
    )
    first = _first_event(tables) if column.field == "in_service" else None
    if first:
        text += f" The earliest record in these files is from {first}."
    match = Match(column, rank=0, unit=column.unit)
    wants = _WANTED.get(column.type, "text")
    example = "|".join(map(shown, column.choices)) or wants.upper()
    question = Question(
        "value",
        column.name,
        table.source,
        text,
        {shown(value): label for value, label in column.choices.items()},
        wants=wants,
        proposed=shown(first),
        option=f"--set {column.name}={example}, or map the column that holds it with --column",
    )

    def can_be_read(answer: str) -> bool:
        value = read_typed(match, answer)
        return value is not None and not isinstance(value, Invalid)

    answer = context.asker.answer(question, takes=can_be_read)
    return read_typed(match, answer) if answer else UNANSWERED


def _first_event(tables: list[Table]) -> date | None:
    """Gives the day of the earliest event. An earlier day in service would earn time that no record covers."""
    days = (set(table.columns["date"]) for table in tables if "date" in table.columns)
    return min((day for each in days for day in each if isinstance(day, date)), default=None)
