"""A lifetime fit as JSON data. Ages are in the unit of the records, and rates are per that unit."""

from typing import TypedDict


class ExponentialData(TypedDict):
    """The fitted constant rate."""

    rate: float | None
    rate_interval: list[float | None]
    rate_reason: str | None
    log_likelihood: float | None


class WeibullData(TypedDict):
    """The fitted Weibull distribution."""

    shape: float | None
    shape_interval: list[float | None]
    shape_reason: str | None
    scale: float | None
    scale_interval: list[float | None]
    scale_reason: str | None
    log_likelihood: float | None


class ConstantRateTestData(TypedDict):
    """The likelihood-ratio test of the constant rate."""

    verdict: str
    summary: str
    statistic: float | None
    p_value: float | None


class StepData(TypedDict):
    """One step of Turnbull's estimate."""

    start: float
    end: float
    failed: float


class PlotData(TypedDict):
    """The share failed at each of `ages` by each fit that has a value, and Turnbull's estimate."""

    ages: list[float]
    exponential: list[float] | None
    weibull: list[float] | None
    turnbull: list[StepData]


class LifetimeFitData(TypedDict):
    """Both fits, the test of one against the other, and their curves."""

    weibull: WeibullData
    exponential: ExponentialData
    constant_rate_test: ConstantRateTestData
    units: float
    failures: float
    confidence: float
    warnings: list[str]
    plot: PlotData
