"""The components that pages are built from, available in every template.

Arguments are escaped, and what stands between a tag and its end tag is rendered like the rest of the template.
Further keyword arguments, such as `id` and `role`, become HTML attributes, and `class` adds to the component's own.
"""

from collections.abc import Iterable
from typing import Literal, TypedDict

from django import template
from django.forms import BoundField
from django.forms.utils import flatatt
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

register = template.Library()


class FieldContext(TypedDict):
    field: BoundField
    wide: bool


class FieldsContext(TypedDict):
    fields: Iterable[BoundField]
    wide: bool


@register.simple_block_tag
def card(content: SafeString, title: str = "", **attributes: str) -> SafeString:
    """Gives a card, with a header if it has a title.

    {% card "Indicators" id="indicators" %}
      <div class="card-body">…</div>
    {% endcard %}
    """
    header = card_header(SafeString(), title) if title else ""
    return _element("section", "card", header, content, **attributes)


@register.simple_block_tag
def card_header(content: SafeString, title: str, **attributes: str) -> SafeString:
    """Gives a card's header with an aside after the title. It also serves a form that looks like a card.

    {% card %}
      {% card_header "Tests" %}
        <a class="ms-auto" href="{% page 'tests' %}">All</a>
      {% endcard_header %}
    {% endcard %}
    """
    return _element("div", "card-header", _element("h2", "card-title", title), content, **attributes)


@register.simple_block_tag
def card_table(content: SafeString, **attributes: str) -> SafeString:
    """Gives a table that fills a card's width, and scrolls sideways where it does not fit.

    {% card_table class="listing" %}
      <thead>…</thead>
      <tbody>…</tbody>
    {% endcard_table %}
    """
    return _element("div", "table-responsive", _element("table", "table card-table", content, **attributes))


@register.simple_block_tag
def number_cell(content: SafeString, value: str) -> SafeString:
    """Gives a table cell with a figure, and the content as a small note under it unless that is blank.

    {% number_cell row.rate|rate %}design {{ row.design_rate|rate }}{% endnumber_cell %}
    """
    note = _element("div", "small text-secondary", content) if content.strip() else ""
    return _element("td", "num", value, note)


@register.simple_block_tag
def tile(content: SafeString, label: str = "", value: str = "", href: str = "") -> SafeString:
    """Gives one large figure, with its label above and the content as a note below. With `href` it is a link.

    {% tile "Updated rate" figures.rate|rate href="#calculation" %}
      design {{ figures.design_rate|rate }}
    {% endtile %}
    """
    parts = (
        _element("div", "tile-label", label) if label else "",
        _element("div", "tile-value", value),
        _element("div", "tile-note", content),
    )
    return _element("a", "tile", *parts, href=href) if href else _element("div", "tile", *parts)


@register.simple_block_tag
def notice(
    content: SafeString, level: Literal["info", "success", "warning", "error"] = "info", **attributes: str
) -> SafeString:
    """Gives a message in a box that has the colour of its level.

    {% notice "error" role="alert" %}Nothing was saved.{% endnotice %}
    """
    look = "notice" if level == "info" else f"notice notice-{level}"
    trimmed = mark_safe(content.strip())  # the class `typed` would show the template's own line breaks
    return _element("div", look, trimmed, **attributes)


@register.simple_tag
def badge(word: str) -> SafeString:
    """Gives a neutral label. For one that says whether something is well, see `status` and `verdict` in tags.py.

    {% badge "Made-up data" %}
    """
    return _element("span", "badge", word)


@register.inclusion_tag("core/parts/field.html")
def form_field(field: BoundField, wide: bool = False) -> FieldContext:
    """Gives a form's field with its label, errors and help. A wide one takes a whole row.

    {% form_field form.comment wide=True %}
    """
    return {"field": field, "wide": wide}


@register.inclusion_tag("core/parts/fields.html")
def form_fields(fields: Iterable[BoundField], wide: bool = False) -> FieldsContext:
    """Gives a form, or some of its fields, as a grid. Wide fields take a row each.

    {% form_fields form wide=True %}
    """
    return {"fields": fields, "wide": wide}


def _element(tag: str, look: str, /, *children: str, **attributes: str) -> SafeString:
    """Gives an HTML element of the classes in `look`. Children that are not marked as safe are escaped."""
    classes = f"{look} {attributes.pop('class', '')}".strip()
    inside = format_html("{}" * len(children), *children)
    return format_html('<{0} class="{1}"{2}>{3}</{0}>', tag, classes, flatatt(attributes), inside)
