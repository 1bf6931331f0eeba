"""Taking a file to attach."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser

from sis_core import documents
from sis_core.api.parsing import TooLarge

ROOM_FOR_FIELDS = 100_000  # bytes of an upload that are not the file


class DocumentParser(MultiPartParser):
    """Refuses a request that is clearly past the limit before reading it."""

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        length = parser_context["request"].META.get("CONTENT_LENGTH", "")
        if str(length).isdecimal() and int(length) > documents.MOST_BYTES + ROOM_FOR_FIELDS:
            raise TooLarge(documents.TOO_LARGE)
        return super().parse(stream, media_type, parser_context)


@extend_schema_field({"type": "string", "format": "binary"})
class DocumentFile(serializers.FileField):
    """Gives a checked `documents.Document`."""

    def __init__(self) -> None:
        super().__init__(allow_empty_file=True, help_text=f"{documents.KINDS_IN_WORDS}; {documents.LIMIT_IN_WORDS}.")

    def to_internal_value(self, data: Any) -> Any:
        return documents.read_document(super().to_internal_value(data))
