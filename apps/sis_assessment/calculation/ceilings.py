"""Proven upper bounds of unavailability, in closed form. A probability of failure is at most its cumulative hazard."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import zip_longest

from sis_register.modelling import Block, Loop, Part
from sis_register.models import parse_voting
from sis_reliability.followup import HOURS_PER_MONTH
from sis_reliability.model.common_cause import PDS_FACTORS

_Exposure = Callable[[Block, float], float]


def pfd_ceiling(loop: Loop) -> float:
    """Gives an upper bound of a SIF's average PFD."""
    return sum(_ceiling(part, loop.mission_hours, _mean_exposure) for part in loop.parts)


def peak_ceiling(part: Part, mission: float) -> float:
    """Gives an upper bound of a subsystem's unavailability at any moment of a mission of that many hours."""
    return _ceiling(part, mission, _longest_exposure)


def _longest_exposure(block: Block, mission: float) -> float:
    """Gives the most hours in which a failure can have come that still keeps the device down.

    A device that is down failed within one interval and one repair, or in a way that no test finds. Where tests can
    overlook a failure, these are the expected hours.
    """
    proof = block.months * HOURS_PER_MONTH
    partial = min(block.partial_months or math.inf, block.months) * HOURS_PER_MONTH
    found = block.partial_coverage * partial + (block.coverage - block.partial_coverage) * proof
    return found / (1 - block.traits.test_miss) + (1 - block.coverage) * max(mission, proof) + block.repair_hours


def _mean_exposure(block: Block, mission: float) -> float:
    """Gives a bound of the mean of those hours over the mission."""
    longest = _longest_exposure(block, mission)
    return longest if block.traits.test_miss else (longest + block.repair_hours) / 2


def _constant_share(block: Block) -> float:
    """Bounds what keeps a device down besides its DU failures."""
    traits = block.traits
    tests_behind = 1 / (1 - traits.test_miss) + 1 + block.repair_hours / (block.months * HOURS_PER_MONTH)
    return block.dd_rate * block.repair_hours + (traits.fixed_pfd or 0) + traits.test_leaves_failed * tests_behind


@lru_cache(maxsize=20_000)
def _ceiling(part: Part, mission: float, exposure: _Exposure) -> float:
    """Bounds a subsystem's unavailability by its independent failures plus its common causes."""
    # For these, nothing better than certainty is proven.
    if part.nested or part.common_cause or any(b.shared or b.ageing or b.traits.test_hours for b in part.blocks):
        return 1.0

    def down(channel: Sequence[Block], hours: _Exposure) -> float:
        return sum(block.rate * hours(block, mission) + _constant_share(block) for block in channel)

    needed, count = parse_voting(part.voting)
    if needed == count:
        return min(sum(down(channel, exposure) for channel in part.channels), 1)
    # Of the channels that must be down together, one is taken with `exposure` and the others at their peak.
    lost = count - needed + 1
    one = min(max(down(each, exposure) for each in part.channels), 1)
    others = min(max(down(each, _longest_exposure) for each in part.channels), 1)
    independent = math.comb(count, lost) * one * others ** (lost - 1)

    detected = [sum(block.dd_rate * block.repair_hours for block in channel) for channel in part.channels]
    common = part.beta_detected * max(detected)
    for position in zip_longest(*part.channels):
        common += part.beta * _common_share(part, [block for block in position if block], mission, exposure)
    factor = PDS_FACTORS[part.voting] if part.ccf_model == "pds" else 1
    return min(independent + factor * common, 1)


def _common_share(part: Part, alike: Sequence[Block], mission: float, exposure: _Exposure) -> float:
    """Bounds the chance that a common cause with a beta of 1 holds any of these devices down.

    It has at most their largest rate and repair time.
    """
    repair = max(block.repair_hours for block in alike)
    hours = [exposure(block._replace(repair_hours=repair), mission) for block in alike]
    tests = {(each.months, each.coverage, each.partial_months, each.partial_coverage) for each in alike}
    is_mended_apart = part.staggered or len(tests) > 1 or any(block.traits.test_miss for block in alike)
    exposed = sum(hours) if part.ccf_repair == "each" and is_mended_apart else min(hours)
    return max(block.rate for block in alike) * exposed + max(block.traits.fixed_pfd or 0 for block in alike)
