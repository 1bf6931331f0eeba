"""An act with an `effective` day is a modification: what it changes in the register is kept for earlier dates."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Max, Q

from sis_core.errors import Refusal
from sis_core.models import Facility
from sis_core.services.writing import Writer
from sis_register.models import Element, Group, Modification, Sif, Subsystem, Tag
from sis_register.models.modifications import (
    ADDED,
    PLACE_FIELDS,
    STRUCTURE,
    SUBJECTS,
    SUBSYSTEM_FIELDS,
    as_text,
    dated_fields,
)

DATED = (Group, Tag, Sif, Subsystem, Element)
Structure = list[tuple[int | None, str]]  # each element's tag, and the rest of it as text


class Difference(NamedTuple):
    kind: str
    pk: int
    column: str
    before: Any

    def rows(self, day: date) -> list[Modification]:
        """Builds the records that keep the value before."""
        place = {f"{self.kind}_id": self.pk, "column": self.column, "modified_from": day}
        if self.column == STRUCTURE:
            elements = enumerate(self.before or [(None, "")])
            return [Modification(**place, tag_id=tag, value_before=text, element=n) for n, (tag, text) in elements]
        if self.column == "group":
            return [Modification(**place, group_id=self.before)]
        return [Modification(**place, value_before=as_text(self.before))]


def start_dating(sender: Any, writer: Writer, **signal: Any) -> None:
    if writer.effective:
        writer.closing_step(Dating).read_before(sender)


class Dating:
    """Reads each table of the register before the act's first write to it, and compares after its last."""

    turn = 0

    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self._records: dict[str, dict[int, tuple[Any, ...]]] = {}
        self._structures: dict[int, Structure] | None = None

    def read_before(self, model: Any) -> None:
        for kind, own in SUBJECTS.items():
            if own is model:
                self._records[kind] = _records(self.writer.facility, model)
        if model in (Subsystem, Element) and self._structures is None:
            self._structures = _structures(self.writer.facility)

    def finish(self) -> None:
        day = self.writer.effective
        assert day is not None
        last = _last_modified(self.writer.facility, since=day)
        rows = []
        for each in self._differences():
            latest = last.get((each.kind, each.pk, each.column))
            if latest is None:
                rows += each.rows(day)
            elif latest > day:
                record = SUBJECTS[each.kind].objects.get(pk=each.pk)
                raise Refusal(
                    f"The {label_of(each.kind, each.column)} of {record} was modified from {latest}. "
                    "Choose that day or a later one, or make this a correction."
                )
        self.writer.create_many(Modification, rows)

    def _differences(self) -> Iterator[Difference]:
        facility = self.writer.facility
        new_sifs = set()
        for kind, before in self._records.items():
            columns = dated_fields(SUBJECTS[kind])
            for pk, now in _records(facility, SUBJECTS[kind]).items():
                if pk not in before:
                    yield Difference(kind, pk, ADDED, None)
                    if kind == "sif":
                        new_sifs.add(pk)
                elif now != before[pk]:
                    changed = zip(columns, before[pk], now, strict=True)
                    yield from (Difference(kind, pk, column, old) for column, old, new in changed if old != new)
        if self._structures is not None:
            structures = _structures(facility)
            for pk in sorted((self._structures.keys() | structures.keys()) - new_sifs):
                if structures.get(pk) != self._structures.get(pk):
                    yield Difference("sif", pk, STRUCTURE, self._structures.get(pk))


def label_of(kind: str, column: str) -> str:
    """Gives the words for what a modification changed, such as "required SIL"."""
    return column if column in (ADDED, STRUCTURE) else str(SUBJECTS[kind]._meta.get_field(column).verbose_name)


def about(record: Group | Tag | Sif) -> Q:
    """Gives the condition for a record's modifications."""
    if isinstance(record, Sif):
        return Q(sif=record)
    return Q(tag=record, sif=None) if isinstance(record, Tag) else Q(group=record, tag=None, sif=None)


def make_correction(writer: Writer, modification: Modification, version: int | None = None) -> None:
    """Forgets what a record held before its modifications of one day, so that earlier dates change too."""
    stored = writer.current(modification, version)
    for each in Modification.objects.filter(about(stored.subject), modified_from=stored.modified_from):
        writer.delete(each)


def _last_modified(facility: Facility, since: date) -> dict[tuple[str, int, str], date]:
    """Gives the day of the last modification by subject and column, where that is not before `since`."""
    rows = Modification.objects.filter(facility=facility, modified_from__gte=since).exclude(column=ADDED)
    found = rows.values_list("sif", "tag", "group", "column").annotate(last=Max("modified_from")).order_by("last")
    last = {}
    for sif, tag, group, column, day in found:
        kind, pk = ("sif", sif) if sif else ("tag", tag) if tag else ("group", group)
        last[kind, pk, column] = day
    return last


def _records(facility: Facility, model: Any) -> dict[int, tuple[Any, ...]]:
    rows = model.objects.filter(facility=facility).order_by("pk").values_list("pk", *dated_fields(model))
    return {row[0]: row[1:] for row in rows}


def _structures(facility: Facility) -> dict[int, Structure]:
    names = (*SUBSYSTEM_FIELDS, *PLACE_FIELDS)
    paths = (*(f"subsystem__{name}" for name in SUBSYSTEM_FIELDS), *PLACE_FIELDS)
    order = ("subsystem__position", "subsystem", "channel", "tag", "nested")
    rows = Element.objects.filter(facility=facility).order_by(*order).values_list("subsystem__sif", "tag", *paths)
    structures = defaultdict(list)
    for sif, tag, *values in rows:
        stated = {name: text for name, value in zip(names, values, strict=True) if (text := as_text(value))}
        structures[sif].append((tag, json.dumps(stated, ensure_ascii=False)))
    return dict(structures)
