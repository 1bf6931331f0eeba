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
from sis_register.stays import Stay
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
    """A tag's stay that adds time to a period."""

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
        """Gives the operating time of the tags that count."""
        return HOURS_PER_DAY * sum(each.days for each in self.counted)

    @cached_property
    def exposure(self) -> float:
        """Gives the hours times each tag's proof test coverage, since tests show only that share of the failures."""
        return HOURS_PER_DAY * math.fsum(each.days * each.tag.coverage for each in self.counted)

    def exposure_since(self, day: date) -> float:
        """Gives the hours of exposure from a day to the period's end."""
        first = max(day, self.first)
        stop = self.last + ONE_DAY
        return HOURS_PER_DAY * math.fsum(
            days_within(each.spans, first, stop) * each.tag.coverage for each in self.counted
        )

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last

    def observation(self) -> Observation:
        """Gives the period as the rate update takes it, with the rates that are overridden."""
        failures = sum(failure.weight for failure in self.failures)
        if self.period is None:
            return Observation(failures, self.exposure)
        return Observation(
            failures, self.exposure, input_rate=self.period.input_rate, cautious_rate=self.period.cautious_rate
        )


@dataclass
class GroupHistory:
    """A group's periods so far, each with its rate update. Before its first start it has one empty period."""

    group: Group
    periods: list[Experience]
    updates: list[Update]
    failures: list[Failure]  # those that fall in no period too
    events: list[list[Note]]  # the failures by failure event
    counts_from: date
    calculated: bool = True  # else its rates could not be chained, and each period starts from the design rate


def group_history(facts: Facts, group: Group) -> GroupHistory:
    """Gathers a group's time and failures into its periods, and updates its rate over them."""
    periods = _empty_periods(facts, group)

    notes: list[Note] = []
    for stays in facts.stays.by_tag(group.pk):
        tag = stays[0].tag
        own = du_failures(tag.id, facts.timeline.of(tag.id), facts.day)
        _add_time(facts, stays, record_days(facts, tag, [note.date for note in own]), periods)
        notes += [note for note in own if any(stay.holds(note.date) for stay in stays)]
    counts_from = max(periods[0].first, facts.facility.records_from or date.min)
    # An event that began before failures count must not take its later failures with it.
    events = failure_events([note for note in notes if note.date < counts_from], facts.months_at)
    events += failure_events([note for note in notes if note.date >= counts_from], facts.months_at)
    failures = weigh_events(events)
    for experience in periods:
        first = max(experience.first, counts_from)
        experience.failures = [failure for failure in failures if first <= failure.note.date <= experience.last]

    updates, calculated = _updates(group, [period.observation() for period in periods])
    return GroupHistory(
        group=group,
        periods=periods,
        updates=updates,
        failures=failures,
        events=events,
        counts_from=counts_from,
        calculated=calculated,
    )


def bad_actors(facts: Facts, history: GroupHistory) -> list[BadActor]:
    """Gives each tag with two reviewed DU notifications less than one test interval apart, with its latest pair."""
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
    """Gives the failures in date order, as one list for each failure event.

    Failures go together if they name the same event and lie near enough to its first. `months_at` gives the test
    interval of a failure's tag on its day.
    """
    events: list[list[Note]] = []
    latest: dict[str, tuple[list[Note], date]] = {}  # by name, with the day on which a new count starts
    for note in sorted(failures, key=_in_date_order):
        name = natural_key(note.failure_event) if note.failure_event else ""
        if name in latest:
            event, ends = latest[name]
            if note.date < ends:
                event.append(note)
                continue
        event = [note]
        events.append(event)
        if name:
            months = max(EVENT_MONTHS, months_at(note))
            latest[name] = (event, note.date + timedelta(interval_days(months)))
    return events


def weigh_events(events: Iterable[list[Note]]) -> list[Failure]:
    """Gives each failure its weight. An event counts once: as its first failure, with the largest factor among them."""
    failures = []
    for event in events:
        first, *others = event
        weight = max(note.factor for note in event)
        reviewed = max((note.factor for note in event if note.classification), default=0)
        failures.append(Failure(first, weight, counted_in="", presumed_weight=weight - reviewed))
        failures += [Failure(note, weight=0, counted_in=first.name) for note in others]
    return sorted(failures, key=lambda failure: _in_date_order(failure.note))


def _in_date_order(note: Note) -> tuple[date, str, int]:
    return note.date, note.name, note.tag_id


def _empty_periods(facts: Facts, group: Group) -> list[Experience]:
    """Builds the group's periods up to the day, still without time or failures.

    A group with no period entered has one from the day on which its first tag entered service.
    """
    served = [stay.tag for stay in facts.stays.in_group(group.pk)]
    tags = [tag for tag in served if tag.in_service_on(tag.in_service)]
    tomorrow = facts.day + ONE_DAY
    starts: list[tuple[date, Period | None]] = [(period.start, period) for period in facts.periods.get(group.pk, ())]
    if not starts and tags:
        starts = [(min(tag.in_service for tag in tags), None)]
    starts = [(start, period) for start, period in starts if start < tomorrow]
    if not starts:
        starts = [(tomorrow, None)]
    ends = [start for start, _ in starts[1:]] + [tomorrow]
    return [
        Experience(first=start, last=end - ONE_DAY, period=period, counted=[], left_out=[], failures=[])
        for (start, period), end in zip(starts, ends, strict=True)
    ]


def _add_time(facts: Facts, stays: list[Stay], records: list[date], periods: list[Experience]) -> None:
    """Adds a tag to each period in which it served the group: as counted, or else as left out."""
    proven = [(stay.tag, proven_spans(facts, stay.tag, records)) for stay in stays]
    for experience in periods:
        first = experience.first
        stop = experience.last + ONE_DAY
        # A hidden failure would never have shown on a tag that nobody exercised, so its time proves nothing.
        if facts.facility.all_tags_tested or count_between(records, first, experience.last):
            counted = [Counted(tag, days, spans) for tag, spans in proven if (days := days_within(spans, first, stop))]
            if counted:
                experience.counted += counted
                continue
        service = [span for tag, _ in proven for span in service_spans(tag, facts.timeline.of(tag.id))]
        if service_days := days_within(service, first, stop):
            experience.left_out.append((stays[-1].tag, service_days))


def _updates(group: Group, observations: list[Observation]) -> tuple[list[Update], bool]:
    """Gives the rate update of each period, and whether they could be calculated as they were entered."""
    try:
        updates = update_over_periods(group.design_rate, observations)
        if all(0 < update.decision_rate < math.inf for update in updates):
            return updates, True
    except (ValueError, ArithmeticError):
        pass
    plain = [replace(seen, input_rate=None, cautious_rate=None) for seen in observations]
    return [update_over_periods(group.design_rate, [seen])[0] for seen in plain], False
