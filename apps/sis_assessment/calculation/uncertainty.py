"""The probability that a SIF meets its requirement, given what is believed of its groups' rates.

Each group's rate is drawn from its posterior, once for all its tags. Evaluating every SIF for every draw would take
minutes. So each subsystem is evaluated exactly on a small grid of its groups' rates and interpolated to the draws,
and the subsystems are put in series, scaled to the SIF's exact value at the mean rates.
"""

import zlib
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.special import gammaincinv

from sis_register.modelling import Loop, Part, model_file
from sis_reliability import exact
from sis_reliability.model import parse_model

Floats = NDArray[np.float64]

DRAWS = 2000
NODES = 9
MOST_GROUPS_ON_A_GRID = 3


class Belief(NamedTuple):
    """A group's rate over its mean, which depends on the posterior's shape alone."""

    group: str
    alpha: float


class _Draws(NamedTuple):
    scales: Floats
    nodes: Floats
    weights: Floats  # (draws, nodes): interpolates from the nodes to the draws


def probability_within(loop: Loop, alphas: Mapping[str, float], at_mean: float, limit: float, by_pfh: bool) -> float:
    """`loop` holds the posterior means, and `at_mean` is its exact PFD, or PFH. Good to about ±0.02."""
    total = np.zeros(DRAWS + 1)
    for part in loop.parts:
        groups = sorted({block.group for channel in part.channels for block in channel})
        beliefs = tuple(Belief(group, alphas[group]) for group in groups)
        values = _part_values(part._replace(name=""), loop.mission_hours, beliefs, by_pfh)
        total += values if by_pfh else values * (1 - total)
    return float(np.mean(total[:-1] * at_mean <= limit * total[-1]))


@lru_cache(maxsize=512)
def _draws(belief: Belief) -> _Draws:
    """Evenly spread quantiles in an order of the group's own (a Latin hypercube), and last the mean."""
    quantiles = gammaincinv(belief.alpha, (np.arange(DRAWS) + 0.5) / DRAWS) / belief.alpha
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
        return exact.pfd_avg_scaled(parse_model(model_file(loop)), scales)
    [part] = loop.parts

    def scaled(row: tuple[float, ...]) -> Loop:
        factor = dict(zip(scales, row, strict=True))
        channels = tuple(tuple(b._replace(rate=b.rate * factor[b.group]) for b in blocks) for blocks in part.channels)
        return loop._replace(parts=(part._replace(channels=channels),))

    rows = zip(*(values.tolist() for values in scales.values()), strict=True)
    return np.array([exact.pfh(parse_model(model_file(scaled(row)))) for row in rows])
