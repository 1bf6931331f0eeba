"""The Weibull likelihood of censored and truncated lifetimes; shape 1 is the exponential.

With H(t) = exp(level) · (t / longest age)^shape, a unit adds -(H(last_ok) - H(entry)), and if it failed also
log(1 - exp(-(H(found) - H(last_ok)))), or the log of the hazard rate where the two ages are equal. Everything is
kept in logarithms and relative to the longest age, so neither the time unit nor an extreme shape costs digits.
"""

import math

import numpy as np
from scipy.optimize import brentq

from sis_reliability.fitting.estimate import Floats
from sis_reliability.fitting.observations import Sample


class Likelihood:
    """The Weibull log-likelihood of a sample. `log_unit` is the logarithm of its longest age."""

    def __init__(self, sample: Sample) -> None:
        self.log_unit = math.log(sample.longest)
        self.failures = sample.failures
        lived = sample.last_ok > sample.entry
        hidden = (sample.found < np.inf) & (sample.found > sample.last_ok)
        seen = sample.found == sample.last_ok
        self._lived = _Spans(sample.entry[lived], sample.last_ok[lived], sample.count[lived], sample.longest)
        self._hidden = _Spans(sample.last_ok[hidden], sample.found[hidden], sample.count[hidden], sample.longest)
        self.exact_failures = float(sample.count[seen].sum())
        self._exact_log_ages = float(sample.count[seen] @ np.log(sample.found[seen] / sample.longest))
        self.counts = sample.count
        self._has_lived = np.flatnonzero(lived)
        self._is_hidden = np.flatnonzero(hidden)
        self._is_seen = np.flatnonzero(seen)
        self._seen_log_ages = np.log(sample.found[seen] / sample.longest)

    def at_shape(self, shape: float) -> "LevelCurve":
        """Gives the log-likelihood at this shape, as a function of the level."""
        constant = self.exact_failures * (math.log(shape) - self.log_unit) + (shape - 1) * self._exact_log_ages
        lived = self._lived.log_hazards(shape) + np.log(self._lived.count)
        log_exposure = float(lived.max() + np.log(np.exp(lived - lived.max()).sum()))
        hidden = self._hidden.log_hazards(shape)
        return LevelCurve(log_exposure, hidden, self._hidden.count, self.exact_failures, constant)

    def by_record(self, level: float, shape: float) -> tuple[Floats, Floats]:
        """Gives the log-likelihood of one unit of each record, and as [2, record] its slopes in level and shape."""
        heights = np.zeros(len(self.counts))
        slopes = np.zeros((2, len(self.counts)))

        survived = np.exp(level + self._lived.log_hazards(shape))
        heights[self._has_lived] = -survived
        slopes[:, self._has_lived] = -survived * self._lived.log_slopes(shape)

        logs = level + self._hidden.log_hazards(shape)
        heights[self._is_hidden] += _log_failing(logs)
        slopes[:, self._is_hidden] += _failing_slope(logs) * self._hidden.log_slopes(shape)

        heights[self._is_seen] += level + math.log(shape) - self.log_unit + (shape - 1) * self._seen_log_ages
        slopes[0, self._is_seen] += 1
        slopes[1, self._is_seen] += 1 / shape + self._seen_log_ages
        return heights, slopes


def _log_failing(logs: Floats) -> Floats:
    """Gives the log of the probability of failing, from the log of the cumulative hazard."""
    bounded = np.minimum(np.maximum(logs, -40), 40)
    return np.where(logs < -40, logs, np.log(-np.expm1(-np.exp(bounded))))


def _failing_slope(logs: Floats) -> Floats:
    """Gives the derivative of `_log_failing`."""
    hazards = np.exp(np.minimum(np.maximum(logs, -40), 6.5))  # np.clip would take longer than all the rest
    return hazards / np.expm1(hazards)


class _Spans:
    def __init__(self, start: Floats, end: Floats, count: Floats, longest: float) -> None:
        self.count = count
        self._log_end = np.log(end / longest)
        with np.errstate(divide="ignore"):
            self._log_ratio = np.log1p((end - start) / start)

    def log_hazards(self, shape: float) -> Floats:
        """Gives log(H(end) - H(start)) at level 0."""
        return shape * self._log_end + np.log(-np.expm1(-shape * self._log_ratio))

    def log_slopes(self, shape: float) -> Floats:
        """Gives as [2, span] the derivatives of log(H(end) - H(start)) in level and shape."""
        exponents = np.minimum(shape * self._log_ratio, 700)
        by_shape = self._log_end + exponents / np.expm1(exponents) / shape
        return np.array([np.ones(len(by_shape)), by_shape])


class LevelCurve:
    """The log-likelihood at one shape as a function of the level, in which it is strictly concave."""

    def __init__(self, log_exposure: float, log_spans: Floats, counts: Floats, exact: float, constant: float) -> None:
        self._log_exposure = log_exposure
        self._log_spans = log_spans
        self._counts = counts
        self._exact = exact
        self._constant = constant

    def __call__(self, level: float) -> float:
        failing = _log_failing(level + self._log_spans)
        surviving = math.exp(min(level + self._log_exposure, 600))
        return self._constant + self._exact * level + float(self._counts @ failing) - surviving

    def best_level(self) -> float:
        """Gives the level with the highest log-likelihood, by Brent's method."""
        # Each failure adds at most 1 to the slope, which bounds the root from above.
        high = math.log(self._exact + self._counts.sum()) - self._log_exposure + 1e-6
        reach = 1.0
        while self._balance(high - reach) <= 0:
            reach *= 4
        return float(brentq(self._balance, high - reach, high, xtol=1e-13, maxiter=500))

    def level_at(self, height: float, side: int) -> float:
        """Gives the level where the curve has fallen to `height`, below (side -1) or above (+1) its maximum."""
        best = self.best_level()
        top = self(best)
        if top <= height:
            return best
        goal = math.sqrt(top - height)

        def excess(level: float) -> float:
            # The root of the fall is close to linear, so few steps are needed.
            return math.sqrt(max(top - self(level), 0)) - goal if level != best else -goal

        reach = min(2 * goal / math.sqrt(self._exact + self._counts.sum()), 4)
        while excess(best + side * reach) < 0:
            reach *= 4
        return float(brentq(excess, best, best + side * reach, xtol=1e-11, maxiter=500))

    def _balance(self, level: float) -> float:
        """Gives the log of the slope's rising part over its falling part: 0 at the maximum, and close to linear."""
        rising = self._exact + float(self._counts @ _failing_slope(level + self._log_spans))
        return math.log(max(rising, 1e-320)) - level - self._log_exposure
