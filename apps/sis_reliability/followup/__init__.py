"""The statistics of follow-up, after the SINTEF guideline (Håbrekke, Hauge and Lundteigen 2023).

Rates are per hour and times are hours, except test intervals, which are months of 730 hours.
"""

from sis_reliability.followup.architecture import architectural_limit
from sis_reliability.followup.bayes import Gamma, Observation, Update, update_over_periods
from sis_reliability.followup.estimators import Estimate, enough_alone, operational_only, oreda, pooled
from sis_reliability.followup.intervals import (
    ALLOWED_MONTHS,
    USEFUL_LIFE_YEARS,
    Recommendation,
    Rule,
    group_pfd,
    interval_with_partial_tests,
    m1_hours,
    m2_hours,
    recommend,
)
from sis_reliability.followup.significance import binomial_tail, poisson_tail, share_at_least
from sis_reliability.followup.units import HOURS_PER_DAY, HOURS_PER_MONTH, HOURS_PER_YEAR

__all__ = [
    "ALLOWED_MONTHS",
    "HOURS_PER_DAY",
    "HOURS_PER_MONTH",
    "HOURS_PER_YEAR",
    "USEFUL_LIFE_YEARS",
    "Estimate",
    "Gamma",
    "Observation",
    "Recommendation",
    "Rule",
    "Update",
    "architectural_limit",
    "binomial_tail",
    "enough_alone",
    "group_pfd",
    "interval_with_partial_tests",
    "m1_hours",
    "m2_hours",
    "operational_only",
    "oreda",
    "poisson_tail",
    "pooled",
    "recommend",
    "share_at_least",
    "update_over_periods",
]
