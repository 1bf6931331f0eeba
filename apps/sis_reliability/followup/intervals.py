"""Test intervals from an updated rate: M1 and M2 (Håbrekke et al. 2023, section 5.8), and the rules after them."""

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
    """A recommended test interval in months, the rule that decided it, and the methods' limits in hours."""

    months: float
    rule: Rule
    method: str  # M1 or M2
    m1_hours: float
    m2_hours: float | None  # 0 if no interval meets the budget
    rounded_down_months: float | None  # None if the limit is below every allowed interval
    nearest_months: float


def m1_hours(design_rate: float, design_interval_hours: float, rate: float) -> float:
    """Gives the longest interval in hours that keeps rate × interval at its design value.

    Rates are per hour. This is method M1 of Håbrekke et al. (2023), section 5.8.1.
    """
    return design_rate * design_interval_hours / rate


def group_pfd(
    rate: float, interval_hours: float, coverage: float = 1, useful_life_hours: float = _USEFUL_LIFE_HOURS
) -> float:
    """Gives one device's average PFD, λ(Cτ + (1 − C)L)/2, from its rate per hour.

    With coverage C = 1 this is Håbrekke et al. (2023), section 5.8.2. The second term is our own: what the proof test
    misses stays for the whole useful life L.
    """
    return rate * (coverage * interval_hours + (1 - coverage) * useful_life_hours) / 2


def m2_hours(
    pfd_budget: float, rate: float, coverage: float = 1, useful_life_hours: float = _USEFUL_LIFE_HOURS
) -> float:
    """Gives the longest interval in hours that keeps `group_pfd` within the budget, or 0 if none does.

    The rate is per hour. With coverage 1 this is method M2 of Håbrekke et al. (2023), section 5.8.2.
    """
    left_for_tests = 2 * pfd_budget / rate - (1 - coverage) * useful_life_hours
    if left_for_tests <= 0:
        return 0.0
    return left_for_tests / coverage if coverage else useful_life_hours


def interval_with_partial_tests(interval: float, partial_interval: float, coverage: float) -> float:
    """Gives the proof interval that has the same PFD once partial tests are added, in any one unit of time.

    From Håbrekke et al. (2023), section 6.2.
    """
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
    """Gives the test interval to recommend, in months, from a period's update and rates per hour.

    It is M2 where there is a budget, else M1 (Håbrekke et al. 2023, section 5.8), on the decision rate and rounded
    down. Then:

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
        if hours is None:
            hours = by_design(rate)
        return hours / HOURS_PER_MONTH

    def round_down(months: float) -> float | None:
        return max((allowed for allowed in allowed_months if allowed <= months * _SLACK), default=None)

    m1 = by_design(update.decision_rate)
    m2 = by_budget(update.decision_rate)
    limit = limit_months(update.decision_rate)
    seen = update.observation
    too_many = poisson_tail(seen.failures, update.input_rate * seen.hours) < 0.05
    rounded = round_down(limit)

    if rounded:
        months = rounded
        rule = Rule.METHOD
    else:
        months = min(*allowed_months, current_months)
        rule = Rule.SHORTEST
    if months > 2 * current_months:
        months = round_down(2 * current_months) or current_months
        rule = Rule.DOUBLING
    if not update.sufficient and not (too_many and months < current_months):
        months = current_months
        rule = Rule.INSUFFICIENT
    elif unreviewed and months > current_months:
        months = current_months
        rule = Rule.UNREVIEWED
    elif months < current_months <= limit_months(update.posterior.mean) * _SLACK:
        months = current_months
        rule = Rule.MEAN_HOLDS
    if max_months is not None and months > max_months:
        # Rounding the maximum down must not shorten a current interval that is within it.
        within = current_months if current_months <= max_months else 0
        months = max(round_down(max_months) or max_months, within)
        rule = Rule.MAXIMUM

    return Recommendation(
        months=months,
        rule=rule,
        method="M1" if m2 is None else "M2",
        m1_hours=m1,
        m2_hours=m2,
        rounded_down_months=rounded,
        nearest_months=min(allowed_months, key=lambda allowed: (abs(allowed - limit), allowed)),
    )
