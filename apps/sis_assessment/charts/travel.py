"""A valve's travel times against its limit."""

from datetime import date
from typing import NamedTuple

from sis_assessment.calculation.checks.tags import TagState
from sis_core.formatting import number
from sis_core.web import charts
from sis_events.timeline import TagEvents
from sis_events.travel import YEARS_AHEAD
from sis_reliability.drift import FEWEST_READINGS


class TravelChart(NamedTuple):
    chart: charts.Chart
    note: str


def travel_chart(state: TagState, events: TagEvents, day: date) -> TravelChart | None:
    """Draws the readings up to the day, the limit, and the trend where there is one. None without readings."""
    readings = [each for each in events.travel if each.day <= day]
    if not readings:
        return None
    data = []
    for kind, colour in (("proof", charts.BLUE), ("partial", charts.TEAL)):
        if own := [each for each in readings if each.kind == kind]:
            days = [str(each.day) for each in own]
            seconds = [each.seconds for each in own]
            name = f"{kind.capitalize()} tests"
            data.append(charts.line(name, days, seconds, colour, mode="markers", marker={"size": 8, "color": colour}))
    last = day
    if trend := state.slowing:
        ends = [date.fromordinal(int(trend.line.first)), trend.passes_on]
        values = [trend.line.value_at(end.toordinal()) for end in ends]
        data.append(charts.line("Trend", map(str, ends), values, charts.PURPLE, "dot"))
        last = max(day, trend.passes_on)
    if limit := state.tag.travel_limit:
        data.append(charts.line("Limit", [str(readings[0].day), str(last)], [limit, limit], charts.LIMIT, "dash"))
    layout = {
        "xaxis": {"type": "date"},
        "yaxis": charts.axis("Seconds", rangemode="tozero"),
        "shapes": [_renewal(renewed) for renewed in state.tag.renewed if renewed >= readings[0].day],
    }
    return TravelChart(charts.Chart("Travel time", data, layout, height=280), _note(state, events))


def _renewal(day: date) -> dict[str, object]:
    return {
        "type": "line",
        "x0": str(day),
        "x1": str(day),
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": charts.GREY, "width": 1},
        "label": {"text": "As new", "textposition": "start", "font": {"color": charts.GREY, "size": 11}},
    }


def _note(state: TagState, events: TagEvents) -> str:
    if trend := state.slowing:
        return (
            f"Its last {trend.line.readings} {trend.kind} tests rise by {number(trend.seconds_per_year, 1)} s a year. "
            f"That line reaches the limit around {trend.passes_on}. A valve can worsen faster than a line."
        )
    if state.tag.travel_limit is None:
        return "The tag has no longest travel time, so no test fails by it and no date is given."
    return (
        f"No date is given. That takes {FEWEST_READINGS} readings since it was last as new, the last within the limit, "
        f"that rise more than they scatter and would reach the limit within {YEARS_AHEAD} years."
    )
