"""Proven upper bounds of unavailability, in closed form. A probability of failure is at most its cumulative hazard."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import zip_longest
from operator import mul
from typing import NamedTuple

from sis_register.modelling import Block, Loop, Part
from sis_register.models import parse_voting
from sis_reliability.followup import HOURS_PER_MONTH
from sis_reliability.model.common_cause import PDS_FACTORS


class _Bounds(NamedTuple):
    """Upper bounds of something's mean over the mission, and of its value at any moment."""

    mean: float
    peak: float


_CERTAIN = _Bounds(1.0, 1.0)


def pfd_ceiling(loop: Loop) -> float:
    """Gives an upper bound of a SIF's average PFD."""
    return sum([mean_ceiling(part, loop.mission_hours) for part in loop.parts])


def mean_ceiling(part: Part, mission: float) -> float:
    """Gives an upper bound of a subsystem's mean unavailability over a mission of that many hours."""
    return (_over_any_mission(part) or _over_mission(part, mission)).mean


def peak_ceiling(part: Part, mission: float) -> float:
    """Gives an upper bound of a subsystem's unavailability at any moment of a mission of that many hours."""
    return (_over_any_mission(part) or _over_mission(part, mission)).peak


@lru_cache(maxsize=20_000)
def _over_any_mission(part: Part) -> _Bounds | None:
    """Gives the bounds of a subsystem whose tests find everything, and None for any other."""
    return _bounds(part, 0) if all(block.coverage == 1 for channel in part.channels for block in channel) else None


@lru_cache(maxsize=20_000)
def _over_mission(part: Part, mission: float) -> _Bounds:
    return _bounds(part, mission)


def _bounds(part: Part, mission: float) -> _Bounds:
    """Bounds a subsystem's unavailability by its independent failures plus its common causes."""
    kinds = Counter(part.channels)
    # For these, nothing better than certainty is proven.
    if part.nested or part.common_cause or any(b.shared or b.ageing or b.traits.test_hours for k in kinds for b in k):
        return _CERTAIN
    means, peaks = zip(*[_of_channel(kind, mission) for kind in kinds], strict=True)
    needed, count = parse_voting(part.voting)
    if needed == count:
        mean, peak = (sum(map(mul, kinds.values(), each)) for each in (means, peaks))
        return _Bounds(min(mean, 1), min(peak, 1))
    # Of the channels that must be down together, one is taken at its mean and the others at their peak.
    lost = count - needed + 1
    others = math.comb(count, lost) * min(max(peaks), 1) ** (lost - 1)
    mean = others * min(max(means), 1)
    peak = others * min(max(peaks), 1)

    factor = PDS_FACTORS[part.voting] if part.ccf_model == "pds" else 1
    detected = 0.0
    if part.beta_detected:
        detected = factor * part.beta_detected * max(sum(b.dd_rate * b.repair_hours for b in kind) for kind in kinds)
    for position in zip_longest(*part.channels):
        common = _of_common_cause(part, [block for block in position if block], mission)
        mean += factor * part.beta * common.mean
        peak += factor * part.beta * common.peak
    return _Bounds(min(mean + detected, 1), min(peak + detected, 1))


@lru_cache(maxsize=4096)
def _of_channel(channel: tuple[Block, ...], mission: float) -> _Bounds:
    mean = peak = sum(map(_constant_share, channel))
    for block in channel:
        hours = _exposure(block, mission, block.repair_hours)
        mean += block.rate * hours.mean
        peak += block.rate * hours.peak
    return _Bounds(mean, peak)


def _of_common_cause(part: Part, alike: Sequence[Block], mission: float) -> _Bounds:
    """Bounds the chance that a common cause with a beta of 1 holds any of these devices down.

    It has at most their largest rate and repair time.
    """
    distinct = set(alike)
    rate = max([block.rate for block in distinct])
    repair = max([block.repair_hours for block in distinct])
    fixed = max([block.traits.fixed_pfd or 0 for block in distinct])
    hours = {_exposure(block, mission, repair) for block in distinct}
    tests = {(each.months, each.coverage, each.partial_months, each.partial_coverage) for each in distinct}
    combined: Callable[[Sequence[float]], float] = min
    if part.ccf_repair == "each" and (part.staggered or any(block.traits.test_miss for block in distinct)):
        combined = partial(_of_all_copies, len(alike))
    elif part.ccf_repair == "each" and len(tests) > 1:
        combined = partial(_of_all_copies, len(tests))
    mean, peak = (rate * combined(each) + fixed for each in zip(*hours, strict=True))
    return _Bounds(mean, peak)


def _of_all_copies(copies: int, hours: Sequence[float]) -> float:
    """Bounds the sum over so many copies, among which each of these hours occurs."""
    return sum(hours) + (copies - len(hours)) * max(hours)


def _exposure(block: Block, mission: float, repair: float) -> _Bounds:
    """Bounds the hours in which a failure can have come that still keeps the device down.

    A device that is down failed within one interval and one repair, or in a way that no test finds. Where tests can
    overlook a failure, these are the expected hours.
    """
    proof = block.months * HOURS_PER_MONTH
    stroked = min(block.partial_months or math.inf, block.months) * HOURS_PER_MONTH
    found = block.partial_coverage * stroked + (block.coverage - block.partial_coverage) * proof
    longest = found / (1 - block.traits.test_miss) + (1 - block.coverage) * max(mission, proof) + repair
    return _Bounds(longest if block.traits.test_miss else (longest + repair) / 2, longest)


def _constant_share(block: Block) -> float:
    """Bounds what keeps a device down besides its DU failures."""
    traits = block.traits
    tests_behind = 1 / (1 - traits.test_miss) + 1 + block.repair_hours / (block.months * HOURS_PER_MONTH)
    return block.dd_rate * block.repair_hours + (traits.fixed_pfd or 0) + traits.test_leaves_failed * tests_behind
