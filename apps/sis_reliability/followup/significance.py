"""Whether a count of failures is more than chance would give. Counts may be fractional."""

from scipy.special import betainc, betaincinv, gammainc


def poisson_tail(count: float, expected: float) -> float:
    """Gives the Poisson probability of `count` events or more, where `expected` is their mean."""
    return float(gammainc(count, expected)) if count > 0 else 1.0


def binomial_tail(count: float, total: float, share: float) -> float:
    """Gives the binomial probability of `count` or more hits in `total` events, each with the probability `share`."""
    return float(betainc(count, total - count + 1, share)) if count > 0 else 1.0


def share_at_least(count: float, total: float, confidence: float = 0.95) -> float:
    """Gives the one-sided lower Clopper-Pearson bound on a share that was seen in `count` of `total` cases.

    It is the share at which `binomial_tail` is 1 − confidence.
    """
    return float(betaincinv(count, total - count + 1, 1 - confidence)) if count > 0 else 0.0
