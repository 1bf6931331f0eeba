from collections.abc import Sequence
from typing import Any

from django import template
from django.db.models import F, Q
from django.utils.safestring import SafeString

from sis_assessment.concerns import KINDS, pages
from sis_assessment.concerns.advice import ADVICE, doubt_about_rate
from sis_assessment.models import SifResult
from sis_assessment.results import Advice, GroupFigures, Level, Link
from sis_assessment.selectors import Standing, standing
from sis_core.web.tags import status
from sis_register.models import Element, UnsignedChange

register = template.Library()

MOST_SIFS = 10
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
def doubts_rate(figures: GroupFigures) -> bool:
    return bool(doubt_about_rate(figures["concerns"]))


@register.filter
def other_records(records: Sequence[Link], here: Any) -> list[Link]:
    """Without the record whose page this is."""
    return [each for each in records if (each["page"], each.get("id")) != (here.page, here.pk)]


@register.simple_tag(takes_context=True)
def latest_standing(context: template.Context) -> Standing:
    return standing(context["facility"])


@register.simple_tag
def sifs_reached_by(change: UnsignedChange) -> Sequence[SifResult]:
    """Gives the tightest SIFs that the change reaches; none while the assessment may be from before it."""
    latest = standing(change.facility)
    if latest.stale:
        return []
    results = SifResult.objects.filter(assessment=latest.assessment).select_related("sif").defer("figures", "inputs")
    if change.sif_id:
        return list(results.filter(sif=change.sif_id))
    tags = Q(tag=change.tag_id) if change.tag_id else Q(tag__group=change.group_id)
    results = results.filter(sif__in=Element.objects.filter(tags).values("subsystem__sif"))
    share_used = F("operational") / F("requirement")
    return list(results.order_by(share_used.desc(nulls_first=True))[:MOST_SIFS])
