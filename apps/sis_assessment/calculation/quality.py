"""Gaps and contradictions in the records, which make the figures less to be trusted."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from sis_assessment.calculation.barriers import unreported_failures
from sis_assessment.calculation.experience import GroupHistory
from sis_assessment.calculation.facts import Facts
from sis_core.formatting import counted, listed
from sis_events.timeline import TagEvents, last_until
from sis_events.vocabulary import Classification
from sis_register.modelling import structure_problem
from sis_register.models import Sif, parse_voting
from sis_register.selectors import TagFacts, devices_in

KINDS = {
    "unreported": "Failed test without a notification",
    "structure": "SIF with missing data",
    "factor": "Undocumented correction factor",
    "untested": "Never tested",
    "outside": "Event outside the service life",
    "uncounted": "Failure outside every period",
    "future": "Dated in the future",
    "detection": "DU without a detection method",
    "srs": "SRS data not given",
}
_POSITIONS = {kind: position for position, kind in enumerate(KINDS)}


class Finding(NamedTuple):
    kind: str
    subject: str
    page: str  # the name of the subject's page
    record_id: int
    text: str
    group_id: int | None = None  # it is about one of this group's tags or their events,
    sif_id: int | None = None  # or about this SIF


def finding_order(row: dict[str, Any]) -> tuple[int, str]:
    return _POSITIONS[row["kind"]], row["subject"]


def findings(
    facts: Facts,
    histories: Iterable[GroupHistory],
    today: date,
    tags: Iterable[TagFacts] | None = None,
    sifs: Iterable[Sif] | None = None,
) -> list[dict[str, Any]]:
    """In the order of KINDS, which is how much they matter. Of every tag and SIF, unless some are given."""
    found = [finding for sif in (facts.register.sifs if sifs is None else sifs) for finding in _of_sif(facts, sif)]
    for tag in facts.register.tags.values() if tags is None else tags:
        found += _of_tag(facts, tag, facts.timeline.of(tag.id), today)
    for history in histories:
        first = history.periods[0].first
        for note, _, _ in history.failures:
            if note.date < first:
                text = (
                    f"Found {note.date}, before the first observation period of {history.group}, so it does not count."
                )
                found.append(Finding("uncounted", note.name, "notification", note.id, text, history.group.pk))
    return sorted((finding._asdict() for finding in found), key=finding_order)


def _of_tag(facts: Facts, tag: TagFacts, events: TagEvents, today: date) -> Iterator[Finding]:
    def about_tag(kind: str, text: str) -> Finding:
        return Finding(kind, tag.name, "tag", tag.id, text, tag.group_id)

    for failed_on, kind in unreported_failures(events, facts.day) if events.failed else ():
        yield about_tag(
            "unreported", f"Its {kind} test on {failed_on} failed. Without a notification it does not count."
        )
    if not facts.facility.all_tags_tested and tag.in_service_on(facts.day) and not last_until(events.proof, facts.day):
        yield about_tag("untested", f"In service since {tag.in_service}, with no proof test on record.")

    bypasses = [down.start for down in events.downs if down.kind == "bypass"]
    for noun, days in (
        ("proof test", events.proof),
        ("partial test", events.partial),
        ("notification", [note.date for note in events.notes]),
        ("bypass", bypasses),
    ):
        if days and not (tag.in_service_on(days[0]) and tag.in_service_on(days[-1])):
            outside = [str(day) for day in days if not tag.in_service_on(day) and day <= facts.day]
            life = f"from {tag.in_service}" + (f" until {tag.out_of_service}" if tag.out_of_service else "")
            if outside:
                yield about_tag("outside", f"In service {life}, but has a {noun} on {listed(outside)}.")
        if days and days[-1] > today:
            yield about_tag("future", f"It has a {noun} dated {days[-1]}, which does not count until then.")

    for note in events.notes:
        if note.classification != Classification.DU or note.date > facts.day:
            continue
        if note.id in facts.undocumented:
            text = f"Counts as {note.correction_factor:g}, without cause, effect, implementation and follow-up."
            yield Finding("factor", note.name, "notification", note.id, text, tag.group_id)
        if not note.detection:
            text = "Without it, the failure fraction cannot tell whether a test found this failure."
            yield Finding("detection", note.name, "notification", note.id, text, tag.group_id)


def _of_sif(facts: Facts, sif: Sif) -> Iterator[Finding]:
    stages = facts.register.stages[sif.pk]
    devices = devices_in(stages)
    gaps = [problem] if (problem := structure_problem(stages)) else []
    for stage in stages:
        needed, count = parse_voting(stage.voting)
        if needed < count and not stage.beta:
            gaps.append(f"{stage.name} votes {stage.voting} with no beta, so common causes are left out of the PFD.")
    if absent := [each.tag for each in devices if not facts.register.tags[each.tag_id].in_service_on(facts.day)]:
        gaps.append(f"Not in service: {listed(absent)}.")
    if instant := sorted({each.group for each in devices if each.dd_rate and not each.repair_hours}):
        gaps.append(f"No repair time is given for {listed(instant)}, so DD failures are left out of the PFD.")
    for name, places in Counter(device.tag for device in devices).items():
        if places > 1:
            gaps.append(f"{name} stands in {counted(places, 'subsystem')}, which the PFD treats as independent.")
    for text in gaps:
        yield Finding("structure", sif.name, "sif", sif.pk, text, sif_id=sif.pk)

    groups = [facts.register.groups[device.group_id] for device in devices]
    given = {
        "demand rate": sif.demands_per_year is not None,
        "allowed spurious trips": sif.spurious_trips_per_year is not None,
        "response time": sif.response_time_seconds is not None,
        "safe state": bool(sif.safe_state),
        "repair time": sif.repair_hours is not None or all(group.repair_hours is not None for group in groups),
        "device type and SFF of its groups": all(g.device_type and g.safe_failure_fraction is not None for g in groups),
    }
    if missing := [name for name, is_given in given.items() if not is_given]:
        yield Finding("srs", sif.name, "sif", sif.pk, f"Not given: {', '.join(missing)}.", sif_id=sif.pk)
