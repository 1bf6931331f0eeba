"""What each kind of calculation is given. It is stored as JSON, so a key here keeps its name."""

from collections.abc import Sequence
from typing import Any, NotRequired, Required, TypedDict

from sis_reliability.fitting.four_state import RepairedTo
from sis_reliability.model.data import ModelData


class StudyInputs(TypedDict, total=False):
    """The cases with their names, and the cleaned fields of that kind's form in `options`."""

    cases: Required[list[ModelData]]
    names: Required[list[str]]
    target: float | None

    # What a sweep or a search varies, and for a heat map also what it varies upwards.
    parameter: str
    low: float
    high: float
    scale: str
    y_parameter: str
    y_low: float
    y_high: float
    y_scale: str
    points: int
    all_cases: bool

    percent: float  # of a tornado chart
    test: str  # to be placed, as "all:NAME" or "SUBSYSTEM INDEX:NAME"
    count: int  # of tests to be placed
    horizon: float  # hours
    runs: int
    seed: int


class FitInputs(TypedDict):
    """Where a fit's records come from, in words, and what to know about how they were read."""

    source: str
    notes: Sequence[str]
    warnings: list[str]


class LifetimeInputs(FitInputs):
    """The records of a lifetime fit."""

    records: list[list[Any]]  # rows of tag, notification, last_ok, found_failed, count and entry
    unit: str  # of the ages
    hours: float | None  # the length of that unit, if it is a time
    interval: NotRequired[float]  # for a group, its test interval in hours


class UnitHistory(TypedDict):
    """The tests, as time and outcome, and the demands of `count` like units."""

    unit: str  # their name
    tests: list[tuple[float, str]]
    demands: list[float]
    count: float
    entry: NotRequired[float]  # the age at which their records begin, if that is not from new


class FourStateInputs(FitInputs):
    """The records of a four-state fit, with times in hours, and the parameters that it holds fixed."""

    histories: list[UnitHistory]
    repaired_to: RepairedTo
    fixed: dict[str, float]
