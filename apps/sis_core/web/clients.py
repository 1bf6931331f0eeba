"""Who is at the other end of a request, for the lockout and the logs."""

from ipaddress import ip_address
from typing import TypedDict

from django.conf import settings
from django.http import HttpRequest

from sis_core.models import natural_key


class Credentials(TypedDict, total=False):
    """What we read of the credentials that Django passes on."""

    username: str


def address_of(request: HttpRequest) -> str | None:
    """Gives the client's IP address, if it is known.

    Only what the company's own proxies added to X-Forwarded-For counts: the rest is the client's own word.
    """
    hops = request.META.get("HTTP_X_FORWARDED_FOR", "").split(",")
    forwarded = hops[-settings.PROXIES] if 0 < settings.PROXIES <= len(hops) else ""
    return _address(forwarded.strip()) or _address(request.META.get("REMOTE_ADDR", ""))


def name_tried(request: HttpRequest, credentials: Credentials | None = None) -> str:
    """Gives the name that a sign-in counts against. Every spelling of a username counts towards the same lockout."""
    return lockout_name(str((credentials or request.POST).get("username") or ""))


def lockout_name(username: str) -> str:
    return natural_key(username.replace("\0", ""))[:255]


def _address(text: str) -> str | None:
    # Some proxies add the port.
    for candidate in (text, text.rpartition(":")[0].strip("[]")):
        try:
            return str(ip_address(candidate.partition("%")[0]))
        except ValueError:
            continue
    return None
