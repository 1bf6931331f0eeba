"""What an installation with HTTPS needs of the proxy in front of it."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBadRequest, HttpResponseBase

Responder = Callable[[HttpRequest], HttpResponseBase]
MISSING_SCHEME = (
    "The proxy in front of sisfollow does not say whether you came by HTTPS. "
    "Ask its administrator to have it set the header X-Forwarded-Proto."
)


def explain_missing_scheme(respond: Responder) -> Responder:
    """Gives middleware that names the missing header, where the redirect to HTTPS would go on for ever."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        is_unsaid = "X-Forwarded-For" in request.headers and "X-Forwarded-Proto" not in request.headers
        if is_unsaid and not request.is_secure() and request.path != "/healthz":
            return HttpResponseBadRequest(MISSING_SCHEME, content_type="text/plain")
        return respond(request)

    return middleware
