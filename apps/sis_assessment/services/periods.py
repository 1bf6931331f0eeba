"""Starting, changing and merging a group's observation periods."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Min

from sis_assessment.models import Period
from sis_core.errors import Refusal
from sis_core.services.writing import Writer
from sis_register.models import Group


def first_day(group: Group) -> date | None:
    """Gives the day on which the group's first tag entered service. With no period entered, its one begins there."""
    day: date | None = group.tags.aggregate(first=Min("in_service"))["first"]
    return day


def start_period(writer: Writer, group: Group, start: date, **overrides: Any) -> Period:
    """Starts a new observation period. The group's experience until then stays, as the period before."""
    first = first_day(group)
    if first and first < start and not group.periods.exists():
        writer.create(Period(group=group, start=first))
    return writer.create(Period(group=group, start=start, **overrides))


def save_period(writer: Writer, period: Period, values: dict[str, Any], version: int | None = None) -> Period:
    """Starts a new period or changes a stored one, from its field values by name."""
    if period.pk is None:
        return start_period(writer, **values)
    if values.get("group", period.group).pk != writer.current(period).group_id:
        raise ValidationError({"group": "A period cannot move to another group."})
    return writer.update(period, values, version=version)


def merge_with_previous(writer: Writer, period: Period, version: int | None = None) -> None:
    """Deletes the start of a period, so that the one before runs on through it."""
    if not period.group.periods.filter(start__lt=period.start).exists():
        raise Refusal("This is the group's first period, so there is none before it to merge with.")
    writer.delete(period, version=version)
