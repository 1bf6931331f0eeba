"""From the JSON of a model file to a checked Model, with refusals in plain words."""

import reprlib
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sis_reliability.model.errors import ModelError
from sis_reliability.model.limits import MAX_NESTING
from sis_reliability.model.parts import MEMBER_TAGS
from sis_reliability.model.schema import Model

_REASONS = {
    "missing": "is required",
    "extra_forbidden": "unknown key",
    "float_type": "must be a number, not {input}",
    "int_type": "must be a whole number, not {input}",
    "finite_number": "must be a finite number, not {input}",
    "string_type": "must be text, not {input}",
    "bool_type": "must be true or false, not {input}",
    "tuple_type": "must be a list, not {input}",
    "dict_type": "must be an object, not {input}",
    "model_type": "must be an object, not {input}",
    "literal_error": "must be {expected}, not {input}",
    "greater_than": "must be above {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}",
    "less_than_equal": "must be at most {le:g}, not {input}",
    "too_short": "needs at least {min_length} item(s)",
    "too_long": "is past the limit of {max_length} items",
}


def parse_model(data: Any) -> Model:
    """Builds a checked Model from the decoded JSON of one model. Raises ModelError naming the field at fault."""
    try:
        return Model.model_validate(data)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    # A misspelt key is also a missing one; the misspelling is the more useful of the two.
    misspelt = [problem for problem in problems if problem["type"] == "extra_forbidden"]
    raise _explain(misspelt[0] if misspelt else problems[0])


def _explain(problem: ErrorDetails) -> ModelError:
    context = problem.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, ModelError):
        return cause
    path = [part for part in problem["loc"] if part not in MEMBER_TAGS]
    if path.count("of") > MAX_NESTING:
        return ModelError(f"subsystems[{path[1]}].of", f"is nested past the limit of {MAX_NESTING} votings")
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:80]}" for part in path)
    template = _REASONS.get(problem["type"])
    if problem["type"] == "model_type" and problem["loc"][-1:] == MEMBER_TAGS[1:]:
        template = "must be a device's name or a nested voting, not {input}"
    reason = template.format(input=_shown(problem["input"]), **context) if template else problem["msg"]
    return ModelError(field.removeprefix("."), reason if field else f"a model {reason}")


def _shown(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int) and value.bit_length() > 64:
        return "a number this large"
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return reprlib.repr(value)
