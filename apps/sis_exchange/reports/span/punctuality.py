"""How many of a tag's tests were done on time."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import timedelta

from sis_assessment.calculation import Facts
from sis_events.timeline import TagEvents, interval_days
from sis_exchange.reports.span.days import Span
from sis_register.selectors import TagFacts


def tests_on_time(facts: Facts, tag: TagFacts, span: Span) -> list[bool]:
    """Gives True for each of the span's tests that was on time, and False for each due date that it let pass.

    So a test that was never done counts against it once for each interval, and a retest after a failure not at all.
    """
    events = facts.timeline.of(tag.id)
    verdicts = list(_verdicts(facts, tag, events, "proof", span))
    if tag.partial_months:
        verdicts += _verdicts(facts, tag, events, "partial", span)
    return verdicts


def _verdicts(facts: Facts, tag: TagFacts, events: TagEvents, kind: str, span: Span) -> Iterator[bool]:
    own = events.proof if kind == "proof" else events.partial
    days = own if kind == "proof" else sorted({*own, *events.proof})  # a proof test does a partial test's job
    days = [tag.in_service, *days[bisect_right(days, tag.in_service) : bisect_right(days, span.last)]]
    days = days[max(bisect_right(days, span.first - timedelta(1)) - 1, 0) :]
    failed = {test.date for test in events.failed}
    grace = timedelta(facts.facility.test_grace_days)
    for earlier, later in zip(days, [*days[1:], None], strict=True):
        # A test is late by the interval that holds when it is done, or at the span's end.
        months = facts.register.months_on(tag, later or span.last) if kind == "proof" else tag.partial_months
        interval = timedelta(max(interval_days(months or 0), 1))
        deadline = earlier + interval + grace
        if later and later <= deadline:
            is_retest = earlier in failed and later - earlier < interval / 2
            if span.holds(later) and later in own and not is_retest:
                yield True
            continue
        while deadline < (later or span.last):
            overdue = deadline + timedelta(1)
            if span.holds(overdue) and tag.in_service_on(overdue) and not events.in_standby(overdue):
                yield False
            deadline += interval
