from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from sis_changes import chain, services
from sis_changes.api.proposals import by_reference
from sis_changes.models import Evidence, SignedRecord
from sis_core.api import filters
from sis_core.api.fields import RecordSerializer, shaped
from sis_core.api.operations import operation
from sis_core.api.resources import Deletable, Resource
from sis_core.services.writing import Writer

OF_PROPOSAL: filters.Filters = {"proposal": filters.text("Such as P-3.", lambda text: by_reference(text, "proposal__"))}


class EvidenceSerializer(RecordSerializer):
    proposal = serializers.CharField(source="proposal.reference")

    class Meta:
        model = Evidence
        left_out = ["content", "source_file", "source_row"]


class EvidenceWithContentSerializer(EvidenceSerializer):
    content = shaped({})


class PiecesOfEvidence(Deletable):
    address, topic, model, related = "evidence", "Proposals", Evidence, ["proposal"]
    serializer, detail_serializer = EvidenceSerializer, EvidenceWithContentSerializer
    more_filters = OF_PROPOSAL

    def rows(self) -> QuerySet[Evidence]:
        return super().rows().defer("content")

    def remove(self, writer: Writer, record: Evidence, version: int) -> None:
        services.remove_evidence(writer, record)


class SignedRecordSerializer(RecordSerializer):
    proposal = serializers.CharField(source="proposal.reference")

    class Meta:
        model = SignedRecord
        left_out = ["facility", "text"]


class SignedRecordWithTextSerializer(SignedRecordSerializer):
    text = serializers.CharField(help_text="The record, as JSON text. `digest` is its SHA-256.")


class Verification(serializers.Serializer[Any]):
    head = serializers.CharField(allow_null=True, help_text="The digest of the latest record.")
    faults = serializers.ListField(child=serializers.CharField(), help_text="Empty if the chain is whole.")


class SignedRecords(Resource):
    address, topic, model, related = "signed-records", "Proposals", SignedRecord, ["proposal"]
    serializer, detail_serializer = SignedRecordSerializer, SignedRecordWithTextSerializer
    filter_by = ["act", "sequence"]
    more_filters = OF_PROPOSAL

    def rows(self) -> QuerySet[SignedRecord]:
        return super().rows().defer("text")

    @operation("get", "verify/", on_record=False, returns=Verification)
    def verify(self, given: dict[str, Any]) -> chain.Verification:
        """Check the chain of signed records, as `sisfollow verify` does"""
        return chain.verify(self.facility)
