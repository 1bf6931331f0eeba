"""The time in which a tag's records would have shown a failure. Only that time counts as experience."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from operator import sub

from sis_assessment.calculation.facts import Facts
from sis_events.timeline import TagEvents, interval_days
from sis_register.selectors import TagFacts

Span = tuple[date, date]  # from the first day until the day before the second


def record_days(facts: Facts, tag: TagFacts, failed_on: Iterable[date] = ()) -> list[date]:
    """The days of the tag's tests, its DU failures and the demands on its SIFs, up to the day assessed."""
    events = facts.timeline.of(tag.id)
    days = sorted([*events.proof, *events.partial, *facts.activations.get(tag.id, ()), *failed_on])
    return days[: bisect_right(days, facts.day)]


def service_spans(tag: TagFacts, events: TagEvents) -> list[Span]:
    """When it was in service and not in standby."""
    start, end = tag.in_service, tag.out_of_service or date.max
    spans = []
    for out, back in events.standbys:
        spans.append((start, min(out, end)))
        start = max(start, back)
    return [(first, stop) for first, stop in (*spans, (start, end)) if first < stop]


def proven_spans(facts: Facts, tag: TagFacts, records: list[date]) -> list[Span]:
    """The part of its service that its records vouch for, from the day on which the facility's records are complete."""
    vouched = [(date.min, date.max)] if facts.facility.all_tags_tested else _around_records(facts, tag, records)
    earliest = facts.facility.records_from or date.min
    return [
        (first, stop)
        for start, end in service_spans(tag, facts.timeline.of(tag.id))
        for begin, until in vouched
        if (first := max(start, begin, earliest)) < (stop := min(end, until))
    ]


def days_within(spans: Iterable[Span], first: date, stop: date) -> int:
    """How many days of the spans fall from `first` until the day before `stop`."""
    days = 0
    for start, end in spans:
        if start < stop and first < end:
            days += (min(end, stop) - max(start, first)).days
    return days


def _around_records(facts: Facts, tag: TagFacts, records: list[date]) -> list[Span]:
    """One interval before the first record and after each, and two before each later one."""
    if not records:
        return []
    if facts.register.intervals.is_constant(tag):
        usual = timedelta(interval_days(tag.months))
        if max(map(sub, records[1:], records), default=usual) <= 3 * usual:  # nearly every tag, and far quicker
            return [(records[0] - usual, records[-1] + usual)]

    def interval(day: date) -> timedelta:
        return timedelta(interval_days(facts.register.months_on(tag, day)))

    spans, start = [], records[0] - interval(records[0])
    for earlier, later in pairwise(records):
        until, again = earlier + interval(earlier), later - 2 * interval(later)
        if until < again:
            spans.append((start, until))
            start = again
    return [*spans, (start, records[-1] + interval(records[-1]))]
