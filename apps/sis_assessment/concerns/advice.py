"""The one advice on a group's interval, from its recommendation and the concerns that it meets."""

from collections.abc import Sequence

from sis_assessment.concerns import reading
from sis_assessment.concerns.kinds import KINDS
from sis_assessment.results import Advice, AdviceFigures, Concern, GroupFigures, RoomRow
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


def advise(figures: GroupFigures, against: Sequence[Concern], room: Sequence[RoomRow]) -> AdviceFigures:
    """`against` stands against a longer interval, and `room` says how far the group's tightest SIFs let it go."""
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
        advice, advised = "lengthen", min([recommended, *(row["months"] for row in room)])
        text = f"The interval can go from {number(current)} to {months(advised)}."
        if tightest := [row["sif"] for row in room if row["months"] == advised]:
            text += f" The method gives {months(recommended)}, which is too long for {listed(tightest)}."
    return {"advice": advice, "advised_months": advised, "advice_text": text, "concerns": briefs}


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
