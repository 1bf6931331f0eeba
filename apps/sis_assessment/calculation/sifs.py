"""Each SIF's figures: its PFD as designed, in operation and as operated, and its architecture."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sis_assessment.calculation.ceilings import pfd_ceiling
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.integrity import Evaluated, Integrity, evaluate_cases
from sis_assessment.calculation.operated import pfds_as_operated
from sis_assessment.calculation.srs import against_srs
from sis_assessment.calculation.uncertainty import probability_within
from sis_assessment.results import GroupOutlook, Reason, SifFigures, SrsFigures, Status, SubsystemFigures
from sis_register.modelling import Basis, Loop, as_designed, in_operation, loop_of, structure_problem
from sis_register.models import Sif, parse_voting
from sis_register.selectors import Device, Stage, devices_in
from sis_reliability.followup import HOURS_PER_DAY, architectural_limit
from sis_reliability.model import ModelError
from sis_reliability.sil import sil_of_pfd, sil_of_pfh

Outlooks = Mapping[int, GroupOutlook]  # by group id


@dataclass
class EvaluatedSif:
    """A SIF with its reliability on each basis, from which its figures and its concerns follow."""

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
        """Says whether it meets its requirement in operation, or None if that cannot be calculated."""
        if self.operational.integrity is None:
            return False if self.lacks_channels else None
        return not self.operational.misses(self.sif.requirement)


class _Trial(NamedTuple):
    """A group's longer intervals that are still to be tried on one of its SIFs, the longest first."""

    case: EvaluatedSif
    group_id: int
    months: list[float]


def evaluate_sifs(
    facts: Facts, sifs: Sequence[Sif], outlooks: Outlooks, *, status_only: bool = False
) -> list[EvaluatedSif]:
    """Evaluates the SIFs as designed, in operation, at recent rates and as operated.

    `status_only` leaves out the design figures and the room for longer intervals.
    """
    cases = [_unevaluated(facts, sif, outlooks) for sif in sifs]
    rates = {pk: outlook["rate"] for pk, outlook in outlooks.items()}
    recent = {pk: outlook["recent_rate"]["rate"] for pk, outlook in outlooks.items() if outlook["recent_rate"]}
    updated = in_operation(rates)
    lately = in_operation(rates | recent)
    designed = [] if status_only else cases
    rising = [case for case in cases if not recent.keys().isdisjoint(facts.groups_by_sif[case.sif.pk])]

    # One batch is quicker than three. Its results come in the order in which they are asked for.
    batch = [(case.sif, case.stages, updated) for case in cases]
    batch += [(case.sif, facts.register.stages[case.sif.pk], as_designed) for case in designed]
    batch += [(case.sif, case.stages, lately) for case in rising]
    results = iter(evaluate_cases(batch))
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
    """Gives the stages with a group's mean repair time wherever that is over a day above the assumed one."""

    def is_slow(device: Device) -> bool:
        return (outlooks[device.group_id]["mean_repair_hours"] or 0) > device.repair_hours + HOURS_PER_DAY

    def measured(device: Device) -> Device:
        mean = outlooks[device.group_id]["mean_repair_hours"]
        return device._replace(repair_hours=mean) if mean and is_slow(device) else device

    def with_measured(stage: Stage) -> Stage:
        channels = tuple(tuple(map(measured, channel)) for channel in stage.channels)
        return stage._replace(channels=channels)

    if not any(map(is_slow, devices_in(stages))):
        return stages
    return [with_measured(stage) for stage in stages]


def stage_limit(facts: Facts, stage: Stage) -> int | None:
    """Gives the SIL that the architecture allows a subsystem, which is that of its weakest device.

    It is None unless every group states its device type and safe failure fraction.
    """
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
    """Builds a SIF's figures, all but the chance of meeting its requirement.

    `down` holds the ids of its tags that cannot act.
    """
    sif = case.sif
    design = case.design.integrity
    now = case.operational.integrity
    sil_of = sil_of_pfh if sif.judged_by_pfh else sil_of_pfd
    limits = [stage_limit(facts, stage) for stage in case.stages]
    subsystems: list[SubsystemFigures] = [
        {
            "name": stage.name,
            "voting": stage.voting,
            "channels": [[device.tag for device in channel] for channel in stage.channels],
            "down": [device.tag for channel in stage.channels for device in channel if device.tag_id in down],
            "pfd_design": design.subsystems[index] if design else None,
            "pfd_operational": now.subsystems[index] if now else None,
            "share": _share(now, index) if now else None,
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
        "sil_achieved": sil_of(now.judged) if now else None,
        "probability_of_meeting": None,
        "mission_hours": case.operational.loop.mission_hours if case.operational.loop else None,
        "mission_years": sif.mission_years,
        "architectural_limit": _lowest(limits),
        "status": status,
        "reasons": reasons,
        "subsystems": subsystems,
        **case.srs,
    }
    if case.lacks_channels:
        figures["pfd_operational"] = 1.0
        figures["sil_achieved"] = 0
    return figures


def chance_of_meeting(case: EvaluatedSif, alphas: Mapping[str, float]) -> float | None:
    """Gives the probability that the SIF meets its requirement, or None if it cannot be calculated.

    `alphas` holds the shape of each group's posterior, by its name.
    """
    loop = case.operational.loop
    integrity = case.operational.integrity
    if loop is None or integrity is None:
        return 0.0 if case.lacks_channels else None
    try:
        return probability_within(loop, alphas, integrity, case.sif.requirement)
    except (ModelError, ValueError):  # the highest draws can pass the engine's limits where the mean does not
        return None


def _share(integrity: Integrity, index: int) -> float:
    """Gives one subsystem's share of the sum of the subsystems' PFDs."""
    total = sum(integrity.subsystems)
    return integrity.subsystems[index] / total if total else 0.0


def _lowest(limits: list[int | None]) -> int | None:
    """Gives the lowest of the subsystems' limits, if all are known."""
    if None in limits:
        return None
    return min((limit for limit in limits if limit is not None), default=None)


def _unevaluated(facts: Facts, sif: Sif, outlooks: Outlooks) -> EvaluatedSif:
    """Builds a SIF's case with its stages as they operate, before any PFD is calculated."""
    registered = facts.register.stages[sif.pk]
    absent = set()
    if facts.has_begun(sif.pk):
        absent = {pk for pk in facts.tags_by_sif[sif.pk] if not facts.register.tags[pk].in_service_on(facts.day)}
    stages = with_measured_repairs(registered, outlooks)
    lacks_channels = False
    if absent and not structure_problem(registered):
        stages = [_without(stage, absent) for stage in stages]
        lacks_channels = structure_problem(stages) is not None
    srs, years = against_srs(facts, sif)
    return EvaluatedSif(sif, absent, stages, lacks_channels, srs=srs, recorded_years=years)


def _without(stage: Stage, absent: set[int]) -> Stage:
    """Gives the stage without the channels of these tags: 2oo3 becomes 2oo2. With too few left, it has no model."""
    channels = tuple(each for each in stage.channels if not any(device.tag_id in absent for device in each))
    needed, _ = parse_voting(stage.voting)
    return stage._replace(voting=f"{needed}oo{max(len(channels), needed)}", channels=channels)


def _add_as_operated(facts: Facts, cases: list[EvaluatedSif], outlooks: Outlooks, basis: Basis) -> None:
    """Adds the PFD as operated to each case that has a model and has entered service."""
    chosen: list[EvaluatedSif] = []
    models: list[tuple[Sequence[Stage], Loop]] = []
    for case in cases:
        stages = case.stages
        loop = case.operational.loop
        if case.absent and (loop or case.lacks_channels):  # their channels did serve until then
            stages = with_measured_repairs(facts.register.stages[case.sif.pk], outlooks)
            loop = loop_of(stages, basis, case.sif.mission_years)
        if loop and facts.has_begun(case.sif.pk):
            chosen.append(case)
            models.append((stages, loop))
    pfds = pfds_as_operated(facts, models)
    for case, (stages, loop), pfd in zip(chosen, models, pfds, strict=True):
        case.as_operated = pfd
        longest = max(device.months for device in devices_in(stages))
        if pfd > case.sif.requirement and longest > facts.facility.look_back_months:
            [case.over_a_cycle] = pfds_as_operated(facts, [(stages, loop)], longest)


def _add_room(cases: list[EvaluatedSif], outlooks: Outlooks) -> None:
    """Tries each group's longer intervals on its SIFs at the decision rates, as the sign-off would."""
    rates = {pk: outlook["decision_rate"] for pk, outlook in outlooks.items()}
    trials = [trial for case in cases for trial in _trials_of(case, outlooks)]
    while trials:
        failed = _failing(trials, rates)
        trials = []
        for case, group_id, months in failed:
            if shorter := months[1:]:
                case.room[group_id] = shorter[0]
                trials.append(_Trial(case, group_id, shorter))
            else:
                case.room.pop(group_id, None)
                case.no_room[group_id] = months[0]


def _trials_of(case: EvaluatedSif, outlooks: Outlooks) -> list[_Trial]:
    """Gives a trial for each of the SIF's groups that may go longer, if the SIF meets its requirement today."""
    if not case.meets_requirement:
        return []
    group_ids = sorted({device.group_id for device in devices_in(case.stages) if not device.own_interval})
    return [_Trial(case, pk, outlooks[pk]["longer_months"]) for pk in group_ids if outlooks[pk]["longer_months"]]


def _failing(trials: list[_Trial], rates: dict[int, float]) -> list[_Trial]:
    """Gives the trials whose SIF is not shown to meet its requirement at the first of their intervals."""
    doubtful = []
    batch = []
    for trial in trials:
        basis = in_operation(rates, {trial.group_id: trial.months[0]})
        if not _surely_holds(trial.case, basis):
            doubtful.append(trial)
            batch.append((trial.case.sif, trial.case.stages, basis))
    return [
        trial
        for trial, result in zip(doubtful, evaluate_cases(batch), strict=True)
        if result.integrity is None or result.misses(trial.case.sif.requirement)
    ]


def _surely_holds(case: EvaluatedSif, basis: Basis) -> bool:
    """Says whether a quick upper bound already meets the requirement, which spares the exact engine."""
    if case.sif.judged_by_pfh:
        return False
    loop = loop_of(case.stages, basis, case.sif.mission_years)
    return pfd_ceiling(loop) < case.sif.requirement
