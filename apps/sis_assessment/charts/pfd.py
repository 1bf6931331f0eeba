"""Charts of a SIF's PFD."""

from collections.abc import Mapping, Sequence
from typing import Any

from sis_assessment.as_operated import Course
from sis_assessment.calculation.forecast import Forecast, Remedy
from sis_assessment.results import SifFigures
from sis_core.web.charts import BLUE, GREY, LIMIT, SERIES, Chart, axis, line, sil_layout, text
from sis_register.modelling import Loop, model_file
from sis_reliability import exact
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR
from sis_reliability.model import parse_model

PALE_GREY = "#9aa3b1"


def over_bands(
    title: str, data: list[dict[str, Any]], x_axis: Mapping[str, object], lowest_mean: float, height: int = 340
) -> Chart:
    """Builds a chart of PFD(t) on a log axis, over the SIL bands.

    PFD(t) falls to zero at a perfect test, which a log axis cannot show: it is drawn down to the axis.
    """
    values = [value for trace in data for value in trace["y"] if value]
    layout = sil_layout(lowest_mean / 5, max(values, default=1))
    floor = 10.0 ** layout["yaxis"]["range"][0] / 2
    for trace in data:
        trace["y"] = [value or floor for value in trace["y"]]
        trace["meta"] = {"zero": floor}  # so that the chart's table can say 0
    return Chart(title, data, layout | {"xaxis": x_axis}, height)


def requirement_line(figures: SifFigures, ends: Sequence[float | str]) -> list[dict[str, Any]]:
    """Gives the line of the required PFD between two ends, or no line for a SIF that is judged by its PFH."""
    if figures["judged_by"] != "PFD":
        return []
    return [line("Requirement", ends, [figures["requirement"]] * 2, LIMIT, "dash")]


def pfd_over_time(figures: SifFigures, design: Loop, operational: Loop) -> Chart:
    """Builds the chart of PFD(t) as designed and in operation, each with its average."""
    parts = [*design.parts, *operational.parts]
    blocks = [block for part in parts for channel in part.channels for block in channel]
    shown = min(design.mission_hours, operational.mission_hours)
    # With perfect tests the curve repeats, and a few cycles say it all.
    if all(block.coverage == 1 for block in blocks):
        shown = min(shown, 3 * HOURS_PER_MONTH * max(block.months for block in blocks))
    ends = [0, shown / HOURS_PER_YEAR]
    data = []
    cases = [
        ("Design", design, figures["pfd_design"], PALE_GREY, GREY),
        ("Operational", operational, figures["pfd_operational"], BLUE, BLUE),
    ]
    for name, loop, average, colour, colour_of_average in cases:
        times, values = exact.curve(parse_model(model_file(loop)), 500, shown)
        data.append(line(name, (times / HOURS_PER_YEAR).tolist(), values.tolist(), colour))
        data[-1]["line"]["width"] = 1.5
        data.append(line(f"{name} average", ends, [average] * 2, colour_of_average, "dot"))
    lowest = _lowest_mean(figures)
    return over_bands("PFD over time", data + requirement_line(figures, ends), axis("Years", hoverformat=".2f"), lowest)


def subsystem_shares(figures: SifFigures) -> Chart:
    """Builds the bar chart of each subsystem's PFD, as designed and in operation."""
    parts = [part for part in figures["subsystems"] if part["pfd_design"] is not None]
    names = [text(f"{part['name']} ({part['voting']})") for part in parts]

    def bars(name: str, values: list[float | None], colour: str) -> dict[str, object]:
        return {"type": "bar", "orientation": "h", "name": name, "y": names, "x": values, "marker": {"color": colour}}

    design = bars("Design", [part["pfd_design"] for part in parts], "#b6bdc9")
    operational = bars("Operational", [part["pfd_operational"] for part in parts], BLUE)
    operational |= {
        "text": [f"{100 * (part['share'] or 0):.0f} %" for part in parts],
        "textposition": "outside",
        "cliponaxis": False,
    }
    layout = {
        "xaxis": axis(
            "Average PFD", exponentformat="power", showexponent="all", hoverformat=".2e", nticks=3, minexponent=2
        ),
        "yaxis": axis("", type="category", autorange="reversed"),
        "margin": {"r": 44},
    }
    return Chart("Each subsystem's share", [design, operational], layout, 340)


def as_operated(figures: SifFigures, course: Course, design: tuple[list[str], list[float]]) -> Chart:
    """Builds the chart of PFD(t) as operated, beside the design's moments and values."""
    ends = [course.moments[0], course.moments[-1]]
    data = [line("Design", *design, PALE_GREY), line("As operated", course.moments, course.values, BLUE)]
    data[0]["line"]["width"] = 1.5
    data += [line("As-operated average", ends, [course.average] * 2, BLUE, "dot"), *requirement_line(figures, ends)]
    lowest = _lowest_mean(figures)
    return over_bands("PFD as operated", data, axis("Date", type="date"), lowest)


def coming_years(figures: SifFigures, planned: Forecast, remedies: Sequence[Remedy]) -> Chart:
    """Builds the chart of the figure of each coming test cycle, as planned and after each remedy."""
    cases = [("As planned", planned), *remedies]
    data = []
    for number, (name, forecast) in enumerate(cases):
        days = [day.isoformat() for day in forecast.days]
        data.append(
            line(text(name), days, forecast.figures, SERIES[number % len(SERIES)], "dot" if number else "solid")
        )
    ends = [data[0]["x"][0], data[0]["x"][-1]]
    data.append(line("Requirement", ends, [figures["requirement"]] * 2, LIMIT, "dash"))
    measure = "PFD" if figures["judged_by"] == "PFD" else "PFH, per hour"
    layout = {
        "xaxis": axis("Start of the test cycle", type="date"),
        "yaxis": axis(measure, type="log", exponentformat="power", hoverformat=".2e"),
    }
    return Chart("The coming years", data, layout, 320)


def _lowest_mean(figures: SifFigures) -> float:
    return min(figures["pfd_design"] or 0, figures["pfd_operational"] or 0)
