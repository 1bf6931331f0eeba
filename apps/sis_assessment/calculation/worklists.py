"""The lists that people work from: what is down, what is due, and which tags keep failing."""

from typing import Any

from sis_assessment.calculation.experience import BadActor
from sis_assessment.calculation.facts import Facts
from sis_events.timeline import tests_due
from sis_register.selectors import TagFacts

Rows = list[dict[str, Any]]

DUE_WITHIN_DAYS = 90


def impairments(facts: Facts) -> Rows:
    """Open bypasses and unrepaired dangerous failures, oldest first."""
    rows = [
        _about(facts, facts.register.tags[tag_id])
        | {
            "kind": down.kind,
            "record_id": down.record_id,
            "notification": down.name,
            "since": down.start.isoformat(),
            "days": (facts.day - down.start).days,
            "compensating_measure": facts.measures.get((down.kind == "bypass", down.record_id), ""),
        }
        for tag_id, events in facts.timeline.tags.items()
        for down in events.downs
        # A failure leaves the plant with its tag.
        if down.covers(facts.day)
        and (facts.register.tags[tag_id].in_service_on(facts.day) or tag_id in facts.sifs_by_tag)
    ]
    return sorted(rows, key=lambda row: (row["since"], row["tag"]))


def due_tests(facts: Facts) -> Rows:
    """Overdue, or due soon; the earliest first."""
    if facts.facility.all_tags_tested:
        return []
    rows = []
    for tag in facts.register.tags.values():
        events = facts.timeline.of(tag.id)
        if not tag.in_service_on(facts.day) or (events.standbys and events.in_standby(facts.day)):
            continue
        for kind, last, due in tests_due(tag, events, facts.day):
            if (days_left := (due - facts.day).days) <= DUE_WITHIN_DAYS:
                overdue = -days_left > facts.facility.test_grace_days
                dates = {"last": last and last.isoformat(), "due": due.isoformat(), "days_left": days_left}
                rows.append(_about(facts, tag) | dates | {"kind": kind, "state": "overdue" if overdue else "due"})
    return sorted(rows, key=lambda row: (row["due"], row["tag"]))


def bad_actor_rows(facts: Facts, actors: list[BadActor], current: set[str]) -> Rows:
    """The latest first. `current` names those of their group's present period."""
    rows = [
        _about(facts, actor.tag)
        | {
            "earlier": actor.earlier.date.isoformat(),
            "later": actor.later.date.isoformat(),
            "current": actor.tag.name in current,
        }
        for actor in actors
    ]
    return sorted(rows, key=lambda row: row["later"], reverse=True)


def _about(facts: Facts, tag: TagFacts) -> dict[str, Any]:
    return {
        "tag_id": tag.id,
        "tag": tag.name,
        "group_id": tag.group_id,
        "group": facts.register.groups[tag.group_id].name,
        "sifs": ", ".join(facts.sifs_by_tag.get(tag.id, ())),
    }
