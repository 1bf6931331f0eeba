"""Each SIF's figures: its PFD as designed, in operation and as operated, and its architecture."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from sis_assessment.calculation.ceilings import pfd_ceiling
from sis_assessment.calculation.deferred import Delay, signed_delays, with_delays
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.forecast import forecast_of
from sis_assessment.calculation.integrity import Evaluated, Integrity, evaluate_cases, spurious_trip_rate
from sis_assessment.calculation.operated import pfds_as_operated
from sis_assessment.calculation.srs import against_srs
from sis_assessment.calculation.uncertainty import probability_within
from sis_assessment.results import GroupOutlook, Reason, SifFigures, SrsFigures, Status, SubsystemFigures
from sis_events.timeline import count_between
from sis_register.modelling import YEARS_AHEAD, Basis, Loop, as_designed, in_operation, loop_of, structure_problem
from sis_register.models import Sif
from sis_register.nesting import fault_tolerance, structure_of
from sis_register.stages import Device, Stage, devices_in, when_new, with_devices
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
    delays: Sequence[Delay] = ()  # its tests that are deferred past their due dates
    with_delays: Evaluated = field(default_factory=Evaluated)
    as_operated: float | None = None
    is_too_large_as_operated: bool = False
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
    batch += [(case.sif, when_new(facts.register.stages[case.sif.pk]), as_designed) for case in designed]
    batch += [(case.sif, case.stages, lately) for case in rising]
    delayed = [case for case in cases if case.delays]
    batch += [(case.sif, with_delays(case.stages, case.delays), updated) for case in delayed]
    results = iter(evaluate_cases(batch))
    for case in cases:
        case.operational = next(results)
    for case in designed:
        case.design = next(results)
    for case in rising:
        case.at_recent_rates = next(results)
    for case in delayed:
        case.with_delays = next(results)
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

    return with_devices(stages, measured) if any(map(is_slow, devices_in(stages))) else stages


def _with_recorded_tests(facts: Facts, stages: Sequence[Stage]) -> Sequence[Stage]:
    """Gives the stages with the recorded number of tests, for each tag that wears and has had more than planned."""

    def tested(device: Device) -> Device:
        if not (device.ageing and device.ageing.test_wear):
            return device
        since = facts.register.tags[device.tag_id].new_since + timedelta(1)
        recorded = count_between(facts.timeline.of(device.tag_id).proof, since, facts.day)
        return device._replace(ageing=device.ageing._replace(tests=max(recorded, device.ageing.tests)))

    return with_devices(stages, tested) if any(device.ageing for device in devices_in(stages)) else stages


def as_they_operate(facts: Facts, sif: Sif, outlooks: Outlooks) -> Sequence[Stage]:
    """Gives a SIF's registered stages with what the records say of repairs and tests."""
    return _with_recorded_tests(facts, with_measured_repairs(facts.register.stages[sif.pk], outlooks))


def stage_limits(facts: Facts, stages: Sequence[Stage]) -> dict[str, int | None]:
    """Gives the SIL that the architecture allows each subsystem that holds tags, by name: that of its weakest device.

    It is None unless every group there states its device type and safe failure fraction.
    """
    limits: dict[str, int | None] = {}
    tolerance = None
    for stage in stages:
        devices = [(device, facts.register.groups[device.group_id]) for device in devices_in([stage])]
        if not devices and stage.nested:
            continue
        found = []
        for device, group in devices:
            if group.device_type and group.safe_failure_fraction is not None:
                tolerance = tolerance or fault_tolerance(stages)
                faults = tolerance(stage, device)
                found.append(architectural_limit(group.device_type, group.safe_failure_fraction, faults))
        limits[stage.name] = min(found, default=None) if len(found) == len(devices) else None
    return limits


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
    limits = stage_limits(facts, case.stages)
    registered = facts.register.stages[sif.pk]
    in_series = {stage.name: index for index, stage in enumerate(structure_of(registered).top)}
    subsystems: list[SubsystemFigures] = []
    for stage in registered:
        index = in_series.get(stage.name)
        subsystems.append(
            {
                "name": stage.name,
                "voting": stage.voting,
                "channels": [[device.tag for device in channel] for channel in stage.channels],
                "nested": [list(names) for names in stage.nested],
                "down": list(dict.fromkeys(device.tag for device in devices_in([stage]) if device.tag_id in down)),
                "pfd_design": design.subsystems[index] if design and index is not None else None,
                "pfd_operational": now.subsystems[index] if now and index is not None else None,
                "share": _share(now, index) if now and index is not None else None,
                "architectural_limit": limits.get(stage.name),
            }
        )
    loop = case.operational.loop
    forecast = forecast_of(loop, sif.requirement, sif.judged_by_pfh, facts.day) if loop else None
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
        "mission_hours": loop.mission_hours if loop else None,
        "mission_years": sif.mission_years,
        "architectural_limit": _lowest(list(limits.values())),
        "spurious_trip_rate": spurious_trip_rate(loop) if loop else None,
        "ages": loop is not None and loop.years_ahead is not None,
        "misses_limit_on": forecast.misses_on.isoformat() if forecast and forecast.misses_on else None,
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
    stages = as_they_operate(facts, sif, outlooks)
    lacks_channels = False
    if absent and not structure_problem(registered):
        stages = structure_of(stages).without(absent)
        lacks_channels = structure_problem(stages) is not None
    srs, years = against_srs(facts, sif)
    delays = signed_delays(facts, facts.tags_by_sif[sif.pk] - absent)
    return EvaluatedSif(sif, absent, stages, lacks_channels, srs=srs, recorded_years=years, delays=delays)


def _add_as_operated(facts: Facts, cases: list[EvaluatedSif], outlooks: Outlooks, basis: Basis) -> None:
    """Adds the PFD as operated to each case that has a model and has entered service."""
    chosen: list[EvaluatedSif] = []
    models: list[tuple[Sequence[Stage], Loop]] = []
    for case in cases:
        stages = case.stages
        loop = case.operational.loop
        if case.absent and (loop or case.lacks_channels):  # their channels did serve until then
            stages = as_they_operate(facts, case.sif, outlooks)
            loop = loop_of(stages, basis, case.sif.mission_years)
        if loop and facts.has_begun(case.sif.pk):
            chosen.append(case)
            models.append((stages, loop))
    pfds = pfds_as_operated(facts, models)
    for case, (stages, loop), pfd in zip(chosen, models, pfds, strict=True):
        case.as_operated = pfd
        longest = max(device.months for device in devices_in(stages))
        case.is_too_large_as_operated = pfd is None
        if pfd and pfd > case.sif.requirement and longest > facts.facility.look_back_months:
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
        for trial, result in zip(doubtful, evaluate_cases(batch, YEARS_AHEAD), strict=True)
        if result.integrity is None or result.misses(trial.case.sif.requirement)
    ]


def _surely_holds(case: EvaluatedSif, basis: Basis) -> bool:
    """Says whether a quick upper bound already meets the requirement, which spares the exact engine."""
    if case.sif.judged_by_pfh:
        return False
    loop = loop_of(case.stages, basis, case.sif.mission_years)
    return pfd_ceiling(loop) < case.sif.requirement
