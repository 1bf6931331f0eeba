"""The concerns that a proposal meets: the assessment's, and those that the change itself raises."""

from collections.abc import Iterator, Sequence

from sis_assessment.concerns import concern, link
from sis_assessment.results import Concern, Link
from sis_changes.effects import HARMS, Effect, objections
from sis_changes.planning.choices import SLACK, outside_limit
from sis_changes.review.case import LONGER, Case, Step
from sis_core.formatting import counted, listed, months, number
from sis_reliability.followup import HOURS_PER_MONTH

CHANGE_INTERVALS = link("Change the intervals", "proposal_intervals")


def concerns_met(case: Case) -> list[Concern]:
    """Gives what stands against the intervals that get longer, apart from the SIFs' requirements."""
    longer = [step for step in case.steps if step.direction == LONGER]
    if not longer:
        return []
    groups = {step.target.group.pk for step in longer}
    # A missed requirement is judged after the change, which may mend it: see `requirement_stops`.
    assessed = [each for each in case.assessed if each["code"] != "requirement" and groups & set(each["against"])]
    return [*assessed, *_long_steps(case, longer), *_outside_sifs(case, longer), *_ties(case, longer)]


def requirement_stops(effects: Sequence[Effect]) -> list[Concern]:
    """Gives a stop for each SIF whose effect bars the change."""
    return [
        concern("requirement", objections([effect])[0], [link(effect["sif"], "sif")], CHANGE_INTERVALS)
        for effect in effects
        if effect["verdict"] in HARMS
    ]


def _long_steps(case: Case, longer: list[Step]) -> Iterator[Concern]:
    """Gives a stop for each step that more than doubles, or passes its group's maximum or PFD budget."""
    for step in longer:
        figures = case.situation.groups[step.target.group.pk]
        maximum = figures["max_interval_months"]
        budget_hours = figures["m2_hours"]
        name = step.target.name
        after = _reached(case, step)
        faults = []
        if after > 2 * step.before * SLACK:
            faults.append(f"{name} would go from {number(step.before)} to {months(after)}, which is more than double.")
        if maximum and after > maximum * SLACK:
            faults.append(f"{name} cannot have more than the group's longest interval, {months(maximum)}.")
        if budget_hours == 0:
            faults.append(f"No interval keeps {name} within its PFD budget: only a better test or an overhaul helps.")
        elif budget_hours and after * HOURS_PER_MONTH > budget_hours * SLACK:
            faults.append(f"The PFD budget allows {name} only {number(budget_hours / HOURS_PER_MONTH, 1)} months.")
        if faults:
            yield _about(step, "step", " ".join(faults))


def _outside_sifs(case: Case, longer: list[Step]) -> Iterator[Concern]:
    """Gives an objection for each step that takes tags in no SIF past what the records support."""
    in_sifs = set()
    if any(step.target.tag for step in longer):
        in_sifs = {device.tag_id for function in case.situation.functions for device in function.devices}
    for step in longer:
        group, _, tag = step.target
        figures = case.situation.groups[group.pk]
        limit = outside_limit(figures)
        if limit is None or _reached(case, step) <= limit * SLACK or (tag and tag.pk in in_sifs):
            continue
        outside = counted(figures["tags_outside_sifs"], "tag")
        fact = f"{tag.name} stands in no SIF" if tag else f"{group.name} has {outside} in no SIF"
        text = f"{fact}. Without a SIF's margin to go by, the records support at most {months(limit)}."
        yield _about(step, "outside-sifs", text)


def _ties(case: Case, longer: list[Step]) -> Iterator[Concern]:
    """Gives a concern for each group that would get a longer interval than one that it is tested with.

    A partner counts with the shorter of its interval today and the one that is approved for it.
    """
    schedules = [(base | case.own).groups for base in (case.situation.current, case.planned)]
    for step in longer:
        if step.target.tag:
            continue
        partners = {pk: min(each[pk] for each in schedules) for pk in case.partners_of(step.target.group.pk)}
        behind = [
            f"{case.situation.groups[pk]['group']} ({months(interval)})"
            for pk, interval in partners.items()
            if step.after > interval * SLACK
        ]
        if behind:
            text = f"{step.target.name} cannot have {months(step.after)}, since it is tested with {listed(behind)}."
            yield _about(step, "tied", text)


def _reached(case: Case, step: Step) -> float:
    """Gives the longest interval that the step leads to.

    A tag that returns to its group also gets the interval that is approved for that group.
    """
    if step.target.months is not None:
        return step.after
    return max(step.after, (case.planned | case.own).groups[step.target.group.pk])


def _about(step: Step, code: str, text: str) -> Concern:
    group, _, tag = step.target
    record: Link = link(tag.name, "tag", tag.pk) if tag else link(group.name, "group", group.pk)
    raised = concern(code, text, [record], CHANGE_INTERVALS, group_id=group.pk)
    raised["against"] = [group.pk]
    return raised
