from typing import Any

from django.db.models import Q, QuerySet
from rest_framework import serializers

from sis_core.api import filters
from sis_core.api.fields import RecordSerializer, shaped
from sis_core.api.resources import ADDRESSES, FacilityList, Resource
from sis_core.models import Change, ChangeSet

_PAIRS = {"type": "object", "additionalProperties": {"type": "array", "items": {}, "minItems": 2, "maxItems": 2}}


class AuditEntrySerializer(RecordSerializer):
    renamed = {"reason": "why"}

    class Meta:
        model = ChangeSet
        left_out = ["facility", "user"]


class AuditLog(Resource):
    address = "audit"
    topic = "Audit log"
    model = ChangeSet
    serializer = AuditEntrySerializer
    order = "-pk"
    nouns = ("audit entry", "audit entries, the newest first")
    filter_by = ["topic", "actor", "at"]
    search_in = ["actor", "summary", "reason"]


class RecordChangeSerializer(RecordSerializer):
    audit_entry = serializers.IntegerField(source="change_set_id")
    resource = serializers.SerializerMethodField(help_text="Such as `tags`.")
    values = shaped(_PAIRS, help_text="By field: before and after.")

    class Meta:
        model = Change
        left_out = ["model", "change_set"]

    def get_resource(self, change: Change) -> str:
        return ADDRESSES.get(change.model) or change.model.partition(".")[2]


def _of_resource(address: str) -> Q:
    labels = [label for label, known in ADDRESSES.items() if known == address]
    return Q(model__in=labels) if labels else Q(model__endswith=f".{address}")


class Changes(FacilityList):
    address = "changes"
    topic = "Audit log"
    model = Change
    serializer = RecordChangeSerializer
    nouns = ("", "changes to single records, deletions included; records made in bulk have none")
    filter_by = ["record_id", "action"]
    more_filters = {
        "resource": filters.text("Such as `tags`.", _of_resource),
        "audit_entry": filters.whole("Those of this audit entry.", lambda pk: Q(change_set=pk)),
        "changed_after": filters.whole("After the audit entry with this id.", lambda pk: Q(change_set__gt=pk)),
    }
    search_in = ["label"]

    def rows(self) -> QuerySet[Any]:
        return Change.objects.filter(change_set__facility=self.facility).order_by("pk")
