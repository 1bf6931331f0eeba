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
    """Draws the SIFs by status at each month's end, and last on the day being looked at."""
    assessed = [each for each in standings if each.summary.get("sifs")]
    if not assessed:
        return None
    stored = Trend.objects.filter(facility__in=[each.facility for each in assessed])
    trends = {trend.facility_id: trend for trend in stored}
    note = f"At the end of each month; the last bar is {assessed[0].day}."
    if any(_is_behind(trends.get(each.facility.pk), each) for each in assessed):
        note += " Earlier months are being recalculated."
    return TrendChart(_chart(_counts_by_month(assessed, trends)), note)


def _is_behind(trend: Trend | None, standing: Standing) -> bool:
    return trend is None or trend.revision < standing.facility.revision


def _counts_by_month(assessed: Sequence[Standing], trends: dict[int, Trend]) -> dict[date, Counter[str]]:
    """Counts the SIFs of all these facilities by status, under the first day of each month."""
    this_month = assessed[0].day.replace(day=1)
    months: dict[date, Counter[str]] = defaultdict(Counter)
    # A month is shown only if every facility has it: a partial sum would look like fewer problems.
    known = [set(trends[each.facility.pk].months) if each.facility.pk in trends else set() for each in assessed]
    for end in set.intersection(*known):
        month = date.fromisoformat(end).replace(day=1)
        if month < this_month:
            for trend in trends.values():
                months[month].update(trend.months[end])
    for standing in assessed:
        months[this_month].update(standing.summary["status"])
    return months


def _chart(months: dict[date, Counter[str]]) -> Chart:
    order = sorted(months)
    data = [
        {
            "type": "bar",
            "name": TONES[name][0],
            "x": [f"{month:%b %Y}" for month in order],
            "y": [months[month][name] for month in order],
            "marker": {"color": STATUS_COLOURS[name]},
        }
        for name in STATUSES
    ]
    data[-1]["marker"] = {"color": "#bfe3cb"}  # the healthy majority must not drown out the rest
    first_slot = min(len(order) - LEAST_SLOTS, 0)
    span = [first_slot - 0.5, len(order) - 0.5]
    layout = {
        "barmode": "stack",
        "hovermode": "x unified",
        "legend": {"traceorder": "normal"},
        "xaxis": axis("", type="category", dtick=6, tick0=(len(order) - 1) % 6, tickangle=0, range=span),
        "yaxis": axis("SIFs"),
    }
    return Chart("Trend by month", data, layout, 260)
