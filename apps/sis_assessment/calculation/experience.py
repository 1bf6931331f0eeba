"""A group's operating time and failures, period by period (guideline, sections 5.2 to 5.5)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.proven_time import Span, days_within, proven_spans, record_days, service_spans
from sis_assessment.models import Period
from sis_core.models import natural_key
from sis_events.failures import du_failures
from sis_events.timeline import Note, count_between, interval_days
from sis_register.models import Group
from sis_register.selectors import TagFacts
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH, Observation, Update, update_over_periods

ONE_DAY = timedelta(1)
EVENT_MONTHS = 12  # a failure event lasts this long, or one test interval if that is longer


class Failure(NamedTuple):
    """One DU failure, reviewed or presumed, and what it adds to the count."""

    note: Note
    weight: float
    counted_in: str  # the first notification of its failure event, if that is another
    presumed_weight: float = 0  # the part of `weight` that no review vouches for


class BadActor(NamedTuple):
    tag: TagFacts
    earlier: Note
    later: Note


class Counted(NamedTuple):
    """A tag that adds time to a period."""

    tag: TagFacts
    days: int
    spans: list[Span]  # in every period


@dataclass
class Experience:
    """One observation period; `last` is its last day."""

    first: date
    last: date
    period: Period | None
    counted: list[Counted]
    left_out: list[tuple[TagFacts, int]]  # with its days in service
    failures: list[Failure]

    @cached_property
    def hours(self) -> int:
        return HOURS_PER_DAY * sum(each.days for each in self.counted)

    @cached_property
    def exposure(self) -> float:
        """The hours times each tag's proof test coverage, since tests show only that share of the failures."""
        return HOURS_PER_DAY * math.fsum(each.days * each.tag.coverage for each in self.counted)

    def exposure_since(self, day: date) -> float:
        first, stop = max(day, self.first), self.last + ONE_DAY
        return HOURS_PER_DAY * math.fsum(
            days_within(each.spans, first, stop) * each.tag.coverage for each in self.counted
        )

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last

    def observation(self) -> Observation:
        overrides = (self.period.input_rate, self.period.cautious_rate) if self.period else (None, None)
        return Observation(sum(failure.weight for failure in self.failures), self.exposure, *overrides)


@dataclass
class GroupHistory:
    """There is always a period: before the first start, an empty one."""

    group: Group
    periods: list[Experience]
    updates: list[Update]
    failures: list[Failure]  # those that fall in no period too
    events: list[list[Note]]  # the failures by failure event
    counts_from: date
    calculated: bool = True  # else its rates could not be chained, and each period starts from the design rate


def group_history(facts: Facts, group: Group) -> GroupHistory:
    tags = facts.tags_by_group[group.pk]
    starts: list[tuple[date, Period | None]] = [(period.start, period) for period in facts.periods.get(group.pk, ())]
    if not starts and tags:
        starts = [(min(tag.in_service for tag in tags), None)]
    tomorrow = facts.day + ONE_DAY
    starts = [(start, period) for start, period in starts if start < tomorrow] or [(tomorrow, None)]
    ends = [start for start, _ in starts[1:]] + [tomorrow]
    periods = [
        Experience(start, end - ONE_DAY, period, [], [], []) for (start, period), end in zip(starts, ends, strict=True)
    ]

    notes: list[Note] = []
    for tag in tags:
        own = du_failures(tag.id, facts.timeline.of(tag.id), facts.day)
        _add_time(facts, tag, record_days(facts, tag, [note.date for note in own]), periods)
        notes += own
    counts_from = max(periods[0].first, facts.facility.records_from or date.min)
    # An event that began before failures count must not take its later failures with it.
    events = failure_events([note for note in notes if note.date < counts_from], facts.months_at)
    events += failure_events([note for note in notes if note.date >= counts_from], facts.months_at)
    failures = weigh_events(events)
    for experience in periods:
        first = max(experience.first, counts_from)
        experience.failures = [failure for failure in failures if first <= failure.note.date <= experience.last]

    updates, calculated = _updates(group, [period.observation() for period in periods])
    return GroupHistory(group, periods, updates, failures, events, counts_from, calculated)


def bad_actors(facts: Facts, history: GroupHistory) -> list[BadActor]:
    """For each tag, its latest two reviewed DU notifications that lie less than one test interval apart."""
    notes = defaultdict(list)
    for failure in history.failures:
        if failure.note.classification:
            notes[failure.note.tag_id].append(failure.note)
    found = {}
    for tag_id, own in notes.items():
        tag = facts.register.tags[tag_id]
        for earlier, later in pairwise(own):
            interval_hours = facts.register.months_on(tag, later.date) * HOURS_PER_MONTH
            if (later.date - earlier.date).days * HOURS_PER_DAY < interval_hours:
                found[tag.name] = BadActor(tag, earlier, later)
    return [found[name] for name in sorted(found)]


def failure_events(failures: Iterable[Note], months_at: Callable[[Note], float]) -> list[list[Note]]:
    """The failures in date order, with those together that share a failure event and lie near enough to its first.

    `months_at` gives the test interval of a failure's tag on its day.
    """
    events: list[list[Note]] = []
    latest: dict[str, tuple[list[Note], date]] = {}  # by name, with the day on which a new count starts
    for note in sorted(failures, key=_in_date_order):
        name = natural_key(note.failure_event) if note.failure_event else ""
        if name in latest and note.date < latest[name][1]:
            latest[name][0].append(note)
            continue
        events.append([note])
        if name:
            latest[name] = events[-1], note.date + timedelta(interval_days(max(EVENT_MONTHS, months_at(note))))
    return events


def weigh_events(events: Iterable[list[Note]]) -> list[Failure]:
    """Each failure event counts once: as its first failure, with the largest factor among them."""
    failures = []
    for event in events:
        first, *others = event
        weight = max(note.factor for note in event)
        reviewed = max((note.factor for note in event if note.classification), default=0)
        failures.append(Failure(first, weight, "", weight - reviewed))
        failures += [Failure(note, 0, first.name) for note in others]
    return sorted(failures, key=lambda failure: _in_date_order(failure.note))


def _in_date_order(note: Note) -> tuple[date, str, int]:
    return note.date, note.name, note.tag_id


def _add_time(facts: Facts, tag: TagFacts, records: list[date], periods: list[Experience]) -> None:
    spans = proven_spans(facts, tag, records)
    for experience in periods:
        first, stop = experience.first, experience.last + ONE_DAY
        # A hidden failure would never have shown on a tag that nobody exercised, so its time proves nothing.
        exercised = facts.facility.all_tags_tested or count_between(records, first, experience.last)
        if exercised and (days := days_within(spans, first, stop)):
            experience.counted.append(Counted(tag, days, spans))
        elif days := days_within(service_spans(tag, facts.timeline.of(tag.id)), first, stop):
            experience.left_out.append((tag, days))


def _updates(group: Group, observations: list[Observation]) -> tuple[list[Update], bool]:
    """The update of each period, and whether they could be calculated as they were entered."""
    try:
        updates = update_over_periods(group.design_rate, observations)
        if all(0 < update.decision_rate < math.inf for update in updates):
            return updates, True
    except (ValueError, ArithmeticError):
        pass
    plain = [replace(seen, input_rate=None, cautious_rate=None) for seen in observations]
    return [update_over_periods(group.design_rate, [seen])[0] for seen in plain], False
