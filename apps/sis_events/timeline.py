"""A facility's events as plain values by tag, and what follows from them: tests due and time spent down."""

import datetime
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Aggregate, BigIntegerField, Case, F, Func, Q, QuerySet, TextField, When

from sis_core.models import Facility
from sis_events.models import Bypass, Demand, Notification, Standby, TestRecord
from sis_events.vocabulary import DANGEROUS
from sis_register.selectors import TagFacts
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH


class Note(NamedTuple):
    id: int
    name: str
    tag_id: int
    date: datetime.date
    classification: str
    detection: str
    failure_event: str
    correction_factor: float
    repaired: datetime.date | None


class Down(NamedTuple):
    """A tag cannot do its job from `start` until the day before `end`."""

    kind: str  # bypass, DU or DD
    record_id: int
    name: str
    start: date
    end: date | None

    def covers(self, day: date) -> bool:
        return self.start <= day and (self.end is None or day < self.end)


@dataclass(slots=True)
class TagEvents:
    """Each list is in date order."""

    proof: list[date] = field(default_factory=list)
    partial: list[date] = field(default_factory=list)
    failed: list[tuple[date, str]] = field(default_factory=list)  # with the kind of test
    notes: list[Note] = field(default_factory=list)
    downs: list[Down] = field(default_factory=list)
    standbys: list[tuple[date, date]] = field(default_factory=list)  # disjoint; an open one ends at date.max

    def next_passed_proof(self, after: date) -> date | None:
        """Strictly later: within one day, nothing says that the test came after the failure."""
        later = self.proof[bisect_right(self.proof, after) :]
        return next((day for day in later if (day, TestRecord.Kind.PROOF) not in self.failed), None)

    def in_standby(self, day: date) -> bool:
        return any(start <= day < end for start, end in self.standbys)


NO_EVENTS = TagEvents()


@dataclass
class Timeline:
    tags: dict[int, TagEvents]
    demands: dict[int, list[tuple[date, str]]]  # by SIF id, with their kind

    def of(self, tag_id: int) -> TagEvents:
        return self.tags.get(tag_id, NO_EVENTS)


class Due(NamedTuple):
    kind: str
    last: date | None
    due: date


def interval_days(months: float) -> int:
    """Whole days, rounded down, so that a test done on its due date is within the interval."""
    return int(months * HOURS_PER_MONTH / HOURS_PER_DAY + 1e-9)


def last_until(days: list[date], day: date) -> date | None:
    index = bisect_right(days, day)
    return days[index - 1] if index else None


def count_between(days: list[date], first: date, last: date) -> int:
    return bisect_right(days, last) - bisect_left(days, first)


def tests_due(tag: TagFacts, events: TagEvents, day: date) -> Iterator[Due]:
    """One interval after the last test, or after entering service. A proof test does a partial test's job too."""
    proof = last_until(events.proof, day)
    yield Due("proof", proof, max(proof or tag.in_service, tag.in_service) + timedelta(interval_days(tag.months)))
    if tag.partial_months:
        last = max(filter(None, [proof, last_until(events.partial, day)]), default=None)
        since = max(last or tag.in_service, tag.in_service)
        yield Due("partial", last, since + timedelta(interval_days(tag.partial_months)))


def load_timeline(facility: Facility, tag_ids: Collection[int] | None = None) -> Timeline:
    """Every event of any date; with `tag_ids`, those of these tags only, and no demands."""
    scope = Q(facility=facility) if tag_ids is None else Q(tag__in=tag_ids)
    tags: dict[int, TagEvents] = defaultdict(TagEvents)
    _add_tests(tags, TestRecord.objects.filter(scope))
    _add_notes(tags, Notification.objects.filter(scope))
    for pk, tag_id, start, end in (
        Bypass.objects.filter(scope).order_by("start").values_list("pk", "tag", "start", "end")
    ):
        tags[tag_id].downs.append(Down("bypass", pk, "", start, end))
    for tag_id, start, end in Standby.objects.filter(scope).order_by("start").values_list("tag", "start", "end"):
        spells, end = tags[tag_id].standbys, end or date.max
        if spells and start <= spells[-1][1]:
            spells[-1] = (spells[-1][0], max(spells[-1][1], end))
        else:
            spells.append((start, end))
    return Timeline(dict(tags), load_demands(facility) if tag_ids is None else {})


def load_demands(facility: Facility) -> dict[int, list[tuple[date, str]]]:
    demands = defaultdict(list)
    for sif_id, day, kind in Demand.objects.filter(facility=facility).values_list("sif", "date", "kind"):
        demands[sif_id].append((day, kind))
    return {sif_id: sorted(own) for sif_id, own in demands.items()}


class _Ordinal(Func):
    """Python's `date.toordinal`."""

    output_field = BigIntegerField()
    template = "(%(expressions)s - DATE '0001-01-01' + 1)"

    def get_db_converters(self, connection: Any) -> list[Any]:
        return []  # it is a whole number already, and Django would go over every row to make it one

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(compiler, connection, template="CAST(julianday(%(expressions)s) - 1721424.5 AS INTEGER)")


class _Joined(Aggregate):
    """All the numbers as one text with commas between, which is read several times faster than a row for each."""

    output_field = TextField()
    template = "STRING_AGG((%(expressions)s)::text, ',')"

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(compiler, connection, template="GROUP_CONCAT(%(expressions)s)")


def _add_notes(tags: dict[int, TagEvents], notifications: QuerySet[Notification]) -> None:
    day = cache(date.fromordinal)  # numbers are fetched far faster than dates
    columns = [_Ordinal(name) if name in ("date", "repaired") else name for name in Note._fields]
    rows = sorted(notifications.values_list(*columns), key=itemgetter(3, 1))
    for pk, name, tag_id, found, classification, detection, event, factor, repaired in rows:
        values = pk, name, tag_id, day(found), classification, detection, event, factor, repaired and day(repaired)
        note = tuple.__new__(Note, values)  # twice as fast as Note(...)
        events = tags[tag_id]
        events.notes.append(note)
        if classification in DANGEROUS:
            end = note.repaired or events.next_passed_proof(note.date)
            events.downs.append(Down(classification, pk, name, note.date, end))


def _add_tests(tags: dict[int, TagEvents], tests: QuerySet[TestRecord]) -> None:
    # There can be a million, so each is fetched as one number: tag, kind, day and result, from the highest bit down.
    def bit(condition: Q, place: int) -> Case:
        return Case(When(condition, then=1 << place), default=0, output_field=BigIntegerField())

    packed = F("tag_id") * (1 << 22) + bit(Q(kind="partial"), 21) + _Ordinal("date") * 2 + bit(Q(result="fail"), 0)
    if not (text := tests.aggregate(text=_Joined(packed))["text"]):
        return
    numbers = np.sort(np.fromstring(text, dtype=np.int64, sep=","))
    ordinals, index = np.unique((numbers >> 1) & (2**20 - 1), return_inverse=True)
    days = np.array([date.fromordinal(ordinal) for ordinal in ordinals.tolist()])[index].tolist()
    series, starts = np.unique(numbers >> 21, return_index=True)
    for key, start, end in zip(series.tolist(), starts.tolist(), [*starts[1:].tolist(), len(days)], strict=True):
        setattr(tags[key >> 1], "partial" if key & 1 else "proof", days[start:end])
    for position in np.flatnonzero(numbers & 1).tolist():
        key = int(numbers[position]) >> 21
        tags[key >> 1].failed.append((days[position], "partial" if key & 1 else "proof"))
        tags[key >> 1].failed.sort()
