"""Concerns on pages: the addresses of their links, and who may follow them."""

from functools import cache

from django.urls import resolve, reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.safestring import SafeString

from sis_assessment.results import Link
from sis_core import access
from sis_core.models import Facility, Role, User
from sis_core.web.guards import Access, access_of


def address(facility_code: str, link: Link) -> str:
    path = reverse(link["page"], args=[facility_code, link["id"]] if "id" in link else [facility_code])
    if "query" in link:
        path += f"?{urlencode(link['query'])}"
    if "anchor" in link:
        path += f"#{link['anchor']}"
    return path


def settle_link(user: User, facility: Facility, link: Link) -> SafeString:
    """Gives the link to what settles a concern. A user who may not act there is told whose job it is."""
    rule = _access_to(link["page"], "id" in link)
    url, label = address(facility.code, link), link["label"]
    only_shows = label.startswith("See ")
    needed = rule.read if only_shows else rule.write
    if access.may(user, facility, needed):
        return format_html('<a class="settle" href="{}">{}</a>', url, label)
    whose = "the operator" if needed == Role.OPERATOR else "the SIS responsible"
    words = label[0].lower() + label[1:]
    if access.may(user, facility, rule.read):
        words = format_html('<a href="{}">{}</a>', url, words)
    return format_html('<span class="settle">For {}: {}</span>', whose, words)


@cache
def _access_to(page: str, takes_id: bool) -> Access:
    rule = access_of(resolve(reverse(page, args=["any", 1] if takes_id else ["any"])).func)
    assert rule is not None
    return rule
