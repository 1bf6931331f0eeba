"""What a bypass or a deferred test would cost each SIF that it reaches.

The register and what is down are read as they are now. The rates are those of the latest assessment.
"""

from collections.abc import Collection, Sequence
from typing import TypedDict, cast

from sis_assessment import selectors
from sis_assessment.calculation.deferred import Delay, signed_delays, with_delays
from sis_assessment.calculation.facts import load_facts_around
from sis_assessment.calculation.integrity import evaluate_cases
from sis_assessment.calculation.sifs import Outlooks, as_they_operate
from sis_assessment.models import GroupResult
from sis_core.dates import today
from sis_core.models import Facility
from sis_events.failures import down_on
from sis_register.modelling import in_operation
from sis_register.models import Sif, Tag, parse_voting
from sis_register.nesting import structure_of
from sis_register.stages import Stage, devices_in
from sis_reliability.followup import HOURS_PER_YEAR


class Cost(TypedDict):
    """One SIF before and after. A figure is None where it cannot be calculated, or is a PFH and the SIF cannot act."""

    sif_id: int
    sif: str
    sil: int
    judged_by: str
    requirement: float
    before: float | None
    after: float | None
    holds: bool | None  # `after` is within the requirement
    can_act: bool
    already_down: list[str]  # its other tags


class BypassCost(Cost):
    votings: list[str]  # such as "sensors: 2oo3 becomes 2oo2"
    hours_a_year: float | None  # so many of such a bypass use up its margin; None where that has no meaning


class _Barriers:
    """The SIFs that some tags stand in, as they operate now."""

    def __init__(self, facility: Facility, tag_ids: Collection[int]) -> None:
        self.facts = load_facts_around(facility, today(), tag_ids)
        register = self.facts.register
        results = GroupResult.objects.filter(assessment=selectors.standing(facility).assessment)
        used = results.filter(group__in={tag.group_id for tag in register.tags.values()})
        known = {
            pk: {"rate": figures["rate"], "mean_repair_hours": records.get("outlook", {}).get("mean_repair_hours")}
            for pk, figures, records in used.values_list("group", "figures", "records")
        }
        assumed = {pk: {"rate": group.design_rate, "mean_repair_hours": None} for pk, group in register.groups.items()}
        outlooks = cast(Outlooks, assumed | known)  # nothing else of an outlook is read here
        self.basis = in_operation({pk: outlook["rate"] for pk, outlook in outlooks.items()})
        self.sifs = sorted(register.sifs, key=lambda sif: (-sif.sil, sif.name))
        self.stages = {sif.pk: as_they_operate(self.facts, sif, outlooks) for sif in self.sifs}
        self.down = {
            pk
            for pk, tag in register.tags.items()
            if not tag.in_service_on(today()) or down_on(self.facts.timeline.of(pk), today())
        }

    def costs(self, changed: dict[int, Sequence[Stage]], tag_ids: Collection[int], down: set[int]) -> list[Cost]:
        """Compares each SIF now with its `changed` stages, while the tags in `down` are down."""
        before = self._figures(self.stages, self.down)
        after = self._figures(changed, down)
        costs: list[Cost] = []
        for sif, old, new in zip(self.sifs, before, after, strict=True):
            can_act = structure_of(changed[sif.pk]).can_act(down)
            if old is not None and new is not None:
                new = max(old, new)  # a channel less can take a common cause with it, which is no gain to count on
            others = (self.facts.tags_by_sif[sif.pk] & self.down).difference(tag_ids)
            costs.append(
                {
                    "sif_id": sif.pk,
                    "sif": sif.name,
                    "sil": sif.sil,
                    "judged_by": "PFH" if sif.judged_by_pfh else "PFD",
                    "requirement": sif.requirement,
                    "before": old,
                    "after": new,
                    "holds": can_act and (None if new is None else new <= sif.requirement),
                    "can_act": can_act,
                    "already_down": sorted(self.facts.register.tags[pk].name for pk in others),
                }
            )
        return costs

    def _figures(self, stages: dict[int, Sequence[Stage]], down: set[int]) -> list[float | None]:
        structures = [structure_of(stages[sif.pk]) for sif in self.sifs]
        pairs = list(zip(self.sifs, structures, strict=True))
        results = evaluate_cases([(sif, structure.without(down), self.basis) for sif, structure in pairs])
        figures = []
        for (sif, structure), result in zip(pairs, results, strict=True):
            if structure.can_act(down):
                figures.append(result.integrity.judged if result.integrity else None)
            else:
                figures.append(None if sif.judged_by_pfh else 1.0)
        return figures


def bypass_costs(tag: Tag) -> list[BypassCost]:
    """Gives what bypassing the tag would leave of each of its SIFs, the worst first."""
    barriers = _Barriers(tag.facility, [tag.pk])
    down = barriers.down | {tag.pk}
    costs = barriers.costs(barriers.stages, [tag.pk], down)
    found: list[BypassCost] = [
        {**cost, "votings": _votings_left(barriers.stages[sif.pk], tag.pk, down), "hours_a_year": _margin(sif, cost)}
        for sif, cost in zip(barriers.sifs, costs, strict=True)
    ]
    return sorted(found, key=_worst_first)


def deferral_costs(facility: Facility, delays: Sequence[Delay]) -> list[Cost]:
    """Gives each SIF's figure with these tests deferred, beside those deferred already. The worst come first."""
    barriers = _Barriers(facility, [delay.tag_id for delay in delays])
    signed = signed_delays(barriers.facts, barriers.facts.register.tags, coming_too=True)
    changed: dict[int, Sequence[Stage]] = {}
    for pk, stages in barriers.stages.items():
        own = [each for each in (*signed, *delays) if each.tag_id in barriers.facts.tags_by_sif[pk]]
        changed[pk] = with_delays(stages, own)
    return sorted(barriers.costs(changed, (), barriers.down), key=_worst_first)


def _worst_first(cost: Cost) -> tuple[bool, bool]:
    return cost["can_act"], bool(cost["holds"])


def _votings_left(stages: Sequence[Stage], tag_id: int, down: set[int]) -> list[str]:
    """Says for each subsystem that loses a channel with the tag what is left of its voting."""
    structure = structure_of(stages)
    texts = []
    for stage in stages:
        lost = structure.lost_channels(stage, down)
        holds_it = any(device.tag_id == tag_id for device in devices_in([stage]))
        if holds_it or lost != structure.lost_channels(stage, down - {tag_id}):
            needed, _ = parse_voting(stage.voting)
            left = lost.count(False)
            outcome = f"becomes {needed}oo{left}" if left >= needed else "cannot act"
            texts.append(f"{stage.name}: {stage.voting} {outcome}")
    return texts


def _margin(sif: Sif, cost: Cost) -> float | None:
    """Gives the hours of bypass in a year at which the year's mean PFD reaches the requirement."""
    before = cost["before"]
    after = cost["after"]
    if sif.judged_by_pfh or before is None or after is None or after <= sif.requirement:
        return None
    return HOURS_PER_YEAR * (sif.requirement - before) / (after - before) if before < sif.requirement else 0.0
