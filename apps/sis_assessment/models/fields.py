"""A large facility's results are tens of megabytes of JSON, written at every change and read by every page."""

import json
from typing import Any

from django.db import models
from pydantic_core import from_json, to_json


class _Encoder(json.JSONEncoder):
    def encode(self, value: Any) -> str:
        return to_json(value).decode()


class _Decoder(json.JSONDecoder):
    def decode(self, s: str, _w: Any = None) -> Any:
        return from_json(s, cache_strings="all")


class ResultsField(models.JSONField):
    """JSON that is only ever read whole.

    It is text in PostgreSQL too, where converting jsonb would cost more than reading it.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(encoder=_Encoder, decoder=_Decoder, **options)

    def deconstruct(self) -> Any:
        name, path, arguments, options = super().deconstruct()
        return name, path, arguments, {key: options[key] for key in options.keys() - {"encoder", "decoder"}}

    def db_type(self, connection: Any) -> str:
        return "text"

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> str:
        return _Encoder().encode(value)
