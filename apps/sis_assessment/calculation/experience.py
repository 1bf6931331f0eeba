"""A group's operating time and failures, period by period (guideline, sections 5.2 to 5.5)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from sis_assessment.calculation.facts import Facts
from sis_assessment.models import Period
from sis_core.models import natural_key
from sis_events.timeline import Note, TagEvents, count_between
from sis_events.vocabulary import Classification
from sis_register.models import Group
from sis_register.selectors import TagFacts
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH, Observation, Update, update_over_periods

ONE_DAY = timedelta(1)


class Failure(NamedTuple):
    """One DU notification, and what it adds to the count."""

    note: Note
    weight: float
    counted_in: str  # the first notification of its failure event, if that is another


class BadActor(NamedTuple):
    tag: TagFacts
    earlier: Note
    later: Note


@dataclass
class Experience:
    """One observation period; `last` is its last day."""

    first: date
    last: date
    period: Period | None
    counted: list[tuple[TagFacts, int]]  # with its days in service
    left_out: list[tuple[TagFacts, int]]
    failures: list[Failure]

    @property
    def hours(self) -> int:
        return HOURS_PER_DAY * sum(days for _, days in self.counted)

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last

    def observation(self) -> Observation:
        overrides = (self.period.input_rate, self.period.cautious_rate) if self.period else (None, None)
        return Observation(sum(failure.weight for failure in self.failures), self.hours, *overrides)


@dataclass
class GroupHistory:
    """There is always a period: before the first start, an empty one."""

    group: Group
    periods: list[Experience]
    updates: list[Update]
    failures: list[Failure]  # those before the first period too


def group_history(facts: Facts, group: Group) -> GroupHistory:
    tags = facts.tags_by_group[group.pk]
    starts: list[tuple[date, Period | None]] = [(period.start, period) for period in facts.periods.get(group.pk, ())]
    if not starts and tags:
        starts = [(min(tag.in_service for tag in tags), None)]
    tomorrow = facts.day + ONE_DAY
    starts = [(start, period) for start, period in starts if start < tomorrow] or [(tomorrow, None)]
    ends = [start for start, _ in starts[1:]] + [tomorrow]
    failures = weigh_failures((note for tag in tags for note in facts.timeline.of(tag.id).notes), facts.day)
    periods = [
        _experience(facts, tags, failures, start, end - ONE_DAY, period)
        for (start, period), end in zip(starts, ends, strict=True)
    ]
    updates = update_over_periods(group.design_rate, [period.observation() for period in periods])
    return GroupHistory(group, periods, updates, failures)


def days_in_service(tag: TagFacts, events: TagEvents, first: date, last: date) -> int:
    start, end = max(first, tag.in_service), min(last + ONE_DAY, tag.out_of_service or date.max)
    days = max((end - start).days, 0)
    for out, back in events.standbys:
        days -= max((min(end, back) - max(start, out)).days, 0)
    return days


def bad_actors(facts: Facts, history: GroupHistory) -> list[BadActor]:
    """For each tag, its latest two DU notifications that lie less than one test interval apart."""
    notes = defaultdict(list)
    for failure in history.failures:
        notes[failure.note.tag_id].append(failure.note)
    found = {}
    for tag_id, own in notes.items():
        tag = facts.register.tags[tag_id]
        for earlier, later in pairwise(own):
            interval_hours = facts.register.months_on(tag, later.date) * HOURS_PER_MONTH
            if (later.date - earlier.date).days * HOURS_PER_DAY < interval_hours:
                found[tag.name] = BadActor(tag, earlier, later)
    return [found[name] for name in sorted(found)]


def weigh_failures(notifications: Iterable[Note], day: date) -> list[Failure]:
    """DU notifications that share a failure event count once: the first of them, with their largest factor."""
    notes = [note for note in notifications if note.classification == Classification.DU and note.date <= day]
    notes.sort(key=lambda note: (note.date, note.name))
    events: dict[str | int, list[Note]] = defaultdict(list)
    for note in notes:
        events[natural_key(note.failure_event) or note.id].append(note)
    failures = {}
    for first, *others in events.values():
        failures[first.id] = Failure(first, max(note.correction_factor for note in (first, *others)), "")
        failures |= {note.id: Failure(note, 0, first.name) for note in others}
    return [failures[note.id] for note in notes]


def _experience(
    facts: Facts, tags: list[TagFacts], failures: list[Failure], first: date, last: date, period: Period | None
) -> Experience:
    inside = [failure for failure in failures if first <= failure.note.date <= last]
    experience = Experience(first, last, period, [], [], inside)
    found_failed = {failure.note.tag_id for failure in inside}
    for tag in tags:
        events = facts.timeline.of(tag.id)
        if days := days_in_service(tag, events, first, last):
            # A hidden failure would never have shown on a tag that nobody exercised, so its time proves nothing.
            exercised = (
                facts.facility.all_tags_tested
                or count_between(events.proof, first, last)
                or count_between(events.partial, first, last)
                or count_between(facts.activations.get(tag.id, []), first, last)
                or tag.id in found_failed
            )
            (experience.counted if exercised else experience.left_out).append((tag, days))
    return experience
