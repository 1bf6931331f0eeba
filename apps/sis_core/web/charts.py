"""Plotly figures as plain data. `core/parts/chart.html` shows one, and `static/charts.js` draws it."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

from django.utils.text import slugify

BLUE = "#1a66b8"
GREY = "#6b7280"
PURPLE = "#8a3ab9"
TEAL = "#0b8a7a"
PALE_BLUE = "rgba(26,102,184,0.16)"
SERIES = [BLUE, "#d9650f", TEAL, PURPLE, "#b8860b", "#c2255c", GREY]
STATUS_COLOURS = {"ok": "#2f9e5b", "attention": "#e8b318", "degraded": "#e8720c", "failed": "#c92a2a"}
LIMIT = STATUS_COLOURS["failed"]
_BAND_COLOURS = {1: "#fdf3e7", 2: "#fbfae6", 3: "#eef8ec", 4: "#e4f3f3"}


class PlotlyFigure(TypedDict):
    data: Sequence[Mapping[str, object]]
    layout: Mapping[str, object]


@dataclass
class Chart:
    """A Plotly figure with its title, which must be unique on its page.

    Put users' text through `text`, and never into a hover template.
    """

    title: str
    data: list[dict[str, Any]]
    layout: dict[str, Any] = field(default_factory=dict)
    height: int = 320

    @property
    def id(self) -> str:
        return f"chart-{slugify(self.title)}"

    @property
    def figure(self) -> PlotlyFigure:
        return {"data": self.data, "layout": self.layout}


def text(value: object) -> str:
    """Escapes a value for a label, since Plotly reads a subset of HTML there."""
    return html.escape(str(value), quote=False)


def axis(title: str, **options: Any) -> dict[str, Any]:
    """Builds an axis with this title. The options are Plotly's."""
    return {"title": {"text": title}, **options}


def line(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str, dash: str = "solid", **more: Any
) -> dict[str, Any]:
    """Builds a line through finite numbers. None leaves a gap."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": text(name),
        "x": [_plain(value) for value in x],
        "y": [_plain(value) for value in y],
        "line": {"color": colour, "dash": dash, "width": 2},
        **more,
    }


def sil_layout(
    low: float, high: float, title: str = "PFD", *, along: str = "y", per_hour: bool = False
) -> dict[str, Any]:
    """Builds the layout of a log axis that holds `low` to `high`, over shaded and named SIL bands.

    The bands are those of PFH if `per_hour`.
    """
    bottom = math.floor(math.log10(max(low, 1e-30)))
    top = max(math.ceil(math.log10(max(high, 1e-30) * 1.05)), bottom + 1)
    if top > 0 and high <= 1 and not per_hour:  # a probability ends at 1
        bottom = min(bottom, -1)
        top = 0
    shapes = []
    for level in _BAND_COLOURS:
        upper = -level - (4 if per_hour else 0)
        if bottom < upper <= top:
            shapes.append(_sil_band(level, upper, along))
    ends = [bottom, top or 0.02 * -bottom]  # a line at 1 needs a little room above it
    ticks = 1 if top - bottom > 1 else "D2"  # a single decade needs more ticks than its ends
    scale = axis(title, type="log", range=ends, dtick=ticks, exponentformat="power", hoverformat=".2e")
    return {f"{along}axis": scale, "shapes": shapes}


def _sil_band(level: int, upper: int, along: str) -> dict[str, object]:
    """Builds the shaded band of one SIL: the decade that ends at 10 to the power `upper`."""
    across = "x" if along == "y" else "y"
    return {
        "type": "rect",
        "layer": "below",
        "fillcolor": _BAND_COLOURS[level],
        "line": {"width": 0},
        f"{across}ref": "paper",
        f"{across}0": 0,
        f"{across}1": 1,
        f"{along}0": 10.0 ** (upper - 1),
        f"{along}1": 10.0**upper,
        "label": {
            "text": f"SIL {level}",
            "textposition": "top left" if along == "y" else "top center",
            "font": {"color": GREY, "size": 11},
        },
    }


def _plain(value: Any) -> Any:
    """Rounds a number to seven digits, which are more than a chart can show and halve what is sent."""
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value
