"""What a device has beyond its rates, coverages and intervals, in words."""

from sis_core import formatting
from sis_register.modelling import Block
from sis_register.stages import NO_TRAITS, Ageing, Device
from sis_reliability.followup import HOURS_PER_YEAR

_ACTIONS = {"trip": "DD failures vote for the safe state", "alarm": "DD failures only give an alarm"}


def particulars(device: Device | Block) -> list[str]:
    """Gives a phrase for each of a device's traits, and for its ageing."""
    traits = device.traits or NO_TRAITS
    phrases = []
    if traits.fixed_pfd:
        phrases.append(f"fixed PFD {formatting.scientific(traits.fixed_pfd)}")
    if traits.detected_action:
        phrases.append(_ACTIONS[traits.detected_action])
    if traits.safe_rate:
        phrases.append(f"safe failures {formatting.rate(traits.safe_rate)}")
    if traits.test_hours:
        phrases.append(f"out for {formatting.hours(traits.test_hours)} in each proof test")
    if traits.test_miss:
        phrases.append(f"a test overlooks {formatting.percent(traits.test_miss)}")
    if traits.test_leaves_failed:
        phrases.append(f"a proof test leaves {formatting.percent(traits.test_leaves_failed)} failed")
    return phrases + (_of_ageing(device.ageing) if device.ageing else [])


def _of_ageing(ageing: Ageing) -> list[str]:
    phrases = []
    if ageing.age_hours is not None:
        phrases.append(f"{formatting.number(ageing.age_hours / HOURS_PER_YEAR, 1)} years old")
    if ageing.shape and ageing.scale_years:
        scale = formatting.counted(ageing.scale_years, "year")
        phrases.append(f"wear-out of shape {formatting.number(ageing.shape)} and scale {scale}")
    if ageing.test_wear:
        each = formatting.percent(ageing.test_wear)
        phrases.append(f"{each} wear from each of {formatting.counted(ageing.tests, 'test')} so far")
    if ageing.overhaul_years:
        overdue = ", now overdue" if ageing.overhaul_is_overdue else ""
        phrases.append(f"an overhaul every {formatting.counted(ageing.overhaul_years, 'year')}{overdue}")
    return phrases
