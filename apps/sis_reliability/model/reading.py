"""Reads a model file as editors and scripts save it."""

import codecs
import json
from collections import Counter
from contextlib import suppress
from typing import Any

from pydantic_core import from_json, to_json

from sis_reliability.model.errors import ModelError
from sis_reliability.model.limits import MAX_FILE_BYTES


def decode_model_file(content: bytes) -> Any:
    """Gives the JSON data in a file of UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

    Raises ModelError for a file that is too large, too deeply nested, not JSON, or repeats a key within an object.
    """
    if len(content) > MAX_FILE_BYTES:
        raise ModelError("", f"the file is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
    text = _text(content)
    if not text or text.isspace():
        raise ModelError("", "the file is empty")
    with suppress(ValueError):
        return _read_quickly(text)
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise ModelError("", f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise ModelError("", "the file is nested too deeply to be a model") from None
    except ModelError:
        raise
    except ValueError:
        raise ModelError("", "the file holds a number with too many digits") from None


def _read_quickly(text: str) -> Any:
    """Reads sound JSON several times faster than `json`. Raises ValueError for whatever needs a closer look."""
    data = from_json(text)
    # A repeated key is lost with its colon. Only an escape could put one back.
    if "\\u003" in text or to_json(data).count(b":") != text.count(":"):
        raise ValueError("a key may be repeated")
    return data


def _text(content: bytes) -> str:
    encoding = json.detect_encoding(content)
    try:
        # A second mark is left when a file that had one is converted; Ctrl-Z is how DOS tools end a file.
        return codecs.decode(content, encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ModelError("", f"line {line} is not valid {encoding.upper()} text; save the file as UTF-8") from None


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    # Plain JSON keeps the last of two equal keys, which would silently drop a test or a rate.
    result = dict(pairs)
    if len(result) != len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ModelError("", f"the key {key[:80]!r} appears twice in one object")
    return result
