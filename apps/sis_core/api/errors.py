"""Every error of the API has one shape: {"detail": text, "code": word, "errors": [{"field", "message"}]}."""

from collections.abc import Iterator
from typing import Any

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


class VersionRequired(exceptions.APIException):
    status_code, default_code = 428, "version_required"
    default_detail = 'Say which version you are changing: send its ETag as `If-Match: "3"`, or its `version`.'


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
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
        errors = list(_flatten(error.detail))
        texts = [f"{e['field']}: {e['message']}" if e["field"] else e["message"] for e in errors[:MOST_IN_DETAIL]]
        more = f" And {len(errors) - len(texts):,} more." * (len(errors) > len(texts))
        response.data = _shape(" ".join(texts) + more, "invalid") | {"errors": errors}
    else:
        detail = response.data["detail"]
        response.data = _shape(str(detail), getattr(detail, "code", "error"))
    return response


class ErrorShapeMiddleware(MiddlewareMixin):
    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        if not request.path.startswith("/api/") or request.path.rstrip("/") == "/api/docs":
            return response
        # Clients follow the redirect to an added slash with a GET, so the write would seem to succeed.
        status = 404 if response.status_code == 301 and request.method not in SAFE_METHODS else response.status_code
        if status < 400 or response.get("Content-Type", "").startswith("application/json"):
            return response
        code, detail = _PLAIN.get(status, ("error", response.reason_phrase))
        return JsonResponse(_shape(detail, code), status=status)


def _shape(detail: str, code: str) -> dict[str, Any]:
    return {"detail": detail, "code": code, "errors": []}


def _status_of(error: Refusal, has_precondition: bool) -> tuple[int, str]:
    if isinstance(error, Outdated):
        return 412 if has_precondition else 409, "outdated"
    if isinstance(error, Conflict):
        return 409, "conflict"
    return (403, "permission_denied") if isinstance(error, Forbidden) else (400, "refused")


def _flatten(detail: Any, path: str = "") -> Iterator[dict[str, str]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            step = "" if name in ("non_field_errors", "__all__") else str(name)
            place = f"{path}[{name}]" if isinstance(name, int) else ".".join(filter(None, [path, step]))
            yield from _flatten(inner, place)
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _flatten(inner, path if isinstance(inner, str) else f"{path}[{index}]")
    else:
        yield {"field": path, "message": str(detail)}
