"""Maximum-likelihood fits: lifetimes from inspection records, and the four-state model from test outcomes.

A parameter that the data cannot identify has the value None and a reason in plain words.
"""

from sis_reliability.fitting.estimate import Estimate, FitError
from sis_reliability.fitting.four_state import FourStateFit, fit_four_state
from sis_reliability.fitting.histories import FOUR_STATE_PARAMETERS, History
from sis_reliability.fitting.lifetimes import (
    ConstantRateTest,
    ExponentialFit,
    LifetimeFit,
    WeibullFit,
    fit_lifetimes,
    judge_constant_rate,
)
from sis_reliability.fitting.observations import Observation
from sis_reliability.fitting.turnbull import Step

__all__ = [
    "FOUR_STATE_PARAMETERS",
    "ConstantRateTest",
    "Estimate",
    "ExponentialFit",
    "FitError",
    "FourStateFit",
    "History",
    "LifetimeFit",
    "Observation",
    "Step",
    "WeibullFit",
    "fit_four_state",
    "fit_lifetimes",
    "judge_constant_rate",
]
