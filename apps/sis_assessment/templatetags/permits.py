"""What pages show of bypass permits."""

from typing import TypedDict

from django import template

from sis_assessment.costs import BypassCost, bypass_costs
from sis_core.models import Facility, natural_key
from sis_events import permits
from sis_register.models import Tag

register = template.Library()


class CostContext(TypedDict):
    facility: Facility
    tag: Tag | None
    costs: list[BypassCost]
    lost: list[BypassCost]
    beside: list[BypassCost]


@register.inclusion_tag("assessment/parts/bypass_cost.html")
def bypass_cost(facility: Facility, name: object) -> CostContext:
    """Shows what a bypass of the tag with this name would cost."""
    tag = Tag.objects.filter(facility=facility, key=natural_key(str(name or ""))).first()
    costs = bypass_costs(tag) if tag else []
    return {
        "facility": facility,
        "tag": tag,
        "costs": costs,
        "lost": [each for each in costs if not each["can_act"]],
        "beside": [each for each in costs if each["already_down"]],
    }


@register.simple_tag
def overruns(facility: Facility) -> list[permits.Overrun]:
    return permits.overruns([facility])
