from collections.abc import Sequence
from typing import Any

from sis_changes.effects import Effect
from sis_core.web.charts import BLUE, GREY, LIMIT, Chart, axis, sil_layout, text

MOST_ROWS = 20


def effects_chart(effects: Sequence[Effect]) -> Chart | None:
    """The SIFs that come closest to their requirement. Those judged by PFH have another scale, and are left out."""
    shown = [each for each in effects if each["judged_by"] == "PFD" and each["before"] and each["after"]][:MOST_ROWS]
    if not shown:
        return None
    names = [text(each["sif"]) for each in shown]
    markers = {
        "before": {"color": GREY, "symbol": "circle-open", "size": 10, "line": {"width": 2}},
        "after": {"color": BLUE, "size": 10},
        "requirement": {"color": LIMIT, "symbol": "line-ns-open", "size": 15, "line": {"width": 3}},
    }
    data: list[dict[str, Any]] = [
        {"type": "scatter", "mode": "markers", "name": key.capitalize(), "marker": marker}
        | {"x": [each[key] for each in shown], "y": names}
        for key, marker in markers.items()
    ]
    values = [value for trace in data for value in trace["x"]]
    layout = sil_layout(min(values), max(values), "Average PFD", along="x")
    layout["yaxis"] = axis("", type="category", range=[len(shown) - 0.4, -1.3], dtick=1)
    return Chart("PFD before and after", data, layout, 130 + 26 * len(shown))


def cost_chart(groups: Sequence[dict[str, Any]]) -> Chart | None:
    changed = [row for row in groups if row["cost_per_year"] != row["cost_per_year_before"]]
    shown = sorted(changed, key=lambda row: -abs(row["cost_per_year"] - row["cost_per_year_before"]))[:MOST_ROWS]
    data = [
        {"type": "bar", "name": name, "x": [text(row["group"]) for row in shown], "y": [row[key] for row in shown]}
        | {"marker": {"color": colour}}
        for name, key, colour in (("Now", "cost_per_year_before", "#b6bdc9"), ("Plan", "cost_per_year", BLUE))
    ]
    layout = {"xaxis": axis("Group", type="category"), "yaxis": axis("Cost a year", hoverformat=",.0f")}
    return Chart("Where the cost changes most", data, layout, 280) if shown else None
