from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response

from sis_core.api.base import UserApiView
from sis_reliability import calc
from sis_reliability.model import ModelError, decode_model_file

# A request holds one of the server's threads. The command has the engine's own, higher limits.
MOST_BYTES = 32 * 2**20
MOST_MODELS = 20_000
MOST_MODELS_IN_DETAIL = 200
MOST_RUNS = 10_000_000


class ModelFileParser(BaseParser):
    """The command's reader, so that both take and refuse the same files."""

    media_type = "application/json"

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        content = stream.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise ModelError("", f"the request is past the limit of {MOST_BYTES // 2**20} MiB")
        return decode_model_file(content)


class CalcQuery(serializers.Serializer[None]):
    method = serializers.ChoiceField(list(calc.METHODS), default="exact")
    runs = serializers.IntegerField(required=False, min_value=1, max_value=MOST_RUNS, help_text="For monte-carlo.")
    seed = serializers.IntegerField(required=False, min_value=0, help_text="For monte-carlo.")
    comparison = serializers.BooleanField(default=False, help_text="Adds every published method beside exact.")


class CalcView(UserApiView):
    parser_classes = [ModelFileParser]

    @extend_schema(parameters=[CalcQuery], request=OpenApiTypes.OBJECT, responses=OpenApiTypes.ANY)
    def post(self, request: Request) -> Response:
        """Evaluates a model file, as `sisfollow calc --format json` does. A list of models gives a list."""
        query = CalcQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        try:
            _check_work(request.data, **query.validated_data)
            return Response(calc.calculate(request.data, **query.validated_data))
        except ModelError as error:
            raise serializers.ValidationError({error.field: error.reason}) from error


def _check_work(data: Any, method: str, comparison: bool, runs: int | None = None, seed: int | None = None) -> None:
    count = len(data) if isinstance(data, list) else 1
    most = MOST_MODELS_IN_DETAIL if method == "monte-carlo" or comparison else MOST_MODELS
    if count > most:
        raise ModelError("", f"a list of {count:,} models is past this request's limit of {most:,}")
    if runs and runs * count > MOST_RUNS:
        raise ModelError("runs", f"a request may hold {MOST_RUNS:,} runs over all its models")
