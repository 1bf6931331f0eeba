"""The report as the schema describes it. A later release may add keys."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, Field

from sis_assessment.results import Advice, Status


class Indicator(BaseModel):
    value: float | None
    limit: float | None
    holds: bool | None = Field(description="Null where the value or the limit is missing.")


class Gamma(BaseModel):
    alpha: float
    beta: float


class OperationalOnly(BaseModel):
    rate: float
    low: float
    high: float
    usable_alone: bool


class PeriodFigures(BaseModel):
    period_start: date | None
    period_end: date | None
    operating_hours: float
    exposure_hours: float = Field(description="The operating hours times each tag's proof test coverage.")
    du_failures: float = Field(description="Weighted by correction factor, and one for each failure event.")
    presumed_failures: float = Field(description="The part of `du_failures` that no review vouches for.")
    expected_failures: float
    tags_counted: int
    tags_left_out: int
    input_rate: float
    cautious_rate: float
    override_reason: str
    override_ignored: bool
    override_capped: bool
    prior: Gamma
    posterior: Gamma
    rate: float = Field(description="The updated DU rate, per hour.")
    rate_05: float
    rate_70: float
    rate_90: float
    rate_95: float
    decision_rate: float = Field(description="The rate that intervals are chosen by.")
    experience: float
    sufficient: bool


class ConcernInBrief(BaseModel):
    """All the concerns with one code that stand against a longer interval."""

    code: str
    level: Literal["stop", "objection"]
    text: str
    count: int


class ModelFigures(BaseModel):
    """The experience with one model over all the group's periods, without a prior."""

    manufacturer: str
    model: str
    tags_in_service: int
    exposure_hours: float
    du_failures: float
    rate: float | None
    rate_05: float | None
    rate_95: float | None
    stands_out: bool = Field(description="It has too many of the group's failures for its share of the exposure.")


class GroupFigures(PeriodFigures):
    """Of the observation period that holds the day."""

    group: str
    equipment_type: str
    design_rate: float
    design_interval_months: float
    interval_months: float
    max_interval_months: float | None
    pfd_budget: float | None
    generic_rate: float | None
    proof_test_coverage: float
    useful_life_years: float
    tags_in_service: int
    tags_outside_sifs: int
    sifs_are_typical: bool
    tested_with: list[str]
    all_tags_tested: bool
    sufficient_on: date | None
    rate_ratio: float
    rate_flag: Literal["twice", "half"] | None
    operational_only: OperationalOnly | None
    unreviewed: int
    notifications: dict[str, int] = Field(description="By class.")
    du_by_detection: dict[str, int]
    proof_tests: int
    found_by_test: int
    failure_fraction: float | None
    bad_actors: list[str]
    periods: list[PeriodFigures]
    models: list[ModelFigures]
    m1_hours: float
    m2_hours: float | None = Field(description="Null without a budget, and 0 where no interval meets it.")
    method: str
    rounded_down_months: float | None
    nearest_months: float | None
    recommended_months: float
    rule: str
    rule_text: str
    indicators: dict[str, Indicator]
    warnings: list[str]
    advice: Advice
    advised_months: float
    advice_text: str
    concerns: list[ConcernInBrief]


class StatusReason(BaseModel):
    code: str = Field(description="Empty in assessments that 0.2.0 or earlier stored.")
    status: Status
    text: str


class SubsystemFigures(BaseModel):
    name: str
    voting: str
    channels: list[list[str]]
    nested: list[list[str]] = Field(description="Empty, or the subsystems in each channel. Those have no PFD here.")
    down: list[str] = Field(description="The tags that are bypassed or failed.")
    pfd_design: float | None
    pfd_operational: float | None
    share: float | None
    architectural_limit: int | None


class SifFigures(BaseModel):
    """Figures are null where the SIF cannot be evaluated."""

    sif: str
    description: str
    sil: int
    judged_by: Literal["PFD", "PFH"]
    requirement: float
    pfd_design: float | None
    pfd_operational: float | None
    pfd_as_operated: float | None
    pfh_design: float | None
    pfh_operational: float | None
    meets_requirement: bool | None
    sil_achieved: int | None
    probability_of_meeting: float | None
    mission_hours: float | None
    mission_years: float | None
    architectural_limit: int | None
    spurious_trip_rate: float | None = Field(description="Per hour. Null if its groups state no safe failures.")
    ages: bool = Field(description="Whether wear-out or wear from tests enters its operational figures.")
    misses_limit_on: date | None = Field(description="When ageing takes it past its limit, if within 30 years.")
    status: Status
    reasons: list[StatusReason]
    subsystems: list[SubsystemFigures]
    years_in_service: float
    demands_per_year: Indicator
    spurious_trips_per_year: Indicator
    repair_hours: Indicator


class Summary(BaseModel):
    sifs: int
    groups: int
    tags_in_service: int
    all_tags_tested: bool
    status: dict[str, int] = Field(description="The number of SIFs with each status.")
    missing_requirement: int
    open_bypasses: int
    open_failures: int
    overdue_tests: int
    deferred_tests: int = 0
    unreviewed: int
    bad_actors: int
    may_be_longer: int
    should_be_shorter: int
    findings: dict[str, int] = Field(description="On data quality, by kind.")
    concerns: dict[str, int] = Field({}, description="The stops and objections, by code.")


class Report(BaseModel):
    facility: str
    as_of: date
    software_version: str
    all_tags_tested: bool
    summary: Summary
    groups: list[GroupFigures]
    sifs: list[SifFigures]


class _AboutTag(BaseModel):
    tag: str
    group: str
    sifs: str = Field(description="With commas between.")


class DueTest(_AboutTag):
    kind: Literal["proof", "partial"]
    state: Literal["due", "overdue", "deferred"]
    last: date | None
    due: date
    days_left: int
    deferred_to: date | None = None


class Impairment(_AboutTag):
    kind: str = Field(description="`bypass`, `failed test`, or the class of a failure.")
    record_id: int = Field(description="Of the bypass, the test or the notification.")
    notification: str
    since: date
    days: int
    compensating_measure: str
    presumed: bool = Field(False, description="Whether it awaits a review or an explanation.")


class SlowingValve(_AboutTag):
    passes_on: date = Field(description="When the trend of its travel times reaches its limit.")
    is_near: bool = Field(description="Whether that is within a year or one test interval.")
    seconds: float = Field(description="Its last travel time.")
    limit_seconds: float


class BadActor(_AboutTag):
    earlier: date
    later: date
    current: bool = Field(description="Whether it is one in its group's present period.")


class QualityFinding(BaseModel):
    kind: str
    subject: str
    text: str


class AssessedConcern(BaseModel):
    code: str
    level: Literal["stop", "objection"]
    subject: str
    text: str
    records: list[str]
    groups: list[str] = Field(description="Those whose longer interval it stands against.")
    settled_at: str = Field(description="The path of the page that settles it.")
