from collections.abc import Mapping
from typing import Any, TypedDict

from django.db.models import QuerySet
from rest_framework import serializers

from sis_assessment.models import Action, Period
from sis_assessment.services import crediting, periods
from sis_core import access
from sis_core.api.fields import Name, RecordSerializer, Strict, why
from sis_core.api.operations import PageQuery, operation
from sis_core.api.resources import Deletable, Editable, InFacility
from sis_core.models import Role, User
from sis_events.models import Demand
from sis_register.models import Tag

MOST_CREDITED = 1000


class PeriodSerializer(RecordSerializer):
    class Meta:
        model = Period


class Periods(Editable, Deletable):
    address = "periods"
    model = Period
    serializer = PeriodSerializer
    related = ["group"]
    filter_by = ["group", "start"]
    save = staticmethod(periods.save_period)  # type: ignore[assignment]
    remove = staticmethod(periods.merge_with_previous)  # type: ignore[assignment]


class Owner(serializers.CharField):
    def run_validation(self, data: Any = serializers.empty) -> User:
        name = super().run_validation(data)
        if owner := access.members(self.context["facility"], Role.OPERATOR).filter(username__iexact=name).first():
            return owner
        raise serializers.ValidationError("Expected the username of one who may enter records in this facility.")

    def to_representation(self, value: Any) -> str:
        return str(value.username)


class ActionSerializer(RecordSerializer):
    owner = Owner(help_text="A username.")

    class Meta:
        model = Action


class Actions(Editable):
    address = "actions"
    topic = "Follow-up actions"
    model = Action
    serializer = ActionSerializer
    related = ["group", "tag", "owner"]
    filter_by = ["group", "tag", "owner", "state", "due"]
    search_in = ["title", "note"]


class CreditCandidate(serializers.Serializer[Any]):
    tag = serializers.CharField(source="tag.name")
    since = serializers.DateField(help_text="Its last proof test before, or its first day in service.")
    due = serializers.DateField()
    due_if_credited = serializers.DateField()
    obstacle = serializers.CharField(allow_null=True, help_text="Why it cannot be credited.")


class Credit(Strict):
    tags = serializers.ListField(child=Name(Tag), min_length=1, max_length=MOST_CREDITED)
    equivalent = serializers.BooleanField(help_text="You vouch that it gave the same information as a proof test.")
    complete = serializers.BooleanField(help_text="You vouch that it proved the whole function of each tag.")
    why = why(about="What shows this, such as the event log. Kept with each test.")


class GivenCredit(TypedDict):
    tags: list[Tag]
    equivalent: bool
    complete: bool
    why: str


class Credited(serializers.Serializer[Any]):
    credited = serializers.IntegerField()


class Crediting(InFacility):
    address = "demands"

    def rows(self) -> QuerySet[Demand]:
        return Demand.objects.filter(facility=self.facility).select_related("facility", "sif")

    @operation("get", "credit/", query=PageQuery, returns=CreditCandidate, paged=True)
    def candidates(self, demand: Demand, given: Mapping[str, int]) -> list[crediting.Candidate]:
        """List the SIF's tags, and whether this activation can count as their proof test"""
        _, found = crediting.candidates(demand)
        return found

    @operation("post", "credit/", body=Credit, returns=Credited)
    def credit(self, demand: Demand, given: GivenCredit) -> dict[str, int]:
        """Credit an activation as a proof test"""
        tag_ids = [tag.pk for tag in given["tags"]]
        with self.writing(given["why"]) as writer:
            count = crediting.credit(
                writer, demand, tag_ids, equivalent=given["equivalent"], complete=given["complete"]
            )
        return {"credited": count}
