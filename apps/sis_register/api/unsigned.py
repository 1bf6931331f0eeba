from typing import Any, TypedDict

from rest_framework import serializers

from sis_core.api import fields, filters
from sis_core.api.fields import RecordSerializer, Strict
from sis_core.api.operations import operation
from sis_core.api.resources import Resource
from sis_register.models import UnsignedChange
from sis_register.sign_off import confirming

MOST_CONFIRMED = 50_000


class UnsignedChangeSerializer(RecordSerializer):
    made_by = fields.username(source="made_by.username", help_text="Null: the command line.")
    confirmed_by = fields.username(source="confirmed_by.username")
    reason = serializers.CharField(source="created_in.reason", help_text="As its maker gave it.")
    text = serializers.CharField(source="in_words")
    state = serializers.CharField(help_text="`open`, `confirmed` or `undone`.")

    class Meta:
        model = UnsignedChange
        left_out = ("source_file", "source_row")


class ChangeConfirmation(Strict):
    comment = fields.why(about="Why the change is right.")


class ManyConfirmations(ChangeConfirmation):
    ids = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=10**17), min_length=1, max_length=MOST_CONFIRMED
    )


class ConfirmationValues(TypedDict):
    comment: str


class ManyConfirmationsValues(ConfirmationValues):
    ids: list[int]


class Confirmed(serializers.Serializer[Any]):
    confirmed = serializers.IntegerField()


class UnsignedChanges(Resource):
    """Intervals and limits that were loosened outside a proposal."""

    address = "unsigned-changes"
    topic = "Groups"
    model = UnsignedChange
    serializer = UnsignedChangeSerializer
    related = ["group", "tag", "sif", "made_by", "confirmed_by", "created_in"]
    filter_by = ["group", "tag", "sif", "what", "made_on"]
    more_filters = {"open": filters.flag("Whether it awaits confirmation.", confirming.unsettled)}

    @operation("post", "confirm/", body=ChangeConfirmation)
    def confirm(self, change: UnsignedChange, given: ConfirmationValues) -> UnsignedChange:
        """Confirm an unsigned change

        For an SIS responsible who has not loosened the same value, unless the facility allows self-approval.
        """
        with self.writing(given["comment"]) as writer:
            confirming.confirm(writer, [change.pk], given["comment"])
            return self.again(change)

    @operation("post", "confirm/", on_record=False, body=ManyConfirmations, returns=Confirmed)
    def confirm_many(self, given: ManyConfirmationsValues) -> dict[str, int]:
        """Confirm many unsigned changes, all or nothing"""
        ids = set(given["ids"])
        with self.writing(given["comment"]) as writer:
            confirming.confirm(writer, ids, given["comment"])
        return {"confirmed": len(ids)}
