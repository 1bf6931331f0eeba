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
    """Gives the days of the tag's tests, its DU failures and the demands on its SIFs, up to the day assessed."""
    events = facts.timeline.of(tag.id)
    days = sorted([*events.proof, *events.partial, *facts.activations.get(tag.id, ()), *failed_on])
    return days[: bisect_right(days, facts.day)]


def service_spans(tag: TagFacts, events: TagEvents) -> list[Span]:
    """Gives the spans in which the tag was in service and not in standby."""
    start = tag.in_service
    end = tag.out_of_service or date.max
    spans = []
    for out, back in events.standbys:
        spans.append((start, min(out, end)))
        start = max(start, back)
    spans.append((start, end))
    return [(first, stop) for first, stop in spans if first < stop]


def proven_spans(facts: Facts, tag: TagFacts, records: list[date]) -> list[Span]:
    """Gives the part of a tag's service that its records vouch for, from the facility's `records_from`."""
    vouched = [(date.min, date.max)] if facts.facility.all_tags_tested else _around_records(facts, tag, records)
    earliest = facts.facility.records_from or date.min
    spans = []
    for start, end in service_spans(tag, facts.timeline.of(tag.id)):
        for begin, until in vouched:
            first = max(start, begin, earliest)
            stop = min(end, until)
            if first < stop:
                spans.append((first, stop))
    return spans


def days_within(spans: Iterable[Span], first: date, stop: date) -> int:
    """Counts the days of the spans that fall from `first` until the day before `stop`."""
    days = 0
    for start, end in spans:
        if start < stop and first < end:
            days += (min(end, stop) - max(start, first)).days
    return days


def _around_records(facts: Facts, tag: TagFacts, records: list[date]) -> list[Span]:
    """Gives the time that records vouch for: one interval before the first and after each, and two before the rest."""
    if not records:
        return []
    if facts.register.intervals.is_constant(tag):
        usual = timedelta(interval_days(tag.months))
        longest_gap = max(map(sub, records[1:], records), default=usual)  # quicker than a comprehension
        if longest_gap <= 3 * usual:  # nearly every tag, and far quicker than the loop below
            return [(records[0] - usual, records[-1] + usual)]

    def interval(day: date) -> timedelta:
        return timedelta(interval_days(facts.register.months_on(tag, day)))

    spans = []
    start = records[0] - interval(records[0])
    for earlier, later in pairwise(records):
        until = earlier + interval(earlier)
        again = later - 2 * interval(later)
        if until < again:
            spans.append((start, until))
            start = again
    return [*spans, (start, records[-1] + interval(records[-1]))]
