"""From a SIF in the register to a model file of `sis_reliability`."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from sis_core.formatting import counted
from sis_register.models import parse_voting
from sis_register.selectors import Device, Stage
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR

# Gives a device's DU rate (per hour) and proof test interval (months).
Basis = Callable[[Device], tuple[float, float]]

USUAL_MISSION_MONTHS = 240
LONGEST_CYCLE_MONTHS = 1200


class Block(NamedTuple):
    """A device with only the figures that the calculation needs. Rates are per hour."""

    group: str
    rate: float
    months: float
    coverage: float
    partial_months: float | None
    partial_coverage: float
    dd_rate: float
    repair_hours: float


class Part(NamedTuple):
    """A subsystem as the calculation needs it: a `Stage` without its tags' names."""

    name: str
    voting: str
    beta: float
    beta_detected: float
    ccf_model: str
    staggered: bool
    channels: tuple[tuple[Block, ...], ...]


class Loop(NamedTuple):
    """All that decides a SIF's PFD. SIFs built alike have equal loops, which need evaluating once."""

    parts: tuple[Part, ...]
    mission_hours: float


def as_designed(device: Device) -> tuple[float, float]:
    """Gives the device's design DU rate (per hour) and design test interval (months)."""
    return device.design_rate, device.design_months


def in_operation(rates: Mapping[int, float], group_months: Mapping[int, float] | None = None) -> Basis:
    """Builds the basis with these rates, by group id, at the current intervals.

    `group_months` tries other intervals, for tags without their own.
    """

    def basis(device: Device) -> tuple[float, float]:
        tried = None
        if group_months is not None and not device.own_interval:
            tried = group_months.get(device.group_id)
        return rates[device.group_id], tried or device.months

    return basis


def structure_problem(stages: Sequence[Stage]) -> str | None:
    """Says why no model can be built of these subsystems, or gives None if one can."""
    if not stages:
        return "It has no subsystems."
    for stage in stages:
        _, expected = parse_voting(stage.voting)
        if len(stage.channels) != expected:
            channels = counted(len(stage.channels), "channel")
            return f"Its subsystem {stage.name} votes {stage.voting} but has {channels} in service."
    return None


def loop_of(stages: Sequence[Stage], basis: Basis, mission_years: float | None) -> Loop:
    """Builds the loop of a SIF's subsystems. Without a mission time, it gets whole test cycles that cover 20 years."""
    parts = tuple(_part(stage, basis) for stage in stages)
    if mission_years:
        return Loop(parts, mission_years * HOURS_PER_YEAR)
    return Loop(parts, default_mission_months(intervals_in(parts)) * HOURS_PER_MONTH)


def intervals_in(parts: Iterable[Part]) -> frozenset[float]:
    """Gives the months between the proof tests, and between the partial tests, of every device."""
    blocks = [block for part in parts for channel in part.channels for block in channel]
    return frozenset(months for block in blocks for months in (block.months, block.partial_months) if months)


@lru_cache(maxsize=4096)
def common_cycle_months(intervals: frozenset[float]) -> Fraction:
    """Gives the months after which the tests repeat. Where they do not within 100 years, the longest interval."""
    fractions = [Fraction(months).limit_denominator(1000) for months in intervals]
    numerator = math.lcm(*(fraction.numerator for fraction in fractions))
    denominator = math.gcd(*(fraction.denominator for fraction in fractions))
    cycle = Fraction(numerator, denominator)
    return cycle if cycle <= LONGEST_CYCLE_MONTHS else max(fractions)


@lru_cache(maxsize=4096)
def default_mission_months(intervals: frozenset[float]) -> float:
    """Gives the months of the fewest whole common test cycles that cover 20 years."""
    cycle = common_cycle_months(intervals)
    return float(cycle * math.ceil(USUAL_MISSION_MONTHS / cycle))


def model_file(loop: Loop, name: str | None = None) -> dict[str, Any]:
    """Builds the model file that `sis_reliability` evaluates for a loop."""
    named = {"name": name} if name else {}
    return {**named, "mission_time": loop.mission_hours, "subsystems": [subsystem_file(part) for part in loop.parts]}


def subsystem_file(part: Part) -> dict[str, Any]:
    copies = not part.staggered and len(set(part.channels)) == 1
    channels = [_channel_file(part, index) for index in range(1 if copies else len(part.channels))]
    alike = all(channel == channels[0] for channel in channels)
    if alike:
        return voting_file(part) | {"channel": channels[0]}
    return voting_file(part) | {"channels": channels}


def voting_file(part: Part) -> dict[str, Any]:
    """Builds a subsystem's entry in a model file, without its channels."""
    entry: dict[str, object] = {"name": part.name, "voting": part.voting}
    if part.beta:
        entry["beta"] = part.beta
    if part.beta_detected:
        entry["beta_detected"] = part.beta_detected
    if part.ccf_model != "beta":
        entry["ccf_model"] = part.ccf_model
    return entry


def modes_file(part: Part, index: int, tests: Callable[[int, Block], tuple[str, str]]) -> list[dict[str, Any]]:
    """Builds the failure modes of one channel. `tests` names the proof and the partial test of the block at a position.

    A block's rate is cut into layers at each coverage that occurs at its position in any channel. So each layer has its
    like in the other channels to share a common cause with, even where only one has partial tests.
    """
    modes = []
    for position, block in enumerate(part.channels[index]):
        proof, partial = tests(position, block)
        cuts = coverage_cuts(part, position)
        for layer, (low, high) in enumerate(pairwise(cuts), start=1):
            if high <= block.partial_coverage:
                found_by = [partial, proof]
            elif high <= block.coverage:
                found_by = [proof]
            else:
                found_by = []
            mode: dict[str, Any] = {"name": f"device {position + 1}", "group": block.group, "rate": block.rate}
            if len(cuts) > 2:
                mode |= {"name": f"device {position + 1}, part {layer}", "share": round(high - low, 14)}
            if block.repair_hours:
                mode["repair_time"] = block.repair_hours
            modes.append(mode | {"revealed_by": found_by})
    return modes


def detected_file(blocks: Sequence[Block]) -> dict[str, Any]:
    """Builds a channel's entry for detected failures: one block that is down as much as its devices together."""
    rate = sum(block.dd_rate for block in blocks)
    if not rate:
        return {}
    share_down = sum(block.dd_rate * block.repair_hours for block in blocks)
    return {"detected": {"rate": rate, "restore_time": share_down / rate}}


def _channel_file(part: Part, index: int) -> dict[str, Any]:
    blocks = part.channels[index]
    tests: dict[str, dict[str, float]] = {}

    def schedule(kind: str, months: float | None, others: set[float | None]) -> str:
        if months is None:
            return ""
        name = kind if others <= {months, None} else f"{kind} every {months:.10g} months"
        tests[name] = {"interval": months * HOURS_PER_MONTH}
        if part.staggered and index:
            tests[name]["first"] = months * HOURS_PER_MONTH * index / len(part.channels)
        return name

    def names(position: int, block: Block) -> tuple[str, str]:
        return (
            schedule("proof", block.months, {other.months for other in blocks}),
            schedule("partial", block.partial_months, {other.partial_months for other in blocks}),
        )

    return {"tests": tests, "modes": modes_file(part, index, names), **detected_file(blocks)}


def coverage_cuts(part: Part, position: int) -> list[float]:
    """Gives 0, 1 and each coverage that occurs at this position in some channel, ascending."""
    blocks = [channel[position] for channel in part.channels if position < len(channel)]
    return sorted({0.0, 1.0}.union(*((block.coverage, block.partial_coverage) for block in blocks)))


def _part(stage: Stage, basis: Basis) -> Part:
    return Part(
        name=stage.name,
        voting=stage.voting,
        beta=stage.beta,
        beta_detected=stage.beta_detected,
        ccf_model=stage.ccf_model,
        staggered=stage.staggered,
        channels=tuple([tuple([_block(device, basis) for device in channel]) for channel in stage.channels]),
    )


def _block(device: Device, basis: Basis) -> Block:
    rate, months = basis(device)
    # By position, which is quicker: this runs for every device of every SIF.
    return Block(
        device.group,
        rate,
        months,
        device.coverage,
        device.partial_months,
        device.partial_coverage,
        device.dd_rate,
        device.repair_hours,
    )
