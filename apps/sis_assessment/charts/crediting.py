"""What postponing a test does to PFD(t)."""

from collections.abc import Sequence
from datetime import date, timedelta

from sis_assessment.as_operated import Operated
from sis_assessment.charts.pfd import PALE_GREY, over_bands
from sis_assessment.services.crediting import Candidate
from sis_core.web.charts import BLUE, LIMIT, SERIES, Chart, axis, line
from sis_events.timeline import TagEvents, Timeline, interval_days
from sis_register.modelling import Loop
from sis_register.selectors import Stage


def postponement(
    stages: Sequence[Stage], loop: Loop, candidates: Sequence[Candidate], day: date, requirement: float | None
) -> tuple[Chart, list[tuple[str, float, float]]]:
    """The chart, and each case's name, average and peak. Every tag that can be credited is taken to be."""
    credited = [each for each in candidates if not each.obstacle]
    first = min(each.since for each in credited)
    last = max(each.since + 2 * (each.due - each.since) for each in credited)
    last = max(last, *(each.due_if_credited for each in credited))

    def planned(start: date, months: float | None) -> list[date]:
        step = interval_days(months) if months else None
        return [start + timedelta(days) for days in range(0, (last - start).days + 1, step)] if step else []

    def proof_days(each: Candidate, case: int) -> list[date]:
        # Tags with shorter intervals had tests between the chart's first day and their last one.
        step = timedelta(interval_days(each.tag.months))
        plan = planned(each.since - step * max((each.since - first) // step + 1, 0), each.tag.months)
        if each.obstacle or case == 0:
            return plan
        after = planned(day, each.tag.months) if case == 1 else [day, *(d for d in plan if d > max(each.due, day))]
        return [d for d in plan if d < day] + after

    cases = [
        ("Not credited", PALE_GREY, "solid"),
        ("Credited: next test one interval later", BLUE, "solid"),
        ("Credited: the planned test is skipped", SERIES[1], "dash"),
    ]
    data, figures = [], []
    for case, (name, colour, dash) in enumerate(cases):
        events = {
            each.tag.id: TagEvents(proof=proof_days(each, case), partial=planned(first, each.tag.partial_months))
            for each in candidates
        }
        installed = {each.tag.id: min(each.tag.in_service, first) for each in candidates}
        course = Operated(stages, loop, Timeline(events, {}), installed).course(last - timedelta(1), first)
        data.append(line(name, course.moments, course.values, colour, dash))
        figures.append((name, course.average, max(course.values)))
    if requirement:
        data.append(line("Requirement", [first.isoformat(), last.isoformat()], [requirement] * 2, LIMIT, "dash"))
    lowest = min(average for _, average, _ in figures)
    return over_bands("What the postponed test does to the PFD", data, axis("Date", type="date"), lowest), figures
