"""One parameter, two, or each in turn."""

import math
from functools import cached_property
from typing import Any

from sis_core import formatting
from sis_core.web.charts import SERIES, Chart, axis, text
from sis_reliability import exact, exploring
from sis_reliability.exploring import Parameter
from sis_reliability.exploring.paths import Json
from sis_reliability.exploring.sweeps import Progress, pfd_of_each
from sis_reliability.model import ModelError, parse_model
from sis_studies import quantities
from sis_studies.calculations import options
from sis_studies.calculations.base import StudyKind, with_unit
from sis_studies.presenting import charts
from sis_studies.presenting.sheet import Sheet, Table

_POINTS_IN_A_STEP = 10
_BARS = 15


class _Gridded(StudyKind):
    def grid(self, prefix: str = "") -> list[float]:
        key, low, high, scale = (self.inputs[prefix + name] for name in ("parameter", "low", "high", "scale"))
        return exploring.grid(self.parameters[key], low, high, self.inputs["points"], scale == "log")

    def axis(self, values: list[float], prefix: str = "") -> dict[str, Any]:
        parameter = self.parameters[self.inputs[f"{prefix}parameter"]]
        return charts.scale(with_unit(parameter), values, self.inputs[f"{prefix}scale"] == "log")

    def summary(self, rows: list[list[float | None]]) -> Sheet:
        known = [value for row in rows for value in row if value is not None]
        if not known:
            return Sheet("No value in the range gives a model that the exact method can evaluate.")
        sheet = Sheet(
            f"The average PFD runs from {formatting.scientific(min(known))} to {formatting.scientific(max(known))}."
        )
        if self.target:
            met = sum(value <= self.target for value in known)
            sheet.answer += (
                f" The target {formatting.scientific(self.target)} is met at {met:,} of {len(known):,} points."
            )
        if gaps := sum(map(len, rows)) - len(known):
            sheet.warnings.append(f"{gaps:,} points are left empty: there the model is impossible or past a limit.")
        return sheet


def _mean_seconds(corners: list[Json]) -> float:
    """The work can differ a thousandfold between the ends of a range."""
    seconds = []
    for data in corners:
        try:
            seconds.append(exploring.seconds_for(parse_model(data)))
        except ModelError:
            continue
    return sum(seconds) / max(len(seconds), 1)


class Sweep(_Gridded):
    key, name, about = "sweep", "Sweep", "The average PFD over a range of one parameter."
    options = options.SweepOptions

    @cached_property
    def _per_case(self) -> int:
        return math.ceil(len(self.grid()) / _POINTS_IN_A_STEP)

    @property
    def steps(self) -> int:
        return self._per_case * len(self.inputs["cases"])

    def seconds(self) -> float:
        values = self.grid()
        corners = [self.parameter.applied(self.data, value) for value in values[:: max(len(values) // 6, 1)]]
        return _mean_seconds(corners) * len(values) * len(self.inputs["cases"])

    def title(self) -> str:
        return f"Sweep: {self.parameter.label}"

    def run(self, step: int, progress: Progress) -> Any:
        case, chunk = divmod(step, self._per_case)
        data, values = self.inputs["cases"][case], self.grid()[chunk * _POINTS_IN_A_STEP :][:_POINTS_IN_A_STEP]
        return exploring.swept(data, exploring.parameters_of(data)[self.parameter.key], values)

    def combine(self, results: list[Any]) -> Json:
        by_case = (results[first : first + self._per_case] for first in range(0, len(results), self._per_case))
        return {"values": self.grid(), "pfd_avg": [[pfd for chunk in chunks for pfd in chunk] for chunks in by_case]}

    def present(self, result: Json) -> Sheet:
        values, rows, names = result["values"], result["pfd_avg"], self.inputs["names"]
        sheet = self.summary(rows)
        data = [charts.series(number, names[number], values, row) for number, row in enumerate(rows)]
        data += charts.level("Target", [values[0], values[-1]], self.target)
        sheet.charts = [charts.against("Sweep", data, self.axis(values))]
        columns = [(with_unit(self.parameter), "figure"), *((name, "scientific") for name in names)]
        sheet.tables = [Table("Average PFD", columns, list(map(list, zip(values, *rows, strict=True))), folded=True)]
        return sheet


class HeatMap(_Gridded):
    key, name, about = "heat-map", "Heat map", "Two parameters at once, with the SIL boundaries drawn."
    options = options.HeatMapOptions

    @property
    def _up(self) -> Parameter:
        return self.parameters[self.inputs["y_parameter"]]

    @property
    def steps(self) -> int:
        return len(self.grid("y_"))

    def seconds(self) -> float:
        x, y = (values[:: max(len(values) // 3, 1)] for values in (self.grid(), self.grid("y_")))
        corners = [self.parameter.applied(self._up.applied(self.data, up), across) for up in y for across in x]
        return _mean_seconds(corners) * len(self.grid()) * self.steps

    def title(self) -> str:
        return f"Heat map: {self.parameter.label} × {self._up.label}"

    def run(self, step: int, progress: Progress) -> Any:
        return exploring.heat_map_row(self.data, self.parameter, self.grid(), self._up, self.grid("y_")[step])

    def combine(self, results: list[Any]) -> Json:
        return {"x": self.grid(), "y": self.grid("y_"), "pfd_avg": results}

    def present(self, result: Json) -> Sheet:
        x, y, rows = result["x"], result["y"], result["pfd_avg"]
        sheet = self.summary(rows)
        sheet.charts = [charts.heat_map(x, y, rows, self.target, {"xaxis": self.axis(x), "yaxis": self.axis(y, "y_")})]
        columns = [
            (with_unit(self.parameter), "figure"),
            (with_unit(self._up), "figure"),
            ("Average PFD", "scientific"),
        ]
        cells = [[across, up, pfd] for up, row in zip(y, rows, strict=True) for across, pfd in zip(x, row, strict=True)]
        sheet.tables = [Table("Average PFD", columns, cells, folded=True)]
        sheet.notes = ["A line is drawn wherever the average PFD crosses the top of a SIL band or the target."]
        return sheet


class Tornado(StudyKind):
    key, name, about = "tornado", "Tornado chart", "Which parameters matter most, each changed by the same share."
    options = options.TornadoOptions

    @cached_property
    def _swings(self) -> list[tuple[Parameter, tuple[float, float]]]:
        share = self.inputs["percent"] / 100
        own = (each for each in self.parameters.values() if not each.overlaps)
        return [(each, ends) for each in own if (ends := exploring.swing(each, share))]

    @property
    def steps(self) -> int:
        return len(self._swings) + 1

    def seconds(self) -> float:
        return 2 * self.steps * exploring.seconds_for(self.model)

    def run(self, step: int, progress: Progress) -> Any:
        if step == 0:
            return exact.pfd_avg(self.model)
        parameter, ends = self._swings[step - 1]
        pfds = pfd_of_each(parameter.applied(self.data, end) for end in ends)
        return {
            "parameter": parameter.key,
            "label": parameter.label,
            "kind": parameter.kind,
            "values": ends,
            "pfd_avg": pfds,
        }

    def combine(self, results: list[Any]) -> Json:
        base, *bars = results

        def width(bar: Json) -> float:
            known = [base, *(pfd for pfd in bar["pfd_avg"] if pfd is not None)]
            return max(known) - min(known)

        return {"pfd_avg": base, "parameters": sorted(bars, key=width, reverse=True)}

    def present(self, result: Json) -> Sheet:
        base, bars, share = result["pfd_avg"], result["parameters"], f"{self.inputs['percent']:g} %"
        if not base:
            return Sheet("Nothing can fail in this case, so no parameter matters.")
        data = [
            {"type": "bar", "orientation": "h", "name": name, "marker": {"color": SERIES[side]}}
            | {"y": [text(bar["label"]) for bar in bars[:_BARS]]}
            | {"x": [None if (pfd := bar["pfd_avg"][side]) is None else 100 * (pfd / base - 1) for bar in bars[:_BARS]]}
            for side, name in enumerate((f"{share} lower", f"{share} higher"))
        ]
        layout = {
            "barmode": "group",
            "xaxis": axis("Change in average PFD (%)", zeroline=True, zerolinecolor="#374151", hoverformat="+.1f"),
            "yaxis": axis("", type="category", autorange="reversed"),
        }
        columns = [("Parameter", "text"), ("Lower", "text"), ("Higher", "text")]
        columns += [("PFD when lower", "scientific"), ("PFD when higher", "scientific")]
        rows = [
            [bar["label"], *(quantities.shown(v, bar["kind"]) for v in bar["values"]), *bar["pfd_avg"]] for bar in bars
        ]
        return Sheet(
            f"The average PFD, {formatting.scientific(base)}, moves most with: {bars[0]['label']}.",
            charts=[Chart("Tornado chart", data, layout, 110 + 38 * len(bars[:_BARS]))],
            tables=[Table("Each parameter", columns, rows)],
            notes=[
                "One parameter is changed at a time, within what it can be. Those that are 0 are left out; of a "
                "demand's wear multiplier the part above 1 is changed, and a number of demands by at least one."
            ],
        )
