"""Each SIF's figures: PFD against its requirement, status, architecture, and the SRS's other assumptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sis_assessment.calculation import barriers
from sis_assessment.calculation.barriers import Reason, TagState
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.indicators import indicator, repair_time
from sis_assessment.calculation.integrity import Integrity, evaluate_loops
from sis_assessment.calculation.uncertainty import probability_within
from sis_core import formatting
from sis_events.models import Demand
from sis_register.modelling import Basis, Loop, as_designed, loop_of, structure_problem
from sis_register.models import Sif, parse_voting
from sis_register.selectors import Stage
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_YEAR, architectural_limit
from sis_reliability.sil import sil_of_pfd, sil_of_pfh

Figures = dict[str, Any]


@dataclass
class Evaluated:
    """A SIF on one basis. Without `integrity`, `problem` says why."""

    loop: Loop | None = None
    integrity: Integrity | None = None
    problem: str | None = None


def evaluate_sifs(
    sifs: Sequence[Sif], stages: Mapping[int, Sequence[Stage]], *bases: Basis
) -> list[dict[int, Evaluated]]:
    """For each basis, by SIF id. All go to the engine together, which batches those of one structure."""
    problems = {sif.pk: structure_problem(stages[sif.pk]) for sif in sifs}
    modelled = [sif for sif in sifs if not problems[sif.pk]]
    loops = [{sif.pk: loop_of(stages[sif.pk], basis, sif.mission_years) for sif in modelled} for basis in bases]
    by_pfh = [own[sif.pk] for own in loops for sif in modelled if sif.judged_by_pfh]
    found = evaluate_loops((loop for own in loops for loop in own.values()), by_pfh)

    def evaluated(sif: Sif, own: dict[int, Loop]) -> Evaluated:
        result = problems[sif.pk] or found[own[sif.pk]]
        if isinstance(result, str):
            return Evaluated(problem=result)
        return Evaluated(own[sif.pk], result if sif.judged_by_pfh else result._replace(pfh=None))

    return [{sif.pk: evaluated(sif, own) for sif in sifs} for own in loops]


def sif_status(facts: Facts, sif: Sif, operational: Evaluated, states: dict[int, TagState]) -> tuple[str, list[Reason]]:
    stages = facts.register.stages[sif.pk]
    concerns = []
    if operational.integrity is None:
        concerns.append(f"Its reliability is not known. {operational.problem}")
    elif operational.integrity.judged > sif.requirement:
        measure, show = ("PFH", formatting.rate) if sif.judged_by_pfh else ("PFD", formatting.scientific)
        concerns.append(
            f"Its {measure} {show(operational.integrity.judged)} is above the required {show(sif.requirement)}."
        )
    limits = [limit for stage in stages if (limit := _stage_limit(facts, stage)) is not None]
    if limits and min(limits) < sif.sil:
        allowed = f"at most SIL {min(limits)}" if min(limits) else "no SIL"
        concerns.append(f"Its architecture allows {allowed}, and SIL {sif.sil} is required.")
    return barriers.worst_first(
        [Reason("attention", text) for text in concerns] + barriers.stage_reasons(stages, states)
    )


def sif_figures(
    facts: Facts,
    basis: Basis,
    alphas: Mapping[str, float],
    states: dict[int, TagState],
    sifs: Sequence[Sif] | None = None,
) -> dict[int, Figures]:
    """By id, of every SIF unless some are given. `alphas` holds the shape of each group's posterior, by its name."""
    sifs = facts.register.sifs if sifs is None else sifs
    designed, operated = evaluate_sifs(sifs, facts.register.stages, as_designed, basis)
    return {sif.pk: _figures(facts, sif, designed[sif.pk], operated[sif.pk], alphas, states) for sif in sifs}


def _figures(
    facts: Facts, sif: Sif, design: Evaluated, now: Evaluated, alphas: Mapping[str, float], states: dict[int, TagState]
) -> Figures:
    stages = facts.register.stages[sif.pk]
    status, reasons = sif_status(facts, sif, now, states)
    limits = [_stage_limit(facts, stage) for stage in stages]
    figures: Figures = {
        "sif": sif.name,
        "description": sif.description,
        "sil": sif.sil,
        "judged_by": "PFH" if sif.judged_by_pfh else "PFD",
        "requirement": sif.requirement,
        "pfd_design": design.integrity and design.integrity.pfd,
        "pfd_operational": now.integrity and now.integrity.pfd,
        "pfh_design": design.integrity and design.integrity.pfh,
        "pfh_operational": now.integrity and now.integrity.pfh,
        "meets_requirement": None,
        "sil_achieved": None,
        "probability_of_meeting": None,
        "mission_hours": now.loop and now.loop.mission_hours,
        "mission_years": sif.mission_years,
        "architectural_limit": None if None in limits else min((limit or 0 for limit in limits), default=None),
        "status": status,
        "reasons": [reason._asdict() for reason in reasons],
        "subsystems": [
            {
                "name": stage.name,
                "voting": stage.voting,
                "channels": [[device.tag for device in channel] for channel in stage.channels],
                "down": [device.tag for channel in stage.channels for device in channel if states[device.tag_id].down],
                "pfd_design": design.integrity and design.integrity.subsystems[index],
                "pfd_operational": now.integrity and now.integrity.subsystems[index],
                "share": now.integrity and now.integrity.subsystems[index] / (sum(now.integrity.subsystems) or 1),
                "architectural_limit": limits[index],
            }
            for index, stage in enumerate(stages)
        ],
        **_against_srs(facts, sif),
    }
    if now.integrity and now.loop:
        value = now.integrity.judged
        figures |= {
            "meets_requirement": value <= sif.requirement,
            "sil_achieved": (sil_of_pfh if sif.judged_by_pfh else sil_of_pfd)(value),
            "probability_of_meeting": probability_within(now.loop, alphas, now.integrity, sif.requirement),
        }
    return figures


def _stage_limit(facts: Facts, stage: Stage) -> int | None:
    """That of its weakest device. None unless every group states its device type and safe failure fraction."""
    needed, count = parse_voting(stage.voting)
    limits = []
    for group_id in {device.group_id for channel in stage.channels for device in channel}:
        group = facts.register.groups[group_id]
        if not group.device_type or group.safe_failure_fraction is None:
            return None
        limits.append(architectural_limit(group.device_type, group.safe_failure_fraction, count - needed))
    return min(limits, default=None)


def _against_srs(facts: Facts, sif: Sif) -> Figures:
    """Over the SIF's whole life so far, which begins with its first tag."""
    tag_ids = facts.tags_by_sif[sif.pk]
    demands = [(day, kind) for day, kind in facts.timeline.demands.get(sif.pk, ()) if day <= facts.day]
    beginnings = [facts.register.tags[tag_id].in_service for tag_id in tag_ids] + [day for day, _ in demands[:1]]
    days = max((facts.day - min(beginnings)).days + 1, 0) if beginnings else 0
    years = days * HOURS_PER_DAY / HOURS_PER_YEAR

    def per_year(kind: str, limit: float | None) -> Figures:
        count = sum(found == kind for _, found in demands)
        # A facility that records no demands at all has not shown that it has none.
        return indicator(count / years if years and facts.timeline.demands else None, limit) | {"count": count}

    notes = (note for tag_id in tag_ids for note in facts.timeline.of(tag_id).notes)
    return {
        "years_in_service": years,
        "demands_per_year": per_year(Demand.Kind.REAL, sif.demands_per_year),
        "spurious_trips_per_year": per_year(Demand.Kind.SPURIOUS, sif.spurious_trips_per_year),
        "repair_hours": repair_time(notes, facts.day, sif.repair_hours),
    }
