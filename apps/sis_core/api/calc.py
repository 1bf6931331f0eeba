from typing import Any, NotRequired, TypedDict

from pydantic import BaseModel, Field, RootModel
from rest_framework import serializers
from rest_framework.parsers import BaseParser
from rest_framework.response import Response

from sis_core.api.fields import Strict
from sis_core.api.operations import Operations, operation
from sis_core.api.parsing import LARGEST_INTEGER, read_body
from sis_reliability import calc
from sis_reliability.model import Model, ModelError, decode_model_file

# A request holds one of the server's threads. The command has the engine's own, higher limits.
MOST_MODELS = 20_000
MOST_MODELS_IN_DETAIL = 200
MOST_RUNS = 10_000_000


class ModelFileParser(BaseParser):
    """Reads the body with the command's reader, so that both take and refuse the same files."""

    media_type = "application/json"

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        return decode_model_file(read_body(stream))


class CalcQuery(Strict):
    method = serializers.ChoiceField(list(calc.METHODS), default="exact")
    runs = serializers.IntegerField(required=False, min_value=1, max_value=MOST_RUNS, help_text="For monte-carlo.")
    seed = serializers.IntegerField(
        required=False, min_value=0, max_value=LARGEST_INTEGER, help_text="For monte-carlo."
    )
    comparison = serializers.BooleanField(default=False, help_text="Adds every published method beside exact.")


class CalcOptions(TypedDict):
    method: str
    runs: NotRequired[int]
    seed: NotRequired[int]
    comparison: bool


class ModelFile(RootModel[Model | list[Model]]):
    """One model, or a list of them."""


class SubsystemPart(BaseModel):
    name: str
    pfd_avg: float
    share: float


class ModelResult(BaseModel):
    """Each method adds figures of its own."""

    method: str
    pfd_avg: float
    sil: int
    warnings: list[str]
    name: str | None = None
    risk_reduction_factor: float | None = None
    subsystems: list[SubsystemPart] = Field([], description="Not from monte-carlo.")
    pfh: float | None = Field(None, description="From iec61508, and from exact for one model without a Markov chain.")
    sil_pfh: int | None = None
    standard_error: float | None = Field(None, description="From monte-carlo.")
    interval_95: list[float] | None = None
    exact_pfd_avg: float | None = Field(None, description="From the published methods.")
    deviation: float | None = Field(None, description="From the exact value, as a fraction of it.")
    optimistic: bool | None = None
    comparison: list[dict[str, Any]] = Field([], description="Each method's result, or why it is `refused`.")


class CalcResult(RootModel[ModelResult | list[ModelResult]]):
    """A list of models gives a list."""


class Calc(Operations):
    address = "calc"
    topic = "Model files"

    @operation("post", on_record=False, query=CalcQuery, body=ModelFile, returns=CalcResult, parsers=(ModelFileParser,))
    def evaluate(self, given: CalcOptions) -> Response:
        """Evaluate a model file

        As `sisfollow calc --format json` does.
        """
        _check_work(self.request.data, **given)
        return Response(calc.calculate(self.request.data, **given))


def _check_work(data: Any, method: str, comparison: bool, runs: int | None = None, seed: int | None = None) -> None:
    """Refuses a request with more models or runs than one request may hold."""
    count = len(data) if isinstance(data, list) else 1
    most = MOST_MODELS_IN_DETAIL if method == "monte-carlo" or comparison else MOST_MODELS
    if count > most:
        raise ModelError("", f"a list of {count:,} models is past this request's limit of {most:,}")
    if runs and runs * count > MOST_RUNS:
        raise ModelError("runs", f"a request may hold {MOST_RUNS:,} runs over all its models")
