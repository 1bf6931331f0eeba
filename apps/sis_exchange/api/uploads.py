import io
from datetime import date
from typing import TypedDict

from django.core.files import File
from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser

from sis_core.api.fields import Day, Reasoned, RecordSerializer, Strict, Versioned, shaped, username, why
from sis_core.api.jobs import JobSerializer
from sis_core.api.operations import Operation, operation
from sis_core.api.resources import InFacility, Resource
from sis_core.errors import Refusal
from sis_core.models import Role, natural_key
from sis_core.spreadsheets import XLSX_TYPE
from sis_core.tables import limits
from sis_core.tables.dates import ORDERS
from sis_core.tables.numbers import MARKS
from sis_core.web.forms import not_in_future
from sis_core.web.guards import Access
from sis_exchange.api.shapes import ImportOutcome, UndoPreview
from sis_exchange.kinds import KINDS
from sis_exchange.models import Upload
from sis_exchange.reading.options import UploadOptions
from sis_exchange.selectors import saved_mappings, uploads_of
from sis_exchange.services import undoing, uploads
from sis_exchange.views.downloads import export_download

WORKING = (Upload.State.CHECKING, Upload.State.IMPORTING)


class ImportSerializer(RecordSerializer):
    renamed = {"reason": "why"}

    user = username(source="user.username")
    job = JobSerializer(allow_null=True, help_text="Wait while it is open.")
    version = serializers.IntegerField(source="step")

    class Meta:
        model = Upload
        left_out = ["facility", "step", "options", "outcome"]
        extra_kwargs = {"notice": {"help_text": "Why a confirmed import was not carried out, or what its undo led to."}}


class ImportWithPreviewSerializer(ImportSerializer):
    options = shaped({"type": "object"}, help_text="How the files are read.")
    outcome = shaped(ImportOutcome, allow_null=True, help_text="The preview or the result; null until its job ends.")

    def to_representation(self, upload: Upload) -> dict[str, object]:
        shown = super().to_representation(upload)
        if upload.state in WORKING:
            shown["outcome"] = None
        return shown


class SourceOptions(Strict):
    kind = serializers.ChoiceField(list(KINDS), required=False, help_text="Default: from the columns.")
    date_order = serializers.ChoiceField(list(ORDERS), required=False, help_text="Where the file leaves it open.")
    decimal = serializers.ChoiceField(list(MARKS), required=False, help_text="Where the file leaves it open.")
    encoding = serializers.CharField(required=False, max_length=40, help_text="Such as cp850.")
    header_row = serializers.IntegerField(required=False, min_value=1, max_value=limits.MOST_ROWS)


class SheetOptions(SourceOptions):
    leave_out = serializers.BooleanField(required=False)


class ReadingOptions(SourceOptions):
    mapping = serializers.CharField(required=False, max_length=100, help_text="Uses this saved mapping only.")
    skip_unknown_tags = serializers.BooleanField(required=False, help_text="Leaves out events on unknown tags.")
    tag_prefix = serializers.CharField(
        required=False, allow_blank=True, max_length=100, help_text="Is taken off the front of tags."
    )
    effective = Day(
        required=False,
        allow_null=True,
        validators=[not_in_future],
        help_text="Makes its changes to the register modifications from this day. Null: corrections.",
    )

    def validate_effective(self, day: date | None) -> str:
        return day.isoformat() if day else ""

    def validate_mapping(self, name: str) -> str:
        saved_mappings(self.context["facility"], name)  # which refuses an unknown one
        return name


@extend_schema_field({"type": "string", "format": "binary"})
class AnyFile(serializers.FileField):
    pass


class NewImport(ReadingOptions):
    files = serializers.ListField(child=AnyFile(allow_empty_file=True), min_length=1, max_length=limits.MOST_FILES)
    confirm = serializers.BooleanField(default=False, help_text="Imports without a preview if there is no error.")
    why = why(required=False)


class ImportAnswers(Versioned, ReadingOptions):
    columns = serializers.DictField(
        child=serializers.CharField(allow_blank=True, max_length=200),
        required=False,
        help_text="By heading: the column that it is, or empty to leave it out.",
    )
    tags = serializers.DictField(
        child=serializers.CharField(max_length=100), required=False, help_text="By what the files call it: the tag."
    )
    values = serializers.DictField(
        child=serializers.CharField(max_length=400), required=False, help_text="By column: for the rows that lack one."
    )
    answers = serializers.DictField(
        child=serializers.CharField(max_length=400), required=False, help_text="By the key of each question."
    )
    by_source = serializers.DictField(child=SheetOptions(), required=False, help_text="For one file or sheet.")

    def validate_tags(self, tags: dict[str, str]) -> dict[str, str]:
        return {natural_key(written): tag for written, tag in tags.items()}


class Confirmation(Versioned):
    why = why(required=False)


class Undo(Reasoned):
    remove_failures = serializers.BooleanField(default=False, help_text="Required if the preview lists `failures`.")


class _UndoValues(TypedDict):
    why: str
    remove_failures: bool


class _NewImportValues(UploadOptions, total=False):
    """What `NewImport` gives. With these three keys taken out, the options are left."""

    files: list[File[bytes]]
    confirm: bool
    why: str


class _ConfirmationValues(TypedDict):
    why: str


class Imports(Resource):
    access = Access("facility", read=Role.OPERATOR, write=Role.OPERATOR)
    address = "imports"
    topic = "Import and export"
    model = Upload
    nouns = ("import", "imports")
    serializer = ImportSerializer
    detail_serializer = ImportWithPreviewSerializer
    filter_by = ["state", "user", "created_at"]
    search_in = ["title", "reason"]

    def rows(self) -> QuerySet[Upload]:
        return uploads_of(self.facility).select_related("job__user").defer("outcome")

    def version_of(self, declared: Operation, record: Upload) -> int:
        return record.step

    @operation("post", on_record=False, body=NewImport, status=202, parsers=(MultiPartParser,))
    def upload(self, given: _NewImportValues) -> Upload:
        """Upload files

        A job checks them. Read the import until its job has ended: it is then `ready` to confirm, or `refused`.
        """
        files = given.pop("files")
        reason = given.pop("why")
        at_once = given.pop("confirm")
        upload = uploads.start_upload(self.user, self.facility, files, given, reason, preview=not at_once)
        return self.again(upload)

    @operation("post", "check/", body=ImportAnswers, versioned=True, status=202)
    def check(self, upload: Upload, given: UploadOptions) -> Upload:
        """Check the files again, with other options

        Options that you leave out stay as they are, and so do earlier answers.
        """
        if "answers" in given:
            given["answers"] = upload.options.get("answers", {}) | given["answers"]
        return self.again(uploads.check_again(self.user, upload, self.version, upload.options | given))

    @operation("post", "confirm/", body=Confirmation, versioned=True, status=202)
    def confirm(self, upload: Upload, given: _ConfirmationValues) -> Upload:
        """Import what the preview showed

        If that would by now overwrite something that the preview did not show, the import is `ready` again.
        """
        return self.again(uploads.confirm(self.user, upload, self.version, given["why"]))

    @operation("post", "discard/", body=Versioned, versioned=True)
    def discard(self, upload: Upload, given: object) -> Upload:
        """Discard the files"""
        uploads.discard(self.user, upload, self.version)
        return self.again(upload)

    @operation("get", "undo/", returns=UndoPreview)
    def preview_undo(self, upload: Upload, given: object) -> object:
        """See what undoing the import would do"""
        return undoing.preview_undo(upload)

    @operation("post", "undo/", body=Undo, versioned=True, status=202)
    def undo(self, upload: Upload, given: _UndoValues) -> Upload:
        """Undo the import

        A job takes all of it back, or nothing. The import is then `undone`, or else its job's message says why not.
        """
        return self.again(undoing.request_undo(self.user, upload, self.version, given["why"], given["remove_failures"]))

    @operation("get", "failing-rows/", returns=XLSX_TYPE)
    def failing_rows(self, upload: Upload, given: object) -> FileResponse:
        """Download the rows that have errors"""
        if not upload.failing_rows:
            raise Refusal("This import has no failing rows.")
        content = io.BytesIO(upload.failing_rows)
        return FileResponse(content, as_attachment=True, filename="failing-rows.xlsx", content_type=XLSX_TYPE)


class Export(InFacility):
    address = "export"
    topic = "Import and export"

    @operation("get", on_record=False, returns="application/zip")
    def read(self, given: object) -> FileResponse:
        """Download all tables

        A zip file of CSV tables, as `sisfollow export` writes them.
        """
        return export_download(self.facility, as_workbook=False)
