from datetime import date
from typing import TypedDict

from rest_framework import serializers

from sis_assessment.api.costs import SifCost
from sis_changes.api.proposals import Signature
from sis_changes.api.values import ReasonedValues, SignatureValues
from sis_changes.identity import confirm_password
from sis_changes.services import deferring
from sis_core.api.fields import Day, Name, Reasoned, RecordSerializer, Strict, listed, username
from sis_core.api.operations import PageQuery, operation
from sis_core.api.resources import Resource
from sis_core.models import Role
from sis_events.models import Deferral, TestRecord
from sis_register.models import Tag


class DeferralSerializer(RecordSerializer):
    requested_by = username(source="requested_by.username", allow_null=False)
    decided_by = username(source="decided_by.username", default=None)
    effects = listed(SifCost, read_only=True, help_text="On its tag's SIFs, as they were when it was signed.")

    class Meta:
        model = Deferral


class NewDeferral(Strict):
    tags = serializers.ListField(child=Name(Tag), min_length=1, max_length=deferring.MOST_TAGS)
    kind = serializers.ChoiceField(TestRecord.Kind.values, default="proof")
    deferred_to = Day()
    reason = serializers.CharField(max_length=2000)
    compensating_measure = serializers.CharField(max_length=5000, allow_blank=True, default="")


class NewDeferralValues(TypedDict):
    tags: list[Tag]
    kind: str
    deferred_to: date
    reason: str
    compensating_measure: str


class Deferrals(Resource):
    """One for each tag. Those that were asked for together are signed, rejected and withdrawn together."""

    address = "deferrals"
    topic = "Tests"
    model = Deferral
    serializer = DeferralSerializer
    related = ["tag", "requested_by", "decided_by"]
    filter_by = ["tag", "kind", "state", "deferred_to", "signed_on"]
    search_in = ["tag__key", "reason"]

    @operation("post", on_record=False, body=NewDeferral, status=201)
    def create(self, given: NewDeferralValues) -> Deferral:
        """Ask for the next tests of some tags to be deferred

        The answer is the first tag's deferral.
        """
        with self.writing(given["reason"]) as writer:
            first, *_ = deferring.request_deferral(
                writer,
                given["tags"],
                given["kind"],
                given["deferred_to"],
                given["reason"],
                given["compensating_measure"],
            )
        return first

    @operation("get", "effects/", query=PageQuery, returns=SifCost, paged=True)
    def effects(self, deferral: Deferral, given: object) -> object:
        """List its effect on each SIF, as it would be today"""
        return deferring.effects_of(self.facility, list(deferring.together_with(deferral)))

    @operation("post", "sign/", body=Signature, versioned=True, role=Role.RESPONSIBLE)
    def sign(self, deferral: Deferral, given: SignatureValues) -> Deferral:
        """Sign a deferral that someone else asked for"""
        signer = confirm_password(self.request, self.user, given["password"])
        deferring.sign_deferral(signer, deferral, given["comment"], version=self.version)
        return self.again(deferral)

    @operation("post", "reject/", body=Signature, versioned=True, role=Role.RESPONSIBLE)
    def reject(self, deferral: Deferral, given: SignatureValues) -> Deferral:
        """Reject a deferral"""
        signer = confirm_password(self.request, self.user, given["password"])
        deferring.reject_deferral(signer, deferral, given["comment"], version=self.version)
        return self.again(deferral)

    @operation("post", "withdraw/", body=Reasoned, versioned=True)
    def withdraw(self, deferral: Deferral, given: ReasonedValues) -> Deferral:
        """Withdraw a deferral, signed or not"""
        with self.writing(given["why"]) as writer:
            deferring.withdraw_deferral(writer, deferral, self.version)
        return self.again(deferral)
