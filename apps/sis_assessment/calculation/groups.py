"""An equipment group's figures: its updated rate, indicators and recommended interval."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import numpy as np

from sis_assessment.calculation import wording
from sis_assessment.calculation.experience import BadActor, Experience, GroupHistory
from sis_assessment.calculation.facts import Facts
from sis_assessment.calculation.indicators import indicator, repair_time
from sis_events.timeline import Note, count_between
from sis_events.vocabulary import Classification, Detection
from sis_reliability import followup
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH, Update

Figures = dict[str, Any]

COURSE_POINTS = 13
LONGEST_WAIT_DAYS = 200 * 365


def group_figures(facts: Facts, history: GroupHistory, actors: list[BadActor]) -> Figures:
    """Those of the period that holds the day, with every period so far under `periods`."""
    group, now, update = history.group, history.periods[-1], history.updates[-1]
    tags = facts.tags_by_group[group.pk]
    notes = [note for tag in tags for note in facts.timeline.of(tag.id).notes if now.holds(note.date)]
    proof_tests = sum(count_between(facts.timeline.of(tag.id).proof, now.first, now.last) for tag in tags)
    found_by_test = sum(failure.note.detection == Detection.TEST for failure in now.failures)
    ratio = update.posterior.mean / group.design_rate
    periods = [_period_figures(group.design_rate, *each) for each in zip(history.periods, history.updates, strict=True)]
    figures: Figures = {
        "group": group.name,
        "equipment_type": group.equipment_type,
        "design_rate": group.design_rate,
        "design_interval_months": group.design_interval_months,
        "interval_months": facts.register.group_months[group.pk],
        "max_interval_months": group.max_interval_months,
        "pfd_budget": group.pfd_budget,
        "generic_rate": group.generic_rate,
        "tags_in_service": sum(tag.in_service_on(facts.day) for tag in tags),
        "all_tags_tested": facts.facility.all_tags_tested,
        **periods[-1],
        "sufficient_on": _sufficient_on(facts, now, update),
        "rate_ratio": ratio,
        "rate_flag": "twice" if ratio >= 2 else "half" if ratio <= 0.5 else None,
        "operational_only": _operational_only(update),
        "unreviewed": sum(not note.classification for note in notes),
        "notifications": dict(sorted(Counter(note.classification for note in notes if note.classification).items())),
        "du_by_detection": dict(sorted(Counter(each.note.detection or "not given" for each in now.failures).items())),
        "proof_tests": proof_tests,
        "found_by_test": found_by_test,
        "failure_fraction": found_by_test / proof_tests if proof_tests else None,
        "bad_actors": [actor.tag.name for actor in actors if now.holds(actor.later.date)],
        "periods": periods,
    }
    figures |= _recommendation(facts, update, figures)
    figures["indicators"] = _indicators(history, figures, notes)
    figures["warnings"] = wording.group_warnings(figures)
    return figures


def group_records(facts: Facts, history: GroupHistory) -> Figures:
    """What lies behind the figures, for each period: the failures, the tags left out, and how the time grew."""
    return {
        "periods": [
            {
                "period_id": experience.period.pk if experience.period else None,
                "failures": [
                    {
                        "id": note.id,
                        "name": note.name,
                        "tag_id": note.tag_id,
                        "tag": facts.register.tags[note.tag_id].name,
                        "date": note.date.isoformat(),
                        "correction_factor": note.correction_factor,
                        "failure_event": note.failure_event,
                        "weight": weight,
                        "counted_in": counted_in,
                    }
                    for note, weight, counted_in in experience.failures
                ],
                "left_out": [(tag.id, tag.name, days) for tag, days in experience.left_out],
                "course": _course(facts, experience),
            }
            for experience in history.periods
        ]
    }


def _period_figures(design_rate: float, experience: Experience, update: Update) -> Figures:
    posterior, begun = update.posterior, experience.first <= experience.last
    return {
        "period_start": experience.first.isoformat() if begun else None,
        "period_end": experience.last.isoformat() if begun else None,
        "operating_hours": experience.hours,
        "du_failures": update.observation.failures,
        "expected_failures": design_rate * experience.hours,
        "tags_counted": len(experience.counted),
        "tags_left_out": len(experience.left_out),
        "input_rate": update.input_rate,
        "cautious_rate": update.cautious_rate,
        "override_reason": experience.period.override_reason if experience.period else "",
        "override_ignored": update.override_ignored,
        "prior": {"alpha": update.prior.alpha, "beta": update.prior.beta},
        "posterior": {"alpha": posterior.alpha, "beta": posterior.beta},
        "rate": posterior.mean,
        **{f"rate_{percent:02}": posterior.quantile(percent / 100) for percent in (5, 70, 90, 95)},
        "experience": update.input_rate * experience.hours,
        "sufficient": update.sufficient,
    }


def _sufficient_on(facts: Facts, now: Experience, update: Update) -> str | None:
    """The first day with enough time, if the tags in service stay so and those left out are tested by then."""
    running = {
        tag.id
        for tag, _ in now.counted + now.left_out
        if tag.in_service_on(facts.day) and not facts.timeline.of(tag.id).in_standby(facts.day)
    }
    if update.sufficient or not running:
        return None
    to_be_counted = HOURS_PER_DAY * sum(days for tag, days in now.left_out if tag.id in running)
    days = max(update.hours_missing - to_be_counted, 0) // (HOURS_PER_DAY * len(running)) + 1
    return (facts.day + timedelta(days)).isoformat() if days < LONGEST_WAIT_DAYS else None


def _operational_only(update: Update) -> Figures | None:
    failures, hours = update.observation.failures, update.observation.hours
    if not hours:
        return None
    estimate = followup.operational_only(failures, hours)
    usable = followup.enough_alone(failures, hours)
    return {"rate": estimate.rate, "low": estimate.low, "high": estimate.high, "usable_alone": usable}


def _recommendation(facts: Facts, update: Update, figures: Figures) -> Figures:
    advice = followup.recommend(
        update,
        design_rate=figures["design_rate"],
        design_months=figures["design_interval_months"],
        current_months=figures["interval_months"],
        pfd_budget=figures["pfd_budget"],
        max_months=figures["max_interval_months"],
        unreviewed=figures["unreviewed"] > 0,
        allowed_months=facts.facility.allowed_intervals,
    )
    return {
        "m1_hours": advice.m1_hours,
        "m2_hours": advice.m2_hours,
        "method": advice.method,
        "rounded_down_months": _whole(advice.rounded_down_months),
        "nearest_months": _whole(advice.nearest_months),
        "recommended_months": _whole(advice.months),
        "rule": advice.rule.value,
        "rule_text": wording.rule_text(advice, figures),
    }


def _indicators(history: GroupHistory, figures: Figures, notes: Iterable[Note]) -> Figures:
    group, seen = history.group, figures["operating_hours"] > 0 or figures["du_failures"] > 0
    detected = figures["notifications"].get(Classification.DD, 0)
    dangerous = detected + figures["notifications"].get(Classification.DU, 0)
    design_coverage = None if group.dd_rate is None else group.dd_rate / (group.dd_rate + group.design_rate)
    return {
        # With no experience the updated rate is the assumed one, which shows nothing.
        "rate": indicator(figures["rate"] if seen or len(history.periods) > 1 else None, group.design_rate),
        "failures": indicator(figures["du_failures"] if seen else None, figures["expected_failures"]),
        "pfd": indicator(figures["rate"] * figures["interval_months"] * HOURS_PER_MONTH / 2, group.pfd_budget),
        "failure_fraction": indicator(figures["failure_fraction"], group.ff_limit),
        "diagnostic_coverage": indicator(detected / dangerous if dangerous else None, design_coverage, at_least=True),
        "repair_hours": repair_time(notes, history.periods[-1].last, group.repair_hours),
    }


def _course(facts: Facts, experience: Experience) -> list[tuple[str, int]]:
    """The hours gathered before each of some evenly spread days, for charts."""
    first, end = experience.first.toordinal(), experience.last.toordinal() + 1
    marks = np.unique(np.linspace(first, end, COURSE_POINTS).round().astype(int))
    spans = []
    for tag, _ in experience.counted:
        start, stop = max(first, tag.in_service.toordinal()), (tag.out_of_service or date.max).toordinal()
        spans.append((start, stop, 1))
        for out, back in facts.timeline.of(tag.id).standbys:
            spans.append((max(start, out.toordinal()), min(stop, back.toordinal()), -1))
    starts, stops, signs = np.array(spans, dtype=int).reshape(-1, 3).T
    days = (np.minimum(marks[:, None], stops) - starts).clip(0) @ signs
    return [
        (date.fromordinal(m).isoformat(), HOURS_PER_DAY * d) for m, d in zip(marks.tolist(), days.tolist(), strict=True)
    ]


def _whole(months: float | None) -> float | None:
    return int(months) if months is not None and months == int(months) else months
