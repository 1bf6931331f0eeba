"""A column is a model's field as tables show it."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

from django.db import models

from sis_core.tables import units
from sis_core.tables.units import Unit
from sis_core.validators import CHANCE, FRACTION, PROBABILITY


class Type(StrEnum):
    TEXT = "text"
    CODE = "code"
    NUMBER = "number"
    NUMBERS = "list of numbers"
    DATE = "date"
    TIME = "time of day"
    FLAG = "yes or no"
    REFERENCE = "reference"


# Codes whose list is open.
_CODES_WITHOUT_CHOICES = {"detection", "failure_mode"}
_UNIT_BY_ENDING = {
    "_months": units.MONTHS,
    "months_before": units.MONTHS,
    "months_after": units.MONTHS,
    "_hours": units.HOURS,
    "_seconds": units.SECONDS,
    "_years": units.YEARS,
    "_per_year": units.PER_YEAR,
    "_rate": units.PER_HOUR,
    "pfh_requirement": units.PER_HOUR,
}


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    model_field: "models.Field[Any, Any]"
    required: bool = False

    @cached_property
    def field(self) -> str:
        return self.model_field.name

    @property
    def target(self) -> Any:
        """Gives the model that the column refers to by name, if it does."""
        return self.model_field.related_model

    @cached_property
    def is_voting(self) -> bool:
        return self.field.endswith("voting")

    @property
    def is_interval(self) -> bool:
        return self.field.endswith("interval_months")

    @cached_property
    def type(self) -> Type:
        field = self.model_field
        if field.is_relation:
            return Type.REFERENCE
        if self.field in _CODES_WITHOUT_CHOICES or self.is_voting:
            return Type.CODE
        if field.choices and not isinstance(field, models.FloatField):
            return Type.CODE
        by_class = {
            models.DateField: Type.DATE,
            models.TimeField: Type.TIME,
            models.BooleanField: Type.FLAG,
            models.JSONField: Type.NUMBERS,
            models.FloatField: Type.NUMBER,
            models.IntegerField: Type.NUMBER,
        }
        return next((found for base, found in by_class.items() if isinstance(field, base)), Type.TEXT)

    @cached_property
    def unit(self) -> Unit | None:
        if self.type != Type.NUMBER:
            return None
        if self.model_field.choices or any(
            check in (CHANCE, FRACTION, PROBABILITY) for check in self.model_field.validators
        ):
            return units.FRACTION
        return next((unit for ending, unit in _UNIT_BY_ENDING.items() if self.field.endswith(ending)), None)

    @cached_property
    def empty(self) -> Any:
        """Gives the value that an empty cell stands for."""
        return self.model_field.get_default()

    @property
    def label(self) -> str:
        return str(self.model_field.verbose_name)

    @cached_property
    def choices(self) -> dict[Any, str]:
        return {value: str(label) for value, label in self.model_field.flatchoices}
