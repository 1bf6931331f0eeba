"""A tag's events as plain values, and the tests that fall due after them."""

import datetime
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from sis_core import clock
from sis_events.spells import Down, Moment
from sis_events.travel import Reading
from sis_register.selectors import TagFacts
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH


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
