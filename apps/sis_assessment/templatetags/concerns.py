from collections.abc import Sequence
from typing import Any

from django import template
from django.utils.safestring import SafeString

from sis_assessment.concerns import KINDS, pages
from sis_assessment.concerns.advice import ADVICE
from sis_assessment.results import Advice, Level, Link
from sis_core.web.tags import status

register = template.Library()

LEVEL_TONES = {"stop": "degraded", "objection": "attention", "note": "info"}


@register.simple_tag(takes_context=True)
def concern_address(context: template.Context, link: Link) -> str:
    return pages.address(context["facility"].code, link)


@register.simple_tag(takes_context=True)
def settle_link(context: template.Context, link: Link) -> SafeString:
    return pages.settle_link(context["request"].user, context["facility"], link)


@register.simple_tag
def concern_level(level: Level) -> SafeString:
    return status(LEVEL_TONES[level], level.capitalize())


@register.filter
def concern_title(code: str) -> str:
    return KINDS[code].title


@register.simple_tag
def advice_badge(advice: Advice) -> SafeString:
    word, tone = ADVICE[advice]
    return status(tone, word)


@register.filter
def other_records(records: Sequence[Link], here: Any) -> list[Link]:
    """Without the record whose page this is."""
    return [each for each in records if (each["page"], each.get("id")) != (here.page, here.pk)]
