from collections.abc import Callable
from datetime import date
from typing import Any

from django.db import models

from sis_core.validators import plausible_date


def optional_number(label: str, check: Callable[[Any], None], hint: str = "") -> "models.FloatField[Any, float | None]":
    return models.FloatField(label, null=True, blank=True, validators=[check], help_text=hint)


def day(label: str, hint: str = "") -> "models.DateField[Any, date]":
    return models.DateField(label, validators=[plausible_date], help_text=hint)


def optional_day(label: str, hint: str = "") -> "models.DateField[Any, date | None]":
    return models.DateField(label, null=True, blank=True, validators=[plausible_date], help_text=hint)


def area_field(hint: str) -> "models.CharField[Any, str]":
    return models.CharField(max_length=100, blank=True, help_text=hint)
