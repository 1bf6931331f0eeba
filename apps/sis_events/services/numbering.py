"""Entering one of several events of a day."""

from collections.abc import Mapping
from typing import TypeVar

from django.core.exceptions import ValidationError

from sis_core import clock
from sis_core.models import Record
from sis_core.services.writing import Writer
from sis_events.models.operations import DayEvent

E = TypeVar("E", bound=DayEvent)

# Each time of day, and the date that it belongs to.
DATE_OF_TIME = {"time": "date", "start_time": "start", "end_time": "end", "repaired_time": "repaired"}


def save_event(writer: Writer, event: E, values: Mapping[str, object], version: int | None = None) -> E:
    """Creates or changes an event. A new one comes after those that its day has, unless times say otherwise."""
    if event.pk is not None:
        check_times(writer.current(event, version), values)
        return writer.update(event, values, version=version)
    check_times(event, values)
    new = type(event)(**values)
    new.derive()
    if new.number_in_day is None:
        new.number_in_day = _next_number(new)
    return writer.create(new)


def check_times(stored: Record, values: Mapping[str, object]) -> None:
    """Refuses a new time of day that lacks its date or lies ahead. A planned end would hide what is still down."""
    for name, date_name in DATE_OF_TIME.items():
        at = values.get(name)
        if at is None or at == getattr(stored, name):
            continue
        day = values.get(date_name, getattr(stored, date_name))
        if day is None:
            raise ValidationError({name: "Expected its date too."})
        if not clock.has_passed(day, at):  # type: ignore[arg-type]
            raise ValidationError({name: f"Expected a time that has passed. It is {clock.now():%H:%M} now."})


def _next_number(new: DayEvent) -> int | None:
    """Gives the number of a new event, or None if it needs none. Refuses what looks like one entered twice."""
    model = type(new)
    others = list(model._default_manager.filter(**{name: getattr(new, name) for name in new.day_fields}))
    at = getattr(new, new.time_field)
    times = [getattr(other, new.time_field) for other in others]
    for other, other_at in zip(others, times, strict=True):
        if at in (None, other_at) and not new.differs_from(other):
            problem = (
                f"The {model._meta.verbose_name} {other} exists already. "
                "If this is another, give its time of day or its number within the day."
            )
            raise ValidationError({new.day_fields[-1]: problem})
    if not others or (at is not None and None not in times and at not in times):
        return None
    return max(other.number_in_day or 1 for other in others) + 1
