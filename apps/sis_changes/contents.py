"""What a proposal's dossier and its signed records hold. All of it is JSON data with no database ids.

Dates are ISO text, and rates are per hour. A key is `NotRequired` where 0.1.0 or 0.2.0 stored none, unless a comment
gives another reason. `api/shapes.py` describes the same keys for the API's schema.
"""

from typing import NotRequired, TypedDict

from sis_assessment.results import Advice, Link

Fact = str | float | list[str]
Grounds = dict[str, dict[str, Fact]]  # by subject and aspect


class Person(TypedDict):
    username: str
    name: str


class Effect(TypedDict):
    """What a change does to one SIF's PFD or PFH. A value is None where it cannot be evaluated."""

    sif: str
    judged_by: str
    requirement: float
    before: float | None
    after: float | None
    rates: str
    verdict: str  # a key of `effects.VERDICTS`
    inputs: NotRequired[str]  # in words; only where the effect is stored


class ProposedChange(TypedDict):
    """The new interval of a group or a tag, with the work and the cost before and after."""

    group: str
    tag: str | None
    tags: int
    months_before: float
    months: float
    follows_group: bool
    tests_per_year_before: float
    tests_per_year: float
    cost_per_year_before: float
    cost_per_year: float


class MainFigures(TypedDict):
    """The figures of a group that a dossier copies from the assessment."""

    group: str
    equipment_type: str
    period_start: str | None
    period_end: str | None
    tags_counted: int
    operating_hours: float
    du_failures: float
    design_rate: float
    design_interval_months: float
    input_rate: float
    cautious_rate: float
    rate: float
    rate_05: float
    rate_70: float
    rate_95: float
    sufficient: bool
    pfd_budget: float | None
    m1_hours: float
    m2_hours: float | None
    interval_months: float
    recommended_months: float
    rule_text: str
    warnings: list[str]
    all_tags_tested: bool
    decision_rate: NotRequired[float]
    exposure_hours: NotRequired[float]
    presumed_failures: NotRequired[float]
    advice: NotRequired[Advice]
    tested_with: NotRequired[list[str]]


class Point(TypedDict):
    """A point of the checklist as the records answer it."""

    key: str
    section: str
    statement: str
    remedy: str
    holds: bool | None  # None: the author must answer
    found: list[str]
    stops: NotRequired[list[str]]  # the codes of those that make it untrue
    objections: NotRequired[list[str]]


class AnsweredPoint(Point):
    answer: str  # an `Answer.Choice`, or empty
    answered_by: str
    note: str
    lacks: str


class KeptConcern(TypedDict):
    """A concern as it is stored. Its links have only a label and the name of their page."""

    subject: str
    text: str
    records: list[Link]
    settle: Link


class Hindrance(TypedDict):
    """All the concerns with one code. A stop is no more than this."""

    code: str
    title: str
    count: int
    concerns: list[KeptConcern]  # the first few


class Objection(Hindrance):
    subjects: list[str]  # of every one of its concerns: these are what a justification covers


class Attachment(TypedDict):
    """The evidence behind a justification. A study has no file: the signed record holds it in full."""

    title: str
    name: str | None
    sha256: str | None


class JustifiedObjection(Objection):
    justification: str
    attachment: Attachment | None
    lacks: str
    accepted_by: Person | None


class Basis(TypedDict):
    """The assessment that a dossier rests on."""

    as_of: str
    calculated_at: str
    software_version: str


class Findings(TypedDict):
    """The part of a dossier that is signed as the product found it."""

    assessment: Basis
    changes: list[ProposedChange]
    groups: list[MainFigures]
    effects: list[Effect]
    counted: list[str]  # the references of the other decisions that the effects take in
    stops: NotRequired[list[Hindrance]]
    obstacles: list[str]  # every reason to refuse it, in words
    grounds: Grounds


class DossierContent(Findings):
    objections: NotRequired[list[Objection]]
    checklist: list[Point]


class SignedDocument(TypedDict):
    name: str
    size: int | None
    sha256: str


class SignedEvidence(TypedDict):
    title: str
    summary: str
    content: object
    document: NotRequired[SignedDocument]  # a study has none


class Contents(Findings):
    """A proposal in full: its dossier, with all that its author wrote and attached."""

    objections: NotRequired[list[JustifiedObjection]]
    checklist: list[AnsweredPoint]
    title: str
    rationale: str
    author: Person
    submitted_at: str | None
    evidence: list[SignedEvidence]
    settled: NotRequired[list[str]]  # of an approval: the stops and objections that had gone since it was submitted


class AtSigning(TypedDict, total=False):
    """What an approval finds anew, and signs in place of what was submitted."""

    effects: list[Effect]
    counted: list[str]
    stops: list[Hindrance]
    objections: list[JustifiedObjection]
    settled: list[str]
    checklist: list[AnsweredPoint]


class Act(TypedDict):
    """Who acted, and why. A withdrawal holds no more than this."""

    by: Person
    comment: str


class Decision(Contents, Act):
    """An approval or a rejection."""

    confirmed_by: str
    self_approved: bool
    facility_name: str


class ChangedTag(TypedDict):
    """A tag's interval and its next proof test, before and after an implementation."""

    tag: str
    group: str
    months_before: float
    months: float
    last_test: str | None
    due_before: str
    due: str


class Implementation(Act):
    effective: str
    backdated: bool
    changed_since_sign_off: list[str]
    objections_since_sign_off: NotRequired[list[str]]
    tags: list[ChangedTag]


class Frame(TypedDict):
    """What places a signed record in its facility's chain."""

    format: int
    facility: str
    sequence: int
    previous: str  # the hash of the record before it
    proposal: str
    act: str
    at: str
    software_version: str


class SignedContent(Frame, Decision, Implementation):
    """Every key that a signed text can hold. Each text has the frame, and only the keys of its own kind of act."""
