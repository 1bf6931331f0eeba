"""From a SIF in the register to its loop: all that decides its PFD."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from sis_core.formatting import counted
from sis_register.models import parse_voting
from sis_register.nesting import nesting_problem, outline_of
from sis_register.stages import NO_TRAITS, Ageing, Device, Stage, Traits
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR

# Gives a device's DU rate (per hour) and proof test interval (months).
Basis = Callable[[Device], tuple[float, float]]

USUAL_MISSION_MONTHS = 240
LONGEST_CYCLE_MONTHS = 1200
#: An interval is judged by an ageing SIF's worst test cycle of those that start within so many years.
YEARS_AHEAD = 5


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
    shared: str = ""  # its tag, if that has several places
    traits: Traits = NO_TRAITS
    ageing: Ageing | None = None

    @property
    def has_real_age(self) -> bool:
        return self.ageing is not None and self.ageing.age_hours is not None

    @property
    def unsafe_dd_rate(self) -> float:
        """Gives the rate of the detected failures that leave it down, which those that trip do not."""
        return 0.0 if self.traits.detected_action == "trip" else self.dd_rate


class Part(NamedTuple):
    """A subsystem as the calculation needs it: a `Stage` without its tags' names."""

    name: str
    voting: str
    beta: float
    beta_detected: float
    ccf_model: str
    staggered: bool
    channels: tuple[tuple[Block, ...], ...]
    ccf_repair: str = "all"
    nested: tuple[tuple[str, ...], ...] = ()
    common_cause: str = ""

    @property
    def blocks(self) -> list[Block]:
        return [block for channel in self.channels for block in channel]

    @property
    def is_plain(self) -> bool:
        """Says whether it is one voting over channels of its own, whose devices have ideal tests and do not age."""
        if self.nested or self.common_cause:
            return False
        return not any(
            block.shared or block.ageing or (block.traits is not NO_TRAITS and block.traits.needs_own_device)
            for channel in self.channels
            for block in channel
        )

    def with_blocks(self, change: Callable[[Block], Block]) -> "Part":
        """Gives a copy in which `change` has been applied to every block."""
        return self._replace(channels=tuple(tuple(map(change, channel)) for channel in self.channels))


class Loop(NamedTuple):
    """All that decides a SIF's PFD. SIFs built alike have equal loops, which need evaluating once.

    `years_ahead` is None unless its devices have real ages. It is then judged by the worst of the test cycles that
    start within that many years.
    """

    parts: tuple[Part, ...]
    mission_hours: float
    years_ahead: float | None = None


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
    has_nesting = False
    for stage in stages:
        _, expected = parse_voting(stage.voting)
        if len(stage.channels) != expected:
            channels = counted(len(stage.channels), "channel")
            return f"Its subsystem {stage.name} votes {stage.voting} but has {channels} in service."
        has_nesting = has_nesting or bool(stage.nested)
    found = nesting_problem(outline_of(stages)) if has_nesting else None
    return found[1] if found else None


def loop_of(stages: Sequence[Stage], basis: Basis, mission_years: float | None, years_ahead: float = 0) -> Loop:
    """Builds the loop of a SIF's subsystems. Without a mission time, it gets whole test cycles that cover 20 years."""
    return loop_from(tuple([part_of(stage, basis) for stage in stages]), mission_years, years_ahead)


def loop_from(parts: tuple[Part, ...], mission_years: float | None, years_ahead: float = 0) -> Loop:
    """Gives what `loop_of` does, from parts that are built already."""
    blocks = [block for part in parts for channel in part.channels for block in channel]
    ahead = years_ahead if [block for block in blocks if block.ageing and block.has_real_age] else None
    if mission_years:
        return Loop(parts, mission_years * HOURS_PER_YEAR, ahead)
    return Loop(parts, default_mission_months(_intervals_of(blocks)) * HOURS_PER_MONTH, ahead)


def loop_of_parts(loop: Loop, parts: tuple[Part, ...]) -> Loop:
    """Gives the loop of some of a loop's parts, which no other is linked to."""
    has_real_ages = any(block.has_real_age for part in parts for block in part.blocks)
    return Loop(parts, loop.mission_hours, loop.years_ahead if has_real_ages else None)


def without_ageing(loop: Loop) -> Loop:
    """Gives a loop whose devices have real ages as it would be if none wore out. Their overhauls stay."""

    def timeless(block: Block) -> Block:
        if block.ageing is None or not block.has_real_age:
            return block
        overhaul = block.ageing.overhaul_years
        return block._replace(ageing=Ageing(overhaul_years=overhaul) if overhaul else None)

    if loop.years_ahead is None:
        return loop
    return Loop(tuple(part.with_blocks(timeless) for part in loop.parts), loop.mission_hours)


def linked_parts(parts: Sequence[Part]) -> list[list[int]]:
    """Gives the positions of the parts, in sets that are independent of each other."""
    sets: list[tuple[list[int], set[tuple[str, str]]]] = []
    is_nested = any(part.nested for part in parts)
    for position, part in enumerate(parts):
        positions = [position]
        links = {("tag", block.shared) for block in part.blocks if block.shared}
        if is_nested:
            links |= {("subsystem", name) for names in ((part.name,), *part.nested) for name in names}
        if part.common_cause:
            links.add(("cause", part.common_cause))
        for other in [other for other in sets if not links.isdisjoint(other[1])]:
            sets.remove(other)
            positions += other[0]
            links |= other[1]
        sets.append((sorted(positions), links))
    return sorted(positions for positions, _ in sets)


def top_parts(parts: Sequence[Part]) -> list[Part]:
    """Gives the parts that stand in no other. The engine gives a figure for each of them."""
    nested = {name for part in parts for names in part.nested for name in names}
    return [part for part in parts if part.name not in nested]


def intervals_in(parts: Iterable[Part]) -> frozenset[float]:
    """Gives the months between the proof tests, and between the partial tests, of every device."""
    return _intervals_of([block for part in parts for block in part.blocks])


def _intervals_of(blocks: Iterable[Block]) -> frozenset[float]:
    return frozenset([months for block in blocks for months in (block.months, block.partial_months) if months])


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


def coverage_cuts(blocks: Iterable[Block]) -> list[float]:
    """Gives 0, 1 and each coverage of these blocks, ascending."""
    return sorted({0.0, 1.0}.union(*[(block.coverage, block.partial_coverage) for block in blocks]))


def partners_at(part: Part, position: int) -> list[Block]:
    """Gives the block at this position of each channel that has one."""
    return [channel[position] for channel in part.channels if position < len(channel)]


def part_of(stage: Stage, basis: Basis) -> Part:
    """Builds a subsystem's part, with the rates and intervals of a basis."""
    # By position here and in `_block`, which is quicker: they run for every device of every SIF.
    return Part(
        stage.name,
        stage.voting,
        stage.beta,
        stage.beta_detected,
        stage.ccf_model,
        stage.staggered,
        tuple([tuple([_block(device, basis) for device in channel]) for channel in stage.channels]),
        stage.ccf_repair or "all",
        stage.nested,
        stage.common_cause,
    )


def _block(device: Device, basis: Basis) -> Block:
    rate, months = basis(device)
    return Block(
        device.group,
        rate,
        months,
        device.coverage,
        device.partial_months,
        device.partial_coverage,
        device.dd_rate,
        device.repair_hours,
        device.tag if device.is_shared else "",
        _traits_at(device, device.traits, rate, months) if device.traits else NO_TRAITS,
        _credited(device.ageing) if device.ageing else None,
    )


def _traits_at(device: Device, traits: Traits, rate: float, months: float) -> Traits:
    """A certificate's PFD holds at the design's rate and interval. Past either, it grows in proportion."""
    if traits.fixed_pfd is None:
        return traits
    growth = max(rate / device.design_rate, 1) * max(months / device.design_months, 1)
    return traits._replace(fixed_pfd=min(traits.fixed_pfd * growth, 1.0))


def _credited(ageing: Ageing) -> Ageing | None:
    """Leaves out the overhauls of a device that is overdue for one, and an age that makes no difference."""
    overhaul = None if ageing.overhaul_is_overdue else ageing.overhaul_years
    if ageing.worsens:
        return ageing._replace(overhaul_years=overhaul, overhaul_is_overdue=False)
    return Ageing(overhaul_years=overhaul) if overhaul else None
