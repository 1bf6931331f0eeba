"""Charts for the PDF, as positions from 0 to 1 that `report.typ` draws."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sis_core import formatting
from sis_core.web.charts import BLUE, GREY, LIMIT, STATUS_COLOURS
from sis_core.web.tags import TONES
from sis_exchange.reports.drawings import Band, BarDrawing, BarPart, Mark, MarkedRow, RowsDrawing, Shape, Tick

LONGEST_LABEL = 32


Value = float | tuple[float, float] | None  # a pair is a span


class Series(NamedTuple):
    name: str
    shape: Shape
    colour: str
    values: Sequence[Value]  # one for each row


class _Axis(NamedTuple):
    """A logarithmic axis from one power of ten to another."""

    low: int
    high: int

    def at(self, exponent: float) -> float:
        return (exponent - self.low) / (self.high - self.low)


def status_bar(counts: Mapping[str, int]) -> BarDrawing:
    """Draws one bar, with a part for each status."""
    parts: list[BarPart] = [
        {"label": f"{TONES[status][0]}: {count:,}", "count": count, "colour": STATUS_COLOURS[status]}
        for status, count in counts.items()
    ]
    return {"kind": "bar", "parts": parts}


def log_rows(labels: Sequence[str], series: Sequence[Series], axis: str, *, sil_bands: bool = False) -> RowsDrawing:
    """Draws one row for each label, with its marks along a logarithmic axis."""
    scale = _axis_for(series)
    return {
        "kind": "rows",
        "axis": axis,
        "legend": [{"name": each.name, "shape": each.shape, "colour": each.colour} for each in series],
        "ticks": _ticks(scale),
        "bands": _sil_bands(scale) if sil_bands else [],
        "rows": [_row(label, index, series, scale) for index, label in enumerate(labels)],
    }


def rates(groups: Sequence[Mapping[str, Any]]) -> RowsDrawing:
    """Draws each group's design rate and updated rate. The groups are an assessment's or a signed record's."""
    intervals = [(group["rate_05"], group["rate_95"]) for group in groups]
    series = [
        Series("90 % credible interval", "span", "#b9d2ec", intervals),
        Series("Design", "ring", GREY, [group["design_rate"] for group in groups]),
        Series("Updated", "dot", BLUE, [group["rate"] for group in groups]),
    ]
    return log_rows([group["group"] for group in groups], series, "DU failures per hour")


def pfd(sifs: Sequence[Mapping[str, Any]], first: tuple[str, str], second: tuple[str, str]) -> RowsDrawing:
    """Draws two PFDs of each SIF beside its requirement. `first` and `second` are each a name and a key."""
    first_name, first_key = first
    second_name, second_key = second
    series = [
        Series(first_name, "ring", GREY, [sif[first_key] for sif in sifs]),
        Series(second_name, "dot", BLUE, [sif[second_key] for sif in sifs]),
        Series("Requirement", "tick", LIMIT, [sif["requirement"] for sif in sifs]),
    ]
    return log_rows([sif["sif"] for sif in sifs], series, "Average PFD", sil_bands=True)


def _axis_for(series: Sequence[Series]) -> _Axis:
    """Gives the whole decades that hold all the values, with a little room at each end."""
    exponents: list[float] = []
    for each in series:
        for value in each.values:
            exponents += _ends(value)
    lowest = min(exponents, default=0.0)
    highest = max(exponents, default=0.0)
    return _Axis(low=math.floor(lowest - 0.02), high=math.ceil(highest + 0.02))


def _ticks(axis: _Axis) -> list[Tick]:
    """Marks about ten powers of ten at most. A short axis has ticks at 2 and 5 too."""
    decades = axis.high - axis.low
    ticks: list[Tick] = []
    for power in range(axis.low, axis.high + 1, math.ceil(decades / 10)):
        steps = (1, 2, 5) if decades < 4 and power < axis.high else (1,)
        for step in steps:
            value = step * 10.0**power
            label = formatting.scientific(value, 1).removeprefix("1 × ")
            ticks.append({"at": axis.at(math.log10(value)), "label": label})
    return ticks


def _sil_bands(axis: _Axis) -> list[Band]:
    return [
        {"start": axis.at(-level - 1), "end": axis.at(-level), "label": f"SIL {level}", "dark": level % 2 == 0}
        for level in range(1, 5)
        if axis.low < -level <= axis.high
    ]


def _row(label: str, index: int, series: Sequence[Series], axis: _Axis) -> MarkedRow:
    if len(label) > LONGEST_LABEL:
        label = label[: LONGEST_LABEL - 1] + "…"
    marks: list[Mark] = []
    for each in series:
        if ends := _ends(each.values[index]):
            start = axis.at(ends[0])
            end = axis.at(ends[-1])
            marks.append({"shape": each.shape, "colour": each.colour, "start": start, "end": end})
    return {"label": label, "marks": marks}


def _ends(value: Value) -> list[float]:
    """Gives the logarithm of a number, or of both ends of a span. Zero and None have none."""
    if value is None:
        return []
    values = value if isinstance(value, tuple) else (value,)
    if not values[-1]:
        return []
    floor = max(values) / 1e4  # a vague prior's lower end can lie hundreds of decades down
    return [math.log10(max(each, floor)) for each in values]
