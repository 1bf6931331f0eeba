from collections.abc import Sequence

from sis_changes.effects import Effect
from sis_changes.planning.results import PlannedGroup
from sis_core.web.charts import BLUE, GREY, LIMIT, Chart, axis, sil_layout, text

MOST_ROWS = 20


def effects_chart(effects: Sequence[Effect]) -> Chart | None:
    """Draws the SIFs that come closest to their requirement. PFH has another scale, so its SIFs are left out."""
    shown = [each for each in effects if each["judged_by"] == "PFD" and each["before"] and each["after"]][:MOST_ROWS]
    if not shown:
        return None
    names = [text(each["sif"]) for each in shown]
    before = [each["before"] for each in shown]
    after = [each["after"] for each in shown]
    required = [each["requirement"] for each in shown]

    def points(name: str, values: Sequence[float | None], **marker: object) -> dict[str, object]:
        return {"type": "scatter", "mode": "markers", "name": name, "marker": marker, "x": values, "y": names}

    data = [
        points("Before", before, color=GREY, symbol="circle-open", size=10, line={"width": 2}),
        points("After", after, color=BLUE, size=10),
        points("Requirement", required, color=LIMIT, symbol="line-ns-open", size=15, line={"width": 3}),
    ]
    values = [value for value in [*before, *after, *required] if value is not None]
    layout = sil_layout(min(values), max(values), "Average PFD", along="x")
    layout["yaxis"] = axis("", type="category", range=[len(shown) - 0.4, -1.3], dtick=1)
    return Chart("PFD before and after", data, layout, 130 + 26 * len(shown))


def cost_chart(groups: Sequence[PlannedGroup]) -> Chart | None:
    """Draws the yearly cost of the groups where a plan changes it most."""
    changed = [row for row in groups if row["cost_per_year"] != row["cost_per_year_before"]]
    shown = sorted(changed, key=lambda row: -abs(row["cost_per_year"] - row["cost_per_year_before"]))[:MOST_ROWS]
    if not shown:
        return None
    names = [text(row["group"]) for row in shown]

    def bars(name: str, costs: list[float], colour: str) -> dict[str, object]:
        return {"type": "bar", "name": name, "x": names, "y": costs, "marker": {"color": colour}}

    data = [
        bars("Now", [row["cost_per_year_before"] for row in shown], "#b6bdc9"),
        bars("Plan", [row["cost_per_year"] for row in shown], BLUE),
    ]
    layout = {"xaxis": axis("Group", type="category"), "yaxis": axis("Cost a year", hoverformat=",.0f")}
    return Chart("Where the cost changes most", data, layout, 280)
