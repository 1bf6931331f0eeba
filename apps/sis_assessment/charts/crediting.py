"""What postponing a test does to PFD(t)."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Literal

from sis_assessment.as_operated import Operated
from sis_assessment.charts.pfd import PALE_GREY, over_bands
from sis_assessment.services.crediting import Candidate
from sis_core.web.charts import BLUE, LIMIT, SERIES, Chart, axis, line
from sis_events.timeline import TagEvents, Timeline, interval_days
from sis_register.modelling import Loop
from sis_register.selectors import Stage

_Case = Literal["not credited", "moved", "skipped"]  # what becomes of the planned test


def postponement(
    stages: Sequence[Stage], loop: Loop, candidates: Sequence[Candidate], day: date, requirement: float | None
) -> tuple[Chart, list[tuple[str, float, float]]]:
    """Builds the chart of PFD(t) with and without the credit, and gives each case's name, average and peak.

    Every tag that can be credited is taken to be.
    """
    credited = [each for each in candidates if not each.obstacle]
    first = min(each.since for each in credited)
    last = max(each.since + 2 * (each.due - each.since) for each in credited)
    last = max(last, *(each.due_if_credited for each in credited))

    def planned(start: date, months: float | None) -> list[date]:
        """Gives the days of tests at an interval, from `start` to the chart's end."""
        step = interval_days(months) if months else 0
        if not step:
            return []
        return [start + timedelta(days) for days in range(0, (last - start).days + 1, step)]

    def proof_days(each: Candidate, case: _Case) -> list[date]:
        # Tags with shorter intervals had tests between the chart's first day and their last one.
        step = timedelta(interval_days(each.tag.months))
        steps_back = max((each.since - first) // step + 1, 0)
        plan = planned(each.since - step * steps_back, each.tag.months)
        if each.obstacle or case == "not credited":
            return plan
        before = [test for test in plan if test < day]
        if case == "moved":
            return before + planned(day, each.tag.months)
        after = [test for test in plan if test > max(each.due, day)]
        return [*before, day, *after]

    cases: list[tuple[_Case, str, str, str]] = [
        ("not credited", "Not credited", PALE_GREY, "solid"),
        ("moved", "Credited: next test one interval later", BLUE, "solid"),
        ("skipped", "Credited: the planned test is skipped", SERIES[1], "dash"),
    ]
    data = []
    figures = []
    for case, name, colour, dash in cases:
        events = {
            each.tag.id: TagEvents(proof=proof_days(each, case), partial=planned(first, each.tag.partial_months))
            for each in candidates
        }
        installed = {each.tag.id: min(each.tag.new_since, first) for each in candidates}
        course = Operated(stages, loop, Timeline(events, {}), installed).course(last - timedelta(1), first)
        data.append(line(name, course.moments, course.values, colour, dash))
        figures.append((name, course.average, max(course.values)))
    if requirement:
        data.append(line("Requirement", [first.isoformat(), last.isoformat()], [requirement] * 2, LIMIT, "dash"))
    lowest = min(average for _, average, _ in figures)
    return over_bands("What the postponed test does to the PFD", data, axis("Date", type="date"), lowest), figures
