"""Test intervals from an updated rate: methods M1 and M2 (guideline, section 5.8), and the rules that follow them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from sis_reliability.followup.bayes import Update
from sis_reliability.followup.units import HOURS_PER_MONTH

ALLOWED_MONTHS = (1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 60)
# A limit that equals an interval on paper must not fall below it by rounding.
_SLACK = 1 + 1e-12


class Rule(StrEnum):
    """What decided a recommendation."""

    METHOD = "method"
    SHORTEST = "shortest"
    DOUBLING = "doubling"
    MAXIMUM = "maximum"
    INSUFFICIENT = "insufficient"
    UNREVIEWED = "unreviewed"
    MEAN_HOLDS = "mean-holds"


@dataclass(frozen=True)
class Recommendation:
    months: float
    rule: Rule
    method: str  # M1 or M2
    m1_hours: float
    m2_hours: float | None
    rounded_down_months: float | None  # None if the limit is below every allowed interval
    nearest_months: float


def m1_hours(design_rate: float, design_interval_hours: float, rate: float) -> float:
    """The longest interval that keeps rate × interval at its design value."""
    return design_rate * design_interval_hours / rate


def m2_hours(pfd_budget: float, rate: float) -> float:
    """The longest interval that keeps rate × interval / 2 within the budget."""
    return 2 * pfd_budget / rate


def interval_with_partial_tests(interval: float, partial_interval: float, coverage: float) -> float:
    """The proof interval that gives the same PFD once partial tests are added (section 6.2), in any one unit."""
    if not 0 <= coverage <= 1 or not 0 < partial_interval <= interval:
        raise ValueError("the coverage must be from 0 to 1, and partial tests at least as frequent as proof tests")
    return math.inf if coverage == 1 else (interval - coverage * partial_interval) / (1 - coverage)


def recommend(
    update: Update,
    *,
    design_rate: float,
    design_months: float,
    current_months: float,
    pfd_budget: float | None = None,
    max_months: float | None = None,
    unreviewed: bool = False,
    allowed_months: Sequence[float] = ALLOWED_MONTHS,
) -> Recommendation:
    """M2 where there is a budget, else M1, on the 70 % quantile and rounded down. Then:

    1. It is at most twice the current interval and at most the maximum.
    2. With insufficient experience it stays at the current interval.
    3. It is no longer than the current one while notifications are unreviewed.
    4. It is no shorter than the current one while the mean rate meets the method's limit there.

    The maximum is never passed, not even to stay at the current interval.
    """

    def limits(rate: float) -> tuple[float, float | None]:
        by_budget = None if pfd_budget is None else m2_hours(pfd_budget, rate)
        return m1_hours(design_rate, design_months * HOURS_PER_MONTH, rate), by_budget

    def round_down(months: float) -> float | None:
        return max((allowed for allowed in allowed_months if allowed <= months * _SLACK), default=None)

    m1, m2 = limits(update.posterior.quantile(0.7))
    limit = (m2 or m1) / HOURS_PER_MONTH
    mean_m1, mean_m2 = limits(update.posterior.mean)
    rounded = round_down(limit)

    months, rule = (rounded, Rule.METHOD) if rounded else (min(*allowed_months, current_months), Rule.SHORTEST)
    if months > 2 * current_months:
        months, rule = round_down(2 * current_months) or current_months, Rule.DOUBLING
    if not update.sufficient:
        months, rule = current_months, Rule.INSUFFICIENT
    elif unreviewed and months > current_months:
        months, rule = current_months, Rule.UNREVIEWED
    elif months < current_months <= (mean_m2 or mean_m1) / HOURS_PER_MONTH * _SLACK:
        months, rule = current_months, Rule.MEAN_HOLDS
    if max_months is not None and months > max_months:
        # Rounding the maximum down must not shorten a current interval that is within it.
        within = current_months if current_months <= max_months else 0
        months, rule = max(round_down(max_months) or max_months, within), Rule.MAXIMUM

    nearest = min(allowed_months, key=lambda allowed: (abs(allowed - limit), allowed))
    return Recommendation(months, rule, "M1" if m2 is None else "M2", m1, m2, rounded, nearest)
