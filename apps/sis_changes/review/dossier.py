"""All that is found about a proposal, and what stands in the way of signing it."""

from typing import Any, NamedTuple

from sis_changes.effects import Effect, objections
from sis_changes.models import Proposal
from sis_changes.planning.choices import SLACK
from sis_changes.review import checklist, grounds
from sis_changes.review.case import ANY, LONGER, Case
from sis_core import formatting

GROUP_FIGURES = (
    *("group", "equipment_type", "period_start", "period_end", "tags_counted", "operating_hours", "du_failures"),
    *("design_rate", "design_interval_months", "input_rate", "cautious_rate", "rate", "rate_05", "rate_70", "rate_95"),
    *("sufficient", "pfd_budget", "m1_hours", "m2_hours", "interval_months", "recommended_months", "rule_text"),
    *("warnings", "all_tags_tested"),
)


class Standing(NamedTuple):
    """A submitted proposal against today's records."""

    effects: list[Effect]
    counted: list[str]
    obstacles: list[str]


def dossier_of(case: Case) -> dict[str, Any]:
    """It names records and holds no database ids, since it becomes part of what is signed."""
    assessment, effects = case.assessment, case.effects()
    return {
        "assessment": {
            "as_of": assessment.as_of.isoformat(),
            "calculated_at": assessment.created_at.isoformat(timespec="seconds"),
            "software_version": assessment.software_version,
        },
        "changes": case.changes(),
        "groups": [{key: figures[key] for key in GROUP_FIGURES} for figures in case.groups_going(ANY).values()],
        "effects": effects,
        "counted": case.counted(),
        "obstacles": _obstacles(case, effects),
        "checklist": checklist.points_for(case),
        "grounds": grounds.grounds_of(case),
    }


def checklist_of(proposal: Proposal) -> list[checklist.Point]:
    return checklist.answered(proposal.dossier.content["checklist"], proposal.answers.all())


def standing_of(proposal: Proposal, case: Case, *, with_inputs: bool = True) -> Standing:
    effects, obstacles = case.effects(with_inputs=with_inputs), checklist.gaps(checklist_of(proposal))
    if changed := grounds.differences(proposal.dossier.content["grounds"], grounds.grounds_of(case)):
        obstacles.append(
            f"The evidence changed since it was submitted. {grounds.in_words(changed)} "
            "Its author can take it back to draft and submit it again."
        )
    return Standing(effects, case.counted(), obstacles + _obstacles(case, effects))


def _obstacles(case: Case, effects: list[Effect]) -> list[str]:
    counted = case.counted()
    also = f" This counts what was approved in {formatting.listed(counted)}." if counted else ""
    too_long = [
        f"{step.target.name} cannot have more than the group's longest interval, {formatting.months(longest)}."
        for step in case.steps
        if (longest := step.target.group.max_interval_months) and step.direction == LONGER
        if step.after > longest * SLACK
    ]
    return case.overlaps() + too_long + [sentence + also for sentence in objections(effects)]
