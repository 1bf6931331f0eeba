"""The one advice on a group's interval, from its recommendation and the concerns that it meets."""

from collections.abc import Mapping, Sequence

from sis_assessment.concerns import reading
from sis_assessment.concerns.kinds import AGAINST_THE_RATE, KINDS, concern, link
from sis_assessment.results import Advice, AdviceFigures, Concern, ConcernInBrief, GroupFigures
from sis_core.formatting import counted, listed, months, number
from sis_reliability.followup import poisson_tail

BY_CHANCE = 0.1
# Its word and its tone, the most pressing first.
ADVICE: dict[Advice, tuple[str, str]] = {
    "shorten": ("Shorten", "attention"),
    "watch": ("Watch", "info"),
    "lengthen": ("May be longer", "ok"),
    "held": ("Held", "unknown"),
    "keep": ("Keep", "info"),
}


def advise(figures: GroupFigures, against: Sequence[Concern], room: Mapping[str, float]) -> AdviceFigures:
    """Gives a group's advice, from the concerns against a longer interval and the room for one.

    `room` has the most months that each tight SIF, or a group that is tested with it, allows; by name.
    """
    current, recommended = figures["interval_months"], figures["recommended_months"]
    briefs = [reading.in_brief(alike) for alike in reading.by_code(against).values()]
    advice: Advice
    if recommended < current and (reason := _reason_to_shorten(figures)):
        advice, advised = "shorten", recommended
        text = f"Shorten the interval from {number(current)} to {months(recommended)}: {reason}."
        if figures["m2_hours"] == 0:
            text = "No interval meets the PFD budget. Only a better test or an overhaul helps."
    elif recommended < current:
        advice, advised = "watch", current
        text = (
            f"Keep {months(current)}, and watch it. The method gives {months(recommended)}, but no SIF or budget is "
            "missed, and the failures are no more than chance explains."
        )
    elif recommended == current:
        advice, advised, text = "keep", current, f"Keep the interval at {months(current)}."
    elif briefs:
        advice, advised = "held", current
        titles = [KINDS[each["code"]].title for each in briefs]
        reasons = listed([title[0].lower() + title[1:] for title in titles])
        text = f"Keep {months(current)} for now. The method gives {months(recommended)}, but against that: {reasons}."
    else:
        advice, advised = "lengthen", min([recommended, *room.values()])
        text = f"The interval can go from {number(current)} to {months(advised)}."
        if tightest := [name for name, most in room.items() if most == advised]:
            text += f" The method gives {months(recommended)}, which is too long for {listed(tightest)}."
    if advice in ("keep", "watch") and (doubt := doubt_about_rate(briefs)):
        text += f" But the updated rate may be too low: {doubt.lower()}."
    return {"advice": advice, "advised_months": advised, "advice_text": text, "concerns": briefs}


def doubt_about_rate(concerns: Sequence[ConcernInBrief]) -> str:
    """Gives the title of the concern that speaks against an updated rate, if there is one."""
    return next((KINDS[each["code"]].title for each in concerns if each["code"] in AGAINST_THE_RATE), "")


def tie_concern(group_id: int, figures: GroupFigures, partner_id: int, partner: GroupFigures) -> Concern:
    """Gives the stop on a group that could go longer, but is tested with one that cannot."""
    text = (
        f"{figures['group']} is tested with {partner['group']}, which is advised {months(partner['advised_months'])}."
    )
    records = [link(figures["group"], "group", group_id), link(partner["group"], "group", partner_id)]
    found = concern("tied", text, records, link("See that group", "group", partner_id), group_id=group_id)
    found["against"] = [group_id]
    return found


def _reason_to_shorten(figures: GroupFigures) -> str:
    indicators, failures, expected = figures["indicators"], figures["du_failures"], figures["expected_failures"]
    if indicators["sifs"]["holds"] is False:
        return "a SIF misses its requirement"
    if indicators["pfd"]["holds"] is False:
        return "the group misses its PFD budget"
    if poisson_tail(failures, expected) < BY_CHANCE:
        return f"{counted(failures, 'DU failure')}, where {number(expected)} were expected, are too many for chance"
    if figures["interval_months"] > (figures["max_interval_months"] or figures["interval_months"]):
        return "it is past the group's maximum"
    return ""
