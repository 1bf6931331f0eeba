"""For each SIF, a bound of its PFD that holds whatever interval one of its groups is given.

An assessment stores these, so that a what-if need not read the SIFs that are far within their limits.
"""

from collections.abc import Mapping, Sequence

from sis_assessment.calculation.ceilings import mean_ceiling
from sis_assessment.results import HeadroomRow
from sis_register.modelling import Part, in_operation, part_of, structure_problem
from sis_register.modelling.loops import LONGEST_CYCLE_MONTHS
from sis_register.models import Sif, parse_voting
from sis_register.stages import Stage
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR

NOT_BOUNDED = 1e9


def headroom_of(sif: Sif, stages: Sequence[Stage], decision_rates: Mapping[int, float]) -> HeadroomRow:
    """Gives each subsystem's bound as a share of the requirement, the power by which it can grow, and its groups."""
    is_bounded = not sif.judged_by_pfh and not structure_problem(stages)
    # The mission that is assumed where none is stated depends on the intervals, and is never longer than this.
    mission = sif.mission_years * HOURS_PER_YEAR if sif.mission_years else LONGEST_CYCLE_MONTHS * HOURS_PER_MONTH
    basis = in_operation(decision_rates)
    subsystems = []
    for stage in stages:
        needed, count = parse_voting(stage.voting)
        share = NOT_BOUNDED
        if is_bounded:
            share = min(_ceiling(stage, part_of(stage, basis), mission) / sif.requirement, NOT_BOUNDED)
        group_ids = list({device.group_id: None for channel in stage.channels for device in channel})
        subsystems.append((share, count - needed + 1, group_ids))
    return {"sif_id": sif.pk, "subsystems": subsystems}


def share_at_most(row: HeadroomRow, group_id: int, factor: float) -> float | None:
    """Bounds the SIF's PFD over its requirement, both before and after a group's interval is multiplied by `factor`.

    Gives None if the SIF has no tag of that group.
    """
    total = 0.0
    is_served = False
    for share, power, group_ids in row["subsystems"]:
        if group_id in group_ids:
            is_served = True
            share *= max(factor, 1) ** power
        total += share
    return total if is_served else None


def _ceiling(stage: Stage, part: Part, mission: float) -> float:
    """Gives the subsystem's bound, with room for what other intervals change besides the time between tests."""
    if any(block.traits.test_leaves_failed for block in part.blocks):  # more tests then make it worse
        return NOT_BOUNDED
    # Channels that are tested alike now may come to be tested apart, and each then holds a common failure.
    kinds = {tuple((device.group_id, device.own_interval) for device in channel) for channel in stage.channels}
    copies = len(stage.channels) if stage.is_redundant and len(kinds) > 1 else 1
    return copies * mean_ceiling(part, mission)
