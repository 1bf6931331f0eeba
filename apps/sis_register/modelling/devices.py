"""What a model file says of one device."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from sis_register.modelling.loops import Block
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR
from sis_reliability.model.data import ChannelData, ModeData, ScheduleData

PROOF = "proof"
PARTIAL = "partial"
WEARING = "wearing"


class Place(NamedTuple):
    """A device at its first place: by the numbers of its part, its channel and its position in that."""

    block: Block
    part: int
    channel: int
    position: int
    shift: float  # the share of an interval after which its first test falls; 0 is a whole one
    cuts: Sequence[float]  # the coverages of the devices that it has a common cause with


def periodic(months: float, shift: float = 0) -> ScheduleData:
    """Gives the schedule of tests every so many months."""
    hours = months * HOURS_PER_MONTH
    return {"interval": hours, "first": hours * shift} if shift else {"interval": hours}


def planned_device(place: Place) -> ChannelData:
    """Describes a device that is tested and overhauled as planned, from time 0."""
    block = place.block
    partial = periodic(block.partial_months, place.shift) if block.partial_months else None
    device = tested_device(place, periodic(block.months, place.shift), partial)
    ageing = block.ageing
    if ageing is None:
        return device
    age = ageing.age_hours or 0
    if age:
        device["age"] = age
    if ageing.test_wear:
        device["wear"] = {"model": "additive", "factor": ageing.test_wear, "test": PROOF, "prior_tests": ageing.tests}
    if ageing.overhaul_years:
        hours = ageing.overhaul_years * HOURS_PER_YEAR
        device["renewals"] = {"interval": hours, "first": max(hours - age, 0)} if age else {"interval": hours}
    return device


def tested_device(place: Place, proof: ScheduleData, partial: ScheduleData | None) -> ChannelData:
    """Describes a device with these tests, but with no age, wear or renewal."""
    block = place.block
    traits = block.traits
    tests = {PROOF: proof.copy()}
    if partial is not None:
        tests[PARTIAL] = partial.copy()
    if traits.test_hours:
        tests[PROOF]["duration"] = traits.test_hours
    if traits.test_leaves_failed:
        tests[PROOF]["leaves_failed"] = traits.test_leaves_failed
    if traits.test_miss:
        for schedule in tests.values():
            schedule["miss"] = traits.test_miss
    device: ChannelData = {"tests": tests, "modes": [], **detected_and_safe([block])}
    if traits.fixed_pfd is None:
        constant: ModeData = {"name": "DU", "group": block.group, "rate": block.rate, "revealed_by": []}
        device["modes"] += hidden_modes(constant, block, place.cuts, PROOF, PARTIAL)
    else:
        device["fixed_pfd"] = traits.fixed_pfd
    if block.ageing and block.ageing.shape and block.ageing.scale_years:
        rate = 1 / (block.ageing.scale_years * HOURS_PER_YEAR)
        wear_out: ModeData = {"name": "wear-out", "rate": rate, "shape": block.ageing.shape, "revealed_by": []}
        device["modes"] += hidden_modes(wear_out, block, place.cuts, PROOF, PARTIAL)
    return device


def add_real_wear(device: ChannelData, block: Block, now: float, later_tests: Sequence[float]) -> None:
    """Gives a device the wear of its tests until the hour `now`, spread over its age, and of later ones."""
    ageing = block.ageing
    if ageing and ageing.test_wear:
        age = min(ageing.age_hours or 0, now)
        had = [now - age * number / ageing.tests for number in reversed(range(ageing.tests))]
        device["tests"][WEARING] = {"times": [*had, *later_tests]}
        device["wear"] = {"model": "additive", "factor": ageing.test_wear, "test": WEARING}


def hidden_modes(whole: ModeData, block: Block, cuts: Sequence[float], proof: str, partial: str) -> list[ModeData]:
    """Cuts a mode into layers at each coverage, and says which of the block's tests find each.

    So each layer has its like in the other devices to share a common cause with, even where only one has partial tests.
    """
    modes = []
    for layer, (low, high) in enumerate(pairwise(cuts), start=1):
        mode = whole.copy()
        if len(cuts) > 2:
            mode["name"] = f"{whole['name']}, part {layer}"
            mode["share"] = round(high - low, 14)
        if block.repair_hours:
            mode["repair_time"] = block.repair_hours
        if high <= block.partial_coverage:
            mode["revealed_by"] = [partial, proof]
        else:
            mode["revealed_by"] = [proof] if high <= block.coverage else []
        modes.append(mode)
    return modes


def detected_and_safe(blocks: Sequence[Block]) -> ChannelData:
    """Describes the detected and the safe failures of devices in series, each kind as one block.

    Where only some of the detected failures trip, those count as safe ones.
    """
    found: ChannelData = {}
    watched = [block for block in blocks if block.dd_rate]
    staying = [block for block in watched if block.unsafe_dd_rate]
    safe = [(block.traits.safe_rate, block.repair_hours) for block in blocks if block.traits.safe_rate]
    if watched:
        counted = staying or watched
        rate, hours = _together([(block.dd_rate, block.repair_hours) for block in counted])
        found["detected"] = {"rate": rate, "restore_time": hours}
        if action := max(block.traits.detected_action for block in counted):
            found["detected"]["action"] = action
        safe += [(block.dd_rate, block.repair_hours) for block in watched if block not in counted]
    if safe:
        rate, hours = _together(safe)
        found["spurious"] = {"rate": rate, "restore_time": hours}
    return found


def _together(failures: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Gives the rate and the restore time of one block that is down as much as these together."""
    rate = sum(rate for rate, _ in failures)
    return rate, sum(rate * hours for rate, hours in failures) / rate
