"""The concerns about one SIF, and what the concerns about its tags and groups make of its status."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date

from sis_assessment.calculation.checks.groups import group_link
from sis_assessment.calculation.checks.tags import TagState, age_in_years, note_link, tag_link
from sis_assessment.calculation.checks.unsigned import unsigned_concerns
from sis_assessment.calculation.experience import failure_events
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.integrity import SIMULATION_OFFER
from sis_assessment.calculation.operated import main_lapse
from sis_assessment.calculation.sifs import EvaluatedSif, Outlooks, stage_limits
from sis_assessment.concerns.kinds import concern, link
from sis_assessment.results import Concern, Link
from sis_core import formatting
from sis_core.formatting import counted, listed, number, percent
from sis_events.failures import du_failures
from sis_events.timeline import Note
from sis_register.modelling import YEARS_AHEAD
from sis_register.models import Sif, parse_voting
from sis_register.nesting import Structure, structure_of
from sis_register.selectors import Device, Stage, devices_in
from sis_reliability.followup import HOURS_PER_YEAR, poisson_tail, share_at_least

SIGNIFICANT = 0.05


def sif_concerns(
    facts: Facts, case: EvaluatedSif, outlooks: Outlooks, states: Mapping[int, TagState]
) -> tuple[list[Concern], list[Concern]]:
    """Gives the SIF's own concerns, and then its reasons.

    Its reasons are all concerns that give it a status, those of its tags and groups too, each with that status.
    """
    sif = case.sif
    stages = facts.register.stages[sif.pk]
    absent = dict(_absent(facts, case))
    own = list(absent.values())
    own += _of_integrity(facts, case, outlooks)
    own += _of_deferrals(facts, case)
    own += _idle(facts, case)
    own += _of_demands(case)
    own += _past_mission(facts, case)
    structure = structure_of(stages)
    for stage in stages:
        if stage.is_redundant:
            own += _of_beta(facts, sif, stage, structure.devices_by_channel(stage), outlooks)
    own += unsigned_concerns(facts, "sif", sif.pk)
    own += _gaps(facts, case)

    group_ids = sorted(facts.groups_by_sif[sif.pk])
    for each in own:
        each["sif_id"] = sif.pk
        if each["level"] != "note" and not each["against"]:
            each["against"] = group_ids

    reasons = _lost_channels(structure, states, absent)
    reasons += [each for each in own if each["status"] and each["code"] != "channel-absent"]
    reasons += [each for pk in group_ids for each in outlooks[pk]["concerns"]]
    for tag_id in dict.fromkeys(device.tag_id for device in devices_in(stages)):
        reasons += [each for each in states[tag_id].concerns if each["status"] == "attention"]
    return own, reasons


def sif_link(sif: Sif) -> Link:
    return link(sif.name, "sif", sif.pk)


def _structure_link(label: str, sif: Sif) -> Link:
    return link(label, "sif_structure", sif.pk)


def _absent(facts: Facts, case: EvaluatedSif) -> Iterator[tuple[int, Concern]]:
    """Yields the id of each of the SIF's tags that is not in service, with the concern about it."""
    for tag_id in sorted(case.absent):
        tag = facts.register.tags[tag_id]
        if tag.in_service > facts.day:
            text = f"{tag.name} stands in {case.sif}, but is not in service before {tag.in_service}."
        else:
            text = f"{tag.name} stands in {case.sif}, but has been out of service since {tag.out_of_service}."
        settle = _structure_link("Correct the structure", case.sif)
        yield tag_id, concern("channel-absent", text, [sif_link(case.sif), tag_link(tag)], settle)


def _lost_channels(structure: Structure, states: Mapping[int, TagState], absent: dict[int, Concern]) -> list[Concern]:
    """Gives the reasons why tags are down, each with the status that the vote of its subsystem then gives."""
    causes = {device.tag_id: states[device.tag_id].down for device in devices_in(structure.stages)}
    causes |= {tag_id: [cause] for tag_id, cause in absent.items()}
    down = {tag_id for tag_id, own in causes.items() if own}
    if not down:
        return []
    reasons: list[Concern] = []
    # A shared tag is named once, with the subsystem that it does most harm to.
    for stage in sorted(structure.top, key=lambda stage: not structure.is_lost(stage, down)):
        tag_ids = dict.fromkeys(device.tag_id for channel in structure.devices_by_channel(stage) for device in channel)
        own = [cause.copy() for tag_id in tag_ids for cause in causes.pop(tag_id, [])]
        if own:
            for reason in own:
                reason["status"] = "failed" if structure.is_lost(stage, down) else "degraded"
            own[0]["text"] += _channels_left(structure, stage, down)
            reasons += own
    return reasons


def _channels_left(structure: Structure, stage: Stage, down: set[int]) -> str:
    """Says what the tags that are down leave of a subsystem, or of the nested one that makes up for them."""
    verdict = "The SIF still acts" if structure.can_act(down) else "The SIF cannot act"
    if not structure.is_lost(stage, down) and not structure.can_act(down):
        verdict = "That subsystem still acts"
    lost = structure.lost_channels(stage, down)
    while not any(lost):
        inside = (inner for _, nested in structure.channels(stage) for inner in nested)
        stage = next(inner for inner in inside if structure.holds_any(inner, down))
        lost = structure.lost_channels(stage, down)
    needed, _ = parse_voting(stage.voting)
    return (
        f" {verdict}: {lost.count(False)} of {counted(len(lost), 'channel')} up in {stage.name}, which needs {needed}."
    )


def _idle(facts: Facts, case: EvaluatedSif) -> Iterator[Concern]:
    """Yields a concern for each tag in standby, and for each tag of a SIF that has not entered service."""
    for tag_id in sorted(facts.tags_by_sif[case.sif.pk] - case.absent):
        tag = facts.register.tags[tag_id]
        events = facts.timeline.of(tag_id)
        if not tag.in_service_on(facts.day) or (events.standbys and events.in_standby(facts.day)):
            settle = link("See the tag", "tag", tag.id)
            yield concern("not-in-service", f"{tag.name} is not in service.", [tag_link(tag)], settle)


def _of_integrity(facts: Facts, case: EvaluatedSif, outlooks: Outlooks) -> Iterator[Concern]:
    """Yields the concerns about the SIF's reliability: today, at a longer interval, as operated and by architecture."""
    sif = case.sif
    records = [sif_link(sif)]
    shorten = link("See what would meet it", "sif_intervals", sif.pk)

    now = case.operational.integrity
    lately = case.at_recent_rates.integrity
    if now is None:
        if not case.lacks_channels:
            text = f"{sif} has no figures. Its reliability is not known. {case.operational.problem}"
            settle = _structure_link("Correct the structure", sif)
            if text.endswith(SIMULATION_OFFER):
                settle = link("Study it", "study_new", sif=sif.pk)
            yield concern("not-calculated", text, records, settle)
    elif now.judged > sif.requirement:
        text = f"The {_above_required(sif, now.judged)}.{_slow_repairs(facts, case)}{_oldest(case)}"
        yield concern("requirement", text, records, shorten)
    elif lately and lately.judged > sif.requirement:
        yield _missed_at_recent_rates(facts, sif, lately.judged, outlooks)

    for group_id, months in case.no_room.items():
        group = facts.register.groups[group_id]
        when = f" within {YEARS_AHEAD} years, as it ages" if _oldest(case) else ""
        text = f"With {group} tested every {formatting.months(months)}, {sif} would miss its requirement{when}."
        found = concern("requirement", text, [*records, group_link(group)], shorten)
        found["status"] = None
        found["against"] = [group_id]
        yield found

    if case.is_too_large_as_operated:
        text = f"The PFD of {sif} as operated is not known: its tests and down times are past the limits of the engine."
        yield concern("not-calculated", text, records, _structure_link("See the structure", sif))
    if text := _as_operated(facts, case):
        settle = link("See when it was down or untested", "sif", sif.pk)
        settle["anchor"] = "as-operated"
        yield concern("as-operated", text, records, settle)

    limits = stage_limits(facts, case.stages).values()
    lowest = min((limit for limit in limits if limit is not None), default=None)
    if lowest is not None and lowest < sif.sil:
        allowed = f"at most SIL {lowest}" if lowest else "no SIL"
        text = f"Its architecture allows {allowed}, and SIL {sif.sil} is required."
        yield concern("architecture", text, records, _structure_link("See the structure", sif))


def _of_deferrals(facts: Facts, case: EvaluatedSif) -> Iterator[Concern]:
    """Yields a concern if deferred tests take the SIF past its limit, or may. A signature does not lower a PFD."""
    sif = case.sif
    found = case.with_delays.integrity
    if not case.delays or not case.meets_requirement or (found and found.judged <= sif.requirement):
        return
    tags = [facts.register.tags[pk] for pk in dict.fromkeys(delay.tag_id for delay in case.delays)]
    outcome = f"the {_above_required(sif, found.judged)}" if found else f"the figures of {sif} are not known"
    text = f"With the test of {listed([tag.name for tag in tags])} deferred, {outcome}."
    records = [sif_link(sif), link("The deferral", "deferral", case.delays[0].deferral_id)]
    missed = concern("deferred", text, records, link("Enter the test", "test_new", tag=tags[0].name))
    missed["status"] = "attention"
    yield missed


def _above_required(sif: Sif, figure: float) -> str:
    """Words a PFD or PFH that misses the SIF's requirement, to follow "the"."""
    measure = "PFH" if sif.judged_by_pfh else "PFD"
    show = formatting.rate if sif.judged_by_pfh else formatting.scientific
    return f"{measure} of {sif} is {show(figure)}, above the required {show(sif.requirement)}"


def _missed_at_recent_rates(facts: Facts, sif: Sif, figure: float, outlooks: Outlooks) -> Concern:
    """Builds the concern about a SIF that meets its requirement at the updated rates, but not at the recent ones."""
    groups = []
    codes = []
    for pk in sorted(facts.groups_by_sif[sif.pk]):
        if recent := outlooks[pk]["recent_rate"]:
            groups.append(facts.register.groups[pk])
            codes.append(recent["code"])
    names = listed([group.name for group in groups])
    text = f"At the rate that the failures of {names} point to, the {_above_required(sif, figure)}."
    records = [sif_link(sif), *map(group_link, groups)]
    found = concern(codes[0], text, records, link("See the group", "group", groups[0].pk))
    found["status"] = "attention"
    return found


def _as_operated(facts: Facts, case: EvaluatedSif) -> str:
    """Says how the SIF misses its limit as operated, if it does."""
    sif = case.sif
    pfd = case.as_operated
    if pfd is None:
        return ""
    if sif.judged_by_pfh:
        # A PFH limit says nothing of time out of action. Allow as much as the SIL does in low demand mode.
        planned = case.operational.integrity.pfd if case.operational.integrity else 0
        limit = planned + 10.0**-sif.sil
        required = f"above the {formatting.scientific(limit)} that SIL {sif.sil} leaves room for"
    else:
        limit = sif.requirement
        required = f"above the required {formatting.scientific(limit)}"
    if pfd <= limit or (case.over_a_cycle is not None and case.over_a_cycle <= limit):
        return ""
    look_back = formatting.months(facts.facility.look_back_months)
    return (
        f"As operated in the last {look_back}, the PFD of {sif} was {formatting.scientific(pfd)}, {required}."
        f"{main_lapse(facts, sif.pk)}"
    )


def _slow_repairs(facts: Facts, case: EvaluatedSif) -> str:
    """Gives a sentence on each group whose measured repair time replaces the assumed one."""
    assumed = {device.tag_id: device.repair_hours for device in devices_in(facts.register.stages[case.sif.pk])}
    slow = {
        each.group: each.repair_hours for each in devices_in(case.stages) if each.repair_hours > assumed[each.tag_id]
    }
    return "".join(f" Repairs of {group} take {formatting.hours(hours)} on average." for group, hours in slow.items())


def _oldest(case: EvaluatedSif) -> str:
    """Gives a sentence on the oldest of the SIF's tags that age, if it has any."""
    ages = {
        each.tag: each.ageing.age_hours or 0 for each in devices_in(case.stages) if each.ageing and each.ageing.worsens
    }
    if not ages:
        return ""
    tag = max(ages, key=ages.__getitem__)
    return f" That includes ageing: {tag} is {number(ages[tag] / HOURS_PER_YEAR, 1)} years old."


def _of_demands(case: EvaluatedSif) -> Iterator[Concern]:
    """Yields a concern if the SIF has more demands than its SRS, or low demand mode, allows."""
    sif = case.sif
    count = case.srs["demands_per_year"]["count"]
    years = case.recorded_years
    assumed = sif.demands_per_year
    is_low_demand = not sif.judged_by_pfh
    had = f"{sif} had {counted(count, 'real demand')} in {number(years, 1)} years"
    if assumed is not None and poisson_tail(count, assumed * years) < SIGNIFICANT:
        text = f"{had}, where its SRS assumes {number(assumed)} a year."
    elif is_low_demand and poisson_tail(count, years) < SIGNIFICANT:
        text = f"{had}. With more than one a year it is not in low demand mode."
    elif is_low_demand and assumed is not None and assumed > 1:
        text = f"{sif} assumes {number(assumed)} demands a year. With more than one it is not in low demand mode."
    else:
        return
    records = [sif_link(sif), link("Its demands", "demands", q=sif.name)]
    yield concern("demand-rate", text, records, link("Revise its SRS data", "sif_edit", sif.pk))


def _past_mission(facts: Facts, case: EvaluatedSif) -> Iterator[Concern]:
    """Yields a concern if tags with imperfect tests are older than the mission time that the PFD assumes."""
    if case.operational.loop is None:
        return
    mission = case.operational.loop.mission_hours / HOURS_PER_YEAR
    tags = [facts.register.tags[each.tag_id] for each in devices_in(case.stages) if each.coverage < 1]
    old = [tag for tag in dict.fromkeys(tags) if age_in_years(tag, facts.day) > mission]
    if old:
        verb = "is" if len(old) == 1 else "are"
        text = (
            f"The PFD of {case.sif} assumes a renewal within {counted(mission, 'year')}. "
            f"{listed([tag.name for tag in old])} {verb} older, "
            "and what no test finds has gone on building up."
        )
        settle = link("Correct its mission time", "sif_edit", case.sif.pk)
        yield concern("past-life", text, [sif_link(case.sif), *map(tag_link, old)], settle)


def _of_beta(
    facts: Facts, sif: Sif, stage: Stage, channels: list[list[Device]], outlooks: Outlooks
) -> Iterator[Concern]:
    """Yields the concerns about a redundant subsystem's beta: none is stated, or failures speak against it."""
    place = f"{stage.name} in {sif}"
    records = [sif_link(sif)]
    if stage.beta_from == "default":
        text = f"No beta is stated for {place}, so the facility's default of {percent(stage.beta)} is used."
        yield concern("no-beta", text, records, _structure_link("State its beta", sif), subject=place)
    elif not stage.beta:
        text = f"{stage.name} votes {stage.voting} with a beta of 0, so common causes are left out of the PFD."
        yield concern("structure", text, records, _structure_link("State its beta", sif))

    reassessed = date.fromisoformat(stage.beta_reassessed_on) if stage.beta_reassessed_on else date.min
    settled_until = reassessed if reassessed <= facts.day else date.min
    events = [event for event in _events_across_channels(facts, channels) if event[-1].date > settled_until]
    if events:
        latest = events[-1]
        tags = [facts.register.tags[note.tag_id] for note in latest]
        names = listed(sorted({tag.name for tag in tags}))
        text = f"{names} failed together on {latest[0].date}, in different channels of {place}."
        settle = link("Reassess beta", "group_beta", tags[0].group_id, sif=sif.pk)
        yield concern("common-cause", text, [*records, *map(note_link, latest[:8])], settle, subject=place)
        return
    for group_id in sorted({device.group_id for channel in channels for device in channel}):
        shared = outlooks[group_id]["shared_events"]
        if not shared or date.fromisoformat(shared["last"]) <= settled_until:
            continue
        bound = share_at_least(shared["shared"], shared["total"])
        if bound > stage.beta + 1e-9:
            group = facts.register.groups[group_id]
            text = (
                f"{shared['shared']} of the {shared['total']} failure events of {group} hit several tags. That share "
                f"is at least {percent(bound)} with 95 % confidence, and the beta of {place} is {percent(stage.beta)}."
            )
            settle = link("Reassess beta", "group_beta", group_id, sif=sif.pk)
            yield concern("common-cause", text, [*records, group_link(group)], settle, subject=place)
            return


def _events_across_channels(facts: Facts, channels: list[list[Device]]) -> list[list[Note]]:
    """Gives the sets of DU failures in two channels or more that share a failure event or a day; the latest last."""
    channel_of = {device.tag_id: number for number, channel in enumerate(channels) for device in channel}
    failures = [note for pk in channel_of for note in du_failures(pk, facts.timeline.of(pk), facts.day)]
    if len(failures) < 2:
        return []
    by_day = defaultdict(list)
    for note in failures:
        by_day[note.date].append(note)
    events = failure_events(failures, facts.months_at) + list(by_day.values())
    across = [event for event in events if len({channel_of[note.tag_id] for note in event}) > 1]
    return sorted(across, key=lambda event: event[-1].date)


def _gaps(facts: Facts, case: EvaluatedSif) -> Iterator[Concern]:
    """Yields the concerns that make the SIF's figures less to be trusted, without changing its status."""
    sif = case.sif
    records = [sif_link(sif)]
    edit = link("Enter it", "sif_edit", sif.pk)
    instant = sorted({each.group for each in devices_in(case.stages) if each.dd_rate and not each.repair_hours})
    if instant:
        text = f"No repair time is given for {listed(instant)}, so DD failures are left out of the PFD."
        yield concern("structure", text, records, edit)
    if sif.judged_by_pfh and (unstated := _without_action(case)):
        text = (
            f"The PFH assumes that a DD failure of {listed(list(unstated))} leads to the safe state. "
            "That is optimistic if it only gives an alarm."
        )
        yield concern("structure", text, records, link("State what it does", "group_edit", min(unstated.values())))

    groups = [facts.register.groups[pk] for pk in facts.groups_by_sif[sif.pk]]
    given = {
        "demand rate": sif.demands_per_year is not None,
        "allowed spurious trips": sif.spurious_trips_per_year is not None,
        "response time": sif.response_time_seconds is not None,
        "safe state": bool(sif.safe_state),
        "repair time": sif.repair_hours is not None or all(group.repair_hours is not None for group in groups),
        "device type and SFF of its groups": all(g.device_type and g.safe_failure_fraction is not None for g in groups),
    }
    if missing := [name for name, is_given in given.items() if not is_given]:
        yield concern("srs", f"Not given: {', '.join(missing)}.", records, edit)


def _without_action(case: EvaluatedSif) -> dict[str, int]:
    """Gives the ids, by name, of the SIF's groups that have DD failures and do not say what those do."""
    devices = [each for each in devices_in(case.stages) if each.dd_rate]
    return {each.group: each.group_id for each in devices if not (each.traits and each.traits.detected_action)}
