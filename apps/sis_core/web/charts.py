"""Plotly figures as plain data. `core/parts/chart.html` shows one, and `static/charts.js` draws it."""

import html
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from django.utils.text import slugify

BLUE, GREY, PURPLE, TEAL = "#1a66b8", "#6b7280", "#8a3ab9", "#0b8a7a"
PALE_BLUE = "rgba(26,102,184,0.16)"
SERIES = [BLUE, "#d9650f", TEAL, PURPLE, "#b8860b", "#c2255c", GREY]
STATUS_COLOURS = {"ok": "#2f9e5b", "attention": "#e8b318", "degraded": "#e8720c", "failed": "#c92a2a"}
LIMIT = STATUS_COLOURS["failed"]
_BAND_COLOURS = {1: "#fdf3e7", 2: "#fbfae6", 3: "#eef8ec", 4: "#e4f3f3"}


@dataclass
class Chart:
    """`title` must be unique on its page. Put users' text through `text`, and never into a hover template."""

    title: str
    data: list[dict[str, Any]]
    layout: dict[str, Any] = field(default_factory=dict)
    height: int = 320

    @property
    def id(self) -> str:
        return f"chart-{slugify(self.title)}"

    @property
    def figure(self) -> dict[str, Any]:
        return {"data": self.data, "layout": self.layout}


def text(value: object) -> str:
    """Plotly reads a subset of HTML in labels."""
    return html.escape(str(value), quote=False)


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


def line(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str, dash: str = "solid", **more: Any
) -> dict[str, Any]:
    """A line of finite numbers; None leaves a gap."""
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
    """A log axis that holds `low` to `high`, over shaded and named SIL bands (those of PFH if `per_hour`)."""
    bottom = math.floor(math.log10(max(low, 1e-30)))
    top = max(math.ceil(math.log10(max(high, 1e-30) * 1.05)), bottom + 1)
    if top > 0 and high <= 1 and not per_hour:  # a probability ends at 1
        bottom, top = min(bottom, -1), 0
    across = "x" if along == "y" else "y"
    shapes = []
    for level, colour in _BAND_COLOURS.items():
        upper = -level - (4 if per_hour else 0)
        if bottom < upper <= top:
            shapes.append(
                {
                    "type": "rect",
                    "layer": "below",
                    "fillcolor": colour,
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
            )
    # A line at 1 needs a little room above it, and a single decade more ticks than its ends.
    ends, ticks = [bottom, top or 0.02 * -bottom], 1 if top - bottom > 1 else "D2"
    scale = axis(title, type="log", range=ends, dtick=ticks, exponentformat="power", hoverformat=".2e")
    return {f"{along}axis": scale, "shapes": shapes}


def _plain(value: Any) -> Any:
    """Seven digits are more than a chart can show, and halve what is sent."""
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value
