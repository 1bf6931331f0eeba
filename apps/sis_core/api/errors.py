"""Every error of the API has one shape: {"detail": text, "code": word, "errors": [{"field", "message"}]}."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import ValidationError
from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.views import exception_handler

from sis_core.errors import Conflict, Forbidden, Refusal


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refusal):
        status, code = {Forbidden: (403, "permission_denied"), Conflict: (409, "conflict")}.get(
            type(error), (400, "refused")
        )
        return Response({"detail": str(error), "code": code, "errors": []}, status=status)
    if isinstance(error, ValidationError):
        error = exceptions.ValidationError(error.message_dict if hasattr(error, "error_dict") else error.messages)
    response = exception_handler(error, context)
    if response is None:
        return None
    if isinstance(error, exceptions.ValidationError):
        errors = list(_flatten(error.detail))
        detail = " ".join(f"{e['field']}: {e['message']}" if e["field"] else e["message"] for e in errors[:10])
        response.data = {"detail": detail, "code": "invalid", "errors": errors}
    else:
        detail = response.data["detail"]
        response.data = {"detail": str(detail), "code": getattr(detail, "code", "error"), "errors": []}
    return response


def _flatten(detail: Any, path: str = "") -> Iterator[dict[str, str]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            step = "" if name in ("non_field_errors", "__all__") else str(name)
            yield from _flatten(inner, ".".join(filter(None, [path, step])))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _flatten(inner, path if isinstance(inner, str) else f"{path}[{index}]")
    else:
        yield {"field": path, "message": str(detail)}
