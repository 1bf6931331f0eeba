"""The facts that a decision rests on, and how they have changed. Passed tests and passing time are not among them."""

import hashlib
from functools import lru_cache
from typing import Any

from sis_assessment.results import GroupRecords
from sis_changes.contents import Fact, Grounds
from sis_changes.planning.choices import groups_in
from sis_changes.review.case import LONGER, Case
from sis_changes.situation import Figures, Function
from sis_core import formatting
from sis_events.vocabulary import Classification
from sis_register.selectors import Device, Stage

UNREVIEWED = "unreviewed notifications"
DEGRADED = "degraded failures"
FAILED_TESTS = "failed tests"
# Fewer of these, or more of that, only strengthens the case.
WORRIES = (UNREVIEWED, DEGRADED, FAILED_TESTS)
HOURS = "operating time"
STRUCTURE = "structure or test data"
MOST_NAMED = 6


def grounds_of(case: Case) -> Grounds:
    """Gives the facts about the groups that change, the other groups in their SIFs, and those SIFs."""
    results = case.assessment.groups.filter(group__in=case.group_ids | groups_in(case.functions))
    grounds: Grounds = {}
    for pk, records in results.values_list("group_id", "records"):
        figures = case.situation.groups[pk]
        own = _of_changed_group(case, pk, figures) if pk in case.group_ids else {}
        grounds[f"Group {figures['group']}"] = _of_rate(figures, records) | own
    for step in case.steps:
        if step.target.tag:
            grounds[f"Tag {step.target.name}"] = {"interval": formatting.months(step.before)}
    return grounds | {f"SIF {function.name}": _of_function(function) for function in case.functions}


def differences(then: Grounds, now: Grounds) -> list[str]:
    """Gives a phrase for each fact that has changed, unless the change only strengthens the case."""
    found = [f"{subject} is no longer concerned" for subject in sorted(then.keys() - now.keys())]
    found += [f"{subject} is now concerned" for subject in sorted(now.keys() - then.keys())]
    for subject in sorted(then.keys() & now.keys()):
        for aspect in sorted(then[subject].keys() & now[subject].keys()):
            if text := _difference(aspect, then[subject][aspect], now[subject][aspect]):
                found.append(f"{subject}, {aspect}: {text}")
    return found


def in_words(changed: list[str]) -> str:
    more = f"; and {len(changed) - MOST_NAMED} more" if len(changed) > MOST_NAMED else ""
    return f"{'; '.join(changed[:MOST_NAMED])}{more}."


def _difference(aspect: str, then: Any, now: Any) -> str:
    """Says how one fact has changed, or gives nothing. The aspect decides which kind of `Fact` both are."""
    if isinstance(then, list):
        phrases = []
        if new := sorted(set(now) - set(then)):
            phrases.append(f"now {formatting.listed(new)}")
        gone = sorted(set(then) - set(now))
        if gone and aspect not in WORRIES:
            phrases.append(f"no longer {formatting.listed(gone)}")
        return ", ".join(phrases)
    if aspect == HOURS:
        return f"fell from {formatting.hours(then)} to {formatting.hours(now)}" if now < then else ""
    if then == now:
        return ""
    return "changed" if aspect == STRUCTURE else f"was {then}, is now {now}"


def _exact(value: float | None) -> str:
    return "none" if value is None else f"{value:.10g}"


def _of_rate(figures: Figures, records: GroupRecords) -> dict[str, Fact]:
    failures = [failure for period in records["periods"] for failure in period["failures"]]
    overridden = [period for period in figures["periods"] if period["override_reason"]]
    return {
        "design rate": _exact(figures["design_rate"]),
        "DU failures": [f"{each['name']} ({each['date']}, counts {each['weight']:g})" for each in failures],
        "overridden rates": [
            f"{_exact(each['input_rate'])} and {_exact(each['cautious_rate'])} from {each['period_start']}"
            for each in overridden
        ],
    }


def _of_changed_group(case: Case, pk: int, figures: Figures) -> dict[str, Fact]:
    grounds: dict[str, Fact] = {
        "interval": formatting.months(figures["interval_months"]),
        "design interval": formatting.months(figures["design_interval_months"]),
        "longest interval": _exact(figures["max_interval_months"]),
        "PFD budget": _exact(figures["pfd_budget"]),
        "observation periods": [period["period_start"] for period in figures["periods"] if period["period_start"]],
        "tags in service": figures["tags_in_service"],
        "all tags declared tested": "yes" if figures["all_tags_tested"] else "no",
        HOURS: sum(period["operating_hours"] for period in figures["periods"]),
    }
    if pk not in case.groups_going(LONGER):
        return grounds
    notes = case.notes[pk]
    grounds[UNREVIEWED] = [note.name for note in notes if not note.classification]
    grounds[DEGRADED] = [note.name for note in notes if note.classification == Classification.DEGRADED]
    grounds[FAILED_TESTS] = [f"{test.tag__name} on {test.date}" for test in case.failed_tests[pk]]
    return grounds


def _of_function(function: Function) -> dict[str, Fact]:
    """Gives the facts about a SIF.

    Intervals are left out: other decisions move them, and the effects are calculated again at sign-off.
    """
    return {
        "requirement": f"{function.measure} {_exact(function.requirement)}",
        "mission time in years": _exact(function.mission_years),
        STRUCTURE: hashlib.sha256(_spelled(function.stages).encode()).hexdigest(),
    }


def _spelled(value: Any) -> str:
    """Writes a structure out as text. Stored dossiers hold the hash of this text, so it must never change."""
    if isinstance(value, Device):
        tested = value.coverage, value.partial_months, value.partial_coverage, value.dd_rate, value.repair_hours
        return f"(0, {value.tag!r}, 0, {value.group!r}, 0, 0, 0, 0, {_numbers(tested)}){_added_later(value)}"
    if isinstance(value, Stage):
        voting = value.name, value.voting, value.beta, value.beta_detected, value.ccf_model, value.staggered
        later = (value.nested, value.common_cause, value.ccf_repair == "all")
        return _spelled((*voting, value.channels)) + (_spelled(later) if any(later) else "")
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_spelled, value))})"
    return repr(value) if isinstance(value, str) else _exact(value)


def _added_later(device: Device) -> str:
    """Writes out what devices of 0.2.0 could not have. Age is left out, since it passes with time."""
    ageing = device.ageing and device.ageing._replace(age_hours=None, tests=0)
    return _spelled((device.traits, ageing)) if device.traits or ageing else ""


@lru_cache(maxsize=256)
def _numbers(values: tuple[float | None, ...]) -> str:
    return ", ".join(map(_exact, values))
