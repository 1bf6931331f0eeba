"""The wear-out that a group's own records show, in the form that the register keeps."""

from datetime import date
from typing import NamedTuple

from sis_assessment.lifetimes import FAILURES_TO_CONFIRM, group_spells
from sis_core.errors import Refusal
from sis_core.formatting import counted
from sis_core.validators import SCALE_YEARS, SHAPE
from sis_register.models import Group
from sis_reliability.fitting import LifetimeFit, fit_lifetimes
from sis_reliability.followup import HOURS_PER_YEAR


class WearOut(NamedTuple):
    """A Weibull wear-out, rounded to three digits, with the fit that it comes from."""

    shape: float
    scale_years: float
    fit: LifetimeFit


def fitted_wear_out(group: Group, day: date) -> WearOut:
    """Fits a Weibull distribution to the group's records. Refuses, and says why, if they show no wear-out."""
    observations = [spell.observation for spell in group_spells(group, day)]
    failures = sum(each.count for each in observations if each.found_failed is not None)
    if failures < FAILURES_TO_CONFIRM:
        raise Refusal(
            f"{group} has {counted(failures, 'DU failure')}. A wear-out takes at least {FAILURES_TO_CONFIRM}."
        )
    fit = fit_lifetimes(observations)
    shape = fit.weibull.shape.value
    scale = fit.weibull.scale.value
    if fit.constant_rate_test.verdict != "increasing" or shape is None or scale is None:
        raise Refusal(f"The records of {group} show no wear-out. {fit.constant_rate_test.summary}")
    # The records show only the share of the failures that tests find.
    years = scale / HOURS_PER_YEAR * (group.proof_test_coverage or 1) ** (1 / shape)
    if shape > SHAPE.high or not SCALE_YEARS.low <= years <= SCALE_YEARS.high:
        raise Refusal(f"The failures of {group} came at nearly one age. Look for a common cause, not for wear-out.")
    return WearOut(float(f"{shape:.3g}"), float(f"{years:.3g}"), fit)
