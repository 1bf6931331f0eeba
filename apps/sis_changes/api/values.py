"""What the routes of proposals are given, once the serializer of the same name has checked the request's body."""

from datetime import date
from typing import NotRequired, TypedDict

from sis_changes.models import Evidence
from sis_changes.review.case import Target
from sis_register.models import Group, Tag


class NewIntervalValues(TypedDict):
    group: Group | None
    tag: Tag | None
    months: float | None


class NewProposalValues(TypedDict):
    intervals: list[Target]
    title: str
    rationale: str


class ChecklistAnswerValues(TypedDict):
    answer: str
    note: str


class ObjectionAnswerValues(TypedDict):
    text: str
    evidence: Evidence | None


class DraftChangeValues(TypedDict):
    title: NotRequired[str]
    rationale: NotRequired[str]
    answers: NotRequired[dict[str, ChecklistAnswerValues]]
    justifications: NotRequired[dict[str, ObjectionAnswerValues]]
    why: str


class DraftRefreshValues(TypedDict):
    intervals: NotRequired[list[Target]]


class SignatureValues(TypedDict):
    password: str
    comment: str


class ApprovalValues(SignatureValues):
    accepted: list[str]


class ImplementationValues(TypedDict):
    effective: date
    comment: str


class ReasonedValues(TypedDict):
    why: str
