"""Test intervals from an updated rate: methods M1 and M2 (guideline, section 5.8), and the rules that follow them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from sis_reliability.followup.bayes import Update
from sis_reliability.followup.significance import poisson_tail
from sis_reliability.followup.units import HOURS_PER_MONTH, HOURS_PER_YEAR

ALLOWED_MONTHS = (1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 60)
USEFUL_LIFE_YEARS = 20  # where none is stated
_USEFUL_LIFE_HOURS = USEFUL_LIFE_YEARS * HOURS_PER_YEAR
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
    m2_hours: float | None  # 0 if no interval meets the budget
    rounded_down_months: float | None  # None if the limit is below every allowed interval
    nearest_months: float


def m1_hours(design_rate: float, design_interval_hours: float, rate: float) -> float:
    """The longest interval that keeps rate × interval at its design value."""
    return design_rate * design_interval_hours / rate


def group_pfd(
    rate: float, interval_hours: float, coverage: float = 1, useful_life_hours: float = _USEFUL_LIFE_HOURS
) -> float:
    """One device's average PFD, λ(Cτ + (1 − C)L)/2. What its proof test misses stays for its whole useful life."""
    return rate * (coverage * interval_hours + (1 - coverage) * useful_life_hours) / 2


def m2_hours(
    pfd_budget: float, rate: float, coverage: float = 1, useful_life_hours: float = _USEFUL_LIFE_HOURS
) -> float:
    """The longest interval in hours that keeps `group_pfd` within the budget, or 0 if none does."""
    left_for_tests = 2 * pfd_budget / rate - (1 - coverage) * useful_life_hours
    if left_for_tests <= 0:
        return 0.0
    return left_for_tests / coverage if coverage else useful_life_hours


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
    coverage: float = 1,
    useful_life_hours: float = _USEFUL_LIFE_HOURS,
) -> Recommendation:
    """M2 where there is a budget, else M1, on the decision rate and rounded down. Then:

    1. It is at most twice the current interval and at most the maximum.
    2. With insufficient experience it stays at the current interval, unless it is shorter and the failures are too
       many for the input rate (Poisson tail below 5 %).
    3. It is no longer than the current one while notifications are unreviewed.
    4. It is no shorter than the current one while the mean rate meets the method's limit there.

    The maximum is never passed, not even to stay at the current interval.
    """

    def by_design(rate: float) -> float:
        return m1_hours(design_rate, design_months * HOURS_PER_MONTH, rate)

    def by_budget(rate: float) -> float | None:
        return None if pfd_budget is None else m2_hours(pfd_budget, rate, coverage, useful_life_hours)

    def limit_months(rate: float) -> float:
        hours = by_budget(rate)
        return (by_design(rate) if hours is None else hours) / HOURS_PER_MONTH

    def round_down(months: float) -> float | None:
        return max((allowed for allowed in allowed_months if allowed <= months * _SLACK), default=None)

    m1, m2 = by_design(update.decision_rate), by_budget(update.decision_rate)
    limit = limit_months(update.decision_rate)
    seen = update.observation
    too_many = poisson_tail(seen.failures, update.input_rate * seen.hours) < 0.05
    rounded = round_down(limit)

    months, rule = (rounded, Rule.METHOD) if rounded else (min(*allowed_months, current_months), Rule.SHORTEST)
    if months > 2 * current_months:
        months, rule = round_down(2 * current_months) or current_months, Rule.DOUBLING
    if not update.sufficient and not (too_many and months < current_months):
        months, rule = current_months, Rule.INSUFFICIENT
    elif unreviewed and months > current_months:
        months, rule = current_months, Rule.UNREVIEWED
    elif months < current_months <= limit_months(update.posterior.mean) * _SLACK:
        months, rule = current_months, Rule.MEAN_HOLDS
    if max_months is not None and months > max_months:
        # Rounding the maximum down must not shorten a current interval that is within it.
        within = current_months if current_months <= max_months else 0
        months, rule = max(round_down(max_months) or max_months, within), Rule.MAXIMUM

    nearest = min(allowed_months, key=lambda allowed: (abs(allowed - limit), allowed))
    return Recommendation(months, rule, "M1" if m2 is None else "M2", m1, m2, rounded, nearest)
