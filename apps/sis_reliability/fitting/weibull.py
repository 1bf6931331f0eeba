"""The search over the Weibull shape, and the profile intervals of shape and scale."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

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

    def estimates(self, drop: float) -> tuple[Estimate, Estimate]:
        """Gives the shape, and the scale in the unit of the ages, with their profile-likelihood intervals.

        Over each interval the log-likelihood is within `drop` of its maximum.
        """
        if self.is_flat or self.is_unbounded:
            return Estimate(None, reason=self.problem), Estimate(None, reason=self.problem)
        height = self.maximum - drop
        low = self._shape_end(height, -1)
        high = self._shape_end(height, +1)
        if self.problem:
            return Estimate(None, _exp(low), _exp(high), self.problem), Estimate(None, reason=self.problem)
        shape = _estimate(math.exp(self._best), _exp(low), _exp(high))

        scale = _exp(self._log_scale(self._best, self._likelihood.at_shape(math.exp(self._best)).best_level()))
        if scale is None:
            return shape, Estimate(None, reason=_TOO_LARGE)
        grid = np.linspace(_LOG_SHAPES[0] if low is None else low, _LOG_SHAPES[-1] if high is None else high, 17)
        grid = np.unique(np.append(grid, self._best))
        lower = self._scale_end(grid, height, -1, reaches_shape_zero=low is None)
        upper = self._scale_end(grid, height, +1, reaches_shape_zero=low is None)
        return shape, _estimate(scale, lower, upper)

    def _height(self, log_shape: float) -> float:
        curve = self._likelihood.at_shape(math.exp(log_shape))
        return curve(curve.best_level())

    def _log_scale(self, log_shape: float, level: float) -> float:
        return self._likelihood.log_unit - level / math.exp(log_shape)

    def _shape_end(self, height: float, side: int) -> float | None:
        inside = side * np.max(side * np.append(_LOG_SHAPES[self._heights >= height], self._best))
        outside = _LOG_SHAPES[side * _LOG_SHAPES > side * inside][::side]
        if not len(outside):
            return None
        return float(brentq(lambda log_shape: self._height(log_shape) - height, inside, outside[0], xtol=1e-12))

    def _scale_end(self, log_shapes: np.ndarray, height: float, side: int, reaches_shape_zero: bool) -> float | None:
        """Gives the most extreme scale on the contour of the likelihood at `height`."""

        def outwards(log_shape: float) -> float:
            curve = self._likelihood.at_shape(math.exp(log_shape))
            return side * self._log_scale(log_shape, curve.level_at(height, -side))

        values = np.array([outwards(log_shape) for log_shape in log_shapes])
        if reaches_shape_zero and values.argmax() == 0:
            return None
        return _exp(side * _refined_maximum(outwards, log_shapes, values)[1])


def _estimate(value: float, lower: float | None, upper: float | None) -> Estimate:
    is_open = lower is None or upper is None
    return Estimate(value=value, lower=lower, upper=upper, reason=_OPEN if is_open else None)


def _refined_maximum(function: Callable[[float], float], grid: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    top = int(values.argmax())
    bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
    found = minimize_scalar(lambda x: -function(x), bounds=bounds, method="bounded", options={"xatol": 1e-10})
    if -found.fun > values[top]:
        return float(found.x), -float(found.fun)
    return float(grid[top]), float(values[top])


def _exp(log: float | None) -> float | None:
    return math.exp(log) if log is not None and abs(log) < _LARGEST_LOG else None
