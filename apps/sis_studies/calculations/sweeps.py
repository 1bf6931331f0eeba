"""Calculations that vary one parameter, two at once, or each in turn."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, NotRequired, TypedDict

from sis_core import formatting
from sis_core.web.charts import SERIES, Chart, axis, text
from sis_reliability import exact, exploring
from sis_reliability.exploring import Parameter
from sis_reliability.exploring.cost import check_work
from sis_reliability.exploring.sweeps import Progress, evenly, pfd_of_each, possible
from sis_reliability.model import Model
from sis_reliability.model.data import ModelData
from sis_studies import quantities
from sis_studies.calculations import options
from sis_studies.calculations.base import Result, StudyKind, with_unit
from sis_studies.cases import caveats_in_words
from sis_studies.presenting import charts
from sis_studies.presenting.remarks import has_safe_failures, remarks_on
from sis_studies.presenting.sheet import Sheet, Table

_POINTS_IN_A_STEP = 10
_BARS = 15


class SweepResult(TypedDict):
    """The values of the parameter, and for each case a row of PFDs; with safe failures, of trips per hour too."""

    values: list[float]
    pfd_avg: list[list[float | None]]
    spurious_trip_rate: NotRequired[list[list[float | None]]]


class HeatMapResult(TypedDict):
    """The values of the two parameters, and for each `y` a row of PFDs."""

    x: list[float]
    y: list[float]
    pfd_avg: list[list[float | None]]


class Bar(TypedDict):
    """One parameter of a tornado chart: its lower and its higher value, and the PFD at each."""

    parameter: str
    label: str
    kind: str
    values: tuple[float, float]
    pfd_avg: list[float | None]


class TornadoResult(TypedDict):
    """The case's PFD as it is, and the parameters with the widest bar first."""

    pfd_avg: float
    parameters: list[Bar]


class _Range(NamedTuple):
    parameter: Parameter
    low: float
    high: float
    is_log: bool


class _Gridded(StudyKind[Result]):
    @property
    @abstractmethod
    def points(self) -> int:
        """Counts the models that it evaluates."""

    @cached_property
    @abstractmethod
    def sample(self) -> list[Model]:
        """Gives an even sample of those models, whose work can differ a thousandfold along a range."""

    def seconds(self) -> float:
        return self.points * sum(map(exploring.seconds_for, self.sample)) / max(len(self.sample), 1)

    def check_work(self) -> None:
        check_work(self.sample, self.points)

    def caveats(self) -> list[str]:
        return list(dict.fromkeys(caveat for model in self.sample for caveat in caveats_in_words(model)))

    def _range(self, prefix: str) -> _Range:
        given = self.inputs
        if prefix == "y_":
            up = self.parameters[given["y_parameter"]]
            return _Range(up, low=given["y_low"], high=given["y_high"], is_log=given["y_scale"] == "log")
        return _Range(self.parameter, low=given["low"], high=given["high"], is_log=given["scale"] == "log")

    def grid(self, prefix: str = "") -> list[float]:
        """Gives the values of the parameter that runs across, or with the prefix `y_` of the one that runs upwards."""
        varied = self._range(prefix)
        return exploring.grid(varied.parameter, varied.low, varied.high, self.inputs["points"], varied.is_log)

    def axis(self, values: list[float], prefix: str = "") -> charts.Layout:
        """Builds the chart's axis for the values that `grid` gives with that prefix."""
        varied = self._range(prefix)
        return charts.scale(with_unit(varied.parameter), values, varied.is_log)

    def summary(self, rows: list[list[float | None]]) -> Sheet:
        """Starts the sheet with the range of the PFDs, and how many of them meet the target."""
        known = [value for row in rows for value in row if value is not None]
        if not known:
            return Sheet("No value in the range gives a model that the exact method can evaluate.")
        sheet = Sheet(f"The average PFD {_span(known, formatting.scientific)}.")
        if self.target:
            met = sum(value <= self.target for value in known)
            sheet.answer += (
                f" The target {formatting.scientific(self.target)} is met at {met:,} of {len(known):,} points."
            )
        if gaps := sum(map(len, rows)) - len(known):
            sheet.warnings.append(f"{gaps:,} points are left empty: there the model is impossible or past a limit.")
        return sheet


def _span(values: list[float], written: Callable[[float], str]) -> str:
    low = written(min(values))
    high = written(max(values))
    return f"stays at {low}" if low == high else f"runs from {low} to {high}"


class Sweep(_Gridded[SweepResult]):
    key = "sweep"
    name = "Sweep"
    about = "The average PFD over a range of one parameter."
    options = options.SweepOptions

    @cached_property
    def _per_case(self) -> int:
        return math.ceil(len(self.grid()) / _POINTS_IN_A_STEP)

    @cached_property
    def _measures(self) -> list[Callable[[ModelData, Parameter, list[float]], list[float | None]]]:
        """Gives what is swept: the PFD, and where a case has safe failures then the trips."""
        has_trips = any(map(has_safe_failures, possible(self.inputs["cases"])))
        return [exploring.swept, exploring.swept_trips] if has_trips else [exploring.swept]

    @property
    def steps(self) -> int:
        return self._per_case * len(self.inputs["cases"]) * len(self._measures)

    @property
    def points(self) -> int:
        return len(self.grid()) * len(self.inputs["cases"])

    @cached_property
    def sample(self) -> list[Model]:
        values = evenly(self.grid())
        varied = [(data, self._parameter_in(data)) for data in self.inputs["cases"]]
        return possible(parameter.applied(data, value) for data, parameter in varied for value in values)

    def caveats(self) -> list[str]:
        on_trips = [each for model in possible(self.inputs["cases"]) for each in remarks_on("", model).warnings]
        return list(dict.fromkeys([*super().caveats(), *on_trips]))

    def _parameter_in(self, data: ModelData) -> Parameter:
        return exploring.parameters_of(data)[self.parameter.key]

    def title(self) -> str:
        return f"Sweep: {self.parameter.label}"

    def run(self, step: int, progress: Progress) -> Any:
        row, chunk = divmod(step, self._per_case)
        case, measure = divmod(row, len(self._measures))
        data = self.inputs["cases"][case]
        first = chunk * _POINTS_IN_A_STEP
        values = self.grid()[first : first + _POINTS_IN_A_STEP]
        return self._measures[measure](data, self._parameter_in(data), values)

    def combine(self, results: list[Any]) -> SweepResult:
        by_row = (results[first : first + self._per_case] for first in range(0, len(results), self._per_case))
        rows = [[value for chunk in chunks for value in chunk] for chunks in by_row]
        if len(self._measures) == 1:
            return {"values": self.grid(), "pfd_avg": rows}
        return {"values": self.grid(), "pfd_avg": rows[::2], "spurious_trip_rate": rows[1::2]}

    def present(self, result: SweepResult) -> Sheet:
        values = result["values"]
        rows = result["pfd_avg"]
        names = self.inputs["names"]
        sheet = self.summary(rows)
        data = [charts.series(number, names[number], values, row) for number, row in enumerate(rows)]
        data += charts.level("Target", [values[0], values[-1]], self.target)
        sheet.charts = [charts.against("Sweep", data, self.axis(values))]
        columns = [(with_unit(self.parameter), "figure"), *((name, "scientific") for name in names)]
        cells = [list(point) for point in zip(values, *rows, strict=True)]
        sheet.tables = [Table("Average PFD", columns, cells, folded=True)]
        if trips := result.get("spurious_trip_rate"):
            self._add_trips(sheet, values, trips, columns)
        return sheet

    def _add_trips(
        self, sheet: Sheet, values: list[float], rows: list[list[float | None]], columns: list[tuple[str, str]]
    ) -> None:
        known = [rate for row in rows for rate in row if rate is not None]
        if not known:
            return
        sheet.answer += f" The spurious trip rate {_span(known, formatting.rate)}."
        data = [charts.series(number, self.inputs["names"][number], values, row) for number, row in enumerate(rows)]
        y_axis = axis("Spurious trips per hour", rangemode="tozero", exponentformat="power", hoverformat=".3e")
        chart = Chart("Spurious trip rate", data, {"xaxis": self.axis(values), "yaxis": y_axis}, 400)
        sheet.charts.insert(0 if self.parameter.is_safe else 1, chart)
        cells = [list(point) for point in zip(values, *rows, strict=True)]
        sheet.tables.append(Table("Spurious trips per hour", columns, cells, folded=True))


class HeatMap(_Gridded[HeatMapResult]):
    key = "heat-map"
    name = "Heat map"
    about = "Two parameters at once, with the SIL boundaries drawn."
    options = options.HeatMapOptions

    @property
    def _up(self) -> Parameter:
        return self.parameters[self.inputs["y_parameter"]]

    @property
    def steps(self) -> int:
        return len(self.grid("y_"))

    @property
    def points(self) -> int:
        return len(self.grid()) * self.steps

    @cached_property
    def sample(self) -> list[Model]:
        rows = [self._up.applied(self.data, up) for up in evenly(self.grid("y_"), 5)]
        return possible(self.parameter.applied(row, across) for row in rows for across in evenly(self.grid(), 5))

    def title(self) -> str:
        return f"Heat map: {self.parameter.label} × {self._up.label}"

    def run(self, step: int, progress: Progress) -> Any:
        return exploring.heat_map_row(self.data, self.parameter, self.grid(), self._up, self.grid("y_")[step])

    def combine(self, results: list[Any]) -> HeatMapResult:
        return {"x": self.grid(), "y": self.grid("y_"), "pfd_avg": results}

    def present(self, result: HeatMapResult) -> Sheet:
        x = result["x"]
        y = result["y"]
        rows = result["pfd_avg"]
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


class Tornado(StudyKind[TornadoResult]):
    key = "tornado"
    name = "Tornado chart"
    about = "Which parameters matter most, each changed by the same share."
    options = options.TornadoOptions

    @cached_property
    def _swings(self) -> list[tuple[Parameter, tuple[float, float]]]:
        share = self.inputs["percent"] / 100
        swings = []
        for parameter in self.parameters.values():
            ends = exploring.swing(parameter, share)
            if ends and not (parameter.overlaps or parameter.is_safe):
                swings.append((parameter, ends))
        return swings

    @property
    def steps(self) -> int:
        return len(self._swings) + 1

    def seconds(self) -> float:
        return 2 * self.steps * exploring.seconds_for(self.model)

    def check_work(self) -> None:
        check_work([self.model], 2 * self.steps)

    def run(self, step: int, progress: Progress) -> float | Bar:
        """Gives the case's own PFD at step 0, and one parameter's bar at each later step."""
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

    def combine(self, results: list[Any]) -> TornadoResult:
        base, *bars = results

        def width(bar: Bar) -> float:
            known = [base, *(pfd for pfd in bar["pfd_avg"] if pfd is not None)]
            return max(known) - min(known)

        return {"pfd_avg": base, "parameters": sorted(bars, key=width, reverse=True)}

    def present(self, result: TornadoResult) -> Sheet:
        base = result["pfd_avg"]
        bars = result["parameters"]
        if not base:
            return Sheet("Nothing can fail in this case, so no parameter matters.")
        columns = [("Parameter", "text"), ("Lower", "text"), ("Higher", "text")]
        columns += [("PFD when lower", "scientific"), ("PFD when higher", "scientific")]
        rows = [
            [bar["label"], *(quantities.shown(v, bar["kind"]) for v in bar["values"]), *bar["pfd_avg"]] for bar in bars
        ]
        return Sheet(
            f"The average PFD, {formatting.scientific(base)}, moves most with: {bars[0]['label']}.",
            charts=[self._chart(base, bars[:_BARS])],
            tables=[Table("Each parameter", columns, rows)],
            notes=[
                "One parameter is changed at a time, within what it can be. Those that are 0 are left out; of a "
                "demand's wear multiplier the part above 1 is changed, and a number of demands by at least one."
            ],
        )

    def _chart(self, base: float, bars: list[Bar]) -> Chart:
        share = f"{self.inputs['percent']:g} %"
        data: list[charts.Trace] = []
        for side, name in enumerate((f"{share} lower", f"{share} higher")):
            pfds = [bar["pfd_avg"][side] for bar in bars]
            data.append(
                {
                    "type": "bar",
                    "orientation": "h",
                    "name": name,
                    "marker": {"color": SERIES[side]},
                    "y": [text(bar["label"]) for bar in bars],
                    "x": [None if pfd is None else 100 * (pfd / base - 1) for pfd in pfds],
                }
            )
        layout = {
            "barmode": "group",
            "xaxis": axis("Change in average PFD (%)", zeroline=True, zerolinecolor="#374151", hoverformat="+.1f"),
            "yaxis": axis("", type="category", autorange="reversed"),
        }
        return Chart("Tornado chart", data, layout, height=110 + 38 * len(bars))
