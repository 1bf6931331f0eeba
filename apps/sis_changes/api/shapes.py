"""Plans and dossiers as the schema describes them. A later release may add keys."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, Field

from sis_assessment.api.shapes import ConcernInBrief
from sis_assessment.results import Advice


class _Workload(BaseModel):
    tests_per_year_before: float
    tests_per_year: float
    cost_per_year_before: float
    cost_per_year: float


class PlannedGroup(_Workload):
    group: str
    tags_in_service: int
    rate_70: float
    m1_hours: float
    m2_hours: float | None
    months_before: float
    months: float
    recommended_months: float
    decision_rate: float | None = Field(None, description="This and the next three are not in plans of 0.2.0.")
    advice: Advice | None = None
    advised_months: float | None = None
    concerns: list[ConcernInBrief] = []
    limited_by: str
    binding_sifs: list[str]
    tied_to: list[str]


class _SifValues(BaseModel):
    sif: str
    judged_by: Literal["PFD", "PFH"]
    requirement: float
    before: float | None
    after: float | None


class PlannedSif(_SifValues):
    meets_requirement: bool


class PlanResult(_Workload):
    """As `sisfollow plan --format json` gives it."""

    facility: str
    as_of: date
    intervals: dict[str, float] = Field(description="Months, by group.")
    optimal: bool
    infeasible_sifs: list[str]
    infeasible: list[PlannedSif] = Field(description="Each also says what dominates it.")
    unevaluated_sifs: list[str]
    warnings: list[str]
    groups: list[PlannedGroup]
    sifs: list[PlannedSif]


class ProposedChange(_Workload):
    group: str
    tag: str | None
    tags: int
    months_before: float
    months: float
    follows_group: bool


class SifEffect(_SifValues):
    rates: str
    verdict: str


class ChecklistPoint(BaseModel):
    key: str
    section: str
    statement: str
    remedy: str
    holds: bool | None = Field(description="What the records say. Null: the author must answer.")
    found: list[str]
    answer: Literal["yes", "no", "n/a", ""]
    answered_by: str
    note: str
    lacks: str = Field(description="What it still needs before the proposal can be submitted, or empty.")
    stops: list[str] = Field(default=[], description="The codes of those that make it untrue.")
    objections: list[str] = Field(default=[], description="Likewise. Their justifications can serve as its note.")


class NamedPage(BaseModel):
    label: str
    page: str


class ProposalConcern(BaseModel):
    subject: str
    text: str
    records: list[NamedPage]
    settle: NamedPage


class ProposalStop(BaseModel):
    """All the concerns with one code."""

    code: str
    title: str
    count: int
    concerns: list[ProposalConcern] = Field(description="The first few.")


class ObjectionAttachment(BaseModel):
    title: str
    name: str | None = Field(description="Of the file. Null for a study.")
    sha256: str | None


class ProposalObjection(ProposalStop):
    subjects: list[str] = Field(description="Of all its concerns. The justification covers these and no others.")
    justification: str
    attachment: ObjectionAttachment | None
    lacks: str = Field(description="What it still needs before it can be accepted, or empty.")
    accepted_by: dict[str, str] | None


class ProposalContents(BaseModel):
    """Once it is signed, from the signed text and nothing else."""

    stops: list[ProposalStop] = Field(description="None can be signed over.")
    objections: list[ProposalObjection] = Field(description="Each needs a justification, and the signer's acceptance.")
    changes: list[ProposedChange]
    groups: list[dict[str, Any]] = Field(description="The main figures of each group, named as in the report.")
    effects: list[SifEffect]
    counted: list[str] = Field(description="Approved proposals that the effects take in.")
    obstacles: list[str]
    checklist: list[ChecklistPoint]
    evidence: list[dict[str, Any]]


class ChangeListRow(BaseModel):
    tag: str
    group: str
    months_before: float
    months: float
    effective: date
    last_test: date | None
    due_before: date
    due: date
    proposal: str
