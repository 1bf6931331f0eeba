from typing import Any, TypedDict

from django.db.models import QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.exceptions import NotFound

from sis_changes import chain, services
from sis_changes.api.proposals import ProposalReference, by_reference
from sis_changes.models import Evidence, Proposal, SignedRecord, StoredDocument
from sis_core import documents
from sis_core.api import filters
from sis_core.api.documents import DocumentFile, DocumentParser
from sis_core.api.fields import RecordSerializer, Strict, shaped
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


class NewDocument(Strict):
    proposal = ProposalReference(help_text="Your draft, such as P-3.")
    file = DocumentFile()
    title = serializers.CharField(max_length=200, allow_blank=True, default="", help_text="Default: the file's name.")
    summary = serializers.CharField(max_length=10_000, allow_blank=True, default="")


class NewDocumentValues(TypedDict):
    proposal: Proposal
    file: documents.Document
    title: str
    summary: str


class PiecesOfEvidence(Deletable):
    address = "evidence"
    topic = "Proposals"
    model = Evidence
    related = ["proposal"]
    serializer = EvidenceSerializer
    detail_serializer = EvidenceWithContentSerializer
    more_filters = OF_PROPOSAL

    def rows(self) -> QuerySet[Evidence]:
        return super().rows().defer("content")

    def remove(self, writer: Writer, record: Evidence, version: int) -> None:
        services.remove_evidence(writer, record)

    @operation("post", "documents/", on_record=False, body=NewDocument, status=201, parsers=(DocumentParser,))
    def upload(self, given: NewDocumentValues) -> Evidence:
        """Attach a document to your draft"""
        with self.writing("Document attached") as writer:
            evidence = services.attach_document(
                writer, given["proposal"], given["file"], title=given["title"], summary=given["summary"]
            )
            return self.again(evidence)

    @operation("get", "file/", returns=documents.CONTENT_TYPE)
    def file(self, evidence: Evidence, given: object) -> FileResponse:
        """Download a document"""
        if not evidence.sha256:
            raise NotFound("This piece of evidence is a study, which has no file. Read its content instead.")
        return documents.download(evidence, get_object_or_404(StoredDocument, evidence=evidence))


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
    address = "signed-records"
    topic = "Proposals"
    model = SignedRecord
    related = ["proposal"]
    serializer = SignedRecordSerializer
    detail_serializer = SignedRecordWithTextSerializer
    filter_by = ["act", "sequence"]
    more_filters = OF_PROPOSAL

    def rows(self) -> QuerySet[SignedRecord]:
        return super().rows().defer("text")

    @operation("get", "verify/", on_record=False, returns=Verification)
    def verify(self, given: object) -> chain.Verification:
        """Check the chain of signed records, as `sisfollow verify` does"""
        return chain.verify(self.facility)
