"""The form of the common causes among named devices."""

from collections.abc import Callable
from functools import partial

from sis_reliability.model import PDS_FACTORS, limits
from sis_reliability.model.data import CommonCauseData
from sis_studies.editing.controls import Control, Node, Section, tabs

BETAS = ("beta", "beta_detected", "beta_spurious")
REPAIR_LABEL = "A test that finds it mends"
REPAIRS = [("each", "Only the one tested"), ("all", "All of them")]
_MODELS = [(None, "Beta factor"), *((voting, f"PDS, {voting}") for voting in PDS_FACTORS)]


def beta_controls(owner: Node, no_effect: str = "") -> list[Control]:
    """Builds the fields for the betas of a voting or a common cause, in the order of `BETAS`."""
    return [
        owner.number("beta", "Common cause β", "fraction", no_effect or "Of undetected failures.", default="0"),
        owner.number("beta_detected", "β of detected failures", "fraction", no_effect, default="0"),
        owner.number("beta_spurious", "β of safe failures", "fraction", default="0"),
    ]


def add_cause(model: Node, cause: CommonCauseData) -> int:
    """Adds a common cause to the model, and gives its number."""
    causes = model.at("common_causes", empty=[])
    if len(causes.data) >= limits.MAX_COMMON_CAUSES:
        raise ValueError(f"A case has at most {limits.MAX_COMMON_CAUSES} common causes.")
    causes.append(cause)
    return len(causes.data) - 1


def causes_section(model: Node, shown: int, show: Callable[[int], None]) -> Section:
    """Builds the card of the common cause with this number. `show` has the form show another."""
    causes = model.at("common_causes", empty=[])
    usual: CommonCauseData = {"devices": [], "beta": 0.1, "repair": "each"}
    card = Section("card", "Common causes", causes.path, help="Devices that can fail together, whatever their votings.")
    card.buttons = [causes.button("add", "Add a common cause", lambda: show(add_cause(model, usual)))]
    if not causes.data:
        return card
    cause = causes.at(shown)
    card.buttons.append(cause.button("remove", "Remove this cause", partial(causes.data.pop, shown)))
    names = [each.get("name") or f"Cause {number}" for number, each in enumerate(causes.data, start=1)]
    controls = [
        cause.text("name", "Name of the cause"),
        cause.choice("repair", REPAIR_LABEL, REPAIRS),
        *beta_controls(cause),
        cause.choice("pds_voting", "Common-cause model", _MODELS),
    ]
    ticks = [cause.member("devices", name, number, name) for number, name in enumerate(model.at("devices").data)]
    note = "Their modes are paired by name, and unnamed ones by their order."
    card.sections = [
        tabs("cause", "Common cause", names, shown, show),
        Section("group", "", cause.path, controls),
        Section("group", "It strikes", f"{cause.path}.devices", ticks, help=note),
    ]
    return card
