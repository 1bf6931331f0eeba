"""Updating a constant failure rate with operating experience, period by period (guideline, section 5.6)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from scipy.special import gammaincinv

# Past this the prior's shape is so small that nearly all its weight lies at zero.
MOST_CAUTION = 3


@dataclass(frozen=True)
class Gamma:
    """What is believed of a rate: as if `alpha` failures had been seen in `beta` hours."""

    alpha: float
    beta: float

    @classmethod
    def from_estimates(cls, rate: float, cautious: float) -> "Gamma":
        """The distribution with mean `rate` whose cautious estimate lies one standard deviation above."""
        if not 0 < rate < math.inf or not 0 < cautious < math.inf or cautious == rate:
            raise ValueError(f"a rate ({rate}) and its cautious estimate ({cautious}) must be positive and differ")
        beta = rate / (cautious - rate) ** 2
        return cls(beta * rate, beta)

    @property
    def mean(self) -> float:
        return self.alpha / self.beta

    def quantile(self, probability: float) -> float:
        return float(gammaincinv(self.alpha, probability)) / self.beta


@dataclass(frozen=True)
class Observation:
    """One period. `failures` may be fractional. The two rates override what the period would take by itself."""

    failures: float
    hours: float
    input_rate: float | None = None
    cautious_rate: float | None = None

    def __post_init__(self) -> None:
        if not (0 <= self.failures < math.inf and 0 <= self.hours < math.inf):
            raise ValueError(f"failures ({self.failures}) and hours ({self.hours}) must be 0 or more")


@dataclass(frozen=True)
class Update:
    observation: Observation
    input_rate: float
    cautious_rate: float
    prior: Gamma
    posterior: Gamma
    # The override lay at or below the input rate, where it is no cautious estimate, so the default was used.
    override_ignored: bool = False
    # The override lay above MOST_CAUTION times the input rate, which was used in its place.
    override_capped: bool = False

    @property
    def decision_rate(self) -> float:
        """The rate per hour that intervals are chosen by: the posterior's 70 % quantile, with a shape of at least 1.

        With a smaller shape the quantile can fall below the mean, so that knowing less would allow a longer interval.
        """
        return Gamma(max(self.posterior.alpha, 1), self.posterior.beta).quantile(0.7)

    @property
    def sufficient(self) -> bool:
        """Whether the period weighs more than what was believed before it (section 5.2)."""
        return self.input_rate * self.observation.hours > 1

    @property
    def hours_missing(self) -> float:
        return max(1 / self.input_rate - self.observation.hours, 0)


def update_over_periods(design_rate: float, observations: Iterable[Observation]) -> list[Update]:
    """The first period starts from the design rate and twice that, each later one from the previous mean and its
    90 % quantile. An overridden input rate with no cautious estimate of its own takes twice itself. An overridden
    cautious estimate counts as at most three times its input rate.
    """
    updates = []
    rate, cautious = design_rate, 2 * design_rate
    for seen in observations:
        if seen.input_rate is not None:
            rate, cautious = seen.input_rate, 2 * seen.input_rate
        ignored = seen.cautious_rate is not None and seen.cautious_rate <= rate
        capped = seen.cautious_rate is not None and seen.cautious_rate > MOST_CAUTION * rate * (1 + 1e-12)
        if seen.cautious_rate is not None and not ignored:
            cautious = MOST_CAUTION * rate if capped else seen.cautious_rate
        prior = Gamma.from_estimates(rate, cautious)
        posterior = Gamma(prior.alpha + seen.failures, prior.beta + seen.hours)
        updates.append(Update(seen, rate, cautious, prior, posterior, ignored, capped))
        rate, cautious = posterior.mean, posterior.quantile(0.9)
    return updates
