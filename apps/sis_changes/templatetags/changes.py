from collections.abc import Mapping
from typing import TypedDict

from django import template
from django.utils.safestring import SafeString

from sis_changes import selectors
from sis_changes.effects import VERDICTS, relative_change
from sis_changes.forms import month_key
from sis_changes.models import Answer, Proposal
from sis_changes.planning import wording
from sis_core import formatting
from sis_core.dates import today
from sis_core.web.tags import status
from sis_register.models import Group, IntervalChange
from sis_reliability.followup import HOURS_PER_MONTH

register = template.Library()
register.filter("month_key", month_key)
register.filter("relative_change", relative_change)
register.filter("held_by", wording.held_by)
register.filter("shortfall", wording.shortfall)

STATE_TONES = {"submitted": "attention", "approved": "info", "implemented": "ok", "rejected": "degraded"}


@register.simple_tag
def proposal_state(state: str) -> SafeString:
    return status(STATE_TONES.get(state, "unknown"), Proposal.State(state).label)


@register.simple_tag
def effect_verdict(verdict: str) -> SafeString:
    tone, word, _ = VERDICTS[verdict]
    return status(tone, word)


@register.simple_tag
def answer_given(choice: str) -> SafeString:
    tone = {"yes": "ok", "no": "attention"}.get(choice, "unknown")
    return status(tone, Answer.Choice(choice).label if choice else "Not answered")


@register.filter
def in_months(hours: float | None) -> str:
    return formatting.MISSING if hours is None else f"{formatting.number(hours / HOURS_PER_MONTH, 1)} months"


class GroupDecisions(TypedDict):
    planned: Mapping[str, object] | None
    stale: bool
    scheduled: IntervalChange | None
    proposals: list[Proposal]


@register.simple_tag
def group_decisions(group: Group) -> GroupDecisions:
    """Gives the group's line in the stored plan, and the changes under way for it."""
    found = selectors.plan_standing(group.facility)
    rows = found.plan.result["groups"] if found.plan else []
    coming = group.interval_changes.filter(tag=None, effective__gt=today())
    return {
        "planned": next((row for row in rows if row["group"] == group.name), None),
        "stale": found.stale,
        "scheduled": coming.order_by("effective").first(),
        "proposals": list(selectors.open_proposals(group.facility, group.pk)[:5]),
    }
