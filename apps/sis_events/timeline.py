"""A facility's events as plain values by tag, and what follows from them: tests due and time spent down."""

import datetime
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Aggregate, BigIntegerField, Case, F, Func, Q, QuerySet, TextField, When

from sis_core import clock
from sis_core.models import Facility, natural_key
from sis_events.models import Bypass, Deferral, Demand, Notification, Standby, TestRecord
from sis_events.spells import Down as Down
from sis_events.spells import Moment
from sis_events.suggestions import Rules
from sis_events.travel import Reading
from sis_events.vocabulary import DANGEROUS, Cause, Classification, Detection, says_passed
from sis_register.models import Replacement
from sis_register.past import Past
from sis_register.selectors import TagFacts
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH

_DAY_BITS = 20  # they hold the ordinal of any day before the year 2871


class Note(NamedTuple):
    """A notification as plain values."""

    id: int
    name: str
    tag_id: int
    date: datetime.date
    classification: str
    detection: str
    failure_event: str
    correction_factor: float
    repaired: datetime.date | None
    presumed: str = ""  # DU or DD, if it is unreviewed and its coded failure mode suggests that
    documented: bool = True  # false for a factor below 1 that lacks its systematic cause or one of the four points
    page: str = "notification"  # or "test", where it stands for a failed test that nothing explains
    time: datetime.time | None = None  # these two are read only for dangerous and unreviewed ones
    repaired_time: datetime.time | None = None

    @property
    def taken_as(self) -> str:
        """Gives its class by review, or else the one that is presumed."""
        return self.classification or self.presumed

    @property
    def factor(self) -> float:
        """Gives how many failures it counts as, if it is a DU failure."""
        return self.correction_factor if self.classification and self.documented else 1.0


class FailedTest(NamedTuple):
    id: int
    date: datetime.date
    kind: str
    explained_by: str  # the number of the notification that a person linked to it
    time: datetime.time | None = None
    number: int = 1  # within its day
    left_passed: bool = False  # it was repaired and passed, as the same record says


class PassedTest(NamedTuple):
    date: datetime.date
    kind: str
    time: datetime.time | None = None
    number: int = 1


def comes_before(one: FailedTest | PassedTest, other: FailedTest | PassedTest) -> bool:
    """Says whether one of a day's tests is known to come first: by their times, or else by their numbers."""
    if one.time is not None and other.time is not None and one.time != other.time:
        return clock.is_before(one.date, one.time, other.time)
    return one.kind == other.kind and one.number < other.number


class Due(NamedTuple):
    kind: str
    last: date | None
    due: date


class Deferred(NamedTuple):
    """A signed deferral."""

    id: int
    kind: str
    due: date
    until: date
    signed_on: date
    withdrawn_on: date | None


@dataclass(slots=True)
class TagEvents:
    """One tag's tests, notifications and spells out of action. Each list is in date order."""

    proof: list[date] = field(default_factory=list)
    partial: list[date] = field(default_factory=list)
    failed: list[FailedTest] = field(default_factory=list)  # they are in `proof` or `partial` too
    notes: list[Note] = field(default_factory=list)
    downs: list[Down] = field(default_factory=list)  # without those of failed tests: see `failures.downs_of`
    standbys: list[tuple[date, date]] = field(default_factory=list)  # disjoint; an open one ends at date.max
    # By day, the passes whose order or time can matter: those on the day of a failed test, and timed ones after it.
    passes: dict[date, list[PassedTest]] = field(default_factory=dict)
    travel: Sequence[Reading] = ()
    deferrals: Sequence[Deferred] = ()

    def passed(self, kind: str) -> list[date]:
        """Gives the days with a passed test of this kind, proof or partial, that no failed one is known to follow."""
        days = self.proof if kind == "proof" else self.partial
        if not self.failed:
            return days
        failed = {
            test.date
            for test in self.failed
            if test.kind == kind and all(comes_before(each, test) for each in self._passes_on(test.date, kind))
        }
        return [day for day in days if day not in failed]

    def next_passed(self, kind: str, after: date) -> Moment | None:
        """Gives the first test of this kind that passed on a later day."""
        days = self.proof if kind == "proof" else self.partial
        failed = {test.date for test in self.failed if test.kind == kind}
        for day in days[bisect_right(days, after) :]:
            passes = self._passes_on(day, kind)
            if passes or day not in failed:
                return _first(day, passes)
        return None

    def retest(self, failed: FailedTest, kinds: Collection[str]) -> Moment | None:
        """Gives the first test of these kinds that is known to have passed after a failure, on its day or later."""
        if failed.left_passed and failed.kind in kinds:
            return Moment(failed.date, failed.time)
        of_day = self.passes.get(failed.date, ())
        if same_day := [each for each in of_day if each.kind in kinds and comes_before(failed, each)]:
            return _first(failed.date, same_day)
        later = filter(None, (self.next_passed(kind, failed.date) for kind in kinds))
        return min(later, key=Moment.latest, default=None)

    def follows_pass(self, failed: FailedTest) -> bool:
        """Says whether a proof test passed earlier on a failure's day, with no other failure between the two."""
        earlier = [test for test in self.failed if test.date == failed.date and comes_before(test, failed)]
        return any(
            comes_before(passed, failed) and not any(comes_before(passed, test) for test in earlier)
            for passed in self._passes_on(failed.date, "proof")
        )

    def _passes_on(self, day: date, kind: str) -> list[PassedTest]:
        return [each for each in self.passes.get(day, ()) if each.kind == kind]

    def deferral_of(self, test: Due, day: date) -> Deferred | None:
        """Gives the deferral that holds for a test on a day. One for another due date is about another test."""
        holding = (
            each
            for each in self.deferrals
            if (each.kind, each.due) == (test.kind, test.due)
            and each.signed_on <= day <= each.until
            and (each.withdrawn_on is None or day < each.withdrawn_on)
        )
        return max(holding, key=lambda each: each.until, default=None)

    def in_standby(self, day: date) -> bool:
        return any(start <= day < end for start, end in self.standbys)


NO_EVENTS = TagEvents()


def _first(day: date, passes: list[PassedTest]) -> Moment:
    return Moment(day, min((each.time for each in passes if each.time is not None), default=None))


@dataclass
class Timeline:
    tags: dict[int, TagEvents]
    demands: dict[int, list[tuple[date, str]]]  # by SIF id, with their kind

    def of(self, tag_id: int) -> TagEvents:
        return self.tags.get(tag_id, NO_EVENTS)


def interval_days(months: float) -> int:
    """Gives an interval in whole days, rounded down so that a test done on its due date is within it."""
    return int(months * HOURS_PER_MONTH / HOURS_PER_DAY + 1e-9)


def last_until(days: list[date], day: date) -> date | None:
    """Gives the latest of the sorted days that is not after `day`."""
    index = bisect_right(days, day)
    return days[index - 1] if index else None


def count_between(days: list[date], first: date, last: date) -> int:
    """Counts the sorted days from `first` to `last`, both included."""
    return bisect_right(days, last) - bisect_left(days, first)


def tests_due(tag: TagFacts, events: TagEvents, day: date) -> Iterator[Due]:
    """Yields when the tag's proof test is due, and its partial test if it has one.

    That is one interval after the last test, or after entering service. A proof test does a partial test's job too.
    """
    last_proof = last_until(events.proof, day)
    yield Due("proof", last_proof, _due_after(last_proof, tag, tag.months))
    if tag.partial_months:
        last_partial = last_until(events.partial, day)
        last = max(filter(None, [last_proof, last_partial]), default=None)
        yield Due("partial", last, _due_after(last, tag, tag.partial_months))


def _due_after(last: date | None, tag: TagFacts, months: float) -> date:
    since = max(last, tag.in_service) if last else tag.in_service
    return since + timedelta(interval_days(months))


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
