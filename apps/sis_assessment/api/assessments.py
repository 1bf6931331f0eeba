from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NotRequired, TypedDict

from django.db.models import QuerySet
from pydantic import BaseModel
from rest_framework import serializers

from sis_assessment import selectors, stored
from sis_assessment.api import shapes
from sis_assessment.concerns import STATUSES, pages
from sis_assessment.models import Assessment, SifResult
from sis_assessment.results import GroupFigures, Level, SifFigures, Status
from sis_assessment.services.assessing import request_assessment
from sis_core.api.fields import Day, RecordSerializer, Strict, shaped
from sis_core.api.jobs import JobSerializer
from sis_core.api.operations import PageQuery, operation
from sis_core.api.resources import Resource
from sis_core.dates import today
from sis_core.models import Job
from sis_register.models import Group
from sis_reliability.version import __version__


class AssessmentSerializer(RecordSerializer):
    summary = shaped(shapes.Summary)

    class Meta:
        model = Assessment
        left_out = ["facility"]


class LatestAssessment(serializers.Serializer[Any]):
    assessment = AssessmentSerializer(allow_null=True)
    stale = serializers.BooleanField(help_text="Whether the data, the day or the software has moved on since.")
    job = JobSerializer(allow_null=True, help_text="The one that brings it up to date, or that failed to.")


class StatusQuery(PageQuery):
    status = serializers.ChoiceField(STATUSES, required=False)


class AsOf(Strict):
    as_of = Day(default=None, help_text="Default: today.")


class GivenDay(TypedDict):
    as_of: date | None


class DueQuery(PageQuery):
    state = serializers.ChoiceField(["due", "overdue", "deferred"], required=False)


class GivenStatus(TypedDict):
    status: NotRequired[Status]


class GivenState(TypedDict):
    state: NotRequired[Literal["due", "overdue", "deferred"]]


class ListedConcern(TypedDict):
    """A concern with names and a path in place of ids. `shapes.AssessedConcern` describes it for the schema."""

    code: str
    level: Level
    subject: str
    text: str
    records: list[str]
    groups: list[str]
    settled_at: str


def _rows(assessment: Assessment, name: str, shape: type[BaseModel]) -> list[dict[str, object]]:
    """Gives a stored list with the shape's keys only, and so without those that only pages need."""
    rows = selectors.rows_of(assessment, name)
    return [{key: row.get(key, field.default) for key, field in shape.model_fields.items()} for row in rows]


class Assessments(Resource):
    address = "assessments"
    model = Assessment
    serializer = AssessmentSerializer
    order = "-pk"
    filter_by = ["as_of"]

    @operation("post", on_record=False, body=AsOf, returns=JobSerializer, status=202)
    def queue(self, given: GivenDay) -> Job:
        """Have an assessment made and stored

        Today's follows every change by itself.
        """
        return request_assessment(self.facility, None if given["as_of"] == today() else given["as_of"])

    @operation("get", "latest/", on_record=False, query=AsOf, returns=LatestAssessment)
    def latest(self, given: GivenDay) -> selectors.Standing:
        """Find the latest assessment, and whether it is current

        For another day than today, one is queued if need be.
        """
        return selectors.standing(self.facility, given["as_of"])

    @operation("get", "sifs/", query=StatusQuery, returns=shapes.SifFigures, paged=True)
    def sifs(self, assessment: Assessment, given: GivenStatus) -> QuerySet[SifResult, SifFigures] | list[SifFigures]:
        """List its SIFs, the worst first"""
        results = assessment.sifs.filter(status=given["status"]) if "status" in given else assessment.sifs.all()
        figures = results.order_by("rank").values_list("figures", flat=True)
        if assessment.software_version == __version__:
            return figures  # still a queryset, so only the page that is asked for is read
        return [stored.sif_figures_of(each) for each in figures]

    @operation("get", "groups/", query=PageQuery, returns=shapes.GroupFigures, paged=True)
    def groups(self, assessment: Assessment, given: Mapping[str, int]) -> list[GroupFigures]:
        """List its equipment groups, with rates and recommended intervals"""
        return list(selectors.groups_of(assessment).values())

    @operation("get", "due-tests/", query=DueQuery, returns=shapes.DueTest, paged=True)
    def due_tests(self, assessment: Assessment, given: GivenState) -> list[dict[str, object]]:
        """List the tests that are overdue, or due within 90 days"""
        rows = _rows(assessment, "due", shapes.DueTest)
        if "state" in given:
            return [row for row in rows if row["state"] == given["state"]]
        return rows

    @operation("get", "slowing-valves/", query=PageQuery, returns=shapes.SlowingValve, paged=True)
    def slowing_valves(self, assessment: Assessment, given: Mapping[str, int]) -> list[dict[str, object]]:
        """List the valves whose travel times say when they will pass their limit"""
        return _rows(assessment, "slowing", shapes.SlowingValve)

    @operation("get", "impairments/", query=PageQuery, returns=shapes.Impairment, paged=True)
    def impairments(self, assessment: Assessment, given: Mapping[str, int]) -> list[dict[str, object]]:
        """List the open bypasses and unrepaired dangerous failures"""
        return _rows(assessment, "impairments", shapes.Impairment)

    @operation("get", "bad-actors/", query=PageQuery, returns=shapes.BadActor, paged=True)
    def bad_actors(self, assessment: Assessment, given: Mapping[str, int]) -> list[dict[str, object]]:
        """List the tags that keep failing"""
        return _rows(assessment, "bad_actors", shapes.BadActor)

    @operation("get", "findings/", query=PageQuery, returns=shapes.QualityFinding, paged=True)
    def findings(self, assessment: Assessment, given: Mapping[str, int]) -> list[dict[str, object]]:
        """List the findings on data quality

        At most 5,000 of each kind. The summary has the full counts.
        """
        return _rows(assessment, "findings", shapes.QualityFinding)

    @operation("get", "concerns/", query=PageQuery, returns=shapes.AssessedConcern, paged=True)
    def concerns(self, assessment: Assessment, given: Mapping[str, int]) -> list[ListedConcern]:
        """List the stops and objections"""
        names = dict(Group.objects.filter(facility=self.facility).values_list("pk", "name"))
        return [
            {
                "code": each["code"],
                "level": each["level"],
                "subject": each["subject"],
                "text": each["text"],
                "records": [record["label"] for record in each["records"]],
                "groups": [names[pk] for pk in each["against"]],
                "settled_at": pages.address(self.facility.code, each["settle"]),
            }
            for each in selectors.concerns_of(assessment)
        ]
