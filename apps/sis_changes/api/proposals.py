from collections.abc import Mapping
from typing import Any

from django.db.models import Q
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from sis_changes import selectors, services
from sis_changes.api.shapes import ChangeListRow, ProposalContents
from sis_changes.api.values import (
    ApprovalValues,
    DraftChangeValues,
    DraftRefreshValues,
    ImplementationValues,
    NewIntervalValues,
    NewProposalValues,
    ReasonedValues,
    SignatureValues,
)
from sis_changes.identity import confirm_password
from sis_changes.models import Answer, Evidence, Proposal, ProposedInterval
from sis_changes.services.deciding import LONGEST_COMMENT
from sis_changes.services.drafting import MOST_TARGETS
from sis_changes.services.states import require_state
from sis_core.api import filters
from sis_core.api.fields import Day, Name, Reasoned, RecordSerializer, Strict, Versioned, username, why
from sis_core.api.operations import PageQuery, operation
from sis_core.api.resources import Resource
from sis_core.models import natural_key
from sis_core.validators import MONTHS
from sis_register.models import Group, Tag

State = Proposal.State
CONTENTS = tuple(ProposalContents.model_fields)


class ProposalSerializer(RecordSerializer):
    proposal = serializers.CharField(source="reference", help_text="Such as P-3.")
    author = username(source="author.username", allow_null=False)

    class Meta:
        model = Proposal
        left_out = ["source_file", "source_row"]


class ProposalWithContentsSerializer(ProposalSerializer):
    contents = serializers.SerializerMethodField()

    @extend_schema_field(ProposalContents)  # type: ignore[arg-type]
    def get_contents(self, proposal: Proposal) -> dict[str, object]:
        contents: Mapping[str, object] = selectors.contents(proposal)
        return {key: contents[key] for key in CONTENTS}


def by_reference(text: str, through: str = "") -> Q:
    """Gives the filter for a reference such as P-3. `through` leads to the proposal, as "proposal__" does."""
    digits = natural_key(text).removeprefix("p-")
    number = int(digits) if digits.isdecimal() and len(digits) < 10 else 0  # which no proposal has
    return Q(**{f"{through}number": number})


class ProposalReference(serializers.CharField):
    def run_validation(self, data: Any = serializers.empty) -> Proposal:
        reference = super().run_validation(data)
        if proposal := Proposal.objects.filter(by_reference(reference), facility=self.context["facility"]).first():
            return proposal
        raise serializers.ValidationError("Expected one of this facility's proposals, such as P-3.")


class NewInterval(Strict):
    group = Name(Group, default=None, allow_null=True, help_text="Not needed with a tag.")
    tag = Name(Tag, default=None, allow_null=True, help_text="For this tag alone.")
    months = serializers.FloatField(allow_null=True, validators=[MONTHS], help_text="Null: a tag follows its group.")

    def validate(self, values: NewIntervalValues) -> services.Target:
        group = values["group"]
        tag = values["tag"]
        months = values["months"]
        if tag and not group:
            group = tag.group
        if not group or (tag and tag.group_id != group.pk):
            raise serializers.ValidationError({"group": "Expected a group, or a tag and at most its own group."})
        # What the pages offer.
        allowed = sorted({*self.context["facility"].allowed_intervals, group.max_interval_months} - {None})
        if months is not None and months not in allowed:
            listed = ", ".join(f"{each:g}" for each in allowed)
            raise serializers.ValidationError({"months": f"Expected one of the allowed intervals: {listed}."})
        return services.Target(group, months, tag)


def _intervals(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=NewInterval(), min_length=1, max_length=MOST_TARGETS, **options)


def _text(most: int, about: str = "", allow_blank: bool = True, **options: Any) -> serializers.CharField:
    return serializers.CharField(max_length=most, help_text=about, allow_blank=allow_blank, **options)


class NewProposal(Strict):
    intervals = _intervals()
    title = _text(200, "Default: from the intervals.", default="")
    rationale = _text(10_000, "Why it is proposed. Needed to submit it.", default="")


class ChecklistAnswer(Strict):
    answer = serializers.ChoiceField(Answer.Choice.values, allow_blank=True, default="")
    note = _text(5000, "Needed unless the answer is yes.", default="")


class ObjectionAnswer(Strict):
    text = _text(5000, "Why the longer interval is right all the same.", default="")
    evidence = serializers.IntegerField(
        default=None, allow_null=True, help_text="The id of a study or document that is attached to this proposal."
    )

    def validate_evidence(self, pk: int | None) -> Evidence | None:
        found: Evidence | None = self.context["record"].evidence.filter(pk=pk).first()
        if pk is not None and found is None:
            raise serializers.ValidationError("Expected the id of evidence that is attached to this proposal.")
        return found


class DraftChange(Versioned):
    title = _text(200, required=False, allow_blank=False)
    rationale = _text(10_000, required=False)
    answers = serializers.DictField(child=ChecklistAnswer(), required=False, help_text="By the point's key.")
    justifications = serializers.DictField(
        child=ObjectionAnswer(), required=False, help_text="By the objection's code. Each replaces what it had."
    )
    why = why(required=False)


class DraftRefresh(Versioned):
    intervals = _intervals(required=False, help_text="In place of all that it has.")


class Signature(Versioned):
    password = serializers.CharField(max_length=1000, trim_whitespace=False, help_text="Yours: a token signs nothing.")
    comment = _text(LONGEST_COMMENT, "Needed to reject.", default="")


class Approval(Signature):
    accepted = serializers.ListField(
        child=serializers.CharField(max_length=40),
        max_length=100,
        default=list,
        help_text="The code of each objection that you accept.",
    )


class Implementation(Versioned):
    effective = Day(help_text="The day on which the maintenance system gets the intervals.")
    comment = _text(LONGEST_COMMENT, "Needed for a past date, and if the evidence has changed.", default="")


class Proposals(Resource):
    address = "proposals"
    model = Proposal
    order = "-pk"
    related = ["author", "facility"]
    serializer = ProposalSerializer
    detail_serializer = ProposalWithContentsSerializer
    filter_by = ["state", "author", "effective"]
    more_filters = {
        "proposal": filters.text("Such as P-3.", by_reference),
        "group": filters.text(
            "The name of a group that it concerns.",
            lambda name: Q(pk__in=ProposedInterval.objects.filter(group__key=natural_key(name)).values("proposal")),
        ),
    }
    search_in = ["title", "rationale"]

    @operation("post", on_record=False, body=NewProposal, status=201)
    def create(self, given: NewProposalValues) -> Proposal:
        """Draft a proposal"""
        return services.create_proposal(
            self.user, self.facility, given["intervals"], title=given["title"], rationale=given["rationale"]
        )

    @operation("patch", body=DraftChange, versioned=True)
    def change(self, proposal: Proposal, given: DraftChangeValues) -> Proposal:
        """Edit your draft, answer its checklist and justify its objections"""
        answers = {key: (each["answer"], each["note"]) for key, each in given.get("answers", {}).items()}
        with self.writing(given["why"] or "Draft edited") as writer:
            for code, each in given.get("justifications", {}).items():
                services.justify(writer, proposal, code, each["text"], each["evidence"])
            return self.again(services.save_draft(writer, proposal, given, answers, self.version))

    @operation("post", "refresh/", body=DraftRefresh, versioned=True)
    def refresh(self, proposal: Proposal, given: DraftRefreshValues) -> Proposal:
        """Lay your draft against today's records, with other intervals if you give any"""
        return services.refresh_draft(self.user, proposal, given.get("intervals"), version=self.version)

    @operation("post", "submit/", body=Versioned, versioned=True)
    def submit(self, proposal: Proposal, given: object) -> Proposal:
        """Submit your draft for sign-off"""
        return services.submit(self.user, proposal, version=self.version)

    @operation("post", "reopen/", body=Versioned, versioned=True)
    def reopen(self, proposal: Proposal, given: object) -> Proposal:
        """Take your submitted proposal back to draft"""
        with self.writing("Taken back to draft") as writer:
            services.reopen(writer, proposal, self.version)
        return services.refresh_draft(self.user, proposal)

    @operation("post", "approve/", body=Approval, versioned=True)
    def approve(self, proposal: Proposal, given: ApprovalValues) -> Proposal:
        """Sign it off

        Wrong passwords count toward the same lockout as at sign-in.
        """
        signer = self._signer(proposal, given["password"])
        services.approve(signer, proposal, given["comment"], version=self.version, accepted=given["accepted"])
        return self.again(proposal)

    @operation("post", "reject/", body=Signature, versioned=True)
    def reject(self, proposal: Proposal, given: SignatureValues) -> Proposal:
        """Reject it, with your signature"""
        signer = self._signer(proposal, given["password"])
        services.reject(signer, proposal, given["comment"], version=self.version)
        return self.again(proposal)

    @operation("post", "implement/", body=Implementation, versioned=True)
    def implement(self, proposal: Proposal, given: ImplementationValues) -> Proposal:
        """Put an approved proposal into effect"""
        services.implement(self.user, proposal, given["effective"], given["comment"], version=self.version)
        return self.again(proposal)

    @operation("post", "withdraw/", body=Reasoned, versioned=True)
    def withdraw(self, proposal: Proposal, given: ReasonedValues) -> Proposal:
        """Withdraw it"""
        with self.writing(given["why"]) as writer:
            return self.again(services.withdraw(writer, proposal, self.version))

    @operation("get", "change-list/", query=PageQuery, returns=ChangeListRow, paged=True)
    def change_list(self, proposal: Proposal, given: object) -> list[selectors.ChangeListRow]:
        """List each tag's new interval and due date, for the maintenance system

        Empty until the proposal is implemented.
        """
        record = proposal.signed_records.filter(act=State.IMPLEMENTED).first()
        return selectors.change_list(record) if record else []

    def _signer(self, proposal: Proposal, password: str) -> services.Signer:
        """Checks the password, once it is clear that the proposal awaits a signature."""
        require_state(proposal, "signed", State.SUBMITTED)
        return confirm_password(self.request, self.user, password)
