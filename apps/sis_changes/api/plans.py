from typing import Any, NotRequired, TypedDict

from django.db.models import Q, QuerySet
from rest_framework import serializers

from sis_changes import selectors, services
from sis_changes.api.proposals import ProposalWithContentsSerializer
from sis_changes.api.shapes import PlanResult
from sis_changes.models import Plan, Proposal
from sis_changes.planning import Wishes
from sis_core.api import filters
from sis_core.api.fields import Name, RecordSerializer, Strict, shaped, username
from sis_core.api.jobs import JobSerializer
from sis_core.api.operations import operation
from sis_core.api.resources import Resource
from sis_core.models import Job, Role
from sis_core.validators import MONTHS
from sis_core.web.guards import Access
from sis_register.models import Group

MOST_NAMED = 500


class PlanSerializer(RecordSerializer):
    user = username(source="user.username", help_text="Who set its pins and ties. Null: the facility's own plan.")
    wishes = shaped({"type": "object"}, help_text="Its `pins`, `ties` and `protect`.")

    class Meta:
        model = Plan
        left_out = ["facility", "result"]


class PlanWithResultSerializer(PlanSerializer):
    result = shaped(PlanResult)


class LatestPlan(serializers.Serializer[Any]):
    plan = PlanWithResultSerializer(allow_null=True)
    stale = serializers.BooleanField(help_text="Whether the data, the day or the software has moved on since.")
    job = JobSerializer(allow_null=True)


class PlanWishes(Strict):
    pins = serializers.DictField(
        child=serializers.FloatField(validators=[MONTHS]), required=False, help_text="Months, by group."
    )
    ties = serializers.ListField(
        child=serializers.ListField(child=Name(Group), min_length=2, max_length=MOST_NAMED),
        required=False,
        max_length=MOST_NAMED,
        help_text="Lists of groups that must share an interval.",
    )
    protect = serializers.BooleanField(
        default=False, help_text="Not needed: every plan protects the SIFs that it cannot satisfy."
    )

    def validate_ties(self, ties: list[list[Group]]) -> list[list[str]]:
        return [[group.name for group in tie] for tie in ties]


class PlanWishesValues(TypedDict):
    pins: NotRequired[dict[str, float]]
    ties: NotRequired[list[list[str]]]
    protect: bool


class Plans(Resource):
    access = Access("facility", write=Role.RESPONSIBLE)
    address = "plans"
    model = Plan
    order = "-pk"
    related = ["user"]
    serializer = PlanSerializer
    detail_serializer = PlanWithResultSerializer
    filter_by = ["as_of", "user"]
    more_filters = {"with_wishes": filters.flag("Whether it has pins or ties.", Q(user__isnull=False))}

    def rows(self) -> QuerySet[Plan]:
        return super().rows().defer("result")

    @operation("post", on_record=False, body=PlanWishes, returns=JobSerializer, status=202)
    def solve(self, given: PlanWishesValues) -> Job:
        """Have a test plan solved

        The job's result names the plan.
        """
        return services.request_plan(self.facility, self.user, Wishes(**given))

    @operation("get", "latest/", on_record=False, returns=LatestPlan)
    def latest(self, given: object) -> selectors.PlanStanding:
        """Read the facility's own latest plan, and whether it is current"""
        return selectors.plan_standing(self.facility)

    @operation("post", "propose/", returns=ProposalWithContentsSerializer, status=201)
    def propose(self, plan: Plan, given: object) -> Proposal:
        """Draft a proposal of the plan's intervals"""
        return services.propose_plan(self.user, plan)
