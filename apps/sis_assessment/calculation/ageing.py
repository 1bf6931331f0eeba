"""What wear-out and wear from tests add to a SIF's PFD or PFH, test cycle by test cycle from today.

The subsystems that age are followed exactly from when their devices were new, once with their ageing and once without.
The difference in each cycle is added to the SIF's usual figure. Each device is taken to have been tested today, so
that the figures do not move with the day of the last test.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from sis_assessment.calculation.limits import MOST_WORK
from sis_register.modelling import Block, Loop, Part, devices_file, linked_parts, top_parts
from sis_register.modelling.devices import Place, add_real_wear, tested_device
from sis_register.stages import Ageing
from sis_reliability import exact
from sis_reliability.exact.arrays import Floats
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR
from sis_reliability.model import Model, parse_model
from sis_reliability.model.data import ChannelData, ScheduleData

#: Tests before today. After so many, what is hidden or in repair no longer depends on the earlier ones.
_EARLIER_TESTS = 3


class Additions(NamedTuple):
    """What ageing adds in each cycle. The first starts today."""

    cycle_hours: float
    pfd: Floats
    subsystems: dict[str, Floats]  # to the PFD of those that age, by name
    pfh: Floats | None

    @property
    def judged(self) -> Floats:
        return self.pfd if self.pfh is None else self.pfh


def ageing_parts(loop: Loop) -> tuple[Part, ...]:
    """Gives the parts that have devices with real ages, and those linked to them."""
    linked = ([loop.parts[position] for position in positions] for positions in linked_parts(loop.parts))
    aged = [parts for parts in linked if any(block.has_real_age for part in parts for block in part.blocks)]
    return tuple(part for parts in aged for part in parts)


@lru_cache(maxsize=4096)
def additions(parts: tuple[Part, ...], years: float, with_pfh: bool) -> Additions:
    """Gives the additions in the cycles that start within so many years. Raises ModelError past the engine's limits.

    A cycle is the longest proof test interval of the devices that age.
    """
    blocks = [block for part in parts for block in part.blocks]
    cycle = max(block.months for block in blocks if block.has_real_age) * HOURS_PER_MONTH
    oldest = max(block.ageing.age_hours or 0 for block in blocks if block.ageing)
    now = max(oldest, _EARLIER_TESTS * max(block.months for block in blocks) * HOURS_PER_MONTH)
    bounds = now + cycle * np.arange(math.floor(years * HOURS_PER_YEAR / cycle + 1e-9) + 2)
    aged, timeless = (_model(parts, now, float(bounds[-1]), ages) for ages in (True, False))
    added = np.maximum(_pfds(aged, bounds) - _pfds(timeless, bounds), 0)
    pfh = np.maximum(exact.pfh_between(aged, bounds) - exact.pfh_between(timeless, bounds), 0) if with_pfh else None
    names = [part.name for part in top_parts(parts)]
    return Additions(cycle, added[0], dict(zip(names, added[1:], strict=True)), pfh)


def hours_until(limit: float, figures: Floats, cycle_hours: float) -> float | None:
    """Gives the hours until a cycle starts whose figure passes the limit, between those of the cycles around it."""
    above = np.flatnonzero(figures > limit)
    if not len(above):
        return None
    first = int(above[0])
    if first == 0:
        return 0.0
    before, after = figures[first - 1 : first + 1].tolist()
    return (first - 1 + (limit - before) / (after - before)) * cycle_hours


def _pfds(model: Model, bounds: Floats) -> Floats:
    """Gives the PFD of the whole, and then of each subsystem, in each cycle."""
    return np.array([[pfd, *subsystems] for pfd, subsystems in exact.averages_between(model, bounds)]).T


def _model(parts: tuple[Part, ...], now: float, end: float, ages: bool) -> Model:
    model = parse_model(devices_file(parts, end, partial(_device, now=now, end=end, ages=ages)))
    exact.require_work_within(model, MOST_WORK)
    return model


def _device(place: Place, now: float, end: float, ages: bool) -> ChannelData:
    block = place.block
    ageing = block.ageing or Ageing()
    if not ages:
        place = place._replace(block=block._replace(ageing=None))

    def schedule(months: float) -> ScheduleData:
        hours = months * HOURS_PER_MONTH
        return {"interval": hours, "first": max(now + (place.shift - _EARLIER_TESTS) * hours, 0)}

    proof = schedule(block.months)
    device = tested_device(place, proof, schedule(block.partial_months) if block.partial_months else None)
    interval = block.months * HOURS_PER_MONTH
    later_tests = np.arange(now + (place.shift or 1) * interval, end, interval)
    born = now - (ageing.age_hours or 0)
    device["renewals"] = {"times": [born, *_overhauls(block, born, later_tests)]}
    if ages:
        add_real_wear(device, block, now, later_tests.tolist())
    return device


def _overhauls(block: Block, born: float, tests: Floats) -> list[float]:
    """Gives the hours of the coming overhauls. Each is done at the first proof test on or after its due date."""
    if not (block.ageing and block.ageing.overhaul_years):
        return []
    hours = block.ageing.overhaul_years * HOURS_PER_YEAR
    overhauls = [born]
    for test in tests.tolist():
        if test >= overhauls[-1] + hours - 1e-6:
            overhauls.append(test)
    return overhauls[1:]
