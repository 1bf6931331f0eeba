"""Every error of the API has one shape: {"detail": text, "code": word, "errors": [{"field", "message"}]}."""

from collections.abc import Iterator
from typing import Any, TypedDict

from django.core.exceptions import ValidationError
from django.http import HttpRequest, JsonResponse
from django.http.response import HttpResponseBase
from django.utils.deprecation import MiddlewareMixin
from pydantic import BaseModel, Field
from rest_framework import exceptions
from rest_framework.permissions import SAFE_METHODS
from rest_framework.response import Response
from rest_framework.views import exception_handler

from sis_core.errors import Conflict, Forbidden, Outdated, Refusal
from sis_reliability.model import ModelError

MOST_IN_DETAIL = 10
# For answers that Django or a middleware gives before or instead of a view.
_PLAIN = {
    400: ("malformed", "The request cannot be read: its address, host or form data is malformed or past a limit."),
    403: ("permission_denied", "This is not allowed."),
    404: ("not_found", "There is no such route. Routes end with a slash, and /api/v1/schema/ lists them."),
    429: ("locked", "Too many wrong passwords. Nothing was signed. Try again in 15 minutes."),
}


class FieldError(BaseModel):
    field: str = Field(description="Such as `date` or `tests[3].date`, counted from 0. Empty: the whole request.")
    message: str


class Error(BaseModel):
    detail: str = Field(description="For people.")
    code: str = Field(description="For programs, such as `invalid`, `refused` or `outdated`.")
    errors: list[FieldError]


class FieldErrorBody(TypedDict):
    field: str
    message: str


class ErrorBody(TypedDict):
    """An error as it is sent. `Error` describes the same to the schema."""

    detail: str
    code: str
    errors: list[FieldErrorBody]


class VersionRequired(exceptions.APIException):
    status_code = 428
    default_code = "version_required"
    default_detail = 'Say which version you are changing: send its ETag as `If-Match: "3"`, or its `version`.'


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    """Gives the API's answer to an exception, or None for one that is a fault of the server."""
    if isinstance(error, Refusal):
        status, code = _status_of(error, "If-Match" in context["request"].headers)
        return Response(_shape(str(error), code), status=status)
    if isinstance(error, ModelError):
        error = exceptions.ValidationError({error.field: error.reason})
    if isinstance(error, ValidationError):
        error = exceptions.ValidationError(error.message_dict if hasattr(error, "error_dict") else error.messages)
    response = exception_handler(error, context)
    if response is None:
        return None
    if isinstance(error, exceptions.ValidationError):
        response.data = _invalid(list(_flatten(error.detail)))
    else:
        detail = response.data["detail"]
        response.data = _shape(str(detail), getattr(detail, "code", "error"))
    return response


class ErrorShapeMiddleware(MiddlewareMixin):
    """Gives the API's shape to errors that Django or a middleware answered before or instead of a view."""

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        if not request.path.startswith("/api/") or request.path.rstrip("/") == "/api/docs":
            return response
        status = response.status_code
        if status == 301 and request.method not in SAFE_METHODS:
            # Clients follow the redirect to an added slash with a GET, so the write would seem to succeed.
            status = 404
        if status < 400 or response.get("Content-Type", "").startswith("application/json"):
            return response
        code, detail = _PLAIN.get(status, ("error", response.reason_phrase))
        return JsonResponse(_shape(detail, code), status=status)


def _shape(detail: str, code: str) -> ErrorBody:
    return {"detail": detail, "code": code, "errors": []}


def _invalid(errors: list[FieldErrorBody]) -> ErrorBody:
    """Builds the answer to invalid values. Its `detail` spells out the first few."""
    texts = [
        f"{error['field']}: {error['message']}" if error["field"] else error["message"]
        for error in errors[:MOST_IN_DETAIL]
    ]
    if len(errors) > MOST_IN_DETAIL:
        texts.append(f"And {len(errors) - MOST_IN_DETAIL:,} more.")
    return {"detail": " ".join(texts), "code": "invalid", "errors": errors}


def _status_of(error: Refusal, has_precondition: bool) -> tuple[int, str]:
    """Gives the HTTP status and the error code of a refusal."""
    if isinstance(error, Outdated):
        status = 412 if has_precondition else 409
        return status, "outdated"
    if isinstance(error, Conflict):
        return 409, "conflict"
    if isinstance(error, Forbidden):
        return 403, "permission_denied"
    return 400, "refused"


def _path_to(name: str | int, parent: str) -> str:
    """Gives the path of a field or list item. An error of no single field belongs to the parent."""
    if isinstance(name, int):
        return f"{parent}[{name}]"
    if name in ("non_field_errors", "__all__", ""):
        return parent
    return f"{parent}.{name}" if parent else str(name)


def _flatten(detail: Any, path: str = "") -> Iterator[FieldErrorBody]:
    """Yields each message of the framework's nested errors, with the path of its field."""
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _flatten(inner, _path_to(name, path))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _flatten(inner, path if isinstance(inner, str) else f"{path}[{index}]")
    else:
        yield {"field": path, "message": str(detail)}
