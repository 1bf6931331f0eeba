"""The lists that people work from: what is down, what is due, and which tags keep failing."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from sis_assessment.calculation.experience import BadActor
from sis_assessment.calculation.facts import Facts
from sis_events.timeline import tests_due
from sis_register.selectors import TagFacts

Rows = list[dict[str, Any]]

DUE_WITHIN_DAYS = 90


def impairment_order(row: dict[str, Any]) -> tuple[Any, ...]:
    return row["since"], row["tag"]


def due_order(row: dict[str, Any]) -> tuple[Any, ...]:
    return row["due"], row["tag"]


def bad_actor_order(row: dict[str, Any]) -> tuple[Any, ...]:
    return -date.fromisoformat(row["later"]).toordinal(), row["group_id"], row["tag"]


def impairments(facts: Facts, tags: Iterable[TagFacts] | None = None) -> Rows:
    """Open bypasses and unrepaired dangerous failures, oldest first. Of every tag, unless some are given."""
    rows = [
        _about(facts, tag)
        | {
            "kind": down.kind,
            "record_id": down.record_id,
            "notification": down.name,
            "since": down.start.isoformat(),
            "days": (facts.day - down.start).days,
            "compensating_measure": facts.measures.get((down.kind == "bypass", down.record_id), ""),
        }
        for tag in (facts.register.tags.values() if tags is None else tags)
        for down in facts.timeline.of(tag.id).downs
        # A failure leaves the plant with its tag.
        if down.covers(facts.day) and (tag.in_service_on(facts.day) or tag.id in facts.sifs_by_tag)
    ]
    return sorted(rows, key=impairment_order)


def due_tests(facts: Facts, tags: Iterable[TagFacts] | None = None) -> Rows:
    """Overdue, or due soon; the earliest first."""
    if facts.facility.all_tags_tested:
        return []
    rows = []
    for tag in facts.register.tags.values() if tags is None else tags:
        events = facts.timeline.of(tag.id)
        if not tag.in_service_on(facts.day) or (events.standbys and events.in_standby(facts.day)):
            continue
        for kind, last, due in tests_due(tag, events, facts.day):
            if (days_left := (due - facts.day).days) <= DUE_WITHIN_DAYS:
                overdue = -days_left > facts.facility.test_grace_days
                dates = {"last": last and last.isoformat(), "due": due.isoformat(), "days_left": days_left}
                rows.append(_about(facts, tag) | dates | {"kind": kind, "state": "overdue" if overdue else "due"})
    return sorted(rows, key=due_order)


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
    return sorted(rows, key=bad_actor_order)


def srs_rows(sifs: dict[int, dict[str, Any]]) -> Rows:
    """From the figures of SIFs, by id: how each keeps to the assumptions of its SRS."""
    names = ("demands_per_year", "spurious_trips_per_year", "repair_hours")
    return [
        {"sif_id": pk, "sif": figures["sif"], "years": figures["years_in_service"]}
        | {f"{name}_{part}": figures[name][part] for name in names for part in ("value", "limit", "holds")}
        | {"outside": any(figures[name]["holds"] is False for name in names)}
        for pk, figures in sifs.items()
    ]


def _about(facts: Facts, tag: TagFacts) -> dict[str, Any]:
    return {
        "tag_id": tag.id,
        "tag": tag.name,
        "group_id": tag.group_id,
        "group": facts.register.groups[tag.group_id].name,
        "sifs": ", ".join(facts.sifs_by_tag.get(tag.id, ())),
    }
