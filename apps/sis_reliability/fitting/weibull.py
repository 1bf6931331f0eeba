"""The search over the Weibull shape, and the corrected profile intervals of shape and scale."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from sis_reliability.fitting.correction import MOST_LOWERED, Correction, root_at_edge, root_of
from sis_reliability.fitting.estimate import Estimate
from sis_reliability.fitting.likelihood import Likelihood

# Shapes from 0.001 to a million. Truncated data can have several maxima, so the whole range is scanned.
_LOG_SHAPES = np.arange(-24, 49) * math.log(10) / 8
_LARGEST_LOG = 700.0

_FLAT = "The data fit every shape equally well. It takes inspections at different ages to tell shapes apart."
_STEEP = "All failures could have happened at one age, so an ever larger shape fits at least as well."
_SHALLOW = "Older units were not found failed more often than young ones, so an ever smaller shape fits better."
_OPEN = "The data leave an end of the interval open."
_TOO_LARGE = "The best shape is so small that the scale is beyond any meaningful age."


class _Point(NamedTuple):
    log_shape: float
    log_scale: float


class _Contour(NamedTuple):
    """The line on which the log-likelihood is at `height`, with shapes from one end of it to the other."""

    height: float
    log_shapes: np.ndarray
    reaches_shape_zero: bool


class ShapeProfile:
    """The log-likelihood at the best scale for each shape."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._heights = np.array([self._height(log_shape) for log_shape in _LOG_SHAPES])
        self._best, self.maximum = _refined_maximum(self._height, _LOG_SHAPES, self._heights)
        rounding = 1e-8 * likelihood.failures
        to_zero, to_infinity = self._heights[[0, -1]] > self.maximum - rounding
        #: The data say nothing about the shape.
        self.is_flat = bool(np.ptp(self._heights) < rounding)
        #: A failure at a known age lets the density, and so the likelihood, grow without limit.
        self.is_unbounded = bool(to_infinity and self._heights[-1] - self._heights[-2] > 1e-3 * likelihood.failures)
        self.rises = bool(to_infinity or self._best > 0)
        self.problem: str | None = None
        if to_zero and to_infinity:
            self.problem = _FLAT
        elif to_infinity:
            self.problem = _STEEP
        elif to_zero:
            self.problem = _SHALLOW
        self._best_level = likelihood.at_shape(math.exp(self._best)).best_level()
        self._correction = None if self.problem else Correction(likelihood, self._best_level, math.exp(self._best))

    def root(self, log_shape: float) -> float:
        """Gives how far the data are from this shape, in standard deviations, corrected for few failures."""
        shape = math.exp(log_shape)
        curve = self._likelihood.at_shape(shape)
        level = curve.best_level()
        fall = self.maximum - curve(level)
        return self._correction.root(fall, level, shape) if self._correction else root_at_edge(fall)

    def estimates(self, drop: float) -> tuple[Estimate, Estimate]:
        """Gives the shape, and the scale in the unit of the ages, with their profile-likelihood intervals.

        With many failures they end where the log-likelihood is `drop` below its maximum. With few they are corrected.
        """
        if self.is_flat or self.is_unbounded:
            return Estimate(None, reason=self.problem), Estimate(None, reason=self.problem)
        goal = root_of(drop)
        low = self._corrected_shape_end(goal, -1)
        high = self._corrected_shape_end(goal, +1)
        if self.problem:
            return Estimate(None, _exp(low), _exp(high), self.problem), Estimate(None, reason=self.problem)
        shape = _estimate(math.exp(self._best), _exp(low), _exp(high))

        scale = _exp(self._log_scale(self._best, self._best_level))
        if scale is None:
            return shape, Estimate(None, reason=_TOO_LARGE)
        lower, upper = self._corrected_scale_ends(drop)
        return shape, _estimate(scale, lower, upper)

    def _height(self, log_shape: float) -> float:
        curve = self._likelihood.at_shape(math.exp(log_shape))
        return curve(curve.best_level())

    def _log_scale(self, log_shape: float, level: float) -> float:
        return self._likelihood.log_unit - level / math.exp(log_shape)

    def _corrected_shape_end(self, goal: float, side: int) -> float | None:
        """Gives the log of the outermost shape whose corrected root is `goal`, or None if that end is open."""
        within_reach = _LOG_SHAPES[self._heights >= self.maximum - (goal + MOST_LOWERED) ** 2 / 2]
        inwards = within_reach[side * within_reach > side * self._best][::-side]
        inside = next((each for each in inwards if self.root(each) <= goal), self._best)
        return _crossing(lambda log_shape: self.root(log_shape) - goal, inside, side)

    def _shape_end(self, height: float, side: int) -> float | None:
        inside = side * np.max(side * np.append(_LOG_SHAPES[self._heights >= height], self._best))
        return _crossing(lambda log_shape: self._height(log_shape) - height, inside, side)

    def _corrected_scale_ends(self, drop: float) -> Iterator[float | None]:
        """Yields the ends of the scale's interval. The correction changes slowly, so it is taken at the plain ends."""
        assert self._correction
        goal = root_of(drop)
        plain_contour = self._contour(drop)
        for side in (-1, +1):
            end = self._scale_end(plain_contour, side)
            if end:
                shape = math.exp(end.log_shape)
                level_per_shape = self._likelihood.log_unit - end.log_scale
                shift = self._correction.root(drop, level_per_shape * shape, shape, (level_per_shape, 1)) - goal
                end = self._scale_end(self._contour((goal - shift) ** 2 / 2), side)
            yield _exp(end.log_scale) if end else None

    def _contour(self, drop: float) -> _Contour:
        height = self.maximum - drop
        low = self._shape_end(height, -1)
        high = self._shape_end(height, +1)
        points = 17 if low is None or high is None else 7
        grid = np.linspace(_LOG_SHAPES[0] if low is None else low, _LOG_SHAPES[-1] if high is None else high, points)
        return _Contour(height, np.unique(np.append(grid, self._best)), reaches_shape_zero=low is None)

    def _scale_end(self, contour: _Contour, side: int) -> _Point | None:
        """Gives the point of the contour with the most extreme scale, or None if that end is open."""

        def outwards(log_shape: float) -> float:
            curve = self._likelihood.at_shape(math.exp(log_shape))
            return side * self._log_scale(log_shape, curve.level_at(contour.height, -side))

        values = np.array([outwards(log_shape) for log_shape in contour.log_shapes])
        if contour.reaches_shape_zero and values.argmax() == 0:
            return None
        tolerance = 1e-4 * min(np.ptp(contour.log_shapes), 1)
        log_shape, outermost = _refined_maximum(outwards, contour.log_shapes, values, tolerance)
        return _Point(log_shape, side * outermost)


def _crossing(function: Callable[[float], float], inside: float, side: int) -> float | None:
    """Gives the function's zero between `inside` and the next of the scanned shapes, or None if there is no next."""
    outside = _LOG_SHAPES[side * _LOG_SHAPES > side * inside][::side]
    return float(brentq(function, inside, outside[0], xtol=1e-8)) if len(outside) else None


def _estimate(value: float, lower: float | None, upper: float | None) -> Estimate:
    is_open = lower is None or upper is None
    return Estimate(value=value, lower=lower, upper=upper, reason=_OPEN if is_open else None)


def _refined_maximum(
    function: Callable[[float], float], grid: np.ndarray, values: np.ndarray, tolerance: float = 1e-10
) -> tuple[float, float]:
    top = int(values.argmax())
    bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
    found = minimize_scalar(lambda x: -function(x), bounds=bounds, method="bounded", options={"xatol": tolerance})
    if -found.fun > values[top]:
        return float(found.x), -float(found.fun)
    return float(grid[top]), float(values[top])


def _exp(log: float | None) -> float | None:
    return math.exp(log) if log is not None and abs(log) < _LARGEST_LOG else None
