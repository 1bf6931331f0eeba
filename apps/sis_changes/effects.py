"""What a change of intervals does to each SIF that it touches."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from sis_changes.situation import Evaluator, Function, Schedule
from sis_core import formatting
from sis_register.modelling import Block, Loop, Part

Effect = dict[str, Any]

# Verdict: its tone, its word, and whether it bars a sign-off. The worst first.
VERDICTS = {
    "breaks": ("failed", "Goes past its requirement", True),
    "worsens": ("failed", "Outside, and gets worse", True),
    "unverified": ("failed", "Cannot be evaluated", True),
    "outside": ("attention", "Stays outside", False),
    "unknown": ("unknown", "Cannot be evaluated", False),
    "mended": ("ok", "Comes within", False),
    "met": ("ok", "Within requirement", False),
}
HARMS = {
    "breaks": "would go past the requirement",
    "worsens": "would get worse while already outside the requirement",
    "unverified": "cannot be evaluated, so a longer interval cannot be shown to be safe",
}
# Above the engine's own error, so that a change which does nothing is not seen as one for the worse.
NOISE = 1 + 1e-7
MOST_DIGITS = 9  # which shows any change above the noise


def touched(functions: Sequence[Function], base: Schedule, changed: Schedule) -> list[Function]:
    return [each for each in functions if any(base.months_of(d) != changed.months_of(d) for d in each.devices)]


def effects_of(
    functions: Sequence[Function], base: Schedule, changed: Schedule, after: Sequence[Function] | None = None
) -> list[Effect]:
    """Gives the effect on each SIF at the decision rates, the worst first.

    `after` are the same SIFs, where more than their intervals change. `rates` keeps its released value, "70 %".
    """
    evaluator, after = Evaluator(), after or functions
    found = evaluator.of_cases([(each, base) for each in functions] + [(each, changed) for each in after])
    values = zip(found[: len(functions)], found[len(functions) :], strict=True)
    rows = []
    for old, (before, value) in zip(functions, values, strict=True):
        longer = any(changed.months_of(device) > base.months_of(device) for device in old.devices)
        verdict = _verdict(before, value, old.requirement, longer)
        rows.append(
            {"sif": old.name, "judged_by": old.measure, "requirement": old.requirement}
            | {"before": before, "after": value, "rates": "70 %", "verdict": verdict}
        )
    return sorted(
        rows, key=lambda row: (list(VERDICTS).index(row["verdict"]), -(row["after"] or 0) / row["requirement"])
    )


def objections(effects: Sequence[Effect]) -> list[str]:
    """Gives one sentence for each kind of harm that bars a sign-off, naming the SIFs."""
    sentences = []
    for verdict, harm in HARMS.items():
        if found := [effect for effect in effects if effect["verdict"] == verdict]:
            names = formatting.listed([effect["sif"] for effect in found], 6)
            sentences.append(f"{names} {harm}{_harm_in_figures(found[0])}.")
    return sentences


def _harm_in_figures(effect: Effect) -> str:
    if not effect["after"]:
        return ""
    shown = readable(effect)
    start = f" from {shown['before_text']}" if effect["before"] else ""
    change = f" ({relative_change(shown['change'])})" if effect["before"] else ""
    return (
        f": the {effect['judged_by']} of {effect['sif']} goes{start} to {shown['after_text']}{change} "
        f"at the decision rates, against {shown['requirement_text']}"
    )


def readable(effect: Effect) -> Effect:
    """Adds the relative change, and the figures as text with as many digits as it takes to see the verdict."""
    before, after, requirement = effect["before"], effect["after"], effect["requirement"]
    differing = [(value, requirement) for value in (before, after) if value and value > requirement]
    if effect["verdict"] == "worsens":
        differing.append((before, after))
    digits = 3
    while digits < MOST_DIGITS and any(f"{a:.{digits - 1}e}" == f"{b:.{digits - 1}e}" for a, b in differing):
        digits += 1
    texts = {f"{key}_text": formatting.scientific(effect[key], digits) for key in ("before", "after", "requirement")}
    if not before or after is None:
        return effect | texts | {"change": None}
    same = before / NOISE <= after <= before * NOISE
    return effect | texts | {"change": 0.0 if same else after / before - 1}


def rates_in_words(groups: Sequence[dict[str, Any]], rates: str = "70 %") -> str:
    """Names the rates behind a dossier's effects. Up to 0.2.0 they were the plain 70 % values, or the means."""
    return "decision" if all("decision_rate" in group for group in groups) else rates


def relative_change(change: float | None) -> str:
    """Gives a share as a signed percentage, in which even a small one keeps two digits."""
    if not change:
        return formatting.MISSING if change is None else "0 %"
    return f"{'+' if change > 0 else '−'}{formatting.percent(abs(change))}"


def inputs_in_words(loop: Loop) -> str:
    """A line for each subsystem, so that a signed record shows what its figures were calculated from."""

    return "\n".join([*map(_subsystem_in_words, loop.parts), f"Mission time {formatting.hours(loop.mission_hours)}"])


@lru_cache(maxsize=1024)
def _device_in_words(block: Block) -> str:
    partial = f"partial test of coverage {block.partial_coverage:g} every {formatting.months(block.partial_months)}"
    details = {
        f"{formatting.rate(block.rate)}, tested every {formatting.months(block.months)}": True,
        f"coverage {block.coverage:g}": block.coverage < 1,
        partial: block.partial_months,
        f"DD {formatting.rate(block.dd_rate)}": block.dd_rate,
        f"repair {formatting.hours(block.repair_hours)}": block.repair_hours,
    }
    return f"{block.group} ({', '.join(text for text, applies in details.items() if applies)})"


@lru_cache(maxsize=1024)
def _subsystem_in_words(part: Part) -> str:
    details = {
        f"{part.name} {part.voting}": True,
        f"β {part.beta:g}": part.beta,
        f"β for DD {part.beta_detected:g}": part.beta_detected,
        "PDS": part.ccf_model == "pds",
        "staggered": part.staggered,
    }
    channels = Counter(" + ".join(map(_device_in_words, channel)) for channel in part.channels)
    listed = "; ".join(f"{count} × {text}" for text, count in channels.items())
    return f"{', '.join(text for text, applies in details.items() if applies)}: {listed}"


def _verdict(before: float | None, after: float | None, requirement: float, longer: bool) -> str:
    if after is None:
        return "unverified" if longer else "unknown"
    if after <= requirement:
        return "mended" if before is not None and before > requirement else "met"
    if before is None or before <= requirement:
        return "breaks"
    # A shortening is never barred for falling short: it is the way back.
    return "worsens" if longer and after > before * NOISE else "outside"
