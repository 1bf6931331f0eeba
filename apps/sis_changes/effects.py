"""What a change of intervals does to each SIF that it touches."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import cast

from sis_assessment.calculation.ceilings import pfd_ceiling
from sis_assessment.calculation.headroom import share_at_most
from sis_assessment.models import Assessment
from sis_assessment.results import HeadroomRow
from sis_assessment.selectors import rows_of
from sis_changes.contents import Effect, MainFigures
from sis_changes.situation import Evaluator, Function, Schedule, Situation, functions_of
from sis_core import formatting
from sis_register.modelling import Block, Loop, Part, structure_problem
from sis_register.wording import particulars


class ReadableEffect(Effect):
    before_text: str
    after_text: str
    requirement_text: str
    change: float | None  # as a share of the value before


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
    """Gives the SIFs in which some device gets another interval."""
    return [each for each in functions if any(base.months_of(d) != changed.months_of(d) for d in each.devices)]


def effects_of(
    functions: Sequence[Function], base: Schedule, changed: Schedule, after: Sequence[Function] | None = None
) -> list[Effect]:
    """Gives the effect on each SIF at the decision rates, the worst first.

    `after` are the same SIFs, where more than their intervals change. `rates` keeps its released value, "70 %".
    """
    cases_before = [(function, base) for function in functions]
    cases_after = [(function, changed) for function in after or functions]
    found = Evaluator().of_cases(cases_before + cases_after)
    values_before = found[: len(functions)]
    values_after = found[len(functions) :]
    effects = []
    for function, before, value in zip(functions, values_before, values_after, strict=True):
        longer = any(changed.months_of(device) > base.months_of(device) for device in function.devices)
        effects.append(
            Effect(
                sif=function.name,
                judged_by=function.measure,
                requirement=function.requirement,
                before=before,
                after=value,
                rates="70 %",
                verdict=_verdict(before, value, function.requirement, longer),
            )
        )
    return sorted(effects, key=_worst_first)


def worst_effects(
    functions: Sequence[Function], base: Schedule, changed: Schedule, most: int, after: Sequence[Function] | None = None
) -> tuple[list[Effect], int]:
    """Gives the first `most` or more of `effects_of`, and how many more SIFs are within their requirements throughout.

    A quick upper bound shows that of most SIFs, which spares their exact evaluation.
    """
    pairs = list(zip(functions, after or functions, strict=True))
    shares = [_share_at_most(before, base, later, changed) for before, later in pairs]
    waiting = sorted(range(len(pairs)), key=shares.__getitem__)
    effects: list[Effect] = []
    least = 1.0  # a SIF whose bound is below this share of its requirement needs no evaluation
    while waiting:
        count = max(sum(shares[index] >= least for index in waiting), most - len(effects))
        if count <= 0:
            break
        chosen, chosen_after = zip(*[pairs[index] for index in waiting[-count:]], strict=True)
        waiting = waiting[:-count]
        effects = sorted(effects + effects_of(chosen, base, changed, chosen_after), key=_worst_first)
        least = _least_share(effects, most)
    return effects, len(waiting)


def worst_in_group(
    assessment: Assessment, base: Schedule, group_id: int, months: float, most: int
) -> tuple[list[Effect], int]:
    """Gives `worst_effects` of one group's interval, and reads only the SIFs that their stored bounds do not clear."""
    changed = base | Schedule({group_id: months})
    rows = cast(list[HeadroomRow], rows_of(assessment, "headroom"))
    if len(rows) != assessment.summary["sifs"]:  # 0.2.0 and earlier stored none
        return worst_effects(Situation.of_assessment(assessment, groups=[group_id]).functions, base, changed, most)
    factor = months / base.groups[group_id]
    bounds = ((row["sif_id"], share_at_most(row, group_id, factor)) for row in rows)
    unread = {pk: share for pk, share in bounds if share is not None}
    wanted = set(heapq.nlargest(most, unread, key=unread.__getitem__))
    functions: list[Function] = []
    found: tuple[list[Effect], int] = ([], 0)
    least = 1.0
    while wanted := wanted | {pk for pk, share in unread.items() if share >= least}:
        functions += functions_of(assessment.sifs.filter(sif__in=wanted))
        found = worst_effects(sorted(functions, key=lambda each: each.name), base, changed, most)
        unread = {pk: share for pk, share in unread.items() if pk not in wanted}
        wanted = set()
        least = _least_share(found[0], most)
    return found[0], found[1] + len(unread)


def _least_share(effects: list[Effect], most: int) -> float:
    """Gives the share of its requirement below which a SIF that meets it throughout is not among the first `most`."""
    last = effects[:most][-1]
    return (last["after"] or 0) / last["requirement"] if last["verdict"] == "met" else 1.0


def _share_at_most(before: Function, base: Schedule, after: Function, changed: Schedule) -> float:
    """Gives a bound of a SIF's PFD after a change, as a share of its requirement; infinity if it may miss now."""
    if before.by_pfh or structure_problem(before.stages):
        return math.inf
    later = after.loop(changed)
    devices = before.devices
    # The bound grows with the intervals and the mission, so the later one then holds for both.
    keeps_mission = before.mission_years or all(device.coverage == 1 for device in devices)
    only_longer = before is after and all(changed.months_of(each) >= base.months_of(each) for each in devices)
    if not (keeps_mission and only_longer) and pfd_ceiling(before.loop(base)) >= before.requirement:
        return math.inf
    return pfd_ceiling(later) / before.requirement


def _worst_first(effect: Effect) -> tuple[int, float]:
    share_of_requirement = (effect["after"] or 0) / effect["requirement"]
    return list(VERDICTS).index(effect["verdict"]), -share_of_requirement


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


def readable(effect: Effect) -> ReadableEffect:
    """Adds the relative change, and the figures as text with as many digits as it takes to see the verdict."""
    digits = _digits_needed(effect)
    return {
        **effect,
        "before_text": formatting.scientific(effect["before"], digits),
        "after_text": formatting.scientific(effect["after"], digits),
        "requirement_text": formatting.scientific(effect["requirement"], digits),
        "change": _change(effect["before"], effect["after"]),
    }


def _digits_needed(effect: Effect) -> int:
    """Gives the fewest digits, from three, at which the figures that decide the verdict look different."""
    before = effect["before"]
    after = effect["after"]
    requirement = effect["requirement"]
    differing: list[tuple[float | None, float | None]] = [
        (value, requirement) for value in (before, after) if value and value > requirement
    ]
    if effect["verdict"] == "worsens":
        differing.append((before, after))
    for digits in range(3, MOST_DIGITS):
        style = f".{digits - 1}e"
        if all(format(one, style) != format(other, style) for one, other in differing):
            return digits
    return MOST_DIGITS


def _change(before: float | None, after: float | None) -> float | None:
    if not before or after is None:
        return None
    if before / NOISE <= after <= before * NOISE:
        return 0.0
    return after / before - 1


def rates_in_words(groups: Sequence[MainFigures], rates: str = "70 %") -> str:
    """Names the rates behind a dossier's effects. Up to 0.2.0 they were the plain 70 % values, or the means."""
    return "decision" if all("decision_rate" in group for group in groups) else rates


def relative_change(change: float | None) -> str:
    """Gives a share as a signed percentage, in which even a small one keeps two digits."""
    if not change:
        return formatting.MISSING if change is None else "0 %"
    return f"{'+' if change > 0 else '−'}{formatting.percent(abs(change))}"


def inputs_in_words(loop: Loop) -> str:
    """Gives a line for each subsystem, so that a signed record shows what its figures were calculated from."""
    lines = [_subsystem_in_words(part) for part in loop.parts]
    lines.append(f"Mission time {formatting.hours(loop.mission_hours)}")
    if loop.years_ahead:
        lines.append(f"With what ageing adds in the worst test cycle of the next {loop.years_ahead:g} years")
    return "\n".join(lines)


@lru_cache(maxsize=1024)
def _device_in_words(block: Block) -> str:
    details = [f"{formatting.rate(block.rate)}, tested every {formatting.months(block.months)}"]
    if block.coverage < 1:
        details.append(f"coverage {block.coverage:g}")
    if block.partial_months:
        every = formatting.months(block.partial_months)
        details.append(f"partial test of coverage {block.partial_coverage:g} every {every}")
    if block.dd_rate:
        details.append(f"DD {formatting.rate(block.dd_rate)}")
    if block.repair_hours:
        details.append(f"repair {formatting.hours(block.repair_hours)}")
    details += particulars(block)
    if block.shared:
        details.append(f"shared as {block.shared}")
    return f"{block.group} ({', '.join(details)})"


@lru_cache(maxsize=1024)
def _subsystem_in_words(part: Part) -> str:
    details = [f"{part.name} {part.voting}"]
    if part.beta:
        details.append(f"β {part.beta:g}")
    if part.beta_detected:
        details.append(f"β for DD {part.beta_detected:g}")
    if part.ccf_model == "pds":
        details.append("PDS")
    if part.staggered:
        details.append("staggered")
    if part.beta and part.ccf_repair == "all":
        details.append("all mended at a finding")
    if part.common_cause:
        details.append(f"common cause {part.common_cause}")
    members = zip_longest(part.channels, part.nested, fillvalue=())
    channels = Counter(" + ".join([*map(_device_in_words, blocks), *nested]) for blocks, nested in members)
    listed = "; ".join(f"{count} × {text}" for text, count in channels.items())
    return f"{', '.join(details)}: {listed}"


def _verdict(before: float | None, after: float | None, requirement: float, longer: bool) -> str:
    if after is None:
        return "unverified" if longer else "unknown"
    if after <= requirement:
        return "mended" if before is not None and before > requirement else "met"
    if before is None or before <= requirement:
        return "breaks"
    # A shortening is never barred for falling short: it is the way back.
    return "worsens" if longer and after > before * NOISE else "outside"
