"""The statistics of follow-up, after the SINTEF guideline (Håbrekke, Hauge and Lundteigen 2023).

Rates are per hour and times are hours, except test intervals, which are months of 730 hours.
"""

from sis_reliability.followup.architecture import architectural_limit
from sis_reliability.followup.bayes import Gamma, Observation, Update, update_over_periods
from sis_reliability.followup.estimators import Estimate, enough_alone, operational_only, oreda, pooled
from sis_reliability.followup.intervals import (
    ALLOWED_MONTHS,
    Recommendation,
    Rule,
    interval_with_partial_tests,
    m1_hours,
    m2_hours,
    recommend,
)
from sis_reliability.followup.units import HOURS_PER_DAY, HOURS_PER_MONTH, HOURS_PER_YEAR

__all__ = [
    "ALLOWED_MONTHS",
    "HOURS_PER_DAY",
    "HOURS_PER_MONTH",
    "HOURS_PER_YEAR",
    "Estimate",
    "Gamma",
    "Observation",
    "Recommendation",
    "Rule",
    "Update",
    "architectural_limit",
    "enough_alone",
    "interval_with_partial_tests",
    "m1_hours",
    "m2_hours",
    "operational_only",
    "oreda",
    "pooled",
    "recommend",
    "update_over_periods",
]
