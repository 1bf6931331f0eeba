"""Answers for when a request cannot be served. They ask nothing of the database."""

import logging
import sys

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from sis_core.database import is_outage
from sis_core.disk import DISK_FULL, is_disk_full

log = logging.getLogger(__name__)


def unavailable(request: HttpRequest, error: BaseException | None) -> HttpResponse:
    cause = " ".join(str(error).split())
    if is_disk_full(error):
        log.error("The disk is full: %s", cause)
        response = _answer(request, 503, "unavailable", DISK_FULL, page="disk_full.html")
    else:
        log.warning("The database cannot be used: %s", cause)
        response = _answer(
            request, 503, "unavailable", "The database cannot be reached just now. Try again in a minute."
        )
    response["Retry-After"] = "10"
    return response


def server_error(request: HttpRequest) -> HttpResponse:
    error = sys.exception()
    if is_outage(error) or is_disk_full(error):
        return unavailable(request, error)
    return _answer(request, 500, "error", "An error in sisfollow stopped this request. The server's log says why.")


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    return HttpResponse(render_to_string("accounts/stale_form.html"), status=403)


def _answer(request: HttpRequest, status: int, code: str, detail: str, page: str = "") -> HttpResponse:
    if request.path.startswith("/api/v1/"):
        return JsonResponse({"detail": detail, "code": code, "errors": []}, status=status)
    return HttpResponse(render_to_string(page or f"{status}.html"), status=status)
