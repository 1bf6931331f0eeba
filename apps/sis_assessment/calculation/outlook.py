"""One group assessed by its own records, and what its SIFs take from that."""

from dataclasses import dataclass
from datetime import date

from sis_assessment.calculation.checks.groups import group_concerns
from sis_assessment.calculation.checks.tags import TagState, tag_state
from sis_assessment.calculation.experience import BadActor, GroupHistory, bad_actors, group_history
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.groups import group_figures, notes_in
from sis_assessment.calculation.indicators import repair_time
from sis_assessment.concerns import reading
from sis_assessment.results import Concern, GroupFigures, GroupOutlook, SharedEvents

FEWEST_REPAIRS = 3


@dataclass
class AssessedGroup:
    history: GroupHistory
    figures: GroupFigures
    actors: list[BadActor]
    states: dict[int, TagState]  # by tag id
    concerns: list[Concern]  # its own and its tags'
    outlook: GroupOutlook


def assess_group(facts: Facts, group_id: int, today: date) -> AssessedGroup:
    """Assesses a group and its tags by their own records. Its advice is added later, once the SIFs are known."""
    history = group_history(facts, facts.register.groups[group_id])
    actors = bad_actors(facts, history)
    figures = group_figures(facts, history, actors)
    states = {tag.id: tag_state(facts, tag, today, figures["m2_hours"]) for tag in facts.tags_by_group[group_id]}
    own, recent_rate = group_concerns(facts, history, figures)
    figures["warnings"] = reading.warnings(own)
    concerns = own + [each for state in states.values() for each in state.concerns]
    is_held = any(each["level"] != "note" for each in concerns)
    outlook: GroupOutlook = {
        "rate": figures["rate"],
        "alpha": figures["posterior"]["alpha"],
        "decision_rate": figures["decision_rate"],
        "budget_hours": figures["m2_hours"],
        "recent_rate": recent_rate,
        "mean_repair_hours": _mean_repair_hours(facts, history),
        "shared_events": _shared_events(history),
        "longer_months": [] if is_held else _longer_months(facts, figures),
        "concerns": [each for each in own if each["status"]],
    }
    return AssessedGroup(
        history=history, figures=figures, actors=actors, states=states, concerns=concerns, outlook=outlook
    )


def _mean_repair_hours(facts: Facts, history: GroupHistory) -> float | None:
    """Gives the mean repair time over the latest periods that hold enough repairs, or None if there are too few.

    It reaches into earlier periods so that starting a period forgets no slow repairs.
    """
    notes = []
    for stay in facts.stays.in_group(history.group.pk):
        if facts.timeline.of(stay.tag.id).downs:
            notes += notes_in(facts, stay)
    for period in reversed(history.periods):
        found = repair_time((note for note in notes if note.date >= period.first), facts.day, None)
        if found["repairs"] >= FEWEST_REPAIRS:
            return found["value"]
    return None


def _shared_events(history: GroupHistory) -> SharedEvents | None:
    """Counts the failure events that hit several tags, or gives None if none did."""
    shared = [event for event in history.events if len({note.tag_id for note in event}) > 1]
    if not shared:
        return None
    last = max(event[-1].date for event in shared)
    return {"shared": len(shared), "total": len(history.events), "last": last.isoformat()}


def _longer_months(facts: Facts, figures: GroupFigures) -> list[float]:
    """Gives the intervals above the current one and up to the recommended one, the longest first."""
    recommended = figures["recommended_months"]
    candidates = {recommended, *facts.facility.allowed_intervals}
    longer = [months for months in candidates if figures["interval_months"] < months <= recommended]
    return sorted(longer, reverse=True)
