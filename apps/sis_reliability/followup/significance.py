"""Whether a count of failures is more than chance would give. Counts may be fractional."""

from scipy.special import betainc, betaincinv, gammainc


def poisson_tail(count: float, expected: float) -> float:
    """The probability of `count` events or more, where `expected` is their mean."""
    return float(gammainc(count, expected)) if count > 0 else 1.0


def binomial_tail(count: float, total: float, share: float) -> float:
    """The probability that `count` or more of `total` events fall where each does with the probability `share`."""
    return float(betainc(count, total - count + 1, share)) if count > 0 else 1.0


def share_at_least(count: float, total: float, confidence: float = 0.95) -> float:
    """The one-sided lower confidence bound on a share that was seen in `count` of `total` cases.

    It is the share at which `binomial_tail` is 1 − confidence.
    """
    return float(betaincinv(count, total - count + 1, 1 - confidence)) if count > 0 else 0.0
