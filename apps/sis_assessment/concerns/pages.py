"""Concerns on pages: the addresses of their links, and who may follow them."""

from functools import cache

from django.urls import resolve, reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.safestring import SafeString

from sis_assessment.results import Link
from sis_core import access
from sis_core.models import Facility, Role, User
from sis_core.web.guards import access_of


def address(facility_code: str, link: Link) -> str:
    path = reverse(link["page"], args=[facility_code, link["id"]] if "id" in link else [facility_code])
    if "query" in link:
        path += f"?{urlencode(link['query'])}"
    if "anchor" in link:
        path += f"#{link['anchor']}"
    return path


def settle_link(user: User, facility: Facility, link: Link) -> SafeString:
    """The link; or for a user who may not follow it, its words and whose job it is."""
    needed = _role_to_read(link["page"], "id" in link)
    if access.may(user, facility, needed):
        return format_html('<a class="settle" href="{}">{}</a>', address(facility.code, link), link["label"])
    whose = "the operator" if needed == Role.OPERATOR else "the SIS responsible"
    words = link["label"][0].lower() + link["label"][1:]
    return format_html('<span class="settle">For {}: {}</span>', whose, words)


@cache
def _role_to_read(page: str, takes_id: bool) -> Role:
    rule = access_of(resolve(reverse(page, args=["any", 1] if takes_id else ["any"])).func)
    assert rule is not None
    return rule.read
