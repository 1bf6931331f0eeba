"""Template tags and filters, available in every template."""

from functools import cache, lru_cache
from typing import Any

from django import forms, template
from django.apps import apps
from django.template import TemplateDoesNotExist, loader
from django.templatetags.static import static
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

from sis_core import formatting, selectors
from sis_core.models import Record, Versioned

register = template.Library()

for _name in ("scientific", "rate", "number", "hours", "months", "percent", "probability", "sil", "counted"):
    register.filter(_name, getattr(formatting, _name))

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
    return format_html('<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("icons.svg"), name)


@register.simple_tag
@lru_cache(maxsize=512, typed=True)  # text marked as safe equals the same text unmarked
def status(tone: str, word: str = "") -> SafeString:
    default_word, icon_name = TONES[tone]
    return format_html('<span class="tone tone-{}">{}{}</span>', tone, icon(icon_name), word or default_word)


@register.simple_tag
def verdict(holds: bool | None, yes: str = "Met", no: str = "Not met", unknown: str = "Not known") -> SafeString:
    return status("unknown", unknown) if holds is None else status("ok", yes) if holds else status("attention", no)


@register.simple_tag(takes_context=True)
def page(context: template.Context, name: str, *arguments: Any) -> str:
    """The address of a page in the current facility."""
    return reverse(name, args=[context["facility"].code, *arguments])


@register.filter
def control(field: forms.BoundField) -> SafeString:
    """A form field's widget in the product's look."""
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
    """A value from the history."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(plain, value))
    return formatting.MISSING if value in (None, "") else f"{value:.12g}" if isinstance(value, float) else str(value)


@register.inclusion_tag("core/parts/record_facts.html")
def record_facts(record: Record, leave_out: str = "") -> dict[str, Any]:
    """The fields that have a value, except those named (with spaces between)."""
    facts = []
    for field in record._meta.fields:
        value = getattr(record, field.name) if field.editable and not field.primary_key else None
        if value is not None and value != "" and value is not False and field.name not in leave_out.split():
            text = getattr(record, f"get_{field.name}_display")() if field.choices else plain(value)
            if isinstance(value, float) and field.name.endswith(("_rate", "_requirement")):
                text = formatting.scientific(value)
            facts.append((field.verbose_name, text, value.get_absolute_url() if isinstance(value, Record) else None))
    return {"facts": facts}


@register.inclusion_tag("core/parts/history.html")
def history(record: Versioned) -> dict[str, Any]:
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
