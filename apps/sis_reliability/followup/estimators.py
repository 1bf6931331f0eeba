"""Rates from operating experience alone, for one facility or several (Håbrekke et al. 2023, appendices A and B)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sis_reliability.followup.bayes import Gamma

ENOUGH_FAILURE_HOURS = 3e6


@dataclass(frozen=True)
class Estimate:
    """A failure rate with its 90 % interval, all per hour."""

    rate: float
    low: float
    high: float
    standard_deviation: float | None = None  # between facilities, for the OREDA estimator


def enough_alone(failures: float, hours: float) -> bool:
    """Says whether failures over hours can stand as a rate without a prior (Håbrekke et al. 2023, appendix A)."""
    return failures * hours >= ENOUGH_FAILURE_HOURS


def operational_only(failures: float, hours: float) -> Estimate:
    """Gives failures over hours as a rate per hour, with its two-sided 90 % chi-square confidence interval.

    From Håbrekke et al. (2023): the rate is equation 9 in appendix A, and the interval is in appendix B.1.
    """
    if not (0 <= failures < math.inf and 0 < hours < math.inf):
        raise ValueError(f"failures ({failures}) must be 0 or more, and hours ({hours}) above 0")
    low = Gamma(failures, hours).quantile(0.05) if failures else 0.0
    high = Gamma(failures + 1, hours).quantile(0.95)
    return Estimate(rate=failures / hours, low=low, high=high)


def pooled(failures: Sequence[float], hours: Sequence[float]) -> Estimate:
    """Gives the rate per hour of all facilities taken as one sample (Håbrekke et al. 2023, appendix B.1).

    The interval is too narrow unless they truly share one rate.
    """
    _check(failures, hours, fewest=1)
    return operational_only(math.fsum(failures), math.fsum(hours))


def oreda(failures: Sequence[float], hours: Sequence[float]) -> Estimate:
    """Gives the OREDA estimate, per hour, for facilities with rates of their own (Håbrekke et al. 2023, appendix B.2).

    The interval is the spread of those rates, and does not shrink with time.

    It needs two facilities and one failure. Facilities with exactly equal rates give an interval of no width.
    """
    _check(failures, hours, fewest=2)
    samples = list(zip(failures, hours, strict=True))
    total = math.fsum(hours)
    others = len(samples) - 1
    mean = math.fsum(failures) / total
    if mean == 0:
        raise ValueError("the OREDA estimator needs at least one failure")
    scatter = math.fsum((x - mean * t) ** 2 / t for x, t in samples)
    variance = (scatter - others * mean) * total / math.fsum(t * (total - t) for t in hours)
    if variance <= 0:
        variance = math.fsum((x / t - mean) ** 2 for x, t in samples) / others
    weights = [1 / (mean / t + variance) for t in hours]
    rate = math.fsum(w * x / t for w, (x, t) in zip(weights, samples, strict=True)) / math.fsum(weights)
    if variance <= (1e-7 * rate) ** 2:
        return Estimate(rate=rate, low=rate, high=rate, standard_deviation=0.0)
    spread = Gamma(alpha=rate**2 / variance, beta=rate / variance)
    return Estimate(
        rate=rate, low=spread.quantile(0.05), high=spread.quantile(0.95), standard_deviation=math.sqrt(variance)
    )


def _check(failures: Sequence[float], hours: Sequence[float], fewest: int) -> None:
    if len(failures) != len(hours) or len(hours) < fewest:
        raise ValueError(f"expected failures and hours for each of at least {fewest} facilities")
    if not all(0 <= x < math.inf for x in failures) or not all(0 < t < math.inf for t in hours):
        raise ValueError("failures must be 0 or more, and hours above 0")
