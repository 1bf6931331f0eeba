"""Reading a request's body. What no database or JSON reader can hold is refused here, once for all routes."""

import math
import re
from typing import Any

from rest_framework.exceptions import APIException, ParseError, ValidationError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser

from sis_reliability.model import ModelError, decode_model_file

MOST_BYTES = 32 * 2**20
MOST_DEPTH = 32
LARGEST_INTEGER = 2**63 - 1
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class TooLarge(APIException):
    status_code = 413
    default_code = "too_large"


class AlwaysJson(DefaultContentNegotiation):
    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


def read_body(stream: Any) -> bytes:
    content: bytes = stream.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise TooLarge(f"The request is past the limit of {MOST_BYTES // 2**20} MiB.")
    return content


class StrictJsonParser(BaseParser):
    media_type = "application/json"

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        try:
            data = decode_model_file(read_body(stream))  # which also refuses a key that stands twice
        except ModelError as error:
            reason = error.reason.replace("the file", "it").removesuffix(" to be a model")
            raise ParseError(f"The body cannot be read: {reason}.", "malformed") from None
        if not isinstance(data, dict):
            raise ParseError("The body must be a JSON object. For many records there is upsert/.", "malformed")
        _check(data, ())
        return data


def _check(value: Any, path: tuple[str | int, ...]) -> None:
    """Refuses a JSON value that is nested too deeply or holds what cannot be stored, and names the place."""
    if isinstance(value, dict | list):
        if len(path) >= MOST_DEPTH:
            raise ParseError(f"The body is nested more than {MOST_DEPTH} levels deep.", "malformed")
        items = value.items() if isinstance(value, dict) else enumerate(value)
        for key, inner in items:
            _check(key, path)
            _check(inner, (*path, key))
    elif problem := _problem(value):
        place = "".join(f"[{step}]" if isinstance(step, int) else f".{step[:100]}" for step in path)
        raise ValidationError({place.removeprefix("."): problem})


def _problem(value: Any) -> str:
    if isinstance(value, str):
        return "Expected text without null characters or lone surrogates." if _UNSTORABLE.search(value) else ""
    if isinstance(value, float) and not math.isfinite(value):
        return "Expected a finite number."
    if isinstance(value, int) and abs(value) > LARGEST_INTEGER:
        return "This number has too many digits."
    return ""
