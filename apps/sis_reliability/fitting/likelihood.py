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

    def at_shape(self, shape: float) -> "LevelCurve":
        """Gives the log-likelihood at this shape, as a function of the level."""
        constant = self.exact_failures * (math.log(shape) - self.log_unit) + (shape - 1) * self._exact_log_ages
        lived = self._lived.log_hazards(shape) + np.log(self._lived.count)
        log_exposure = float(lived.max() + np.log(np.exp(lived - lived.max()).sum()))
        hidden = self._hidden.log_hazards(shape)
        return LevelCurve(log_exposure, hidden, self._hidden.count, self.exact_failures, constant)


class _Spans:
    def __init__(self, start: Floats, end: Floats, count: Floats, longest: float) -> None:
        self.count = count
        self._log_end = np.log(end / longest)
        with np.errstate(divide="ignore"):
            self._log_ratio = np.log1p((end - start) / start)

    def log_hazards(self, shape: float) -> Floats:
        """Gives log(H(end) - H(start)) at level 0."""
        return shape * self._log_end + np.log(-np.expm1(-shape * self._log_ratio))


class LevelCurve:
    """The log-likelihood at one shape as a function of the level, in which it is strictly concave."""

    def __init__(self, log_exposure: float, log_spans: Floats, counts: Floats, exact: float, constant: float) -> None:
        self._log_exposure = log_exposure
        self._log_spans = log_spans
        self._counts = counts
        self._exact = exact
        self._constant = constant

    def __call__(self, level: float) -> float:
        logs = level + self._log_spans
        failing = np.where(logs < -40, logs, np.log(-np.expm1(-np.exp(np.clip(logs, -40, 40)))))
        surviving = math.exp(min(level + self._log_exposure, 600))
        return self._constant + self._exact * level + float(self._counts @ failing) - surviving

    def best_level(self) -> float:
        """Gives the level with the highest log-likelihood, by Brent's method on the slope."""
        # Each failure adds at most 1 to the slope, which bounds the root from above.
        high = math.log(self._exact + self._counts.sum()) - self._log_exposure + 1e-6
        reach = 1.0
        while self._slope(high - reach) <= 0:
            reach *= 4
        return float(brentq(self._slope, high - reach, high, xtol=1e-13, maxiter=500))

    def level_at(self, height: float, side: int) -> float:
        """Gives the level where the curve has fallen to `height`, below (side -1) or above (+1) its maximum."""
        best = self.best_level()
        reach = 0.1
        if self(best) <= height:
            return best
        while self(best + side * reach) > height:
            reach *= 4
        return float(brentq(lambda level: self(level) - height, best, best + side * reach, xtol=1e-13, maxiter=500))

    def _slope(self, level: float) -> float:
        hazards = np.exp(np.clip(level + self._log_spans, -40, 6.5))
        return self._exact + float(self._counts @ (hazards / np.expm1(hazards))) - math.exp(level + self._log_exposure)
