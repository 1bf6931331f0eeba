"""The lists that people work from: what is down, what is due, and which tags keep failing."""

from collections.abc import Iterable
from datetime import date

from sis_assessment.calculation.checks.tags import TagState
from sis_assessment.calculation.experience import BadActor
from sis_assessment.calculation.facts import Facts
from sis_assessment.results import AboutTag, BadActorRow, DueRow, ImpairmentRow, SifFigures, SlowingRow, SrsRow
from sis_events.failures import FAILED_TEST, down_on
from sis_events.timeline import Down
from sis_register.selectors import TagFacts

DUE_WITHIN_DAYS = 90


def impairment_order(row: ImpairmentRow) -> tuple[str, str]:
    return row["since"], row["tag"]


def due_order(row: DueRow) -> tuple[str, str]:
    return row["due"], row["tag"]


def bad_actor_order(row: BadActorRow) -> tuple[int, int, str]:
    """Gives the key that sorts the latest failure first."""
    return -date.fromisoformat(row["later"]).toordinal(), row["group_id"], row["tag"]


def impairments(facts: Facts, states: Iterable[TagState]) -> list[ImpairmentRow]:
    """Lists the open bypasses, unrepaired dangerous failures and failed tests of these tags."""
    rows: list[ImpairmentRow] = []
    for tag in (state.tag for state in states if state.down):
        # A failure leaves the plant with its tag.
        if not tag.in_service_on(facts.day) and tag.id not in facts.sifs_by_tag:
            continue
        for down in down_on(facts.timeline.of(tag.id), facts.day):
            row: ImpairmentRow = {
                **_about(facts, tag),
                "kind": down.kind,
                "record_id": down.record_id,
                "notification": down.name,
                "since": down.start.isoformat(),
                "days": (facts.day - down.start).days,
                "compensating_measure": _measure(facts, down),
                "presumed": down.presumed,
            }
            rows.append(row)
    return rows


def due_tests(facts: Facts, states: Iterable[TagState]) -> list[DueRow]:
    """Lists the tests of these tags that are overdue, or due soon."""
    rows: list[DueRow] = []
    for state in states:
        for test in state.due:
            kind, last, due = test
            days_left = (due - facts.day).days
            if days_left > DUE_WITHIN_DAYS:
                continue
            row: DueRow = {
                **_about(facts, state.tag),
                "last": last.isoformat() if last else None,
                "due": due.isoformat(),
                "days_left": days_left,
                "kind": kind,
                "state": "overdue" if -days_left > facts.facility.test_grace_days else "due",
                "deferred_to": None,
            }
            if deferral := facts.timeline.of(state.tag.id).deferral_of(test, facts.day):
                row["state"] = "deferred"
                row["deferred_to"] = deferral.until.isoformat()
                row["deferral_id"] = deferral.id
            rows.append(row)
    return rows


def slowing_valves(facts: Facts, states: Iterable[TagState]) -> list[SlowingRow]:
    """Lists those of these tags whose travel times say when they will pass their limit."""
    return [
        {
            **_about(facts, state.tag),
            "passes_on": state.slowing.passes_on.isoformat(),
            "is_near": any(each["code"] == "slowing" and each["status"] for each in state.concerns),
            "seconds": state.slowing.last.seconds,
            "limit_seconds": state.tag.travel_limit,
        }
        for state in states
        if state.slowing
    ]


def bad_actor_rows(facts: Facts, group_id: int, actors: list[BadActor], current: list[str]) -> list[BadActorRow]:
    """Lists a group's bad actors. `current` names those of its present period."""
    return [
        {
            **_about(facts, actor.tag._replace(group_id=group_id)),
            "earlier": actor.earlier.date.isoformat(),
            "later": actor.later.date.isoformat(),
            "current": actor.tag.name in current,
        }
        for actor in actors
    ]


def srs_row(sif_id: int, figures: SifFigures) -> SrsRow:
    """Builds the row that shows how a SIF keeps to the assumptions of its SRS."""
    demands = figures["demands_per_year"]
    trips = figures["spurious_trips_per_year"]
    repairs = figures["repair_hours"]
    return {
        "sif_id": sif_id,
        "sif": figures["sif"],
        "years": figures["years_in_service"],
        "demands_per_year_value": demands["value"],
        "demands_per_year_limit": demands["limit"],
        "demands_per_year_holds": demands["holds"],
        "spurious_trips_per_year_value": trips["value"],
        "spurious_trips_per_year_limit": trips["limit"],
        "spurious_trips_per_year_holds": trips["holds"],
        "repair_hours_value": repairs["value"],
        "repair_hours_limit": repairs["limit"],
        "repair_hours_holds": repairs["holds"],
        "outside": False in (demands["holds"], trips["holds"], repairs["holds"]),
    }


def _measure(facts: Facts, down: Down) -> str:
    """Gives the compensating measure of a bypass or a notification. A test has none."""
    if down.kind == FAILED_TEST:
        return ""
    is_bypass = down.kind == "bypass"
    return facts.measures.get((is_bypass, down.record_id), "")


def _about(facts: Facts, tag: TagFacts) -> AboutTag:
    return {
        "tag_id": tag.id,
        "tag": tag.name,
        "group_id": tag.group_id,
        "group": facts.register.groups[tag.group_id].name,
        "sifs": ", ".join(facts.sifs_by_tag.get(tag.id, ())),
    }
