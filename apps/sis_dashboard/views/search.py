"""What the search box finds."""

from typing import NamedTuple

from django.http import HttpResponse
from django.shortcuts import render

from sis_core import manual
from sis_core.models import Facility
from sis_core.web.guards import Request, user_page
from sis_dashboard.searching import Hit, Search

OF_EACH_KIND = 8
OF_ONE_KIND = 200


class Found(NamedTuple):
    kind: str
    hits: list[Hit]
    has_more: bool


@user_page
def search(request: Request) -> HttpResponse:
    text = " ".join(request.GET.get("q", "").split())[:200]
    asked = Search(text, list(Facility.objects.visible_to(request.user)))
    finders = asked.finders()
    if finders:
        finders["In the manual"] = lambda most: _in_manual(asked.words)[:most]
    only = request.GET.get("only", "")
    is_narrowed = only in finders
    most = OF_ONE_KIND if is_narrowed else OF_EACH_KIND
    hits = {kind: find(most + 1) for kind, find in finders.items() if kind == only or not is_narrowed}
    found = [Found(kind, some[:most], len(some) > most) for kind, some in hits.items() if some]
    context = {"title": "Search", "searched": text, "found": found, "only": is_narrowed}
    return render(request, "dashboard/search.html", context)


def _from_first(word: str, text: str) -> str:
    """Gives the text from a little before the word."""
    start = text.rfind(" ", 0, max(text.casefold().find(word) - 40, 0))
    return text if start < 0 else f"…{text[start:]}"


def _in_manual(words: list[str]) -> list[Hit]:
    """Gives the manual's sections for a search by words. A name with figures in it is not looked for there."""
    if not any(word.isalpha() for word in words) or any(word.isdecimal() for word in words):
        return []
    return [
        Hit(section.title, _from_first(words[0], section.text), f"{page.url}#{section.anchor}", page.title)
        for page, section in manual.sections_with(words)
    ]
