from datetime import date, time
from typing import Any

from django.db import models

from sis_core import clock
from sis_core.validators import Within


def time_of_day(label: str = "time of day") -> "models.TimeField[Any, time | None]":
    return models.TimeField(label, null=True, blank=True)


def number_in_day() -> "models.PositiveIntegerField[Any, int | None]":
    return models.PositiveIntegerField(
        "number within its day",
        null=True,
        blank=True,
        validators=[Within(1, 1_000_000, "a whole number from 1 to 1,000,000")],
        help_text="Puts several of one day in order, where their times are not known. Empty: 1.",
    )


def short_text(label: str, hint: str = "") -> "models.CharField[Any, str]":
    # The database fills it in, so that an import need not send what its file lacks.
    return models.CharField(label, max_length=200, blank=True, default="", db_default="", help_text=hint)


def ends_too_early(start: date, start_time: time | None, end: date | None, end_time: time | None) -> bool:
    """Says whether a spell ends before it starts, on the same day."""
    return start == end and clock.is_before(start, end_time, start_time)
