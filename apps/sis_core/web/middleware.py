import logging
import time
from collections.abc import Callable
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin
from django.utils.encoding import escape_uri_path
from django.utils.functional import empty

from sis_core.database import is_outage
from sis_core.disk import is_disk_full
from sis_core.errors import Conflict, Forbidden, Refusal
from sis_core.views.faults import unavailable
from sis_core.web.clients import address_of
from sis_core.web.guards import View, access_of

request_log = logging.getLogger("sis_core.requests")

POLLED = ("health", "job_state")

# Plotly sets inline styles and draws downloads through blobs. No script runs inline, and no other host is asked.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'"
)


class RequestLogMiddleware:
    """Logs who asked for what, and how long it took. The query is left out: keys and searches are there."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        started = time.monotonic()
        response = self.get_response(request)
        polled = request.resolver_match and request.resolver_match.url_name in POLLED and response.status_code == 200
        request_log.log(
            logging.DEBUG if polled else logging.INFO,
            "%s %s status=%s user=%s from=%s ms=%.0f",
            request.method,
            escape_uri_path(request.path[:500]),
            response.status_code,
            _username(request) or "-",
            address_of(request) or "-",
            (time.monotonic() - started) * 1e3,
        )
        return response


def _username(request: HttpRequest) -> str:
    """Gives the user's name if it is known without asking the database, which may be down."""
    user = getattr(request, "user", None)
    return "" if getattr(user, "_wrapped", None) is empty else getattr(user, "username", "")


class ContentSecurityMiddleware(MiddlewareMixin):
    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        response.headers.setdefault("Content-Security-Policy", POLICY)
        # A barrier status from a cache would look current.
        patch_cache_control(response, private=True, no_store=True)
        return response


class ClosedByDefaultMiddleware(MiddlewareMixin):
    """Refuses a view that does not say who may use it, and shows refusals and outages as pages."""

    def process_view(self, request: HttpRequest, view: View, args: Any, kwargs: Any) -> HttpResponse | None:
        if access_of(view) is None:
            raise PermissionDenied(f"{request.path} does not say who may use it.")
        if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):  # PostgreSQL cannot compare it
            return HttpResponse("The address holds a null character.", status=400, content_type="text/plain")
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if is_outage(error) or is_disk_full(error):
            return unavailable(request, error)
        if not isinstance(error, Refusal):
            return None
        if isinstance(error, Forbidden):
            status = 403
        elif isinstance(error, Conflict):
            status = 409
        else:
            status = 400
        return render(request, "core/refused.html", {"message": str(error)}, status=status)
