"""The probability that a SIF meets its requirement, given what is believed of its groups' rates.

Each group's rate is drawn from its posterior, once for all its tags. Evaluating every SIF for every draw would take
minutes. So each independent set of subsystems is evaluated exactly at a few rates and interpolated to the draws, and
the sets are put in series, scaled to the SIF's exact value at the mean rates. What ageing adds is taken as known.
"""

import zlib
from collections.abc import Mapping
from functools import lru_cache, reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtr, ndtri

from sis_assessment.calculation.integrity import Integrity, evaluate_loops
from sis_assessment.calculation.limits import MOST_WORK_OF_DRAWS
from sis_register.modelling import (
    Loop,
    Part,
    common_cycle_months,
    intervals_in,
    linked_parts,
    model_file,
    top_parts,
    without_ageing,
)
from sis_register.models import parse_voting
from sis_reliability import exact
from sis_reliability.followup import HOURS_PER_MONTH
from sis_reliability.model import Model, parse_model
from sis_reliability.model.limits import MAX_CHANNELS

Floats = NDArray[np.float64]
Parts = tuple[Part, ...]

DRAWS = 2000
UNDECIDED = 0.002
NODES = 9
MOST_GROUPS_ON_A_GRID = 3
DRAWS_PER_TERM = 3
TELLING_CYCLES = 4
SHORT_REPAIR = 0.05  # of the shortest test interval

# The rows of an array of bounds.
_LOWER = 0
_UPPER = 1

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
    """Gives the probability that the SIF's PFD or PFH is within the limit, good to about ±0.02.

    `loop` holds the posterior means, `alphas` the posteriors' shapes by group, and `at_mean` the loop's exact result.
    """
    if loop.years_ahead is not None:
        return _with_ageing_known(loop, alphas, at_mean, limit)
    sets, means = _independent_sets(loop, at_mean)
    beliefs = [_beliefs_in(parts, alphas) for parts in sets]

    def values(index: int) -> Floats:
        """Gives one set's figure at each draw, and last at the mean."""
        parts = sets[index]
        if len(parts) == 1:
            parts = (parts[0]._replace(name=""),)  # so that equal subsystems share a cached result
        if at_mean.pfh is not None:
            return _set_values(parts, loop.mission_hours, beliefs[index], by_pfh=True)
        found = _set_values(parts, _telling_hours(parts, loop.mission_hours), beliefs[index], by_pfh=False)
        if not found[-1]:
            return found
        return (found * means[index] / found[-1]).clip(max=1)

    def within(total: Floats) -> float:
        """Gives the share of the draws that meet the limit, once the last value is scaled to the exact result."""
        return np.count_nonzero(total[:-1] * at_mean.judged <= limit * total[-1]) / DRAWS

    if at_mean.pfh is not None:
        return within(np.sum([values(index) for index in range(len(beliefs))], axis=0))

    # Most SIFs lie far from their limit, where bounds decide nearly every draw. Refine only until they do.
    factors = [_scale_bounds(own, _most_failures(parts)) for parts, own in zip(sets, beliefs, strict=True)]
    worst = sum(mean * each[_UPPER].max() for mean, each in zip(means, factors, strict=True))
    if worst <= limit:
        return 1.0
    bounds = [mean * each for mean, each in zip(means, factors, strict=True)]
    unrefined = list(range(len(bounds)))
    while True:
        of_the_sif = reduce(_in_series, (each.clip(max=1) for each in bounds))
        most = within(of_the_sif[_LOWER])
        least = within(of_the_sif[_UPPER])
        if most - least <= UNDECIDED or not unrefined:
            return (most + least) / 2
        widest = max(unrefined, key=lambda index: bounds[index][_UPPER].sum() - bounds[index][_LOWER].sum())
        unrefined.remove(widest)
        bounds[widest] = np.tile(values(widest), (2, 1))  # both its bounds become its values


def _with_ageing_known(loop: Loop, alphas: Mapping[str, float], at_mean: Integrity, limit: float) -> float:
    timeless = without_ageing(loop)
    usual = evaluate_loops([timeless], [] if at_mean.pfh is None else [timeless])[timeless]
    assert isinstance(usual, Integrity)  # `at_mean` was made from it
    room = limit - (at_mean.judged - usual.judged)
    return probability_within(timeless, alphas, usual, room) if room > 0 else 0.0


def _independent_sets(loop: Loop, at_mean: Integrity) -> tuple[list[Parts], list[float]]:
    """Gives the sets of subsystems that are independent of each other, and the sum of the PFDs in each."""
    if all(part.is_plain for part in loop.parts):
        return [(part,) for part in loop.parts], at_mean.subsystems
    pfds = dict(zip((part.name for part in top_parts(loop.parts)), at_mean.subsystems, strict=True))
    sets = [tuple(loop.parts[position] for position in positions) for positions in linked_parts(loop.parts)]
    return sets, [sum(pfds.get(part.name, 0) for part in parts) for parts in sets]


def _most_failures(parts: Parts) -> int:
    """Gives a bound on the number of failures that it takes to bring these subsystems down."""
    if len(parts) > 1:
        return min(sum(len(part.blocks) for part in parts), MAX_CHANNELS)
    needed, count = parse_voting(parts[0].voting)
    return count - needed + 1


def _beliefs_in(parts: Parts, alphas: Mapping[str, float]) -> tuple[Belief, ...]:
    groups = {block.group for part in parts for channel in part.channels for block in channel}
    return tuple(Belief(group, alphas[group]) for group in sorted(groups))


def _in_series(one: Floats, other: Floats) -> Floats:
    """Gives the probability that either of two independent subsystems is down."""
    return one + other - one * other


def _telling_hours(parts: Parts, mission_hours: float) -> float:
    """Gives the hours of the mission that it takes to see how a subsystem's PFD grows with the rates.

    Where tests find everything the PFD repeats, and a few cycles are enough.
    """
    if any(block.coverage < 1 for part in parts for block in part.blocks):
        return mission_hours
    cycle_months = float(common_cycle_months(intervals_in(parts)))
    return min(mission_hours, TELLING_CYCLES * cycle_months * HOURS_PER_MONTH)


@lru_cache(maxsize=1024)
def _scale_bounds(beliefs: tuple[Belief, ...], failures: int) -> Floats:
    """Gives the least and the most that each draw can multiply a subsystem's PFD by.

    The PFD grows with every rate, and no faster than its power `failures`, the number that it takes.
    """
    scales = np.array([_draws(belief).scales for belief in beliefs])
    least = scales.min(axis=0, initial=1)
    most = scales.max(axis=0, initial=1)
    return np.array([least, most]) ** failures


@lru_cache(maxsize=512)
def _draws(belief: Belief) -> _Draws:
    """Draws a group's rate over its mean.

    The draws are evenly spread quantiles in an order of the group's own (a Latin hypercube), and last the mean.
    """
    exact_at = gammaincinv(belief.alpha, ndtr(_COARSE_SCORES))
    quantiles = np.interp(_SCORES, _COARSE_SCORES, np.cbrt(exact_at)) ** 3 / belief.alpha
    generator = np.random.default_rng(zlib.crc32(belief.group.encode()))
    scales = np.append(generator.permutation(quantiles), 1.0)
    # In the square root of the rate, even the geometric mean of two channels' rates is a polynomial.
    roots = np.sqrt(scales)
    middle = (roots.max() + roots.min()) / 2
    half = np.ptp(roots) / 2
    points = chebyshev.chebpts1(NODES)
    basis = chebyshev.chebvander((roots - middle) / half, NODES - 1)
    weights = basis @ np.linalg.inv(chebyshev.chebvander(points, NODES - 1))
    return _Draws(scales, nodes=(middle + half * points) ** 2, weights=weights)


@lru_cache(maxsize=4096)
def _set_values(parts: Parts, mission_hours: float, beliefs: tuple[Belief, ...], by_pfh: bool) -> Floats:
    """Gives the PFD or PFH of some subsystems at each draw: interpolated from a grid, or fitted if that is large."""
    draws = {belief.group: _draws(belief) for belief in beliefs}
    loop = Loop(parts, mission_hours)
    is_quick = not by_pfh and all(part.is_plain and not part.staggered for part in parts)
    if len(draws) > (MOST_GROUPS_ON_A_GRID if is_quick else 1):
        return _fitted(loop, {group: each.scales for group, each in draws.items()}, by_pfh)
    axes = np.meshgrid(*(each.nodes for each in draws.values()), indexing="ij")
    grid = _evaluate(loop, {group: axis.ravel() for group, axis in zip(draws, axes, strict=True)}, by_pfh)
    first, *others = draws.values()
    values = first.weights @ grid.reshape(NODES, -1)
    for each in others:
        values = np.einsum("dn,dnr->dr", each.weights, values.reshape(DRAWS + 1, NODES, -1))
    return np.clip(values[:, 0], 0, 1)


def _fitted(loop: Loop, scales: dict[str, Floats], by_pfh: bool) -> Floats:
    """Gives the figure at each draw from the exact ones at a few, through the root of it that fits best.

    Where k failures are needed, the k-th root is nearly a quadratic in the square roots of the rates.
    """
    roots = [np.ones(DRAWS + 1), *np.sqrt(list(scales.values()))]
    terms = np.array([one * other for one, other in combinations_with_replacement(roots, 2)]).T
    # The mean, the extremes of each rate, and then draws in their own random order.
    extremes = [int(end(values)) for values in scales.values() for end in (np.argmin, np.argmax)]
    chosen = list(dict.fromkeys([DRAWS, *extremes, *range(min(DRAWS_PER_TERM * terms.shape[1], DRAWS))]))
    found = _evaluate(loop, {group: values[chosen] for group, values in scales.items()}, by_pfh)
    if not found.any():
        return np.zeros(DRAWS + 1)

    def fit(power: float) -> Floats:
        target = np.maximum(found, 1e-3 * found[0] + 1e-300) ** (1 / power)
        coefficients = np.linalg.lstsq(terms[chosen] / target[:, None], np.ones(len(chosen)), rcond=None)[0]
        return np.maximum(terms @ coefficients, 0) ** power

    fits = [fit(power) for power in np.linspace(1, _most_failures(loop.parts), 9)]
    values = min(fits, key=lambda values: float(np.square((values[chosen] - found) / (found + 1e-3 * found[0])).sum()))
    values[chosen] = found
    return values.clip(max=1)


def _evaluate(loop: Loop, scales: dict[str, Floats], by_pfh: bool) -> Floats:
    """Gives the exact PFD or PFH of a loop at each set of factors on its groups' rates, or raises ModelError."""
    model = _without_short_repairs(loop)
    exact.require_work_within(model, MOST_WORK_OF_DRAWS / len(next(iter(scales.values()))))
    return exact.pfh_scaled(model, scales) if by_pfh else exact.pfd_avg_scaled(model, scales)


def _without_short_repairs(loop: Loop) -> Model:
    """Gives the model of a loop. Short repairs double the engine's work, and hardly change how its figures grow."""
    short = SHORT_REPAIR * min(intervals_in(loop.parts)) * HOURS_PER_MONTH
    file = model_file(loop)
    channels = list(file.get("devices", {}).values())
    for subsystem in file["subsystems"]:
        channels += [subsystem["channel"]] if "channel" in subsystem else subsystem.get("channels", [])
    for mode in (mode for channel in channels for mode in channel["modes"]):
        if mode.get("repair_time", 0) < short:
            mode["repair_time"] = 0
    return parse_model(file)
