"""Columns that plants' files have and records do not. An import turns them into columns of ours."""

from typing import Any, NamedTuple

from django.db import models

from sis_core.validators import MONTHS, Within, plausible_date
from sis_exchange.kinds.columns import Column
from sis_register.rrf import RRF

_MEAN_YEARS = Within(0.012, 1e11, "a mean time of at least 0.012 years")
_DEMAND_YEARS = Within(1e-6, 1e11, "a time above 0")


def _helper(name: str, field: "models.Field[Any, Any]") -> Column:
    field.set_attributes_from_name(name)
    field.model = models.Model  # which no matcher is for
    return Column(name, field)


def _number(name: str, check: Within) -> Column:
    return _helper(name, models.FloatField(null=True, validators=[check]))


def _text(name: str, most: int = 5000) -> Column:
    return _helper(name, models.TextField(max_length=most))


def _day(name: str) -> Column:
    return _helper(name, models.DateField(null=True, validators=[plausible_date]))


# Unlike the others it is in exports too.
RRF_COLUMN = _number("rrf", RRF)


class Part(NamedTuple):
    """The columns that a SIF list has for one subsystem."""

    tags: str
    voting: str
    interval: str


PARTS = {
    "sensors": Part("sensors", "sensor_voting", "sensor_interval_months"),
    "logic solver": Part("logic_solver", "logic_voting", "logic_interval_months"),
    "final elements": Part("final_elements", "final_voting", "final_interval_months"),
}
TAG_LISTS = {part.tags: part for part in PARTS.values()}

HELPERS: dict[str, tuple[Column, ...]] = {
    "groups": (_number("mttf_years", _MEAN_YEARS), _number("mttf_safe_years", _MEAN_YEARS)),
    "tags": (_text("status"),),
    "sifs": (
        _number("demand_interval_years", _DEMAND_YEARS),
        _number("test_interval_months", MONTHS),
        *(_text(name) for name in TAG_LISTS),
        *(_helper(part.voting, models.CharField(max_length=6)) for part in PARTS.values()),
        *(_number(part.interval, MONTHS) for part in PARTS.values()),
        _text("status"),
    ),
    "tests": (_text("planned"), _text("status")),
    "notifications": (
        _day("reported"),
        _helper("reported_time", models.TimeField(null=True)),
        _text("long_text", 31_000),
        _text("status"),
        _text("user_status"),
        _text("work_type"),
    ),
}

# The helper whose inverse a column is.
INVERSES = {"design_rate": "mttf_years", "safe_rate": "mttf_safe_years", "demands_per_year": "demand_interval_years"}
# What serves for a required column that a file lacks, by kind and column.
STAND_INS = {
    ("groups", "group"): {"equipment_type"},
    ("groups", "design_rate"): {"mttf_years"},
    ("groups", "design_interval_months"): {"interval_months"},
    ("sifs", "sil"): {"rrf"},
    ("tests", "result"): {"as_found", "status"},
}
