"""Reading a facility's events, of which there can be a million, into a timeline."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import date
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np
from django.db.models import Aggregate, BigIntegerField, Case, F, Func, Q, QuerySet, TextField, When

from sis_core.models import Facility, natural_key
from sis_events.models import Bypass, Deferral, Demand, Notification, Standby, TestRecord
from sis_events.spells import Down, Moment
from sis_events.suggestions import Rules
from sis_events.timeline.events import Deferred, FailedTest, Note, PassedTest, TagEvents, Timeline
from sis_events.travel import Reading
from sis_events.vocabulary import DANGEROUS, Cause, Classification, Detection, says_passed
from sis_register.models import Replacement
from sis_register.past import Past

_DAY_BITS = 20  # they hold the ordinal of any day before the year 2871


def load_timeline(facility: Facility, tag_ids: Collection[int] | None = None) -> Timeline:
    """Reads every event of any date; with `tag_ids`, those of these tags only, and no demands."""
    scope = Q(facility=facility) if tag_ids is None else Q(tag__in=tag_ids)
    tags: dict[int, TagEvents] = defaultdict(TagEvents)
    tests = TestRecord.objects.filter(scope)
    notifications = Notification.objects.filter(scope)
    retested = _add_tests(tags, tests)
    _add_passes(tags, tests, notifications, retested)
    _add_travel(tags, tests)
    _add_notes(tags, notifications, facility, _renewals(Replacement.objects.filter(scope)))
    _add_bypasses(tags, Bypass.objects.filter(scope), facility.assumed_bypass_hours)
    _add_standbys(tags, Standby.objects.filter(scope))
    _add_deferrals(tags, Deferral.objects.filter(scope))
    demands = load_demands(facility) if tag_ids is None else {}
    return Timeline(dict(tags), demands)


def load_demands(facility: Facility) -> dict[int, list[tuple[date, str]]]:
    """Reads the day and the kind of each demand, by SIF id and in date order."""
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


def _add_bypasses(tags: dict[int, TagEvents], bypasses: QuerySet[Bypass], assumed_hours: float) -> None:
    earlier: Counter[tuple[int, date]] = Counter()  # those without times follow one another within their day
    columns = ("pk", "tag", "start", "end", "start_time", "end_time", "allowed_hours")
    for pk, tag_id, start, end, start_time, end_time, allowed in bypasses.order_by("start", "pk").values_list(*columns):
        down = Down("bypass", pk, "", start, end, False, start_time, end_time, assumed_hours, allowed_hours=allowed)
        if start == end and start_time is None and end_time is None:
            down = down._replace(earlier_hours=earlier[tag_id, start] * assumed_hours)
            earlier[tag_id, start] += 1
        tags[tag_id].downs.append(down)


def _add_deferrals(tags: dict[int, TagEvents], deferrals: QuerySet[Deferral]) -> None:
    columns = ("tag", "pk", "kind", "due", "deferred_to", "signed_on", "withdrawn_on")
    for tag_id, *values in deferrals.exclude(signed_on=None).order_by("pk").values_list(*columns):
        tags[tag_id].deferrals = (*tags[tag_id].deferrals, Deferred._make(values))


def _add_standbys(tags: dict[int, TagEvents], standbys: QuerySet[Standby]) -> None:
    """Adds each tag's standby spells, joining those that touch or overlap."""
    for tag_id, start, stated_end in standbys.order_by("start").values_list("tag", "start", "end"):
        spells = tags[tag_id].standbys
        end = stated_end or date.max
        if spells and start <= spells[-1][1]:
            earlier_start, earlier_end = spells[-1]
            spells[-1] = (earlier_start, max(earlier_end, end))
        else:
            spells.append((start, end))


def _renewals(replacements: QuerySet[Replacement]) -> dict[int, list[date]]:
    days = defaultdict(list)
    for tag_id, day in replacements.order_by("date").values_list("tag", "date"):
        days[tag_id].append(day)
    return dict(days)


def _add_notes(
    tags: dict[int, TagEvents],
    notifications: QuerySet[Notification],
    facility: Facility,
    renewals: dict[int, list[date]],
) -> None:
    """Adds the notifications, and a spell down for each dangerous one. The tests must be there already, to end it."""
    day = cache(date.fromordinal)  # numbers are fetched far faster than dates
    presumed = _presumed(notifications, facility)
    undocumented = _undocumented(notifications)
    timed = notifications.filter(classification__in=["", *DANGEROUS]).exclude(time=None, repaired_time=None)
    times = {pk: (at, repaired_at) for pk, at, repaired_at in timed.values_list("pk", "time", "repaired_time")}
    columns: list[Any] = ["id", "name", "tag_id", _Ordinal("date"), "classification", "detection", "failure_event"]
    rows = notifications.values_list(*columns, "correction_factor", _Ordinal("repaired"))
    by_date_and_name = sorted(rows, key=itemgetter(3, 1))
    for pk, name, tag_id, found, classification, detection, event, factor, repaired in by_date_and_name:
        repaired_on = day(repaired) if repaired else None
        # All of Note's fields in their order, since this is twice as fast as Note(...).
        values = pk, name, tag_id, day(found), classification, detection, event, factor, repaired_on
        derived = presumed.get(pk, ""), pk not in undocumented, "notification"
        note = tuple.__new__(Note, values + derived + times.get(pk, (None, None)))
        events = tags[tag_id]
        if classification in DANGEROUS or pk in presumed:
            if repaired_on is None and tag_id in renewals:
                note = note._replace(repaired=_renewed_after(events, note, renewals[tag_id]))
            end, end_time = _up_again(events, note) or (None, None)
            events.downs.append(Down(note.taken_as, pk, name, note.date, end, pk in presumed, note.time, end_time))
        events.notes.append(note)


def _renewed_after(events: TagEvents, note: Note, renewals: list[date]) -> date | None:
    """Gives the day of the replacement or overhaul that mended a failure, unless a passed test came before it.

    One on the failure's own day counts only if it mended no earlier failure: else this one may be the new device's.
    """
    is_taken = any(down.end == note.date for down in events.downs)
    renewed = next((day for day in renewals if day > note.date or (day == note.date and not is_taken)), None)
    retested = _up_again(events, note)
    return None if renewed and retested and retested.day < renewed else renewed


def _up_again(events: TagEvents, note: Note) -> Moment | None:
    """Gives when a dangerous failure ended: at its repair, or else at the first proof test known to follow it."""
    if note.repaired:
        return Moment(note.repaired, note.repaired_time)
    found = FailedTest(note.id, note.date, kind="", explained_by="", time=note.time)
    if note.time is None:  # then it is as old as the failed test that it reports
        for test in events.failed:
            is_linked = natural_key(test.explained_by) == natural_key(note.name)
            if test.date == note.date and (is_linked or note.detection in ("", Detection.TEST)):
                found = test
    return events.retest(found, ["proof"])


def _presumed(notifications: QuerySet[Notification], facility: Facility) -> dict[int, str]:
    """Gives DU or DD, by id, for the unreviewed notifications whose coded failure mode suggests that."""
    coded = notifications.filter(classification="").exclude(failure_mode="")
    rows = list(coded.values_list("pk", "tag", "tag__group", "date", "failure_mode", "detection"))
    if not rows:
        return {}
    rules = Rules(facility)
    suggest = cache(rules.suggest_for_type)
    past = Past.of_columns(facility, "group", "equipment_type")
    suggested = {}
    for pk, tag_id, latest_group, day, mode, detection in rows:
        group_id = past.value("tag", tag_id, "group", day, latest_group)
        equipment_type = past.value("group", group_id, "equipment_type", day, rules.types[group_id])
        suggested[pk] = suggest(equipment_type, mode, detection).classification
    return {pk: str(classification) for pk, classification in suggested.items() if classification in DANGEROUS}


def _undocumented(notifications: QuerySet[Notification]) -> set[int]:
    """Gives the ids of the DU failures whose factor below 1 lacks a systematic cause or one of the four points."""
    reduced = notifications.filter(classification=Classification.DU, correction_factor__lt=1)
    return {
        pk
        for pk, cause, *points in reduced.values_list("pk", "cause", *Notification.EVIDENCE_FIELDS)
        if cause != Cause.SYSTEMATIC or not all(point.strip() for point in points)
    }


def _add_tests(tags: dict[int, TagEvents], tests: QuerySet[TestRecord]) -> set[int]:
    """Adds the days of each tag's proof tests and partial tests, and the tests that failed.

    A day counts once, since a retest is no further experience. Gives the ids of the tags with several tests on a day.
    """
    # There can be a million, so each is fetched as one number: tag, kind and day, from the highest bit down.
    partial_bit = 1 << _DAY_BITS
    kind_bit = Case(When(kind="partial", then=partial_bit), default=0, output_field=BigIntegerField())
    packed = F("tag_id") * (2 * partial_bit) + kind_bit + _Ordinal("date")
    text = tests.aggregate(text=_Joined(packed))["text"]
    if not text:
        return set()
    numbers = np.sort(np.fromstring(text, dtype=np.int64, sep=","))
    is_repeat = np.append(False, numbers[1:] == numbers[:-1])
    retested = set((numbers[is_repeat] >> (_DAY_BITS + 1)).tolist())
    numbers = numbers[~is_repeat]

    # Each distinct day is made a date only once.
    ordinals, places = np.unique(numbers & (partial_bit - 1), return_inverse=True)
    distinct_days = np.array([date.fromordinal(ordinal) for ordinal in ordinals.tolist()])
    days = distinct_days[places].tolist()

    # Sorted, the tests of one tag and kind lie together in date order.
    tags_and_kinds, starts = np.unique(numbers >> _DAY_BITS, return_index=True)
    ends = [*starts[1:].tolist(), len(days)]
    for tag_and_kind, start, end in zip(tags_and_kinds.tolist(), starts.tolist(), ends, strict=True):
        tag_id, is_partial = divmod(tag_and_kind, 2)
        if is_partial:
            tags[tag_id].partial = days[start:end]
        else:
            tags[tag_id].proof = days[start:end]

    columns = ("tag", "pk", "date", "kind", "explained_by", "time", "number_in_day", "as_left")
    failed = tests.filter(result=TestRecord.Result.FAIL).values_list(*columns)
    for tag_id, pk, day, kind, explained_by, at, number, as_left in failed:
        tags[tag_id].failed.append(FailedTest(pk, day, kind, explained_by, at, number or 1, says_passed(as_left)))
    for tag_id in {row[0] for row in failed}:
        tags[tag_id].failed.sort(key=_order_of_tests)
    return retested


def _order_of_tests(test: FailedTest) -> tuple[date, datetime.time, str, int, int]:
    return test.date, test.time or datetime.time.max, test.kind, test.number, test.id


def _add_passes(
    tags: dict[int, TagEvents], tests: QuerySet[TestRecord], notifications: QuerySet[Notification], retested: set[int]
) -> None:
    """Adds the times and numbers of passed tests, for the tags whose failures they can end."""
    shared_days = set()  # on which a failed test may have another beside it
    for tag_id, events in tags.items():
        for test in events.failed:
            if test.left_passed:
                events.passes.setdefault(test.date, []).append(PassedTest(test.date, test.kind, test.time, test.number))
            if tag_id in retested:
                shared_days.add((tag_id, test.date))

    passed = tests.exclude(result=TestRecord.Result.FAIL).values_list("tag", "date", "kind", "time", "number_in_day")
    untimed = passed.filter(time=None, tag__in={tag_id for tag_id, _ in shared_days})
    rows = [row for row in untimed if row[:2] in shared_days]
    timed = passed.filter(time__isnull=False)
    if timed.exists():
        failed = tests.filter(result=TestRecord.Result.FAIL)
        unrepaired = notifications.filter(classification__in=["", *DANGEROUS], repaired=None)
        rows += timed.filter(Q(tag__in=failed.values("tag")) | Q(tag__in=unrepaired.values("tag")))
    for tag_id, day, kind, at, number in rows:
        tags[tag_id].passes.setdefault(day, []).append(PassedTest(day, kind, at, number or 1))


def _add_travel(tags: dict[int, TagEvents], tests: QuerySet[TestRecord]) -> None:
    day = cache(date.fromordinal)
    readings = defaultdict(list)
    columns: list[Any] = ["tag", _Ordinal("date"), "kind", "travel_seconds"]
    for tag_id, ordinal, kind, seconds in tests.filter(travel_seconds__isnull=False).values_list(*columns):
        readings[tag_id].append(Reading(day(ordinal), kind, seconds))
    for tag_id, own in readings.items():
        tags[tag_id].travel = sorted(own)
