"""The manual under docs/, as pages of the product, and its glossary as the help for single terms."""

import re
from functools import cache
from typing import NamedTuple
from urllib.parse import urlsplit

from django.conf import settings
from django.templatetags.static import static
from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe

# The pages to begin with. The others follow by their names.
FIRST = ("operator", "responsible", "manager", "glossary", "data", "suggestions", "follow-up", "intervals")
# Where the manual tells of a page, by how its route's name begins. The first that fits applies.
PLACES = {
    "operator#a-backlog": "review_bulk",
    "operator#reviewing": "review|notifications$|notification$",
    "operator#failed-tests": "test_settle",
    "operator#crediting-an-activation-as-a-proof-test": "credit",
    "follow-up#bypasses-and-deferrals": "deferral|bypass_cost",
    "operator#entering": "campaign|test|bypass|demand|notification|standby|replacement",
    "follow-up#suggested-classes": "rules",
    "follow-up#concerns": "concerns|quality",
    "follow-up#indicators": "indicators|sif_indicators",
    "follow-up#outliers": "outliers|compare|action",
    "follow-up#a-sifs-pfd": "sif$|sif_methods",
    "follow-up#the-updated-rate": "group$|left_out",
    "follow-up#ageing": "group_wear_out",
    "responsible#from-an-advice-to-a-new-interval": "rates|interval_what_if|sif_intervals",
    "responsible#observation-periods": "period",
    "responsible#keeping-the-register": "group|tag|sif|modification|unsigned|facility_settings",
    "intervals#the-plan": "plan",
    "intervals#proposals": "proposal|awaiting",
    "intervals#reports": "report",
    "fitting": "fit",
    "studies": "stud",
    "data": "import|upload|export",
    "api": "tokens|api_docs",
    "production#access": "user|members|account",
    "manager": "status|facility$|barriers|impairments",
}


class Section(NamedTuple):
    title: str
    anchor: str
    text: str


class Page(NamedTuple):
    name: str
    title: str
    lead: str  # its first sentence
    html: SafeString
    sections: list[Section]

    @property
    def url(self) -> str:
        return address_of(self.name)


def address_of(place: str) -> str:
    """Gives the address of a page of the manual, or with “#” of one of its sections."""
    name, mark, anchor = place.partition("#")
    return f"{reverse('help')}?page={name}{mark}{anchor}"


def address_for(route: str) -> str:
    """Gives the address of what the manual says about the page with this route."""
    place = next((place for place, routes in PLACES.items() if re.match(routes, route)), None)
    return address_of(place) if place else reverse("help")


@cache
def names() -> list[str]:
    found = sorted(file.stem for file in settings.MANUAL.glob("*.md"))
    return [name for name in FIRST if name in found] + [name for name in found if name not in FIRST]


@cache
def page(name: str) -> Page:
    """Gives one of the pages in `names`."""
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(_source(name))
    texts: list[list[str]] = []  # of each section, beginning with its title
    for before, token in zip([tokens[0], *tokens], tokens, strict=False):
        if token.type == "fence":
            token.attrSet("tabindex", "0")  # so that the keyboard can scroll it
        if token.type != "inline":
            continue
        children = token.children or []
        words = "".join(" " if child.type == "softbreak" else child.content for child in children)
        if before.type == "heading_open":
            before.attrSet("id", _anchor(words))
            texts.append([])
        texts[-1].append(words)
        for child in children:
            if child.type == "image":
                child.attrSet("src", static(f"manual/{str(child.attrs['src']).removeprefix('images/')}"))
            elif child.type == "link_open" and (address := _served(str(child.attrs.pop("href")))):
                child.attrSet("href", address)
    html = parser.renderer.render(tokens[3:], parser.options, {})  # the page's heading shows the title
    html = html.replace("<table>", '<div class="table-responsive" tabindex="0"><table class="table">')
    html = html.replace("</table>", "</table></div>")
    sections = [Section(title, _anchor(title), " ".join(rest)) for title, *rest in texts]
    lead = re.split(r"(?<=\.) ", sections[0].text)[0]
    return Page(name, sections[0].title, lead, mark_safe(html), sections)


@cache
def terms() -> dict[str, str]:
    """Gives what each word of the glossary means."""
    meanings: dict[str, str] = {}
    for words, meaning in re.findall(r"^\| ([^|]+) \| ([^|]+) \|", _source("glossary"), re.MULTILINE):
        if words != "Word":
            plain = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", meaning).replace("`", "")
            meanings |= dict.fromkeys(words.split(", "), plain)
    return meanings


def sections_with(words: list[str]) -> list[tuple[Page, Section]]:
    """Gives the sections that hold all the words, which are in lower case; first those whose title does."""
    every = [(each, section) for each in map(page, names()) for section in each.sections]
    found = [pair for pair in every if all(word in f"{pair[1].title} {pair[1].text}".casefold() for word in words)]
    return sorted(found, key=lambda pair: not all(word in pair[1].title.casefold() for word in words))


def _source(name: str) -> str:
    return (settings.MANUAL / f"{name}.md").read_text("utf-8")


def _anchor(title: str) -> str:
    """Gives a heading's anchor as GitHub makes it, so that the same links work in both places."""
    return re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")


def _served(link: str) -> str:
    """Gives a link's address in the product, or nothing if it leads to a file that is not served."""
    parts = urlsplit(link)
    if parts.scheme or not parts.path:
        return link
    name = parts.path.removesuffix(".md")
    return address_of(link.replace(".md", "", 1)) if name in names() else ""
