"""The probability that a SIF meets its requirement, given what is believed of its groups' rates.

Each group's rate is drawn from its posterior, once for all its tags. Evaluating every SIF for every draw would take
minutes. So each subsystem is evaluated exactly on a small grid of its groups' rates and interpolated to the draws,
and the subsystems are put in series, scaled to the SIF's exact value at the mean rates.
"""

import zlib
from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtr, ndtri

from sis_assessment.calculation.integrity import Integrity
from sis_register.modelling import Loop, Part, common_cycle_months, intervals_in, model_file
from sis_register.models import parse_voting
from sis_reliability import exact
from sis_reliability.followup import HOURS_PER_MONTH
from sis_reliability.model import Model, parse_model

Floats = NDArray[np.float64]

DRAWS = 2000
UNDECIDED = 0.002
NODES = 9
MOST_GROUPS_ON_A_GRID = 3
TELLING_CYCLES = 4
SHORT_REPAIR = 0.05  # of the shortest test interval

# The cube root of a gamma quantile is nearly linear in its normal score, so a few exact ones give the rest.
_SCORES = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
_COARSE_SCORES = np.linspace(_SCORES[0], _SCORES[-1], 200)


class Belief(NamedTuple):
    """A group's rate over its mean, which depends on the posterior's shape alone."""

    group: str
    alpha: float


class _Draws(NamedTuple):
    scales: Floats
    nodes: Floats
    weights: Floats  # (draws, nodes): interpolates from the nodes to the draws


def probability_within(loop: Loop, alphas: Mapping[str, float], at_mean: Integrity, limit: float) -> float:
    """`loop` holds the posterior means, and `at_mean` is its exact result. Good to about ±0.02."""
    beliefs = [
        tuple(Belief(group, alphas[group]) for group in sorted({block.group for row in part.channels for block in row}))
        for part in loop.parts
    ]

    def values(index: int) -> Floats:
        part = loop.parts[index]._replace(name="")
        if at_mean.pfh is not None:
            return _part_values(part, loop.mission_hours, beliefs[index], True)
        found = _part_values(part, _telling_hours(part, loop.mission_hours), beliefs[index], False)
        return (found * (at_mean.subsystems[index] / found[-1])).clip(max=1) if found[-1] else found

    def within(total: Floats) -> float:
        return np.count_nonzero(total[:-1] * at_mean.judged <= limit * total[-1]) / DRAWS

    if at_mean.pfh is not None:
        return within(np.sum([values(index) for index in range(len(beliefs))], axis=0))
    # Most SIFs lie far from their limit, where bounds decide nearly every draw. Refine only until they do.
    factors = [_scale_bounds(own, part.voting) for part, own in zip(loop.parts, beliefs, strict=True)]
    if sum(mean * each[1].max() for mean, each in zip(at_mean.subsystems, factors, strict=True)) <= limit:
        return 1.0
    bounds = [mean * each for mean, each in zip(at_mean.subsystems, factors, strict=True)]
    unrefined = list(range(len(bounds)))
    while True:
        most, least = map(within, reduce(lambda a, b: a + b - a * b, (each.clip(max=1) for each in bounds)))
        if most - least <= UNDECIDED or not unrefined:
            return (most + least) / 2
        widest = max(unrefined, key=lambda index: bounds[index][1].sum() - bounds[index][0].sum())
        unrefined.remove(widest)
        bounds[widest] = np.tile(values(widest), (2, 1))


def _telling_hours(part: Part, mission_hours: float) -> float:
    """Where tests find everything the PFD repeats, and a few cycles show how it grows with the rates."""
    if any(block.coverage < 1 for channel in part.channels for block in channel):
        return mission_hours
    return min(mission_hours, TELLING_CYCLES * float(common_cycle_months(intervals_in([part]))) * HOURS_PER_MONTH)


@lru_cache(maxsize=1024)
def _scale_bounds(beliefs: tuple[Belief, ...], voting: str) -> Floats:
    """The least and the most that each draw can multiply a subsystem's PFD by.

    The PFD grows with every rate, and no faster than its power N − M + 1, the number of failures that it takes.
    """
    needed, count = parse_voting(voting)
    scales = np.array([_draws(belief).scales for belief in beliefs])
    return np.array([scales.min(axis=0, initial=1), scales.max(axis=0, initial=1)]) ** (count - needed + 1)


@lru_cache(maxsize=512)
def _draws(belief: Belief) -> _Draws:
    """Evenly spread quantiles in an order of the group's own (a Latin hypercube), and last the mean."""
    exact_at = gammaincinv(belief.alpha, ndtr(_COARSE_SCORES))
    quantiles = np.interp(_SCORES, _COARSE_SCORES, np.cbrt(exact_at)) ** 3 / belief.alpha
    scales = np.append(np.random.default_rng(zlib.crc32(belief.group.encode())).permutation(quantiles), 1.0)
    # In the square root of the rate, even the geometric mean of two channels' rates is a polynomial.
    roots = np.sqrt(scales)
    middle, half = (roots.max() + roots.min()) / 2, np.ptp(roots) / 2
    points = chebyshev.chebpts1(NODES)
    basis = chebyshev.chebvander((roots - middle) / half, NODES - 1)
    return _Draws(scales, (middle + half * points) ** 2, basis @ np.linalg.inv(chebyshev.chebvander(points, NODES - 1)))


@lru_cache(maxsize=4096)
def _part_values(part: Part, mission_hours: float, beliefs: tuple[Belief, ...], by_pfh: bool) -> Floats:
    draws = {belief.group: _draws(belief) for belief in beliefs}
    loop = Loop((part,), mission_hours)
    if len(draws) > MOST_GROUPS_ON_A_GRID:
        return _evaluate(loop, {group: each.scales for group, each in draws.items()}, by_pfh)
    axes = np.meshgrid(*(each.nodes for each in draws.values()), indexing="ij")
    grid = _evaluate(loop, {group: axis.ravel() for group, axis in zip(draws, axes, strict=True)}, by_pfh)
    first, *others = draws.values()
    values = first.weights @ grid.reshape(NODES, -1)
    for each in others:
        values = np.einsum("dn,dnr->dr", each.weights, values.reshape(DRAWS + 1, NODES, -1))
    return np.clip(values[:, 0], 0, 1)


def _evaluate(loop: Loop, scales: dict[str, Floats], by_pfh: bool) -> Floats:
    if not by_pfh:
        return exact.pfd_avg_scaled(_without_short_repairs(loop), scales)
    [part] = loop.parts

    def scaled(row: tuple[float, ...]) -> Loop:
        factor = dict(zip(scales, row, strict=True))
        channels = tuple(tuple(b._replace(rate=b.rate * factor[b.group]) for b in blocks) for blocks in part.channels)
        return loop._replace(parts=(part._replace(channels=channels),))

    rows = zip(*(values.tolist() for values in scales.values()), strict=True)
    return np.array([exact.pfh(parse_model(model_file(scaled(row)))) for row in rows])


def _without_short_repairs(loop: Loop) -> Model:
    """Gives the model of one subsystem. Short repairs double the engine's work, and hardly change how its PFD grows."""
    short = SHORT_REPAIR * min(intervals_in(loop.parts)) * HOURS_PER_MONTH
    file = model_file(loop)
    [subsystem] = file["subsystems"]
    for channel in subsystem.get("channels") or [subsystem["channel"]]:
        for mode in channel["modes"]:
            if mode.get("repair_time", 0) < short:
                mode["repair_time"] = 0
    return parse_model(file)
