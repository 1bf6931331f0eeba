"""A facility's events as plain values by tag, and what follows from them: tests due and time spent down."""

from sis_events.spells import Down
from sis_events.timeline.events import (
    NO_EVENTS,
    Deferred,
    Due,
    FailedTest,
    Note,
    PassedTest,
    TagEvents,
    Timeline,
    comes_before,
    count_between,
    interval_days,
    last_until,
    tests_due,
)
from sis_events.timeline.loading import load_demands, load_timeline

__all__ = [
    "NO_EVENTS",
    "Deferred",
    "Down",
    "Due",
    "FailedTest",
    "Note",
    "PassedTest",
    "TagEvents",
    "Timeline",
    "comes_before",
    "count_between",
    "interval_days",
    "last_until",
    "load_demands",
    "load_timeline",
    "tests_due",
]
