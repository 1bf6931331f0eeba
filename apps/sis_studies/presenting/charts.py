"""The charts that studies share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sis_assessment.charts.pfd import over_bands
from sis_core.formatting import scientific
from sis_core.web.charts import BLUE, LIMIT, SERIES, Chart, axis, line, sil_layout, text
from sis_reliability.exact import IntervalAverage
from sis_reliability.exact.arrays import Floats
from sis_reliability.followup import HOURS_PER_YEAR

# Plotly's own open-ended objects, as `sis_core.web.charts` builds them.
Trace = dict[str, Any]
Layout = dict[str, object]
Values = Sequence[float | None]
#: Times in years, and the value at each.
Curve = tuple[list[float], list[float]]

_MOST_POINTS = 4000
_DECADES = 14
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")


def series(number: int, name: str, x: Sequence[Any], y: Values) -> Trace:
    """Builds the line with this number in a chart. Once the colours are used up, the dashes tell lines apart."""
    round_of_colours, colour = divmod(number, len(SERIES))
    return line(name, x, y, SERIES[colour], _DASHES[round_of_colours % len(_DASHES)])


def markers(name: str, x: Sequence[Any], y: Sequence[Any], colour: str = BLUE, symbol: str = "circle") -> Trace:
    return line(name, x, y, colour, mode="markers", marker={"color": colour, "size": 10, "symbol": symbol})


def in_years(times: Floats, values: Floats, most: int = _MOST_POINTS) -> Curve:
    """Gives a curve with its times turned from hours into years.

    Of more points than a chart can show, the lowest and the highest of each stretch are kept.
    """
    if len(times) > most:
        stretches = np.array_split(np.arange(len(times)), most // 2)
        kept = np.unique([each[pick(values[each])] for each in stretches for pick in (np.argmin, np.argmax)])
        times = times[kept]
        values = values[kept]
    return (times / HOURS_PER_YEAR).tolist(), values.tolist()


def steps(intervals: Sequence[IntervalAverage]) -> Curve:
    """Gives the averages between tests as a stepped curve."""
    times = np.array([end for each in intervals for end in (each.start, each.end)])
    return in_years(times, np.repeat([each.pfd_avg for each in intervals], 2))


def level(
    name: str, ends: Sequence[float], value: float | None, colour: str = LIMIT, dash: str = "dash"
) -> list[Trace]:
    """Gives a list with one horizontal line at `value`, or an empty list where there is no value or it is 0."""
    return [line(name, ends, [value] * 2, colour, dash)] if value else []


def over_time(title: str, data: list[Trace], lowest: float) -> Chart:
    """Builds a chart of PFD over the years, on SIL bands that reach down to `lowest`."""
    highest = max((value for trace in data for value in trace["y"] if value), default=1)
    return over_bands(title, data, axis("Years", hoverformat=".3f"), max(lowest or highest, highest / 10**_DECADES))


def scale(title: str, values: Sequence[float], logarithmic: bool = False) -> Layout:
    """Builds an axis with every tick written out: Plotly's own 2, 3, 4 between powers of ten are easily misread."""
    ticks = {"tickformat": "~e" if 0 < max(values) < 1e-2 else ",~r", "hoverformat": ",.5~g"}
    if logarithmic and 10 * min(values) < max(values) < 1e4 * min(values):
        ticks["dtick"] = "D2"
    return axis(text(title), type="log" if logarithmic else "linear", **ticks)


def _bands(data: list[Trace], along: str) -> dict[str, Any]:
    values = [value for trace in data for value in trace[along] if value] or [0.1]
    return sil_layout(max(min(values) / 1.1, max(values) / 10**_DECADES), max(values), "Average PFD", along=along)


def against(title: str, data: list[Trace], x_axis: Layout) -> Chart:
    """Builds a chart of PFDavg against something other than time."""
    return Chart(title, data, _bands(data, "y") | {"xaxis": x_axis, "showlegend": True}, 400)


def side_by_side(title: str, names: list[str], values: Values, target: float | None) -> Chart:
    """Builds a chart with one marker for each named PFDavg, and a line at the target."""
    data = [markers("Average PFD", values, [text(name) for name in names])]
    layout = _bands([*data, {"x": [target]}], "x")
    layout["yaxis"] = axis("", type="category", range=[len(names) - 0.5, -1.2])
    if target:
        target_line = {
            "type": "line",
            "x0": target,
            "x1": target,
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "line": {"color": LIMIT, "dash": "dash"},
            "name": "Target",
            "showlegend": True,
        }
        layout["shapes"].append(target_line)
    return Chart(title, data, layout, 120 + 30 * len(names))


def heat_map(
    x: list[float], y: list[float], rows: list[list[float | None]], target: float | None, axes: Layout
) -> Chart:
    """Builds a map of PFDavg over two parameters, with contours at the SIL limits and the target."""
    logs = [[round(math.log10(value), 5) if value else None for value in row] for row in rows]
    known = [value for row in logs for value in row if value is not None] or [0.0]
    low = min(known)
    high = max(known)
    grid = {"x": x, "y": y, "z": logs}
    data: list[Trace] = [
        {
            "type": "heatmap",
            "name": "Average PFD",
            "customdata": rows,
            **grid,
            "colorscale": [[0, "#f1f7fd"], [0.5, "#9cc3e8"], [1, "#3c7fc4"]],
            "colorbar": _colour_bar(low, high),
            "hovertemplate": "%{x:.4g}, %{y:.4g}: %{customdata:.3e}<extra></extra>",
        }
    ]
    edges = {-float(sil): (f"SIL {sil} limit", "#111827", _DASHES[sil - 1]) for sil in (1, 2, 3, 4)}
    if target:
        same = edges.get(math.log10(target))
        edges[math.log10(target)] = (f"{same[0]}, the target" if same else "Target", LIMIT, "dash")
    for height, (name, colour, dash) in edges.items():
        if low < height < high:
            data.append(
                {
                    "type": "contour",
                    "name": name,
                    "hoverinfo": "skip",
                    "showlegend": True,
                    "contours": {"type": "constraint", "operation": "=", "value": height},
                    **grid,
                    "line": {"color": colour, "dash": dash, "width": 2.5},
                }
            )
    return Chart("Heat map", data, axes | {"showlegend": True}, height=520)


def _colour_bar(low: float, high: float) -> Layout:
    """Builds the legend of a heat map whose PFDs have logarithms from `low` to `high`."""
    if high - low < 2:
        ticks = np.linspace(low, high, 5)
    else:
        decades_per_tick = math.ceil((high - low) / 9)
        ticks = np.arange(math.ceil(low), high, decades_per_tick)
    return {
        "title": {"text": "Average PFD"},
        "tickvals": ticks.tolist(),
        "thickness": 14,
        "ticktext": [scientific(10**tick, 2) for tick in ticks],
    }
