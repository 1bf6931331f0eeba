"""Updating a constant failure rate with operating experience, period by period (Håbrekke et al. 2023, section 5.6)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from scipy.special import gammaincinv

# Past this the prior's shape is so small that nearly all its weight lies at zero.
MOST_CAUTION = 3


@dataclass(frozen=True)
class Gamma:
    """The gamma distribution of a rate per hour: as if `alpha` failures had been seen in `beta` hours."""

    alpha: float
    beta: float

    @classmethod
    def from_estimates(cls, rate: float, cautious: float) -> "Gamma":
        """Builds the distribution with mean `rate` whose cautious estimate lies one standard deviation above.

        Both are per hour. From Håbrekke et al. (2023), section 5.6.
        """
        if not 0 < rate < math.inf or not 0 < cautious < math.inf or cautious == rate:
            raise ValueError(f"a rate ({rate}) and its cautious estimate ({cautious}) must be positive and differ")
        beta = rate / (cautious - rate) ** 2
        return cls(beta * rate, beta)

    @property
    def mean(self) -> float:
        """Gives the mean rate, per hour."""
        return self.alpha / self.beta

    def quantile(self, probability: float) -> float:
        """Gives the rate per hour that the true one is below with that probability."""
        return float(gammaincinv(self.alpha, probability)) / self.beta


@dataclass(frozen=True)
class Observation:
    """The failures seen in the hours of one observation period (Håbrekke et al. 2023, section 5.2).

    `failures` may be fractional. The two rates, per hour, override what the period would take by itself.
    """

    failures: float
    hours: float
    input_rate: float | None = None
    cautious_rate: float | None = None

    def __post_init__(self) -> None:
        if not (0 <= self.failures < math.inf and 0 <= self.hours < math.inf):
            raise ValueError(f"failures ({self.failures}) and hours ({self.hours}) must be 0 or more")


@dataclass(frozen=True)
class Update:
    """One period's Bayesian update of a rate per hour, from its prior to its posterior."""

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
        """Gives the rate per hour that intervals are chosen by: the posterior's 70 % quantile.

        The quantile is from Håbrekke et al. (2023), section 5.8. Raising the shape to at least 1 is our own rule.

        With a smaller shape the quantile can fall below the mean, so that knowing less would allow a longer interval.
        """
        return Gamma(max(self.posterior.alpha, 1), self.posterior.beta).quantile(0.7)

    @property
    def sufficient(self) -> bool:
        """Says whether the period weighs more than what was believed before it (Håbrekke et al. 2023, section 5.2)."""
        return self.input_rate * self.observation.hours > 1

    @property
    def hours_missing(self) -> float:
        """Gives the hours of experience that the period still lacks to be `sufficient`."""
        return max(1 / self.input_rate - self.observation.hours, 0)


def update_over_periods(design_rate: float, observations: Iterable[Observation]) -> list[Update]:
    """Gives the Bayesian update of a rate per hour for each period in turn (Håbrekke et al. 2023, section 5.6).

    The first period starts from the design rate and twice that, each later one from the previous mean and its 90 %
    quantile. An overridden input rate with no cautious estimate of its own takes twice itself. By our own rule, an
    overridden cautious estimate counts as at most three times its input rate.
    """
    updates = []
    rate = design_rate
    cautious = 2 * design_rate
    for seen in observations:
        if seen.input_rate is not None:
            rate = seen.input_rate
            cautious = 2 * seen.input_rate
        ignored = False
        capped = False
        if seen.cautious_rate is not None:
            ignored = seen.cautious_rate <= rate
            capped = seen.cautious_rate > MOST_CAUTION * rate * (1 + 1e-12)
            if not ignored:
                cautious = MOST_CAUTION * rate if capped else seen.cautious_rate
        prior = Gamma.from_estimates(rate, cautious)
        posterior = Gamma(alpha=prior.alpha + seen.failures, beta=prior.beta + seen.hours)
        update = Update(
            observation=seen,
            input_rate=rate,
            cautious_rate=cautious,
            prior=prior,
            posterior=posterior,
            override_ignored=ignored,
            override_capped=capped,
        )
        updates.append(update)
        rate = posterior.mean
        cautious = posterior.quantile(0.9)
    return updates
