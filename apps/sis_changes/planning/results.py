"""What a solved plan holds. All of it is JSON data with no database ids.

A key is `NotRequired` where plans of 0.1.0 or 0.2.0 lack it. `api/shapes.py` describes the keys for the API's schema.
"""

from typing import NotRequired, TypedDict

from sis_assessment.results import Advice, ConcernInBrief


class Work(TypedDict):
    """The proof tests and their cost, now and with the plan."""

    tests_per_year_before: float
    tests_per_year: float
    cost_per_year_before: float
    cost_per_year: float


class PlannedGroup(Work):
    group: str
    tags_in_service: int
    rate_70: float
    decision_rate: NotRequired[float]
    m1_hours: float
    m2_hours: float | None
    months_before: float
    months: float
    recommended_months: float
    advice: NotRequired[Advice]
    advised_months: NotRequired[float]
    concerns: NotRequired[list[ConcernInBrief]]
    limited_by: str
    binding_sifs: list[str]  # those that the next longer interval would take past their requirement
    tied_to: list[str]


class PlannedSif(TypedDict):
    """A SIF's PFD or PFH at the decision rates, now and with the plan."""

    sif: str
    judged_by: str
    requirement: float
    before: float
    after: float | None
    meets_requirement: bool


class Shortfall(PlannedSif):
    """A SIF that the plan cannot satisfy, and what dominates it at the shortest intervals."""

    proven: bool  # that no intervals would do
    at_shortest: float
    dominant_subsystem: str
    dominant_voting: str
    dominant_share: float
    dominant_groups: list[str]


class Result(Work):
    """What the planner finds."""

    as_of: str
    intervals: dict[str, float]  # months, by group
    optimal: bool
    infeasible_sifs: list[str]
    infeasible: list[Shortfall]
    unevaluated_sifs: list[str]
    warnings: list[str]
    groups: list[PlannedGroup]
    sifs: list[PlannedSif]


class PlanResult(Result):
    """A plan as it is stored, and as `sisfollow plan --format json` gives it."""

    facility: str
    software_version: str
