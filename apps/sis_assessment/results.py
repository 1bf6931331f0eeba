"""What an assessment holds. All of it is JSON data, so dates are ISO text. Rates are per hour.

The figures are the report's, and hold no database ids. `api/shapes.py` describes the same keys for the API's schema.
"""

from typing import Literal, NotRequired, TypedDict

Status = Literal["failed", "degraded", "attention", "ok"]
Level = Literal["stop", "objection", "note"]  # what a concern does to a longer interval; a note does nothing
Advice = Literal["shorten", "watch", "keep", "lengthen", "held"]


class Link(TypedDict):
    """A page of the facility: the name of its route, and the id and the query that it takes."""

    label: str
    page: str
    id: NotRequired[int]
    query: NotRequired[dict[str, str | int]]
    anchor: NotRequired[str]


class Concern(TypedDict):
    """One thing that the records leave open or speak against. `sis_assessment.concerns` has the codes."""

    code: str
    level: Level
    status: Status | None  # what it makes of the SIFs that it reaches
    subject: str  # with the code, it tells one concern from another over time
    text: str
    records: list[Link]  # its subject comes first
    settle: Link
    group_id: int | None  # it is about this group, its tags or their events,
    sif_id: int | None  # or about this SIF
    against: list[int]  # the ids of the groups whose longer interval it stands against
    subjects: NotRequired[list[str]]  # where it stands for many concerns: the subject of each


class ConcernInBrief(TypedDict):
    """All of a group's concerns with one code."""

    code: str
    level: Level
    text: str
    count: int


class Reason(TypedDict):
    code: str
    status: Status
    text: str


class Indicator(TypedDict):
    """`holds` is None where the value or the limit is missing: no data is never a pass."""

    value: float | None
    limit: float | None
    holds: bool | None
    repairs: NotRequired[int]
    count: NotRequired[int]


class GammaParameters(TypedDict):
    alpha: float
    beta: float


class OperationalOnly(TypedDict):
    rate: float
    low: float
    high: float
    usable_alone: bool


class PeriodFigures(TypedDict):
    period_start: str | None
    period_end: str | None
    operating_hours: float
    exposure_hours: float
    du_failures: float
    presumed_failures: float
    expected_failures: float
    tags_counted: int
    tags_left_out: int
    input_rate: float
    cautious_rate: float
    override_reason: str
    override_ignored: bool
    override_capped: bool
    prior: GammaParameters
    posterior: GammaParameters
    rate: float
    rate_05: float
    rate_70: float
    rate_90: float
    rate_95: float
    decision_rate: float
    experience: float
    sufficient: bool


class IntervalFigures(TypedDict):
    m1_hours: float
    m2_hours: float | None
    method: str
    rounded_down_months: float | None
    nearest_months: float | None
    recommended_months: float
    rule: str
    rule_text: str


class AdviceFigures(TypedDict):
    advice: Advice
    advised_months: float
    advice_text: str
    concerns: list[ConcernInBrief]


class ModelFigures(TypedDict):
    """The experience with one model in a group, over all its periods. The bounds are those of a 90 % interval."""

    manufacturer: str
    model: str
    tags_in_service: int
    exposure_hours: float
    du_failures: float
    rate: float | None
    rate_05: float | None
    rate_95: float | None
    stands_out: bool  # it has too many of the group's failures for its share of the exposure


class GroupFigures(PeriodFigures, IntervalFigures, AdviceFigures):
    """Those of the period that holds the day, with every period so far under `periods`."""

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
    sufficient_on: str | None
    rate_ratio: float
    rate_flag: Literal["twice", "half"] | None
    operational_only: OperationalOnly | None
    unreviewed: int
    notifications: dict[str, int]
    du_by_detection: dict[str, int]
    proof_tests: int
    found_by_test: int
    failure_fraction: float | None
    bad_actors: list[str]
    periods: list[PeriodFigures]
    models: list[ModelFigures]  # empty unless a tag names its manufacturer or model
    indicators: dict[str, Indicator]
    warnings: list[str]


class CountedFailure(TypedDict):
    id: int
    page: str  # notification, or test
    name: str
    tag_id: int
    tag: str
    date: str
    correction_factor: float
    failure_event: str
    weight: float
    counted_in: str
    presumed: bool


class PeriodRecords(TypedDict):
    period_id: int | None
    failures: list[CountedFailure]
    left_out: list[tuple[int, str, int]]  # a tag's id, its name and its days in service
    course: list[tuple[str, float]]  # the exposure gathered before each of some days


class SharedEvents(TypedDict):
    """How many of a group's failure events hit several tags."""

    shared: int
    total: int
    last: str  # the day of the latest that did


class RecentRate(TypedDict):
    """The rate of a group's latest failures, where they speak against its updated rate."""

    code: str  # of the concern that says so
    rate: float


class GroupOutlook(TypedDict):
    """All that a SIF's results take from one of its groups. While it stays the same, the group moves no SIF."""

    rate: float
    alpha: float
    decision_rate: float
    budget_hours: float | None  # the limit by M2
    recent_rate: RecentRate | None
    mean_repair_hours: float | None  # where there are enough repairs to go by
    shared_events: SharedEvents | None
    longer_months: list[float]  # the intervals to try on its SIFs, the longest first
    concerns: list[Concern]  # those that every SIF of the group has


class GroupRecords(TypedDict):
    """What lies behind a group's figures."""

    periods: list[PeriodRecords]
    concerns: list[Concern]  # the first few with each code
    outlook: NotRequired[GroupOutlook]


class SubsystemFigures(TypedDict):
    name: str
    voting: str
    channels: list[list[str]]
    nested: list[list[str]]  # empty, or the subsystems in each channel; those have no PFD of their own
    down: list[str]
    pfd_design: float | None
    pfd_operational: float | None
    share: float | None
    architectural_limit: int | None


class SrsFigures(TypedDict):
    years_in_service: float
    demands_per_year: Indicator
    spurious_trips_per_year: Indicator
    repair_hours: Indicator


class SifFigures(SrsFigures):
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
    spurious_trip_rate: float | None
    ages: bool
    misses_limit_on: str | None  # as it ages
    status: Status
    reasons: list[Reason]
    subsystems: list[SubsystemFigures]


class Summary(TypedDict):
    sifs: int
    groups: int
    tags_in_service: int
    all_tags_tested: bool
    status: dict[str, int]
    missing_requirement: int
    open_bypasses: int
    open_failures: int
    overdue_tests: int
    deferred_tests: int
    unreviewed: int
    bad_actors: int
    may_be_longer: int
    should_be_shorter: int
    findings: dict[str, int]
    concerns: dict[str, int]  # the stops and objections, by code


class Report(TypedDict):
    facility: str
    as_of: str
    software_version: str
    all_tags_tested: bool
    summary: Summary
    groups: list[GroupFigures]
    sifs: list[SifFigures]


class AboutTag(TypedDict):
    tag_id: int
    tag: str
    group_id: int
    group: str
    sifs: str


class ImpairmentRow(AboutTag):
    kind: str  # bypass, DU, DD or failed test
    record_id: int
    notification: str
    since: str
    days: int
    compensating_measure: str
    presumed: bool


class DueRow(AboutTag):
    kind: str
    state: Literal["due", "overdue", "deferred"]
    last: str | None
    due: str
    days_left: int
    deferred_to: NotRequired[str | None]
    deferral_id: NotRequired[int]


class BadActorRow(AboutTag):
    earlier: str
    later: str
    current: bool


class FindingRow(TypedDict):
    """A concern as the list of data quality shows it."""

    kind: str
    subject: str
    page: str  # the subject's
    record_id: int
    text: str
    group_id: int | None
    sif_id: int | None
    settle: Link


class SrsRow(TypedDict):
    sif_id: int
    sif: str
    years: float
    demands_per_year_value: float | None
    demands_per_year_limit: float | None
    demands_per_year_holds: bool | None
    spurious_trips_per_year_value: float | None
    spurious_trips_per_year_limit: float | None
    spurious_trips_per_year_holds: bool | None
    repair_hours_value: float | None
    repair_hours_limit: float | None
    repair_hours_holds: bool | None
    outside: bool


class RoomRow(TypedDict):
    """A SIF would miss its limit at the group's recommended interval. It holds up to `months`."""

    sif_id: int
    sif: str
    for_group: int
    months: float


class AgeingRow(TypedDict):
    """A SIF that ageing will take past its limit, or has."""

    sif_id: int
    sif: str
    misses_limit_on: str


class SlowingRow(AboutTag):
    """A valve whose travel time is rising towards its limit."""

    passes_on: str
    is_near: bool  # within a year or one test interval
    seconds: float  # its last reading
    limit_seconds: float | None


class HeadroomRow(TypedDict):
    """A bound of a SIF's PFD at the decision rates. `calculation/headroom.py` says how to read it."""

    sif_id: int
    subsystems: list[tuple[float, int, list[int]]]


class Lists(TypedDict):
    impairments: list[ImpairmentRow]
    due: list[DueRow]
    bad_actors: list[BadActorRow]
    findings: list[FindingRow]
    srs: list[SrsRow]
    concerns: list[Concern]  # the stops and objections
    room: list[RoomRow]
    ageing: list[AgeingRow]
    slowing: list[SlowingRow]
    headroom: list[HeadroomRow]
