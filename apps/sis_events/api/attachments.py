from typing import TypedDict

from django.http import FileResponse
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from sis_core import documents
from sis_core.api.documents import DocumentFile, DocumentParser
from sis_core.api.fields import RecordSerializer, Strict
from sis_core.api.operations import operation
from sis_core.api.resources import Deletable
from sis_core.services.writing import Writer
from sis_events.models import Attachment, AttachmentBytes, TestRecord
from sis_events.services import attaching


class AttachedFileSerializer(RecordSerializer):
    class Meta:
        model = Attachment
        left_out = ["source_file", "source_row"]


class NewAttachedFile(Strict):
    test = serializers.IntegerField(min_value=1, max_value=2**62, help_text="The id of the test.")
    file = DocumentFile()

    def validate_test(self, pk: int) -> TestRecord:
        test = TestRecord.objects.filter(facility=self.context["facility"], pk=pk).first()
        if test is None:
            raise serializers.ValidationError(f"The facility has no test with the id {pk}.")
        return test


class NewAttachmentValues(TypedDict):
    test: TestRecord
    file: documents.Document


class Attachments(Deletable):
    address = "attachments"
    topic = "Tests"
    model = Attachment
    serializer = AttachedFileSerializer
    filter_by = ["test"]

    def remove(self, writer: Writer, record: Attachment, version: int) -> None:
        attaching.remove_attachment(writer, record, version)

    @operation("post", on_record=False, body=NewAttachedFile, status=201, parsers=(DocumentParser,))
    def upload(self, given: NewAttachmentValues) -> Attachment:
        """Attach a file to a test"""
        with self.writing("File attached") as writer:
            return attaching.attach(writer, given["test"], given["file"])

    @operation("get", "file/", returns=documents.CONTENT_TYPE)
    def file(self, attachment: Attachment, given: object) -> FileResponse:
        """Download an attachment"""
        return documents.download(attachment, get_object_or_404(AttachmentBytes, attachment=attachment))
