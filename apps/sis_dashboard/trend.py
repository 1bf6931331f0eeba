from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sis_assessment.concerns import STATUSES
from sis_assessment.models import Trend
from sis_assessment.selectors import Standing
from sis_core.web.charts import STATUS_COLOURS, Chart, axis
from sis_core.web.tags import TONES

LEAST_SLOTS = 12  # or a few bars would each be as wide as the page


class TrendChart(NamedTuple):
    chart: Chart
    note: str


def trend_chart(standings: Sequence[Standing]) -> TrendChart | None:
    """SIFs by status at each month's end, and last on the day being looked at."""
    assessed = [each for each in standings if each.summary.get("sifs")]
    if not assessed:
        return None
    day = assessed[0].day
    trends = {trend.facility_id: trend for trend in Trend.objects.filter(facility__in=[s.facility for s in assessed])}
    months: dict[date, Counter[str]] = defaultdict(Counter)
    # A month is shown only if every facility has it: a partial sum would look like fewer problems.
    known = [set(trends[each.facility.pk].months) if each.facility.pk in trends else set() for each in assessed]
    for end in set.intersection(*known):
        if (month := date.fromisoformat(end).replace(day=1)) < day.replace(day=1):
            for trend in trends.values():
                months[month].update(trend.months[end])
    for standing in assessed:
        months[day.replace(day=1)].update(standing.summary["status"])
    order = sorted(months)
    data = [
        {"type": "bar", "name": TONES[name][0], "x": [f"{month:%b %Y}" for month in order]}
        | {"y": [months[month][name] for month in order], "marker": {"color": STATUS_COLOURS[name]}}
        for name in STATUSES
    ]
    data[-1]["marker"] = {"color": "#bfe3cb"}  # the healthy majority must not drown out the rest
    layout = {
        "barmode": "stack",
        "hovermode": "x unified",
        "legend": {"traceorder": "normal"},
        "xaxis": axis("", type="category", dtick=6, tick0=(len(order) - 1) % 6, tickangle=0)
        | {"range": [min(len(order) - LEAST_SLOTS, 0) - 0.5, len(order) - 0.5]},
        "yaxis": axis("SIFs"),
    }
    behind = any(
        each.facility.pk not in trends or trends[each.facility.pk].revision < each.facility.revision
        for each in assessed
    )
    note = f"At the end of each month; the last bar is {day}." + " Earlier months are being recalculated." * behind
    return TrendChart(Chart("Trend by month", data, layout, 260), note)
