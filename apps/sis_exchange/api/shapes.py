"""`Outcome.as_json`, as the schema describes it."""

from typing import Any

from pydantic import BaseModel, Field

from sis_core.api.errors import FieldError


class ChangedValue(BaseModel):
    column: str
    before: str
    after: str


class ChangedRecord(BaseModel):
    record: str
    changes: list[ChangedValue]
    flagged: str


class Tally(BaseModel):
    kind: str
    records: str
    new: int
    changed: int
    unchanged: int
    skipped: int
    repeated: int = Field(description="Rows that were merged into an earlier one.")
    flagged: int = Field(description="Reviewed notifications whose source changed.")
    new_examples: list[str]
    changed_examples: list[ChangedRecord]


class UnknownTag(BaseModel):
    tag: str
    rows: int
    near: str = Field(description="The tag that was most likely meant, or empty.")


class _Counted(BaseModel):
    written: bool = Field(description="False for a dry run or a preview, and if all was stored already.")
    change_set: int | None = Field(description="The id of the audit entry.")
    tallies: list[Tally]
    warning_count: int
    unknown_tag_count: int
    unknown_tags: list[UnknownTag]


class UpsertOutcome(_Counted):
    warnings: list[FieldError]


class FileReading(BaseModel):
    source: str = Field(description="The file or sheet.")
    manner: str = Field(description="How it was read, in words.")
    kind: str
    rows: int
    header_row: int
    left_out: bool
    columns: list[dict[str, Any]]
    question: dict[str, Any] | None = Field(description="`text`, and the `option` to set to one of the `choices`.")


class FindingPlace(BaseModel):
    row: int | None
    value: str | None
    message: str


class FileFinding(BaseModel):
    source: str
    column: str
    count: int
    message: str
    places: list[FindingPlace]
    remedy: str = ""
    question: str = Field(default="", description="The key of the question that it is, if it is one.")


class ImportQuestion(BaseModel):
    key: str = Field(description="Send the answer under this key in `answers`.")
    topic: str
    source: str
    text: str
    wants: str = Field(description="choice, date, number or text. Any of the choices will do too.")
    choices: list[list[str]] = Field(description="Each a value and its label.")
    proposed: str
    required: bool = Field(description="If not, the import goes on as the text says.")


class ImportOutcome(_Counted):
    """Long lists are cut; the counts are complete."""

    files: list[FileReading]
    questions: list[ImportQuestion] = []
    error_count: int
    errors: list[FileFinding]
    warnings: list[FileFinding]


class Remark(BaseModel):
    text: str
    url: str = Field(description="Of the page that shows more, or empty.")


class RestoredValue(BaseModel):
    record: str
    field: str
    now: str
    restored: str


class UndoTally(BaseModel):
    records: str
    removed: int
    restored: int = Field(description="Those that get their earlier values back.")
    put_back: int = Field(description="Those that the import took out.")


class UndoPreview(BaseModel):
    """Long lists are cut; the counts are complete."""

    obstacles: list[Remark] = Field(description="While there is one, the undo is refused.")
    role: str = Field(description="The role that the undo takes.")
    tallies: list[UndoTally]
    restored: list[RestoredValue]
    failure_count: int
    failures: list[Remark] = Field(description="Failures, unreviewed notifications and open bypasses that it undoes.")
    loosening_count: int
    loosenings: list[str] = Field(description="Each will await confirmation by a second SIS responsible.")
    warnings: list[Remark]
