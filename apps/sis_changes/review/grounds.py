"""The facts that a decision rests on, and how they have changed. Passed tests and passing time are not among them."""

import hashlib
from functools import lru_cache
from typing import Any

from sis_assessment.results import GroupRecords
from sis_changes.planning.choices import groups_in
from sis_changes.review.case import LONGER, Case
from sis_changes.situation import Figures, Function
from sis_core import formatting
from sis_events.vocabulary import Classification
from sis_register.selectors import Device, Stage

Grounds = dict[str, dict[str, Any]]  # by subject and aspect

# Fewer of these, or more of that, only strengthens the case.
WORRIES = ("unreviewed notifications", "degraded failures", "failed tests")
HOURS = "operating time"
STRUCTURE = "structure or test data"
MOST_NAMED = 6


def grounds_of(case: Case) -> Grounds:
    """Of the groups that change, of the other groups in their SIFs, and of those SIFs."""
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
    if isinstance(then, list):
        new, gone = sorted(set(now) - set(then)), [] if aspect in WORRIES else sorted(set(then) - set(now))
        return ", ".join(f"{word} {formatting.listed(n)}" for word, n in (("now", new), ("no longer", gone)) if n)
    if aspect == HOURS:
        return f"fell from {formatting.hours(then)} to {formatting.hours(now)}" if now < then else ""
    return "" if then == now else "changed" if aspect == STRUCTURE else f"was {then}, is now {now}"


def _exact(value: float | None) -> str:
    return "none" if value is None else f"{value:.10g}"


def _of_rate(figures: Figures, records: GroupRecords) -> dict[str, Any]:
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


def _of_changed_group(case: Case, pk: int, figures: Figures) -> dict[str, Any]:
    grounds = {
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
    worries = (
        [note.name for note in notes if not note.classification],
        [note.name for note in notes if note.classification == Classification.DEGRADED],
        [f"{test.tag__name} on {test.date}" for test in case.failed_tests[pk]],
    )
    return grounds | dict(zip(WORRIES, worries, strict=True))


def _of_function(function: Function) -> dict[str, Any]:
    """Intervals are left out: other decisions move them, and the effects are calculated again at sign-off."""
    return {
        "requirement": f"{function.measure} {_exact(function.requirement)}",
        "mission time in years": _exact(function.mission_years),
        STRUCTURE: hashlib.sha256(_spelled(function.stages).encode()).hexdigest(),
    }


def _spelled(value: Any) -> str:
    """Stored dossiers hold the hash of this text, so it must never change."""
    if isinstance(value, Device):
        tested = value.coverage, value.partial_months, value.partial_coverage, value.dd_rate, value.repair_hours
        return f"(0, {value.tag!r}, 0, {value.group!r}, 0, 0, 0, 0, {_numbers(tested)})"
    if isinstance(value, Stage):
        voting = value.name, value.voting, value.beta, value.beta_detected, value.ccf_model, value.staggered
        return _spelled((*voting, value.channels))
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_spelled, value))})"
    return repr(value) if isinstance(value, str) else _exact(value)


@lru_cache(maxsize=256)
def _numbers(values: tuple[float | None, ...]) -> str:
    return ", ".join(map(_exact, values))
