"""PFD as operated: a SIF's mean PFD over the look-back time, with its real tests, bypasses and down times."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from sis_assessment.calculation.facts import Facts
from sis_core.formatting import counted
from sis_events.failures import downs_of
from sis_events.timeline import Down, TagEvents, interval_days
from sis_register.modelling import Block, Loop, Part, coverage_cuts
from sis_register.models import parse_voting
from sis_register.selectors import Stage, TagFacts, devices_in
from sis_reliability.exact.recorded import Hazard, History, Series, Vote, mean_unavailability
from sis_reliability.followup import HOURS_PER_DAY
from sis_reliability.model.common_cause import PDS_FACTORS

NOTABLY_LATE_DAYS = 30


class _Clocks(NamedTuple):
    """The days, as ordinals, on which each kind of failure of a tag was cleared; and those on which it was down."""

    by_partial: list[int]
    by_proof: list[int]
    by_none: list[int]
    outages: list[tuple[int, int]]


def look_back_start(facts: Facts, months: float | None = None) -> date:
    """Gives the first day of the facility's look-back time, or of that many months."""
    return facts.day - timedelta(interval_days(months or facts.facility.look_back_months) - 1)


def main_lapse(facts: Facts, sif_id: int) -> str:
    """Names the tag of a SIF that was down longest in the look-back time, and the one that was tested latest."""
    first, stop = look_back_start(facts), facts.day + timedelta(1)
    down_days, late_days = {}, {}
    for tag in sorted((facts.register.tags[pk] for pk in facts.tags_by_sif[sif_id]), key=lambda tag: tag.name):
        events = operated_events(facts, tag)
        spells = (range(max(d.start, first).toordinal(), min(d.end or stop, stop).toordinal()) for d in events.downs)
        down_days[tag.name] = len(set().union(*spells))
        tests = [tag.in_service] if not events.proof or events.proof[0] > first else []
        gaps = [(later - earlier).days for earlier, later in pairwise([*tests, *events.proof, facts.day])]
        late_days[tag.name] = max(gaps) - interval_days(tag.months)
    text = ""
    name, days = max(down_days.items(), key=itemgetter(1))
    if days:
        text += f" {name} was out of action for {counted(days, 'day')}."
    name, days = max(late_days.items(), key=itemgetter(1))
    if days > NOTABLY_LATE_DAYS:
        text += f" {name} went {counted(days, 'day')} past its test interval."
    return text


def operated_events(facts: Facts, tag: TagFacts, stagger: float = 0, months: float | None = None) -> TagEvents:
    """The tests and the down times that PFD as operated takes for a tag, from the last before the look-back time.

    Before its first recorded proof test it is taken to have been tested at its interval, as is whatever stood in its
    place before it. Where all tags are declared tested, it was tested at its interval, shifted by the share `stagger`.
    """
    events, first, day = facts.timeline.of(tag.id), look_back_start(facts, months), facts.day
    if facts.facility.all_tags_tested:
        proof, partial = _as_declared(facts, tag, stagger)
        anchor = tag.in_service
    else:
        proof, partial = events.proof, events.partial
        anchor = proof[0] if proof and proof[0] <= day else tag.in_service
    if anchor > first:
        proof = sorted([*_before(anchor, facts.register.months_on(tag, anchor), first), *proof])
        if tag.partial_months:
            partial = sorted([*_before(anchor, tag.partial_months, first), *partial])

    downs = [down for down in downs_of(events, day) if down.start <= day and (down.end or date.max) > first]
    if not tag.in_service_on(day):
        since = first if tag.in_service > day else tag.out_of_service or first
        downs.append(Down("absent", tag.id, "", since, None))
    return TagEvents(proof=_since(proof, first, day), partial=_since(partial, first, day), downs=downs)


def staggers(stages: Iterable[Stage]) -> dict[int, float]:
    """By tag id, the share of an interval by which its tests are said to be shifted."""
    return {
        device.tag_id: number / len(stage.channels)
        for stage in stages
        if stage.staggered
        for number, channel in enumerate(stage.channels)
        for device in channel
    }


def pfds_as_operated(
    facts: Facts, sifs: Sequence[tuple[Sequence[Stage], Loop]], months: float | None = None
) -> list[float]:
    """Gives each SIF's mean PFD over the look-back time, or over `months`. A tag of each must have entered service."""
    known: dict[tuple[int, float], _Clocks] = {}

    def history(stages: Sequence[Stage], loop: Loop) -> History:
        shifts = staggers(stages) if facts.facility.all_tags_tested else {}
        tags = [facts.register.tags[device.tag_id] for device in devices_in(stages)]
        clocks = {}
        for tag in tags:
            if (key := (tag.id, shifts.get(tag.id, 0))) not in known:
                known[key] = _clocks(facts, tag, key[1], months)
            clocks[tag.id] = known[key]
        votes = []
        for stage, part in zip(stages, loop.parts, strict=True):
            votes += _votes(part, [[clocks[device.tag_id] for device in channel] for channel in stage.channels])
        origin = min(tag.in_service for tag in tags).toordinal()
        return History(votes, origin, max(origin, start), facts.day.toordinal() + 1)

    start = look_back_start(facts, months).toordinal()
    return mean_unavailability([history(stages, loop) for stages, loop in sifs])


def _as_declared(facts: Facts, tag: TagFacts, stagger: float) -> tuple[list[date], list[date]]:
    def tests(months: float | None) -> list[date]:
        days: list[date] = []
        day, share = tag.in_service, stagger or 1
        while True:
            day += timedelta(max(round(share * interval_days(months or facts.register.months_on(tag, day))), 1))
            if day > facts.day:
                return days
            days.append(day)
            share = 1

    return tests(None), tests(tag.partial_months) if tag.partial_months else []


def _before(anchor: date, months: float, first: date) -> list[date]:
    """Tests at the interval before the anchor, back to one that lies before `first`."""
    step = interval_days(months)
    return [anchor - timedelta(days) for days in range(step, (anchor - first).days + step + 1, step)]


def _since(days: list[date], first: date, last: date) -> list[date]:
    return days[max(bisect_right(days, first) - 1, 0) : bisect_right(days, last)]


def _clocks(facts: Facts, tag: TagFacts, stagger: float, months: float | None) -> _Clocks:
    events, end = operated_events(facts, tag, stagger, months), facts.day.toordinal() + 1
    new = [tag.in_service.toordinal()]
    proof = new + [day.toordinal() for day in events.proof]
    partial = proof + [day.toordinal() for day in events.partial] if tag.partial_months else proof
    outages = [(down.start.toordinal(), down.end.toordinal() if down.end else end) for down in events.downs]
    return _Clocks(partial, proof, new, outages)


def _votes(part: Part, clocks: list[list[_Clocks]]) -> list[Vote]:
    """The subsystem and, in series with it, its common causes. They are split off as the exact engine does it."""
    needed, count = parse_voting(part.voting)
    is_pds = part.ccf_model == "pds"
    factor = 0 if needed == count else PDS_FACTORS[part.voting] if is_pds else 1
    moved = 0 if is_pds else factor  # the PDS model leaves the channels their whole hazard

    hazards: list[list[Hazard]] = [[] for _ in part.channels]
    common = []
    for position in range(max(map(len, part.channels))):
        members = [number for number, channel in enumerate(part.channels) if position < len(channel)]
        beta = part.beta if len(members) > 1 else 0
        for low, high in pairwise(coverage_cuts(part, position)):
            layer = [_layer(part.channels[n][position], clocks[n][position], low, high) for n in members]
            for number, (rate, renewals) in zip(members, layer, strict=True):
                hazards[number].append(Hazard(rate * (1 - moved * beta), renewals))
            if factor and beta:
                rate = factor * beta * _geometric_mean([each.rate for each in layer])
                common.append(Hazard(rate, [day for each in layer for day in each.renewals]))

    detected = [sum([block.dd_rate * block.repair_hours for block in channel]) for channel in part.channels]
    common_detected = 0.0
    if factor and part.beta_detected:
        watched = [n for n, channel in enumerate(part.channels) if any(block.dd_rate for block in channel)]
        if len(watched) > 1:
            common_detected = factor * part.beta_detected * _geometric_mean([detected[n] for n in watched])
            detected = [each * (1 - moved * part.beta_detected) for each in detected]

    outages = [[span for device in channel for span in device.outages] for channel in clocks]
    vote = Vote(needed, list(map(Series, hazards, detected, outages)))
    return [vote, Vote(1, [Series(common, common_detected)])] if common or common_detected else [vote]


def _layer(block: Block, clocks: _Clocks, low: float, high: float) -> Hazard:
    """The share of a device's failures between two coverages, with its rate per day."""
    rate = block.rate * (high - low) * HOURS_PER_DAY
    if high <= block.partial_coverage:
        return Hazard(rate, clocks.by_partial)
    return Hazard(rate, clocks.by_proof if high <= block.coverage else clocks.by_none)


def _geometric_mean(values: list[float]) -> float:
    return math.prod([value ** (1 / len(values)) for value in values])
