"""The sidebar. Each app lists its pages as `ENTRIES` in a `navigation` module."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import NamedTuple, NotRequired, TypedDict, cast

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.urls import reverse

from sis_core import access, manual
from sis_core.dates import parse_day
from sis_core.models import Facility, Role, User
from sis_core.web.guards import Request
from sis_reliability.version import __version__

COMPANY = "All facilities"
SECTIONS = ["Status", "Daily work", "Analysis", "Records", "Register", "Facility"]
FOLDED = ("Records", "Register", "Facility")  # unless they hold the page being shown


@dataclass(frozen=True)
class Entry:
    section: str  # COMPANY, or one of SECTIONS, whose pages take a facility code
    order: int
    label: str
    page: str
    icon: str
    role: Role = Role.VIEWER  # in COMPANY: the role in any facility
    dated: bool = False  # the page can be shown as of a past date
    badge: Callable[[Request], int] | None = None
    installation: bool = False  # only for administrators of all facilities


class Link(TypedDict):
    entry: Entry
    path: str
    url: str  # the path, with the date being looked at
    count: int  # for its badge
    active: NotRequired[bool]


class Section(NamedTuple):
    name: str
    links: list[Link]
    is_open: bool


class Sidebar(TypedDict):
    facility: Facility | None
    company: list[Link]
    sections: list[Section]
    facilities: list[tuple[Facility, str]]  # each with the address that switches to it


@cache
def entries() -> list[Entry]:
    """Gives the entries of all apps, in their order."""
    modules = [f"{app.name}.navigation" for app in apps.get_app_configs() if app.name.startswith("sis_")]
    found = [entry for name in modules if find_spec(name) for entry in import_module(name).ENTRIES]
    return sorted(found, key=lambda entry: entry.order)


def as_of_query(request: HttpRequest) -> str:
    """Gives the query that a link must carry to stay on the date being looked at."""
    try:
        return f"?as_of={parse_day(request.GET.get('as_of', ''))}"
    except ValidationError:
        return ""


def frame(http_request: HttpRequest) -> dict[str, object]:
    """Gives the context that every template gets."""
    context: dict[str, object] = {"version": __version__, "demo": settings.DEMO}
    if not isinstance(getattr(http_request, "user", None), User):
        return context
    request = cast(Request, http_request)
    facility = getattr(request, "facility", None)
    can = {}
    if facility:
        can = {role.value: access.may(request.user, facility, role) and not facility.retired for role in Role}
    return context | {
        "facility": facility,
        "can": can,
        "as_of_query": as_of_query(request),
        "help_url": lambda: manual.address_for(getattr(request.resolver_match, "url_name", None) or ""),
        "sidebar": lambda: _sidebar(request, facility),  # called only by a template that shows it
    }


def _sidebar(request: Request, facility: Facility | None) -> Sidebar:
    facilities = list(Facility.objects.visible_to(request.user).filter(retired=False))
    if facility is None and len(facilities) == 1:
        request.facility = facility = facilities[0]
    links = _links(request, facility)
    inside = [link for group in links.values() for link in group if request.path.startswith(link["path"])]
    current = max(inside, key=lambda link: len(link["path"]), default=None)
    if current:
        current["active"] = True
    # Switching facility stays on the same kind of page.
    page = current["entry"].page if current and current["entry"].section != COMPANY else "facility"
    company = links.pop(COMPANY)
    sections = [
        Section(name=name, links=group, is_open=name not in FOLDED or current in group)
        for name, group in links.items()
        if group
    ]
    return {
        "facility": facility,
        "company": company,
        "sections": sections,
        "facilities": [(other, reverse(page, args=[other.code])) for other in facilities],
    }


def _links(request: Request, facility: Facility | None) -> dict[str, list[Link]]:
    """Gives the links to the pages that the user may open, by section."""
    highest = max((role.rank for role in request.user.roles.values()), default=0)
    links: dict[str, list[Link]] = {section: [] for section in [COMPANY, *SECTIONS]}
    for entry in entries():
        if entry.installation and not request.user.runs_installation:
            continue
        if entry.section == COMPANY and highest >= entry.role.rank:
            path = reverse(entry.page)
        elif entry.section != COMPANY and facility and access.may(request.user, facility, entry.role):
            path = reverse(entry.page, args=[facility.code])
        else:
            continue
        url = path + (as_of_query(request) if entry.dated else "")
        links[entry.section].append({"entry": entry, "path": path, "url": url, "count": _count(entry, request)})
    return links


def _count(entry: Entry, request: Request) -> int:
    return entry.badge(request) if entry.badge else 0
