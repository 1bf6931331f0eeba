"""The files that belong to a test."""

from sis_core.documents import Document
from sis_core.errors import Refusal
from sis_core.services.writing import Writer
from sis_events.models import Attachment, AttachmentBytes, TestRecord

MOST_ATTACHMENTS = 20


def attach(writer: Writer, test: TestRecord, document: Document) -> Attachment:
    """Keeps a file from `documents.read_document` with a test."""
    test = writer.current(test)
    attachment = Attachment(test=test)
    document.describe_in(attachment)
    if twin := test.attachments.filter(sha256=attachment.sha256).first():
        raise Refusal(f"The test has this file already, as “{twin}”.")
    if test.attachments.count() >= MOST_ATTACHMENTS:
        raise Refusal(f"A test holds at most {MOST_ATTACHMENTS} files.")
    writer.create(attachment)
    AttachmentBytes.objects.create(attachment=attachment, content=document.content)
    writer.annotate(test, "Attachment", "", attachment.file_name)
    return attachment


def remove_attachment(writer: Writer, attachment: Attachment, version: int | None = None) -> None:
    writer.delete(attachment, version=version)
    writer.annotate(attachment.test, "Attachment", attachment.file_name, "")


def delete_test(writer: Writer, test: TestRecord, version: int | None = None) -> None:
    """Deletes a test that has no files. The history could not keep those, so each is removed on purpose."""
    if writer.current(test, version).attachments.exists():
        raise Refusal(f"The test {test} has attachments. Remove those first.")
    writer.delete(test, version=version)
