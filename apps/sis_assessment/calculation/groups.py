"""An equipment group's figures: its updated rate, indicators and recommended interval."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

import numpy as np

from sis_assessment.calculation import wording
from sis_assessment.calculation.experience import BadActor, Experience, Failure, GroupHistory
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.indicators import indicator, repair_time
from sis_assessment.calculation.makes import rates_by_model
from sis_assessment.results import (
    CountedFailure,
    GroupFigures,
    Indicator,
    IntervalFigures,
    OperationalOnly,
    PeriodFigures,
    PeriodRecords,
)
from sis_events.timeline import Note, count_between, interval_days
from sis_events.vocabulary import Classification, Detection
from sis_register.models import Group
from sis_register.selectors import TagFacts
from sis_register.stays import Stay
from sis_reliability import followup
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH, HOURS_PER_YEAR, USEFUL_LIFE_YEARS, Update

COURSE_POINTS = 13
LONGEST_WAIT_DAYS = 200 * 365


def group_figures(facts: Facts, history: GroupHistory, actors: list[BadActor]) -> GroupFigures:
    """Builds a group's figures, all but its warnings and its advice, which follow from the concerns."""
    group = history.group
    now = history.periods[-1]
    update = history.updates[-1]
    tags = facts.tags_by_group[group.pk]
    in_service = [tag for tag in tags if tag.in_service_on(facts.day)]
    stays = facts.stays.in_group(group.pk)
    notes = [note for stay in stays for note in notes_in(facts, stay, now.first, now.last)]
    unreviewed = sum(not note.classification for note in notes)
    counted_from = max(now.first, history.counts_from)  # tests from before failures count would dilute their share
    proof_tests = sum(_proof_tests(facts, stay, counted_from, now.last) for stay in stays)
    found_by_test = sum(failure.note.detection == Detection.TEST for failure in now.failures)
    ratio = update.posterior.mean / group.design_rate
    coverage = _mean_coverage(group, in_service)
    months = facts.register.group_months[group.pk]
    periods = [
        _period_figures(group.design_rate, experience, its_update)
        for experience, its_update in zip(history.periods, history.updates, strict=True)
    ]
    partners = facts.tested_together.get(group.pk, set()) - {group.pk}
    figures: GroupFigures = {
        "group": group.name,
        "equipment_type": group.equipment_type,
        "design_rate": group.design_rate,
        "design_interval_months": group.design_interval_months,
        "interval_months": months,
        "max_interval_months": group.max_interval_months,
        "pfd_budget": group.pfd_budget,
        "generic_rate": group.generic_rate,
        "proof_test_coverage": coverage,
        "useful_life_years": _useful_life_years(group),
        "tags_in_service": len(in_service),
        "tags_outside_sifs": sum(tag.id not in facts.sifs_by_tag for tag in in_service),
        "sifs_are_typical": group.sifs_are_typical,
        "tested_with": sorted(facts.register.groups[pk].name for pk in partners),
        "all_tags_tested": facts.facility.all_tags_tested,
        **periods[-1],
        "sufficient_on": _sufficient_on(facts, now, update),
        "rate_ratio": ratio,
        "rate_flag": _rate_flag(ratio),
        "operational_only": _operational_only(update),
        "unreviewed": unreviewed,
        "notifications": _tally(note.classification for note in notes if note.classification),
        "du_by_detection": _tally(failure.note.detection or "not given" for failure in now.failures),
        "proof_tests": proof_tests,
        "found_by_test": found_by_test,
        "failure_fraction": found_by_test / proof_tests if proof_tests else None,
        "bad_actors": [actor.tag.name for actor in actors if now.holds(actor.later.date)],
        "periods": periods,
        "models": rates_by_model(facts, history),
        **_recommendation(facts, group, update, coverage, unreviewed),
        "indicators": {},
        "warnings": [],
        "advice": "keep",
        "advised_months": months,
        "advice_text": "",
        "concerns": [],
    }
    figures["indicators"] = _indicators(history, figures, notes)
    return figures


def period_records(facts: Facts, history: GroupHistory) -> list[PeriodRecords]:
    """Gives what lies behind each period's figures: the failures, the tags left out, and how the exposure grew."""
    return [
        {
            "period_id": experience.period.pk if experience.period else None,
            "failures": [_counted_failure(facts, failure) for failure in experience.failures],
            "left_out": [(tag.id, tag.name, days) for tag, days in experience.left_out],
            "course": _course(experience),
        }
        for experience in history.periods
    ]


def notes_in(facts: Facts, stay: Stay, first: date = date.min, last: date = date.max) -> list[Note]:
    """Gives the notifications of a tag's stay, from one day to another."""
    first = max(first, stay.first)
    last = min(last, stay.last)
    return [note for note in facts.timeline.of(stay.tag.id).notes if first <= note.date <= last]


def _proof_tests(facts: Facts, stay: Stay, first: date, last: date) -> int:
    days = facts.timeline.of(stay.tag.id).proof
    return max(count_between(days, max(first, stay.first), min(last, stay.last)), 0)


def _rate_flag(ratio: float) -> Literal["twice", "half"] | None:
    """Flags an updated rate that is at least twice, or at most half, the design rate."""
    if ratio >= 2:
        return "twice"
    if ratio <= 0.5:
        return "half"
    return None


def _tally(names: Iterable[str]) -> dict[str, int]:
    """Counts each name, and gives them in alphabetical order."""
    return dict(sorted(Counter(names).items()))


def _counted_failure(facts: Facts, failure: Failure) -> CountedFailure:
    note = failure.note
    return {
        "id": note.id,
        "page": note.page,
        "name": note.name,
        "tag_id": note.tag_id,
        "tag": facts.register.tags[note.tag_id].name,
        "date": note.date.isoformat(),
        "correction_factor": note.correction_factor,
        "failure_event": note.failure_event,
        "weight": failure.weight,
        "counted_in": failure.counted_in,
        "presumed": not note.classification,
    }


def _mean_coverage(group: Group, in_service: list[TagFacts]) -> float:
    """Gives the one proof test coverage that yields the mean PFD of the tags in service."""
    coverages = [tag.coverage for tag in in_service]
    if len(set(coverages)) > 1:
        return math.fsum(coverages) / len(coverages)
    if coverages:
        return coverages[0]
    return 1.0 if group.proof_test_coverage is None else group.proof_test_coverage


def _useful_life_years(group: Group) -> float:
    return group.useful_life_years or USEFUL_LIFE_YEARS


def _period_figures(design_rate: float, experience: Experience, update: Update) -> PeriodFigures:
    posterior = update.posterior
    begun = experience.first <= experience.last
    return {
        "period_start": experience.first.isoformat() if begun else None,
        "period_end": experience.last.isoformat() if begun else None,
        "operating_hours": experience.hours,
        "exposure_hours": _whole(experience.exposure),
        "du_failures": update.observation.failures,
        "presumed_failures": sum(failure.presumed_weight for failure in experience.failures),
        "expected_failures": design_rate * experience.exposure,
        "tags_counted": len({each.tag.id for each in experience.counted}),
        "tags_left_out": len(experience.left_out),
        "input_rate": update.input_rate,
        "cautious_rate": update.cautious_rate,
        "override_reason": experience.period.override_reason if experience.period else "",
        "override_ignored": update.override_ignored,
        "override_capped": update.override_capped,
        "prior": {"alpha": update.prior.alpha, "beta": update.prior.beta},
        "posterior": {"alpha": posterior.alpha, "beta": posterior.beta},
        "rate": posterior.mean,
        "rate_05": posterior.quantile(0.05),
        "rate_70": posterior.quantile(0.7),
        "rate_90": posterior.quantile(0.9),
        "rate_95": posterior.quantile(0.95),
        "decision_rate": update.decision_rate,
        "experience": update.input_rate * experience.exposure,
        "sufficient": update.sufficient,
    }


def _sufficient_on(facts: Facts, now: Experience, update: Update) -> str | None:
    """Gives the first day with enough exposure, if the tags in service stay so and are tested from now on.

    It is None if there is enough already, or if that day is out of sight.
    """
    if update.sufficient:
        return None

    def is_running(tag: TagFacts) -> bool:
        return tag.in_service_on(facts.day) and not facts.timeline.of(tag.id).in_standby(facts.day)

    left_out = [(tag, days) for tag, days in now.left_out if is_running(tag)]
    running = [each.tag for each in now.counted if is_running(each.tag)] + [tag for tag, _ in left_out]
    hours_a_day = HOURS_PER_DAY * sum(tag.coverage for tag in running)
    if not hours_a_day:
        return None
    # The next test of a tag that is left out vouches for the interval before it.
    to_be_counted = HOURS_PER_DAY * sum(min(days, interval_days(tag.months)) * tag.coverage for tag, days in left_out)
    days = max(update.hours_missing - to_be_counted, 0) // hours_a_day + 1
    return (facts.day + timedelta(days)).isoformat() if days < LONGEST_WAIT_DAYS else None


def _operational_only(update: Update) -> OperationalOnly | None:
    """Gives the rate by the period's own failures and exposure, without a prior."""
    failures = update.observation.failures
    hours = update.observation.hours
    if hours < 1:
        return None
    estimate = followup.operational_only(failures, hours)
    usable = followup.enough_alone(failures, hours)
    return {"rate": estimate.rate, "low": estimate.low, "high": estimate.high, "usable_alone": usable}


def _recommendation(facts: Facts, group: Group, update: Update, coverage: float, unreviewed: int) -> IntervalFigures:
    found = followup.recommend(
        update,
        design_rate=group.design_rate,
        design_months=group.design_interval_months,
        current_months=facts.register.group_months[group.pk],
        pfd_budget=group.pfd_budget,
        max_months=group.max_interval_months,
        unreviewed=unreviewed > 0,
        allowed_months=facts.facility.allowed_intervals,
        coverage=coverage,
        useful_life_hours=_useful_life_years(group) * HOURS_PER_YEAR,
    )
    return {
        "m1_hours": found.m1_hours,
        "m2_hours": found.m2_hours,
        "method": found.method,
        "rounded_down_months": None if found.rounded_down_months is None else _whole(found.rounded_down_months),
        "nearest_months": _whole(found.nearest_months),
        "recommended_months": _whole(found.months),
        "rule": found.rule.value,
        "rule_text": wording.rule_text(found, unreviewed, group.max_interval_months),
    }


def _indicators(history: GroupHistory, figures: GroupFigures, notes: list[Note]) -> dict[str, Indicator]:
    """Gives the group's indicators by name, all but that of its SIFs."""
    group = history.group
    seen = figures["exposure_hours"] > 0 or figures["du_failures"] > 0
    # With no experience the updated rate is the assumed one, which shows nothing.
    rate_tells = seen or len(history.periods) > 1
    detected = figures["notifications"].get(Classification.DD, 0)
    dangerous = detected + figures["notifications"].get(Classification.DU, 0)
    design_coverage = None if group.dd_rate is None else group.dd_rate / (group.dd_rate + group.design_rate)
    pfd = followup.group_pfd(
        figures["rate"],
        figures["interval_months"] * HOURS_PER_MONTH,
        figures["proof_test_coverage"],
        figures["useful_life_years"] * HOURS_PER_YEAR,
    )
    return {
        "rate": indicator(figures["rate"] if rate_tells else None, group.design_rate),
        "failures": indicator(figures["du_failures"] if seen else None, figures["expected_failures"]),
        "pfd": indicator(pfd, group.pfd_budget),
        "failure_fraction": indicator(figures["failure_fraction"], group.ff_limit),
        "diagnostic_coverage": indicator(detected / dangerous if dangerous else None, design_coverage, at_least=True),
        "repair_hours": repair_time(notes, history.periods[-1].last, group.repair_hours),
    }


def _course(experience: Experience) -> list[tuple[str, float]]:
    """Gives the hours of exposure gathered before each of some evenly spread days, for charts."""
    first = experience.first.toordinal()
    end = experience.last.toordinal() + 1
    marks = np.unique(np.linspace(first, end, COURSE_POINTS).round().astype(int))
    spans = [
        (start.toordinal(), stop.toordinal(), each.tag.coverage)
        for each in experience.counted
        for start, stop in each.spans
    ]
    starts, stops, coverages = np.array(spans).reshape(-1, 3).T
    days_before = np.minimum(marks[:, None], stops) - starts.clip(first)  # a row for each mark, a column for each span
    days = days_before.clip(0) @ coverages
    days_and_hours = zip(marks.tolist(), (HOURS_PER_DAY * days).tolist(), strict=True)
    return [(date.fromordinal(mark).isoformat(), hours) for mark, hours in days_and_hours]


def _whole(number: float) -> float:
    """Gives a whole number as an int, so that the report shows 12 in place of 12.0."""
    return int(number) if number == int(number) else number
