"""Proven upper bounds of unavailability, in closed form. A probability of failure is at most its cumulative hazard."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import zip_longest

from sis_register.modelling import Block, Loop, Part
from sis_register.models import parse_voting
from sis_reliability.followup import HOURS_PER_MONTH
from sis_reliability.model.common_cause import PDS_FACTORS


def pfd_ceiling(loop: Loop) -> float:
    """Gives an upper bound of a SIF's average PFD."""
    return sum(_ceiling(part, loop.mission_hours, _mean_exposure) for part in loop.parts)


def peak_ceiling(part: Part, mission: float) -> float:
    """Gives an upper bound of a subsystem's unavailability at any moment of a mission of that many hours."""
    return _ceiling(part, mission, _longest_exposure)


def _longest_exposure(block: Block, mission: float) -> float:
    """Gives the most hours in which a failure can have come that still keeps the device down.

    A device that is down failed within one interval and one repair, or in a way that no test finds.
    """
    proof = block.months * HOURS_PER_MONTH
    partial = min(block.partial_months or math.inf, block.months) * HOURS_PER_MONTH
    found = block.partial_coverage * partial + (block.coverage - block.partial_coverage) * proof
    return found + (1 - block.coverage) * max(mission, proof) + block.repair_hours


def _mean_exposure(block: Block, mission: float) -> float:
    """Gives a bound of the mean of those hours over the mission."""
    return (_longest_exposure(block, mission) + block.repair_hours) / 2


@lru_cache(maxsize=20_000)
def _ceiling(part: Part, mission: float, exposure: Callable[[Block, float], float]) -> float:
    """Bounds a subsystem's unavailability by its independent failures plus its common causes."""

    def down(channel: Sequence[Block], hours: Callable[[Block, float], float]) -> float:
        return sum(block.rate * hours(block, mission) + block.dd_rate * block.repair_hours for block in channel)

    needed, count = parse_voting(part.voting)
    if needed == count:
        return min(sum(down(channel, exposure) for channel in part.channels), 1)
    # Of the channels that must be down together, one is taken with `exposure` and the others at their peak.
    lost = count - needed + 1
    one = min(max(down(each, exposure) for each in part.channels), 1)
    others = min(max(down(each, _longest_exposure) for each in part.channels), 1)
    independent = math.comb(count, lost) * one * others ** (lost - 1)

    # A common block has at most the largest rate and repair time of its devices, and is cleared by the test of any.
    detected = [sum(block.dd_rate * block.repair_hours for block in channel) for channel in part.channels]
    common = part.beta_detected * max(detected)
    for position in zip_longest(*part.channels):
        alike = [block for block in position if block]
        repair = max(block.repair_hours for block in alike)
        hours = min(exposure(block._replace(repair_hours=repair), mission) for block in alike)
        common += part.beta * max(block.rate for block in alike) * hours
    factor = PDS_FACTORS[part.voting] if part.ccf_model == "pds" else 1
    return min(independent + factor * common, 1)
