"""Charts of failure rates."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np

from sis_assessment.comparison import Fleet
from sis_assessment.results import GroupFigures, GroupRecords, PeriodFigures, PeriodRecords
from sis_core.web.charts import BLUE, GREY, LIMIT, PALE_BLUE, PURPLE, TEAL, Chart, axis, line, text
from sis_reliability.followup import Estimate

MILLION = 1e6
RATE_TITLE = "DU rate (× 10⁻⁶ /h)"


def rate_by_period(figures: GroupFigures, records: GroupRecords) -> Chart:
    """Builds the chart of each period's updated rate with its 90 % band, and of the rate as experience grew."""
    periods = [
        (each, kept) for each, kept in zip(figures["periods"], records["periods"], strict=True) if each["period_start"]
    ]

    def steps(name: Literal["rate", "rate_05", "rate_95"]) -> tuple[list[str | None], list[float]]:
        days = [day for each, _ in periods for day in (each["period_start"], each["period_end"])]
        return days, [MILLION * each[name] for each, _ in periods for _ in range(2)]

    days, _ = steps("rate")
    grown = [point for each, kept in periods for point in _rate_as_it_grew(each, kept)]
    lower_edge = line("5 % value", *steps("rate_05"), BLUE, showlegend=False)
    band = line("90 % credible band", *steps("rate_95"), BLUE, fill="tonexty", fillcolor=PALE_BLUE)
    for edge in (lower_edge, band):
        edge["line"] = {"width": 0}
    data = [
        lower_edge,
        band,
        line("Updated rate", *steps("rate"), BLUE),
        line("As experience grew", [day for day, _ in grown], [rate for _, rate in grown], GREY, "dot"),
        line("Design rate", days[:1] + days[-1:], [MILLION * figures["design_rate"]] * 2, LIMIT, "dash"),
    ]
    layout = {
        "xaxis": axis("Date", type="date"),
        "yaxis": axis(RATE_TITLE, rangemode="tozero", hoverformat=".3g"),
        "legend": {"traceorder": "normal"},
    }
    return Chart("Rate by observation period", data, layout)


def _rate_as_it_grew(period: PeriodFigures, kept: PeriodRecords) -> list[tuple[str | None, float | None]]:
    """Gives the updated rate, per million hours, on days through a period; and last a gap before the next."""
    marks = [date.fromisoformat(day).toordinal() for day, _ in kept["course"]]
    jumps = [
        (date.fromisoformat(each["date"]).toordinal(), each["weight"]) for each in kept["failures"] if each["weight"]
    ]
    # A failure gives two points: the rate just before it, and just after.
    points = sorted([(mark, 0.0) for mark in marks] + [(day, 0.0) for day, _ in jumps] + jumps)
    days = [day for day, _ in points]
    hours = np.interp(days, marks, [gathered for _, gathered in kept["course"]]).tolist()
    failures = period["prior"]["alpha"]
    course: list[tuple[str | None, float | None]] = []
    for (day, weight), gathered in zip(points, hours, strict=True):
        failures += weight
        rate = MILLION * failures / (period["prior"]["beta"] + gathered)
        course.append((date.fromordinal(day).isoformat(), rate))
    return [*course, (None, None)]


def failures_by_period(figures: GroupFigures) -> Chart:
    """Builds the bar chart of each period's DU failures beside those that the design rate expects."""
    periods = [each for each in figures["periods"] if each["period_start"]]
    names = [f"{each['period_start']} to {each['period_end']}" for each in periods]
    data = [
        {
            "type": "bar",
            "name": name,
            "x": names,
            "y": counts,
            "marker": {"color": colour},
            "texttemplate": "%{y:.3~g}",
            "textposition": "outside",
            "cliponaxis": False,
        }
        for name, counts, colour in (
            ("Observed", [each["du_failures"] for each in periods], BLUE),
            ("Expected by design", [each["expected_failures"] for each in periods], "#b6bdc9"),
        )
    ]
    layout = {
        "xaxis": axis("Observation period", type="category"),
        "yaxis": axis("DU failures", rangemode="tozero", hoverformat=".3g"),
        "bargap": 0.45,
    }
    return Chart("Observed and expected failures", data, layout)


def _whiskers(
    name: str, labels: Sequence[str], estimates: Sequence[Estimate], colour: str, symbol: str = "circle"
) -> dict[str, object]:
    """Builds the Plotly trace of a point for each estimate, with whiskers to the ends of its interval."""
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "y": [text(label) for label in labels],
        "x": [each.rate for each in estimates],
        "marker": {"color": colour, "size": 10, "symbol": symbol},
        "cliponaxis": False,
        "error_x": {
            "array": [each.high - each.rate for each in estimates],
            "arrayminus": [each.rate - each.low for each in estimates],
            "color": colour,
            "thickness": 1.5,
        },
    }


def _divided(estimate: Estimate, by: float) -> Estimate:
    return Estimate(estimate.rate / by, estimate.low / by, estimate.high / by)


def against_design(groups: Sequence[GroupFigures]) -> Chart:
    """Builds the chart of each group's updated rate over its design rate."""
    ratios = [_divided(Estimate(g["rate"], g["rate_05"], g["rate_95"]), g["design_rate"]) for g in groups]
    marks = [(0.5, "dot", GREY), (1, "dash", LIMIT), (2, "dot", GREY)]
    layout = {
        "xaxis": axis(
            "Updated rate over design rate, with its 90 % credible interval", rangemode="tozero", hoverformat=".2f"
        ),
        "yaxis": axis("", type="category", autorange="reversed", dtick=1),
        "shapes": [
            {
                "type": "line",
                "x0": x,
                "x1": x,
                "yref": "paper",
                "y0": 0,
                "y1": 1,
                "line": {"dash": dash, "color": colour, "width": 1.5},
            }
            for x, dash, colour in marks
        ],
        "margin": {"t": 10},
    }
    data = [_whiskers("Updated over design", [g["group"] for g in groups], ratios, BLUE)]
    return Chart("Rates against design", data, layout, 90 + 26 * len(groups))


def forest(fleet: Fleet) -> Chart:
    """Builds the forest plot of one equipment type: each facility's own rate, and the estimates across them."""
    labels = [f"{sample.facility} ({sample.facility.code})" for sample in fleet.samples]
    series = [("Operational only", labels, [sample.estimate for sample in fleet.samples], BLUE, "circle")]
    if len(labels) > 1:
        series.append(("Pooled", ["Pooled"], [fleet.pooled], TEAL, "diamond"))
    if fleet.oreda:
        series.append(("OREDA", ["OREDA"], [fleet.oreda], PURPLE, "square"))
    data = [
        _whiskers(name, names, [_divided(each, 1 / MILLION) for each in estimates], colour, symbol)
        for name, names, estimates, colour, symbol in series
    ]
    layout = {
        "xaxis": axis(f"{RATE_TITLE}, with its 90 % interval", rangemode="tozero", hoverformat=".3g"),
        "yaxis": axis("", type="category", autorange="reversed"),
    }
    return Chart("Rates across facilities", data, layout, 190 + 36 * len(labels))
