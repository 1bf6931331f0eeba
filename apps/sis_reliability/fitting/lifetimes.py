"""Exponential and Weibull lifetimes fitted to inspection records, and the test of one against the other."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from sis_reliability.fitting.correction import MOST_LOWERED, Correction, root_of
from sis_reliability.fitting.estimate import Estimate, allowed_drop
from sis_reliability.fitting.lifetime_data import ExponentialData, LifetimeFitData, PlotData, StepData, WeibullData
from sis_reliability.fitting.likelihood import LevelCurve, Likelihood
from sis_reliability.fitting.observations import Observation, Sample, gather
from sis_reliability.fitting.turnbull import Step, turnbull
from sis_reliability.fitting.weibull import ShapeProfile

_FEW_FAILURES = 10
_CURVE_POINTS = 101
_NO_FAILURE = "No unit has failed, so the data give only an upper limit for the rate."
_NO_TIME = "No unit was seen working for any length of time, so the data set no upper limit for the rate."
_EARLY_END = (
    "The curve of the records reaches 100 % only because all of the few units followed at some age failed. "
    "It leaves out those that entered later, which the fits count."
)


@dataclass(frozen=True)
class ExponentialFit:
    """A constant rate, per the unit of the ages."""

    rate: Estimate
    log_likelihood: float | None = None

    def as_dict(self) -> ExponentialData:
        """Gives the fit as JSON data."""
        return {
            "rate": self.rate.value,
            "rate_interval": self.rate.interval,
            "rate_reason": self.rate.reason,
            "log_likelihood": self.log_likelihood,
        }


@dataclass(frozen=True)
class WeibullFit:
    """The fitted F(t) = 1 - exp(-(t / scale)^shape), with the scale in the unit of the ages.

    With ages in hours, a mode of the model file has rate = 1 / scale.
    """

    shape: Estimate
    scale: Estimate
    log_likelihood: float | None = None

    def as_dict(self) -> WeibullData:
        """Gives the fit as JSON data."""
        return {
            "shape": self.shape.value,
            "shape_interval": self.shape.interval,
            "shape_reason": self.shape.reason,
            "scale": self.scale.value,
            "scale_interval": self.scale.interval,
            "scale_reason": self.scale.reason,
            "log_likelihood": self.log_likelihood,
        }


@dataclass(frozen=True)
class ConstantRateTest:
    """The likelihood-ratio test of shape 1. `not-rejected` is no proof that the rate is constant."""

    verdict: Literal["increasing", "decreasing", "not-rejected", "untestable"]
    summary: str
    statistic: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class LifetimeFit:
    """Both fits to one set of records, the test between them, and Turnbull's estimate, in the records' unit of age."""

    exponential: ExponentialFit
    weibull: WeibullFit
    constant_rate_test: ConstantRateTest
    turnbull: tuple[Step, ...]
    units: float
    failures: float
    first_entry: float
    longest_age: float
    confidence: float
    warnings: tuple[str, ...]

    def plot(self) -> PlotData:
        """Gives the share failed by age, among units working at the earliest entry: both fits and Turnbull's."""
        ages = np.linspace(self.first_entry, self.longest_age, _CURVE_POINTS)
        rate = self.exponential.rate.value
        shape = self.weibull.shape.value
        scale = self.weibull.scale.value
        exponential = weibull = None
        if rate is not None:
            exponential = (-np.expm1(-rate * (ages - ages[0]))).tolist()
        if shape is not None and scale is not None:
            with np.errstate(divide="ignore"):
                hazards = np.exp(np.minimum(shape * (np.log(ages) - math.log(scale)), 700))
            weibull = (-np.expm1(-(hazards - hazards[0]))).tolist()
        steps = [StepData(start=step.start, end=step.end, failed=step.failed) for step in self.turnbull]
        return {"ages": ages.tolist(), "exponential": exponential, "weibull": weibull, "turnbull": steps}

    def as_dict(self) -> LifetimeFitData:
        """Gives the fits, the test and the plot as JSON data."""
        test = self.constant_rate_test
        return {
            "weibull": self.weibull.as_dict(),
            "exponential": self.exponential.as_dict(),
            "constant_rate_test": {
                "verdict": test.verdict,
                "summary": test.summary,
                "statistic": test.statistic,
                "p_value": test.p_value,
            },
            "units": self.units,
            "failures": self.failures,
            "confidence": self.confidence,
            "warnings": list(self.warnings),
            "plot": self.plot(),
        }


def fit_lifetimes(observations: Iterable[Observation], confidence: float = 0.95) -> LifetimeFit:
    """Fits an exponential and a Weibull distribution by maximum likelihood, with two-sided profile intervals.

    The intervals and the test are corrected for few failures.
    The scale is in the unit of the ages, and the rate is per that unit. Raises FitError.

    Units are taken as independent and alike, and as inspected at times that do not depend on their hidden state.
    The constant rate is rejected at the significance level 1 - `confidence`.
    """
    drop = allowed_drop(confidence)
    sample = gather(observations)
    exposure = float(sample.count @ (sample.last_ok - sample.entry))
    warnings: tuple[str, ...] = ()
    if sample.failures and exposure:
        exponential, weibull, test = _fit_both(Likelihood(sample), drop)
        if sample.failures < _FEW_FAILURES:
            warnings = (f"With fewer than {_FEW_FAILURES} failures the estimates are rough: judge by the intervals.",)
    else:
        rate = _one_sided_rate(sample, exposure, (1 - confidence) / 2)
        reason = "No unit has failed." if exposure else "No unit was seen working for any length of time."
        unknown = Estimate(None, reason=reason)
        exponential = ExponentialFit(rate)
        weibull = WeibullFit(shape=unknown, scale=unknown)
        test = ConstantRateTest("untestable", f"The constant rate cannot be tested. {reason}")
    steps = turnbull(sample)
    if steps and steps[-1].failed == 1 and steps[-1].end < sample.last_ok.max():
        warnings += (_EARLY_END,)
    return LifetimeFit(
        exponential=exponential,
        weibull=weibull,
        constant_rate_test=test,
        turnbull=steps,
        units=float(sample.count.sum()),
        failures=sample.failures,
        first_entry=float(sample.entry.min()),
        longest_age=sample.longest,
        confidence=float(confidence),
        warnings=warnings,
    )


def judge_constant_rate(observations: Iterable[Observation], confidence: float = 0.95) -> ConstantRateTest:
    """Gives the likelihood-ratio test of a constant rate as `fit_lifetimes` does, at a small part of its cost."""
    observations = list(observations)
    sample = gather(observations)
    if not sample.failures or not (sample.last_ok > sample.entry).any():
        return fit_lifetimes(observations, confidence).constant_rate_test
    likelihood = Likelihood(sample)
    curve = likelihood.at_shape(1.0)
    return _test(ShapeProfile(likelihood), curve(curve.best_level()), allowed_drop(confidence))


def _fit_both(likelihood: Likelihood, drop: float) -> tuple[ExponentialFit, WeibullFit, ConstantRateTest]:
    curve = likelihood.at_shape(1.0)
    level = curve.best_level()
    top = curve(level)
    correction = Correction(likelihood, level, 1.0, shape_is_held=True)
    levels = level, _level_end(curve, correction, drop, -1), _level_end(curve, correction, drop, +1)
    rate, lower, upper = (math.exp(each - likelihood.log_unit) for each in levels)
    profile = ShapeProfile(likelihood)
    shape, scale = profile.estimates(drop)
    weibull = WeibullFit(shape=shape, scale=scale, log_likelihood=None if profile.problem else profile.maximum)
    exponential = ExponentialFit(rate=Estimate(rate, lower, upper), log_likelihood=top)
    return exponential, weibull, _test(profile, top, drop)


def _level_end(curve: LevelCurve, correction: Correction, drop: float, side: int) -> float:
    """Gives the level at which the corrected root is that of `drop`."""
    best = curve.best_level()
    top = curve(best)
    goal = root_of(drop)
    outside = curve.level_at(top - (goal + 1.1 * MOST_LOWERED) ** 2 / 2, side)

    def excess(level: float) -> float:
        return correction.root(top - curve(level), level, 1.0) - goal

    return float(brentq(excess, best, outside, xtol=1e-10)) if excess(outside) > 0 else outside


def _test(profile: ShapeProfile, exponential_top: float, drop: float) -> ConstantRateTest:
    if profile.is_flat or profile.is_unbounded:
        return ConstantRateTest("untestable", f"The constant rate cannot be tested. {profile.problem}")
    statistic = max(0.0, 2 * (profile.maximum - exponential_top))
    root = profile.root(log_shape=0)
    p_value = float(2 * ndtr(-root))
    evidence = f"(p = {p_value:.2g})" if p_value >= 1e-4 else "(p < 0.0001)"
    if root <= root_of(drop):
        summary = f"The data do not contradict a constant rate {evidence}."
        return ConstantRateTest("not-rejected", summary, statistic, p_value)
    if profile.rises:
        return ConstantRateTest("increasing", f"The failure rate rises with age {evidence}.", statistic, p_value)
    return ConstantRateTest("decreasing", f"The failure rate falls with age {evidence}.", statistic, p_value)


def _one_sided_rate(sample: Sample, exposure: float, tail: float) -> Estimate:
    """Gives the limit at which data this extreme (no unit failed, or all at first sight) have probability `tail`."""
    if exposure:
        return Estimate(None, 0.0, -math.log(tail) / exposure, _NO_FAILURE)
    failed = sample.found < np.inf
    spans = (sample.found - sample.last_ok)[failed]
    counts = sample.count[failed]
    if not len(spans) or not spans.all():
        return Estimate(None, reason=_NO_TIME)

    def excess(log_rate: float) -> float:
        logs = log_rate + np.log(spans)
        failing = np.where(logs < -40, logs, np.log(-np.expm1(-np.exp(np.clip(logs, -40, 40)))))
        return float(counts @ failing) - math.log(tail)

    lower = math.exp(brentq(excess, -700, 700)) if excess(-700) < 0 else 0.0
    return Estimate(None, lower, None, _NO_TIME)
