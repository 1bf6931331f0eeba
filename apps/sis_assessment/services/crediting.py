"""Crediting an activation as a proof test (guideline, section 6.1)."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

from sis_core.errors import Refusal
from sis_core.services.writing import Writer
from sis_events.models import Demand, TestRecord
from sis_events.timeline import TagEvents, interval_days, last_until, load_timeline
from sis_events.vocabulary import DANGEROUS
from sis_register.selectors import Register, TagFacts, load_register
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH


class Candidate(NamedTuple):
    """One tag of the activated SIF."""

    tag: TagFacts
    since: date  # its last proof test before the activation, or its first day in service
    due: date
    due_if_credited: date
    obstacle: str | None


def candidates(demand: Demand) -> tuple[Register, list[Candidate]]:
    """Gives the register of the activated SIF on that day, and each of its tags with what crediting would do."""
    register = load_register(demand.facility, demand.date, sif=demand.sif)
    timeline = load_timeline(demand.facility, register.tags)
    found = []
    for tag in sorted(register.tags.values(), key=lambda tag: tag.name):
        events = timeline.of(tag.id)
        interval = timedelta(interval_days(tag.months))
        last_test = last_until(events.proof, demand.date - timedelta(1))
        since = max(last_test, tag.in_service) if last_test else tag.in_service
        candidate = Candidate(
            tag=tag,
            since=since,
            due=since + interval,
            due_if_credited=demand.date + interval,
            obstacle=_obstacle(tag, events, since, demand.date),
        )
        found.append(candidate)
    return register, found


def _obstacle(tag: TagFacts, events: TagEvents, since: date, day: date) -> str | None:
    """Says why an activation on that day cannot count as the tag's proof test, or gives None if it can."""
    if not tag.in_service_on(day) or events.in_standby(day):
        return "It was not in service."
    if day in events.proof:
        return "It has a proof test on that day already."
    failed = any(note.date == day and note.classification in DANGEROUS for note in events.notes)
    if failed or any(down.touches(day) for down in events.downs):
        return "It was bypassed or failed on that day."
    if any(note.date == day and not note.classification for note in events.notes):
        return "A notification of that day is not reviewed yet."
    if (day - since).days * HOURS_PER_DAY < tag.months * HOURS_PER_MONTH / 2:
        return "The activation fell in the first half of its interval."
    return None


def credit(writer: Writer, demand: Demand, tag_ids: Collection[int], *, equivalent: bool, complete: bool) -> int:
    """Records an activation as a passed proof test of the chosen tags, and gives how many they are.

    The records decide the guideline's first condition. The user vouches for the other two, and the writer's reason
    says how.
    """
    if not equivalent:
        raise Refusal("It can be credited only if it gave the same information as a proof test.")
    if not complete:
        raise Refusal("It can be credited only if it proved the whole function of each chosen tag.")
    _, found = candidates(writer.current(demand))
    by_id = {candidate.tag.id: candidate for candidate in found}
    if not tag_ids or not set(tag_ids) <= set(by_id):
        raise Refusal(f"Choose at least one of the tags of {demand.sif}.")
    note = f"{demand.get_kind_display()} on {demand.sif}, credited as a proof test: {writer.reason}"
    for tag_id in sorted(set(tag_ids)):
        if obstacle := by_id[tag_id].obstacle:
            raise Refusal(f"{by_id[tag_id].tag.name} cannot be credited. {obstacle}")
        writer.create(
            TestRecord(tag_id=tag_id, date=demand.date, result=TestRecord.Result.PASS, credited=True, note=note)
        )
    return len(set(tag_ids))
