"""The small-sample corrections of the fits' intervals, and of the test of a constant rate.

The root r = √(2 · fall in log-likelihood) is normal only with many failures. The modified root r* = r + log(q / r) / r
is close to normal with few. q is the distance from the maximum in the canonical parameter of an exponential family that
touches the model there, in standard errors, allowing for the other parameter.

That family depends on how the records came to end, which they do not tell. So two are tried, and the wider interval is
kept: the Poisson process, for few failures among many units, and the one spanned by the records' own scores.
"""

import math

import numpy as np
from scipy.special import ndtri

from sis_reliability.fitting.estimate import Floats, allowed_drop
from sis_reliability.fitting.likelihood import Likelihood

#: How far the correction may lower and raise a root. Past that, the expansion behind it no longer holds.
MOST_LOWERED = 1.0
MOST_RAISED = 0.5
_STEP = 1e-5
_LEAST_ROOT = 0.01  # below it, log(q / r) / r is rounding error
_LEAST_SPAN = 1e-6


def root_of(fall: float) -> float:
    """Gives the root r of a fall in log-likelihood."""
    return math.sqrt(2 * max(fall, 0))


def root_at_edge(fall: float) -> float:
    """Gives the corrected root where the best fit is at an edge, so that the data are as extreme as they can be.

    Their probability, exp(-fall), is then itself the tail probability.
    """
    tail = math.exp(-min(max(fall, math.log(2)), 700))
    return float(-ndtri(tail))


def widened_drop(confidence: float, findings: float, parameters: int) -> float:
    """Gives the fall in log-likelihood at the ends of an interval, for fits whose parameters often lie at a bound.

    r* fails there, so the fall is raised by a factor of Bartlett's form, 1 + parameters / (2 · findings). It stops at
    the fall for no finding at all: that at which such data have the probability of one tail.
    """
    plain = allowed_drop(confidence)
    at_edge = -math.log((1 - confidence) / 2)
    return min(plain * (1 + parameters / (2 * findings)), at_edge) if findings else at_edge


class Correction:
    """The modified root about the maximum at this level and shape. With `shape_is_held`, the level alone was fitted."""

    def __init__(self, likelihood: Likelihood, level: float, shape: float, shape_is_held: bool = False) -> None:
        self._likelihood = likelihood
        self._free = 1 if shape_is_held else 2
        top = np.array([level, shape])
        with np.errstate(all="ignore"):
            scores = likelihood.by_record(level, shape)[1]
            self._weights = scores * likelihood.counts
            self._at_top = self._canonical(top)
            curvatures = np.array([self._curvature(top, along) for along in np.eye(2)])
            self._information = self._determinant(curvatures)
            # The scores of very few distinct records span no family.
            is_spanned = self._determinant(self._weights @ scores.T) > _LEAST_SPAN * self._information
        self._families = 2 if is_spanned else 1

    def root(self, fall: float, level: float, shape: float, along: tuple[float, float] = (1, 0)) -> float:
        """Gives r*, without its sign, at a point of a profile which is `fall` below the maximum.

        `along` is the direction, in level and shape, in which the profile was maximised.
        """
        root = root_of(fall)
        if root < _LEAST_ROOT:
            return root
        with np.errstate(all="ignore"):
            shifts = np.log(self._distances(np.array([level, shape]), np.array(along)) / root) / root
        if not np.isfinite(shifts).all():
            return root_at_edge(fall)
        return max(root + min(max(float(shifts.min()), -MOST_LOWERED), MOST_RAISED), 0)

    def _distances(self, point: Floats, along: Floats) -> Floats:
        """Gives q by each family."""
        other_information = along @ self._curvature(point, along) if self._free == 2 else 1.0
        distances = []
        for (top, top_slopes), (here, slopes) in zip(self._at_top, self._canonical(point), strict=True):
            spanned = self._determinant(np.column_stack([top - here, slopes @ along]))
            distances.append(abs(spanned / self._determinant(top_slopes)))
        return np.array(distances[: self._families]) * np.sqrt(self._information / other_information)

    def _canonical(self, point: Floats) -> list[tuple[Floats, Floats]]:
        """Gives each family's canonical parameter at the point, with its derivatives in level and shape."""
        level, shape = point
        heights, scores = self._likelihood.by_record(level, shape)
        poisson = np.array([level + math.log(shape), shape]), np.array([[1, 1 / shape], [0, 1]])
        return [poisson, (self._weights @ heights, self._weights @ scores.T)]

    def _curvature(self, point: Floats, along: Floats) -> Floats:
        """Gives the observed information times a direction."""
        step = _STEP / np.abs(along / [1, point[1]]).max()
        before = self._likelihood.by_record(*(point - step * along))[1]
        after = self._likelihood.by_record(*(point + step * along))[1]
        return (before - after) @ self._likelihood.counts / (2 * step)

    def _determinant(self, matrix: Floats) -> np.float64:
        return np.float64(np.linalg.det(matrix[: self._free, : self._free]))
