"""Template tags and filters, available in every template. Cards, tiles and the like are in components.py."""

from datetime import time
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypedDict

from django import forms, template
from django.apps import apps
from django.template import TemplateDoesNotExist, loader
from django.templatetags.static import static
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

from sis_core import clock, formatting, selectors
from sis_core.models import Record, Versioned

register = template.Library()

for _name in (
    "scientific",
    "rate",
    "number",
    "hours",
    "duration",
    "months",
    "percent",
    "probability",
    "sil",
    "counted",
):
    register.filter(_name, getattr(formatting, _name))

register.filter("at", clock.moment_text)

# A word and an icon as well as a colour, so that none of the three has to carry it alone.
TONES = {
    "ok": ("OK", "circle-check"),
    "attention": ("Attention", "alert-circle"),
    "degraded": ("Degraded", "alert-triangle"),
    "failed": ("Failed", "circle-x"),
    "unknown": ("Not known", "help-circle"),
    "info": ("", "info-circle"),
}


@register.simple_tag
@cache
def icon(name: str) -> SafeString:
    """Gives the icon of that name in static/icons.svg."""
    return format_html('<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("icons.svg"), name)


@register.simple_tag
@lru_cache(maxsize=512, typed=True)  # text marked as safe equals the same text unmarked
def status(tone: str, word: str = "") -> SafeString:
    """Gives a label with the tone's colour and icon, and the tone's own word unless another is given."""
    default_word, icon_name = TONES[tone]
    return format_html('<span class="tone tone-{}">{}{}</span>', tone, icon(icon_name), word or default_word)


@register.simple_tag
def verdict(holds: bool | None, yes: str = "Met", no: str = "Not met", unknown: str = "Not known") -> SafeString:
    """Gives the status label for a condition that holds, does not hold, or cannot be judged (None)."""
    if holds is None:
        return status("unknown", unknown)
    return status("ok", yes) if holds else status("attention", no)


@register.simple_tag(takes_context=True)
def page(context: template.Context, name: str, *arguments: Any) -> str:
    """Gives the address of a page in the current facility."""
    return reverse(name, args=[context["facility"].code, *arguments])


@register.filter
def control(field: forms.BoundField) -> SafeString:
    """Gives a form field's widget in the product's look."""
    widget = field.field.widget
    if isinstance(widget, forms.RadioSelect):
        look = "me-2"
    elif isinstance(widget, forms.CheckboxInput):
        look = "form-check-input"
    else:
        look = "form-select" if isinstance(widget, forms.Select) else "form-control"
    return field.as_widget(attrs={"class": look + (" is-invalid" if field.errors else "")})


@register.filter
def plain(value: Any) -> str:
    """Gives a stored value as text, for a record's facts and its history."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(plain, value))
    if isinstance(value, time):
        return clock.time_text(value)
    if value in (None, ""):
        return formatting.MISSING
    return f"{value:.12g}" if isinstance(value, float) else str(value)


class Fact(NamedTuple):
    label: str
    text: str
    url: str | None


@register.inclusion_tag("core/parts/record_facts.html")
def record_facts(record: Record, leave_out: str = "") -> dict[str, list[Fact]]:
    """Gives a list of the record's fields that have a value, except those named (with spaces between)."""
    facts = []
    for field in record._meta.fields:
        if not field.editable or field.primary_key or field.name in leave_out.split():
            continue
        value = getattr(record, field.name)
        if value is None or value is False or value == "":
            continue
        if isinstance(value, float) and field.name.endswith(("_rate", "_requirement")):
            text = formatting.scientific(value)
        elif field.choices:
            text = getattr(record, f"get_{field.name}_display")()
        else:
            text = plain(value)
        url = value.get_absolute_url() if isinstance(value, Record) else None
        facts.append(Fact(str(field.verbose_name), text, url))
    return {"facts": facts}


class HistoryContext(TypedDict):
    entries: list[selectors.HistoryEntry]
    record: Versioned


@register.inclusion_tag("core/parts/history.html")
def history(record: Versioned) -> HistoryContext:
    """Gives a card that says who changed the record, when and why."""
    return {"entries": selectors.history_of(record), "record": record}


@register.simple_tag(takes_context=True)
def slot(context: template.Context, name: str) -> SafeString:
    """Lets later apps add to a page, with a template `<app>/slots/<name>.html` that sees the page's context."""
    return mark_safe("".join(part.template.render(context) for part in _slot_templates(name)))


@cache
def _slot_templates(name: str) -> list[Any]:
    found = []
    for app in reversed(list(apps.get_app_configs())):
        try:
            found.append(loader.get_template(f"{app.label.removeprefix('sis_')}/slots/{name}.html"))
        except TemplateDoesNotExist:
            continue
    return found
