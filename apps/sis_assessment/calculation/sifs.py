"""Each SIF's figures: its PFD as designed, in operation and as operated, and its architecture."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from sis_assessment.calculation.ceilings import pfd_ceiling
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.integrity import Evaluated, evaluate_cases
from sis_assessment.calculation.operated import pfds_as_operated
from sis_assessment.calculation.srs import against_srs
from sis_assessment.calculation.uncertainty import probability_within
from sis_assessment.results import GroupOutlook, Reason, SifFigures, SrsFigures, Status, SubsystemFigures
from sis_register.modelling import Basis, as_designed, in_operation, loop_of, structure_problem
from sis_register.models import Sif, parse_voting
from sis_register.selectors import Device, Stage, devices_in
from sis_reliability.followup import HOURS_PER_DAY, architectural_limit
from sis_reliability.model import ModelError
from sis_reliability.sil import sil_of_pfd, sil_of_pfh

Outlooks = Mapping[int, GroupOutlook]  # by group id


@dataclass
class EvaluatedSif:
    sif: Sif
    absent: set[int]  # the ids of its tags that are not in service, once any has entered it
    stages: Sequence[Stage]  # as they operate: without those tags' channels, and with the repair times measured
    lacks_channels: bool  # too few are left for it to act
    srs: SrsFigures
    recorded_years: float
    design: Evaluated = field(default_factory=Evaluated)
    operational: Evaluated = field(default_factory=Evaluated)
    at_recent_rates: Evaluated = field(default_factory=Evaluated)  # only where a group has one
    as_operated: float | None = None
    # Over its longest interval, where that passes the look-back time, which then sees only a part of the test cycle.
    over_a_cycle: float | None = None
    # By the id of a group whose recommended interval it cannot bear: the longest that it can, or the first it cannot.
    room: dict[int, float] = field(default_factory=dict)
    no_room: dict[int, float] = field(default_factory=dict)

    @property
    def meets_requirement(self) -> bool | None:
        if self.operational.integrity is None:
            return False if self.lacks_channels else None
        return not self.operational.misses(self.sif.requirement)


def evaluate_sifs(
    facts: Facts, sifs: Sequence[Sif], outlooks: Outlooks, *, status_only: bool = False
) -> list[EvaluatedSif]:
    """`status_only` leaves out the design figures and the room for longer intervals."""
    cases = [_unevaluated(facts, sif, outlooks) for sif in sifs]
    rates = {pk: outlook["rate"] for pk, outlook in outlooks.items()}
    recent = {pk: found["rate"] for pk, outlook in outlooks.items() if (found := outlook["recent_rate"])}
    updated, lately = in_operation(rates), in_operation(rates | recent)
    designed = [] if status_only else cases
    rising = [case for case in cases if not recent.keys().isdisjoint(facts.groups_by_sif[case.sif.pk])]
    results = iter(
        evaluate_cases(
            [(case.sif, case.stages, updated) for case in cases]
            + [(case.sif, facts.register.stages[case.sif.pk], as_designed) for case in designed]
            + [(case.sif, case.stages, lately) for case in rising]
        )
    )
    for case in cases:
        case.operational = next(results)
    for case in designed:
        case.design = next(results)
    for case in rising:
        case.at_recent_rates = next(results)
    _add_as_operated(facts, cases, outlooks, updated)
    if not status_only:
        _add_room(cases, outlooks)
    return cases


def with_measured_repairs(stages: Sequence[Stage], outlooks: Outlooks) -> Sequence[Stage]:
    """The stages, with a group's mean repair time wherever that is over a day above the assumed one."""

    def is_slow(device: Device) -> bool:
        return (outlooks[device.group_id]["mean_repair_hours"] or 0) > device.repair_hours + HOURS_PER_DAY

    def measured(device: Device) -> Device:
        mean = outlooks[device.group_id]["mean_repair_hours"]
        return device._replace(repair_hours=mean) if mean and is_slow(device) else device

    if not any(map(is_slow, devices_in(stages))):
        return stages
    return [stage._replace(channels=tuple(tuple(map(measured, each)) for each in stage.channels)) for stage in stages]


def stage_limit(facts: Facts, stage: Stage) -> int | None:
    """The SIL that its weakest device allows. None unless every group states its type and safe failure fraction."""
    needed, count = parse_voting(stage.voting)
    limits = []
    for group_id in {device.group_id for channel in stage.channels for device in channel}:
        group = facts.register.groups[group_id]
        if not group.device_type or group.safe_failure_fraction is None:
            return None
        limits.append(architectural_limit(group.device_type, group.safe_failure_fraction, count - needed))
    return min(limits, default=None)


def sif_figures(
    facts: Facts, case: EvaluatedSif, status: Status, reasons: list[Reason], down: Collection[int]
) -> SifFigures:
    """All but the chance of meeting its requirement. `down` holds the ids of its tags that cannot act."""
    sif, design, now = case.sif, case.design.integrity, case.operational.integrity
    limits = [stage_limit(facts, stage) for stage in case.stages]
    subsystems: list[SubsystemFigures] = [
        {
            "name": stage.name,
            "voting": stage.voting,
            "channels": [[device.tag for device in channel] for channel in stage.channels],
            "down": [device.tag for channel in stage.channels for device in channel if device.tag_id in down],
            "pfd_design": design.subsystems[index] if design else None,
            "pfd_operational": now.subsystems[index] if now else None,
            "share": now.subsystems[index] / (sum(now.subsystems) or 1) if now else None,
            "architectural_limit": limits[index],
        }
        for index, stage in enumerate(facts.register.stages[sif.pk])
    ]
    figures: SifFigures = {
        "sif": sif.name,
        "description": sif.description,
        "sil": sif.sil,
        "judged_by": "PFH" if sif.judged_by_pfh else "PFD",
        "requirement": sif.requirement,
        "pfd_design": design.pfd if design else None,
        "pfd_operational": now.pfd if now else None,
        "pfd_as_operated": case.as_operated,
        "pfh_design": design.pfh if design else None,
        "pfh_operational": now.pfh if now else None,
        "meets_requirement": case.meets_requirement,
        "sil_achieved": (sil_of_pfh if sif.judged_by_pfh else sil_of_pfd)(now.judged) if now else None,
        "probability_of_meeting": None,
        "mission_hours": case.operational.loop.mission_hours if case.operational.loop else None,
        "mission_years": sif.mission_years,
        "architectural_limit": None if None in limits else min((limit or 0 for limit in limits), default=None),
        "status": status,
        "reasons": reasons,
        "subsystems": subsystems,
        **case.srs,
    }
    if case.lacks_channels:
        figures["pfd_operational"], figures["sil_achieved"] = 1.0, 0
    return figures


def chance_of_meeting(case: EvaluatedSif, alphas: Mapping[str, float]) -> float | None:
    """`alphas` holds the shape of each group's posterior, by its name."""
    loop, integrity = case.operational.loop, case.operational.integrity
    if loop is None or integrity is None:
        return 0.0 if case.lacks_channels else None
    try:
        return probability_within(loop, alphas, integrity, case.sif.requirement)
    except (ModelError, ValueError):  # the highest draws can pass the engine's limits where the mean does not
        return None


def _unevaluated(facts: Facts, sif: Sif, outlooks: Outlooks) -> EvaluatedSif:
    registered = facts.register.stages[sif.pk]
    tags = [facts.register.tags[pk] for pk in facts.tags_by_sif[sif.pk]]
    has_begun = any(tag.in_service <= facts.day for tag in tags)
    absent = {tag.id for tag in tags if has_begun and not tag.in_service_on(facts.day)}
    stages = with_measured_repairs(registered, outlooks)
    lacks_channels = False
    if absent and not structure_problem(registered):
        stages = [_without(stage, absent) for stage in stages]
        lacks_channels = structure_problem(stages) is not None
    return EvaluatedSif(sif, absent, stages, lacks_channels, *against_srs(facts, sif))


def _without(stage: Stage, absent: set[int]) -> Stage:
    """The stage without the channels of these tags: 2oo3 becomes 2oo2. With too few left, it has no model."""
    channels = tuple(each for each in stage.channels if not any(device.tag_id in absent for device in each))
    needed = parse_voting(stage.voting)[0]
    return stage._replace(voting=f"{needed}oo{max(len(channels), needed)}", channels=channels)


def _add_as_operated(facts: Facts, cases: list[EvaluatedSif], outlooks: Outlooks, basis: Basis) -> None:
    chosen, models = [], []
    for case in cases:
        stages, loop = case.stages, case.operational.loop
        if case.absent and (loop or case.lacks_channels):  # their channels did serve until then
            stages = with_measured_repairs(facts.register.stages[case.sif.pk], outlooks)
            loop = loop_of(stages, basis, case.sif.mission_years)
        if loop and any(facts.register.tags[pk].in_service <= facts.day for pk in facts.tags_by_sif[case.sif.pk]):
            chosen.append(case)
            models.append((stages, loop))
    for case, model, pfd in zip(chosen, models, pfds_as_operated(facts, models), strict=True):
        case.as_operated = pfd
        longest = max(device.months for device in devices_in(model[0]))
        if pfd > case.sif.requirement and longest > facts.facility.look_back_months:
            [case.over_a_cycle] = pfds_as_operated(facts, [model], longest)


def _add_room(cases: list[EvaluatedSif], outlooks: Outlooks) -> None:
    """Tries each group's longer intervals on its SIFs at the decision rates, as the sign-off would."""
    rates = {pk: outlook["decision_rate"] for pk, outlook in outlooks.items()}

    def surely_holds(case: EvaluatedSif, basis: Basis) -> bool:
        sif = case.sif
        return not sif.judged_by_pfh and pfd_ceiling(loop_of(case.stages, basis, sif.mission_years)) < sif.requirement

    trials = [
        (case, pk, outlooks[pk]["longer_months"])
        for case in cases
        if case.meets_requirement
        for pk in sorted({device.group_id for device in devices_in(case.stages) if not device.own_interval})
        if outlooks[pk]["longer_months"]
    ]
    while trials:
        based = [(case, pk, months, in_operation(rates, {pk: months[0]})) for case, pk, months in trials]
        doubtful = [(case, pk, months, basis) for case, pk, months, basis in based if not surely_holds(case, basis)]
        results = evaluate_cases([(case.sif, case.stages, basis) for case, _, _, basis in doubtful])
        trials = []
        for (case, pk, months, _), result in zip(doubtful, results, strict=True):
            if result.integrity and not result.misses(case.sif.requirement):
                continue
            if shorter := months[1:]:
                case.room[pk] = shorter[0]
                trials.append((case, pk, shorter))
            else:
                case.room.pop(pk, None)
                case.no_room[pk] = months[0]
