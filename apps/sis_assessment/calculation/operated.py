"""PFD as operated: a SIF's mean PFD over the look-back time, with its real tests, bypasses and down times."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from sis_assessment.as_operated import Operated
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.limits import MOST_WORK
from sis_core.formatting import counted, duration
from sis_events.failures import downs_of
from sis_events.spells import Down, hours_down
from sis_events.timeline import TagEvents, Timeline, interval_days
from sis_register.modelling import Block, Loop, Part, coverage_cuts, partners_at
from sis_register.models import parse_voting
from sis_register.selectors import Stage, TagFacts, devices_in
from sis_reliability import exact
from sis_reliability.exact.recorded import Hazard, History, Series, Strikes, Vote, mean_unavailability
from sis_reliability.followup import HOURS_PER_DAY
from sis_reliability.model import PDS_FACTORS, ModelError

NOTABLY_LATE_DAYS = 30
#: With more channels, the general engine is quicker.
MOST_CHANNELS_IN_BULK = 6


class _Clocks(NamedTuple):
    """The days, as ordinals, on which each kind of failure of a tag was cleared; and those on which it was down."""

    by_partial: list[int]
    by_proof: list[int]
    by_none: list[int]
    outages: list[tuple[float, float]]


def look_back_start(facts: Facts, months: float | None = None) -> date:
    """Gives the first day of the facility's look-back time, or of that many months."""
    return facts.day - timedelta(interval_days(months or facts.facility.look_back_months) - 1)


def main_lapse(facts: Facts, sif_id: int) -> str:
    """Names the tag of a SIF that was down longest in the look-back time, and the one that was tested latest."""
    first = look_back_start(facts)
    tags = [facts.register.tags[pk] for pk in facts.tags_by_sif[sif_id]]
    down_hours = {}
    late_days = {}
    for tag in sorted(tags, key=lambda tag: tag.name):
        events = operated_events(facts, tag)
        down_hours[tag.name] = hours_down(events.downs, first, facts.day)
        marks = [*events.proof, facts.day]
        if not events.proof or events.proof[0] > first:
            marks.insert(0, tag.in_service)
        longest_gap = max((later - earlier).days for earlier, later in pairwise(marks))
        late_days[tag.name] = longest_gap - interval_days(tag.months)
    text = ""
    name, hours = max(down_hours.items(), key=itemgetter(1))
    if hours:
        text += f" {name} was out of action for {duration(hours)}."
    name, days = max(late_days.items(), key=itemgetter(1))
    if days > NOTABLY_LATE_DAYS:
        text += f" {name} went {counted(days, 'day')} past its test interval."
    return text


def operated_events(facts: Facts, tag: TagFacts, stagger: float = 0, months: float | None = None) -> TagEvents:
    """Gives the tests and down times that PFD as operated takes for a tag, from the last before the look-back time.

    Before its first recorded proof test it is taken to have been tested at its interval, as is whatever stood in its
    place before it. Where all tags are declared tested, it was tested at its interval, shifted by the share `stagger`.
    """
    events = facts.timeline.of(tag.id)
    first = look_back_start(facts, months)
    day = facts.day
    if facts.facility.all_tags_tested:
        proof, partial = _as_declared(facts, tag, stagger)
        anchor = tag.in_service
    else:
        proof = events.proof
        partial = events.partial
        anchor = proof[0] if proof and proof[0] <= day else tag.in_service
    if anchor > first:
        proof = sorted([*_before(anchor, facts.register.months_on(tag, anchor), first), *proof])
        if tag.partial_months:
            partial = sorted([*_before(anchor, tag.partial_months, first), *partial])

    downs = [down for down in downs_of(events, day) if down.start <= day and (down.end or date.max) >= first]
    if not tag.in_service_on(day):
        since = first
        if tag.in_service <= day and tag.out_of_service:
            since = tag.out_of_service
        downs.append(Down(kind="absent", record_id=tag.id, name="", start=since, end=None))
    return TagEvents(proof=_since(proof, first, day), partial=_since(partial, first, day), downs=downs)


def staggers(stages: Iterable[Stage]) -> dict[int, float]:
    """Gives, by tag id, the share of an interval by which its tests are said to be shifted."""
    shares = {}
    for stage in stages:
        if not stage.staggered:
            continue
        for number, channel in enumerate(stage.channels):
            for device in channel:
                shares[device.tag_id] = number / len(stage.channels)
    return shares


def pfds_as_operated(
    facts: Facts, sifs: Sequence[tuple[Sequence[Stage], Loop]], months: float | None = None
) -> list[float | None]:
    """Gives each SIF's mean PFD over the look-back time, or over `months`; None for one past the engine's limits.

    A tag of each must have entered service.
    """
    is_plain = [
        all(_suits_bulk(facts, *each) for each in zip(stages, loop.parts, strict=True)) for stages, loop in sifs
    ]
    in_bulk = iter(_in_bulk(facts, [sif for sif, plain in zip(sifs, is_plain, strict=True) if plain], months))
    return [next(in_bulk) if plain else _alone(facts, *sif, months) for sif, plain in zip(sifs, is_plain, strict=True)]


def operated_model(facts: Facts, stages: Sequence[Stage], loop: Loop, months: float | None = None) -> Operated:
    """Gives a SIF with the tests and down times that PFD as operated takes."""
    tags = [facts.register.tags[device.tag_id] for device in devices_in(stages)]
    shifts = staggers(stages)
    timeline = Timeline({tag.id: operated_events(facts, tag, shifts.get(tag.id, 0), months) for tag in tags}, {})
    in_service = {tag.id: tag.in_service for tag in tags}
    return Operated(stages, loop, timeline, in_service, {tag.id: tag.renewed for tag in tags})


def _suits_bulk(facts: Facts, stage: Stage, part: Part) -> bool:
    if part.ccf_repair == "all" and part.beta:
        # A new device mends no other, whereas in bulk all that clears a common cause is alike.
        tags = [facts.register.tags[device.tag_id] for device in devices_in([stage])]
        if len({(tag.in_service, tag.renewed) for tag in tags}) > 1:
            return False
    return len(part.channels) <= MOST_CHANNELS_IN_BULK and part.is_plain


def _alone(facts: Facts, stages: Sequence[Stage], loop: Loop, months: float | None) -> float | None:
    operated = operated_model(facts, stages, loop, months)
    try:
        model = operated.model(operated.hours(facts.day) + HOURS_PER_DAY)
        exact.require_work_within(model, MOST_WORK)
        return operated.mean(model, max(operated.origin, look_back_start(facts, months)))
    except ModelError:
        return None


def _in_bulk(facts: Facts, sifs: Sequence[tuple[Sequence[Stage], Loop]], months: float | None) -> list[float]:
    start = look_back_start(facts, months).toordinal()
    known: dict[tuple[int, float], _Clocks] = {}  # by tag id and shift, since a tag can stand in many SIFs

    def history(stages: Sequence[Stage], loop: Loop) -> History:
        shifts = staggers(stages) if facts.facility.all_tags_tested else {}
        tags = [facts.register.tags[device.tag_id] for device in devices_in(stages)]
        clocks = {}
        for tag in tags:
            shift = shifts.get(tag.id, 0)
            key = (tag.id, shift)
            if key not in known:
                known[key] = _clocks(facts, tag, shift, months)
            clocks[tag.id] = known[key]
        votes = []
        for stage, part in zip(stages, loop.parts, strict=True):
            votes += _votes(part, [[clocks[device.tag_id] for device in channel] for channel in stage.channels])
        origin = min(tag.in_service for tag in tags).toordinal()
        return History(votes, origin, max(origin, start), facts.day.toordinal() + 1)

    return mean_unavailability([history(stages, loop) for stages, loop in sifs])


def _as_declared(facts: Facts, tag: TagFacts, stagger: float) -> tuple[list[date], list[date]]:
    """Gives the days of the proof tests and of the partial tests of a tag that is declared tested at its intervals."""

    def tests(fixed_months: float | None) -> list[date]:
        days: list[date] = []
        day = tag.in_service
        share = stagger or 1  # of an interval, until the next test
        while True:
            months = fixed_months or facts.register.months_on(tag, day)
            step = round(share * interval_days(months))
            day += timedelta(max(step, 1))
            if day > facts.day:
                return days
            days.append(day)
            share = 1

    proof = tests(None)
    partial = tests(tag.partial_months) if tag.partial_months else []
    return proof, partial


def _before(anchor: date, months: float, first: date) -> list[date]:
    """Gives the days of tests at the interval before the anchor, back to one that lies before `first`."""
    step = interval_days(months)
    return [anchor - timedelta(days) for days in range(step, (anchor - first).days + step + 1, step)]


def _since(days: list[date], first: date, last: date) -> list[date]:
    """Gives the days up to `last`, starting with the latest that is not after `first`."""
    start = max(bisect_right(days, first) - 1, 0)
    return days[start : bisect_right(days, last)]


def _clocks(facts: Facts, tag: TagFacts, stagger: float, months: float | None) -> _Clocks:
    events = operated_events(facts, tag, stagger, months)
    new = [day.toordinal() for day in (tag.in_service, *tag.renewed)]
    proof = new + [day.toordinal() for day in events.proof]
    partial = proof
    if tag.partial_months:
        partial = proof + [day.toordinal() for day in events.partial]
    outages = [down.span(facts.day) for down in events.downs]
    return _Clocks(by_partial=partial, by_proof=proof, by_none=new, outages=outages)


def _votes(part: Part, clocks: list[list[_Clocks]]) -> list[Vote]:
    """Builds the subsystem's vote and, in series with it, its common causes, split off as the exact engine does it."""
    needed, count = parse_voting(part.voting)
    is_pds = part.ccf_model == "pds"
    factor: float  # of beta
    if needed == count:
        factor = 0
    elif is_pds:
        factor = PDS_FACTORS[part.voting]
    else:
        factor = 1
    moved = 0 if is_pds else factor  # the PDS model leaves the channels their whole hazard

    hazards: list[list[Hazard]] = [[] for _ in part.channels]
    common = []
    strikes = []
    for position in range(max(map(len, part.channels))):
        members = [number for number, channel in enumerate(part.channels) if position < len(channel)]
        beta = part.beta if len(members) > 1 else 0
        for low, high in pairwise(coverage_cuts(partners_at(part, position))):
            layer = [_layer(part.channels[n][position], clocks[n][position], low, high) for n in members]
            for number, (rate, renewals) in zip(members, layer, strict=True):
                hazards[number].append(Hazard(rate * (1 - moved * beta), renewals))
            if factor and beta:
                rate = factor * beta * _geometric_mean([each.rate for each in layer])
                if part.ccf_repair == "each" and any(each.renewals != layer[0].renewals for each in layer):
                    by_channel = {number: each.renewals for number, each in zip(members, layer, strict=True)}
                    strikes.append(Strikes(rate, [by_channel.get(number) for number in range(count)]))
                else:
                    common.append(Hazard(rate, [day for each in layer for day in each.renewals]))

    detected = [sum([block.unsafe_dd_rate * block.repair_hours for block in channel]) for channel in part.channels]
    common_detected = 0.0
    if factor and part.beta_detected:
        watched = [n for n, channel in enumerate(part.channels) if any(block.unsafe_dd_rate for block in channel)]
        if len(watched) > 1:
            common_detected = factor * part.beta_detected * _geometric_mean([detected[n] for n in watched])
            detected = [each * (1 - moved * part.beta_detected) for each in detected]

    outages = [[span for device in channel for span in device.outages] for channel in clocks]
    channels = list(map(Series, hazards, detected, outages))
    votes = [Vote(needed, channels, strikes)]
    if common or common_detected:
        votes.append(Vote(1, [Series(common, common_detected)]))
    return votes


def _layer(block: Block, clocks: _Clocks, low: float, high: float) -> Hazard:
    """Gives the share of a device's failures between two coverages: its rate per day, and the days that clear it."""
    rate = block.rate * (high - low) * HOURS_PER_DAY
    if high <= block.partial_coverage:
        return Hazard(rate, clocks.by_partial)
    return Hazard(rate, clocks.by_proof if high <= block.coverage else clocks.by_none)


def _geometric_mean(values: list[float]) -> float:
    return math.prod([value ** (1 / len(values)) for value in values])
