"""What the editor shows beside the form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sis_core import formatting
from sis_core.web.charts import BLUE, GREY, Chart, axis, line
from sis_reliability import exact
from sis_reliability.calc import compared_methods
from sis_reliability.calc_results import is_covered, is_refused
from sis_reliability.exploring import seconds_for, state_curves
from sis_reliability.exploring.sweeps import Progress, no_progress
from sis_reliability.followup import HOURS_PER_YEAR
from sis_reliability.model import Channel, Model, ModelError, parse_model
from sis_reliability.model.data import ModelData
from sis_reliability.sil import sil_of_pfd
from sis_studies import quantities
from sis_studies.cases import in_words, labels, needs_simulation
from sis_studies.presenting import charts
from sis_studies.presenting.remarks import remarks_on, remarks_tables, trips_tile
from sis_studies.presenting.sheet import Sheet, Table, Tile
from sis_studies.starters import reference_for

VIEWS = {
    "time": "Over time",
    "intervals": "Per test interval",
    "cases": "Cases",
    "methods": "Methods",
    "states": "States",
}
METHODS = {
    "exact": "Exact",
    "simplified": "Simplified",
    "iec61508": "IEC 61508-6",
    "pds": "PDS",
    "dan-liu-2024": "Dan and Liu (2024)",
    "wu-2019": "Wu et al. (2019)",
    "vale-2018": "Vale (2018)",
}
#: The most work that a request does itself; more is for a job.
LIVE_SECONDS = 1.0
_EXACT = "PFD(t) is calculated exactly from the model, without the usual approximations, and averaged over the mission."
_ON_ITS_OWN = "Each subsystem's figure is for it alone. What subsystems share counts in each, and once in the whole."


@dataclass
class Preview:
    """One view of the case shown, or of all. Plain data, so that a job can be given it."""

    cases: list[ModelData]
    target: float | None = None
    view: str = "time"
    case: int = 0
    subsystem: int = 0
    channel: int = 0
    device: int = 0

    @cached_property
    def model(self) -> Model:
        return parse_model(self.cases[self.case])

    @cached_property
    def models(self) -> list[Model | ModelError]:
        return [_attempt(parse_model, case) for case in self.cases]

    @cached_property
    def result(self) -> exact.Result:
        return exact.evaluate(self.model)

    def seconds(self) -> float:
        """Guesses the seconds that `sheet` takes."""
        own = seconds_for(self.model)
        if self.view == "cases":
            return 4 * own + 2 * sum(seconds_for(model) for model in self.models if isinstance(model, Model))
        chain = self._channel().markov
        if self.view == "methods":
            return own * 8
        if self.view == "states" and chain:
            return own * (4 + len(chain.states))
        return own * 4

    def sheet(self, progress: Progress = no_progress) -> Sheet:
        """Builds the sheet of the chosen view. It says what the exact method refuses."""
        remarks = remarks_on("", self.model)
        sheet = Sheet(warnings=remarks.warnings)
        try:
            sheet.tiles = self._tiles()
            progress(0.3)
            if self.view != "cases":
                fill = {
                    "time": self._time,
                    "intervals": self._intervals,
                    "methods": self._methods,
                    "states": self._states,
                }
                fill[self.view](sheet)
        except ModelError as error:
            if needs_simulation(error):
                sheet.no_exact = in_words(error)
            else:
                sheet.warnings.append(in_words(error))
        if remarks.spurious_trip_rate is not None:
            sheet.tiles.append(trips_tile(remarks.spurious_trip_rate))
        if self.view == "cases":
            self._cases(sheet, progress)
        return sheet

    def averages(self, progress: Progress = no_progress) -> Table:
        """Builds a table with each case's exact PFDavg, or the reason why it has none."""
        rows: list[list[Any]] = []
        for number, (name, model) in enumerate(zip(labels(self.cases), self.models, strict=True)):
            progress(number / len(self.cases))
            pfd = model if isinstance(model, ModelError) else _attempt(exact.pfd_avg, model)
            if isinstance(model, ModelError) or isinstance(pfd, ModelError):
                rows.append([f"{name}. {in_words(pfd)}", None, None, None, None])
                continue
            reference = reference_for(model)
            expected = reference.pfd_avg["exact"] if reference else None
            meets = pfd <= self.target if self.target else None
            rows.append([name, pfd, sil_of_pfd(pfd), meets, expected])
        columns = [("Case", "text"), ("Average PFD", "scientific"), ("Reaches", "sil"), ("Target", "verdict")]
        return Table("The cases", [*columns, ("Reference", "scientific")], rows)

    @property
    def _ends(self) -> list[float]:
        return [0, self.model.mission_time / HOURS_PER_YEAR]

    def _channel(self) -> Channel:
        """Gives the channel or the device that the form shows."""
        if channels := self.model.subsystems[self.subsystem].all_channels:
            return channels[min(self.channel, len(channels) - 1)]
        devices = list((self.model.devices or {}).values())
        return devices[min(self.device, len(devices) - 1)]

    def _tiles(self) -> list[Tile]:
        result = self.result
        when = quantities.in_larger_unit(result.peak_time) or formatting.hours(result.peak_time)
        tiles = [
            Tile("Average PFD", formatting.scientific(result.pfd_avg), formatting.sil(result.sil)),
            Tile("Highest PFD", formatting.scientific(result.peak), f"after {when}"),
        ]
        if self.target:
            tiles.insert(1, Tile("Target", formatting.scientific(self.target), holds=result.pfd_avg <= self.target))
        if reference := reference_for(self.model):
            tiles.append(Tile("Reference value", formatting.scientific(reference.pfd_avg["exact"]), "for this model"))
        return tiles

    def _time(self, sheet: Sheet) -> None:
        result = self.result
        data = [line("PFD(t)", *charts.in_years(*exact.curve(self.model, 400)), BLUE)]
        data += charts.level("Average", self._ends, result.pfd_avg, BLUE, "dot")
        data += charts.level("Target", self._ends, self.target)
        sheet.charts = [charts.over_time("PFD over time", data, min(result.pfd_avg, self.target or 1))]
        if len(result.subsystems) > 1:
            rows = [
                [each.name or f"Subsystem {n + 1}", each.pfd_avg, each.share]
                for n, each in enumerate(result.subsystems)
            ]
            sheet.tables = [
                Table("Subsystems", [("Subsystem", "text"), ("Average PFD", "scientific"), ("Share", "percent")], rows)
            ]
        shares = [
            f"{formatting.sil(sil)}: {formatting.percent(share)}" for sil, share in result.sil_shares.items() if share
        ]
        sheet.notes = [f"Time spent in each band. {', '.join(shares)}.", *self._source_notes(), _EXACT]
        if sum(subsystem.of is not None for subsystem in self.model.subsystems) > 1:
            sheet.notes.insert(0, _ON_ITS_OWN)

    def _source_notes(self) -> list[str]:
        reference = reference_for(self.model)
        if not reference or not reference.printed:
            return []
        printed = reference.printed
        method = printed["method"]
        ours = formatting.scientific(reference.pfd_avg[method])
        by = "the exact method" if method == "exact" else "its own formula, under Methods,"
        verdict = "" if printed["agrees"] else " The printed figure does not follow from the parameters that it states."
        return [f"The source prints {formatting.scientific(printed['value'])}; {by} gives {ours}.{verdict}"]

    def _intervals(self, sheet: Sheet) -> None:
        intervals = self.result.intervals
        data = [line("Average between tests", *charts.steps(intervals), BLUE)]
        data += charts.level("Mission average", self._ends, self.result.pfd_avg, GREY, "dot")
        data += charts.level("Target", self._ends, self.target)
        lowest = min(self.target or 1, *(each.pfd_avg or 1 for each in intervals))
        sheet.charts = [charts.over_time("Average per test interval", data, lowest)]
        sheet.tables = [interval_table(intervals[:2000])]
        sheet.notes = ["An interval runs from one test, of any kind and channel, to the next."]

    def _cases(self, sheet: Sheet, progress: Progress) -> None:
        table = self.averages(progress)
        names = labels(self.cases)
        pfds = [row[1] for row in table.rows]
        valid = [(name, model) for name, model in zip(names, self.models, strict=True) if isinstance(model, Model)]
        sheet.tables = [table, *remarks_tables([remarks_on(name, model) for name, model in valid])]
        sheet.charts = [charts.side_by_side("Cases side by side", names, pfds, self.target)]
        data = []
        for number, (model, pfd) in enumerate(zip(self.models, pfds, strict=True)):
            progress(0.9)
            if isinstance(model, Model) and pfd is not None:
                years, values = charts.in_years(*exact.curve(model, 200), most=1000)
                data.append(charts.series(number, names[number], years, values))
        if data:
            sheet.charts.append(charts.over_time("PFD over time in each case", data, min(pfd or 1 for pfd in pfds)))
            sheet.charts[-1].height = 420
        if len({model.mission_time for model in self.models if isinstance(model, Model)}) > 1:
            sheet.notes.append("The cases are averaged over different mission times.")
        if len(self.cases) == 1:
            sheet.notes.append("To compare strategies, press “Copy as a new case” and change the copy.")

    def _methods(self, sheet: Sheet) -> None:
        results = compared_methods(self.model)
        covered = [each for each in results if is_covered(each)]
        names = [METHODS[each["method"]] for each in covered]
        pfds = [each["pfd_avg"] for each in covered]
        sheet.charts = [charts.side_by_side("Methods side by side", names, pfds, self.target)]
        rows = [
            [name, each["pfd_avg"], each["sil"], each.get("deviation"), " ".join(each["warnings"])]
            for name, each in zip(names, covered, strict=True)
        ]
        columns = [("Method", "text"), ("Average PFD", "scientific"), ("Reaches", "sil"), ("Against exact", "change")]
        sheet.tables = [Table("Methods", [*columns, ("Remarks", "text")], rows)]
        sheet.notes = self._source_notes()
        for each in results:
            if is_refused(each):
                field, _, reason = each["refused"].partition(": ")
                error = ModelError(field, reason) if reason else ModelError("", field)
                sheet.notes.append(f"{METHODS[each['method']]} does not cover this model. {in_words(error)}")

    def _states(self, sheet: Sheet) -> None:
        curves = state_curves(self._channel(), self.model.mission_time)
        if not curves:
            sheet.notes = ["The channel or device in the form has no Markov chain. “Add a chain” gives it one."]
            return
        data = []
        for number, (state, (times, chances)) in enumerate(curves.items()):
            years, shown = charts.in_years(times, chances, most=1000)
            data.append(charts.series(number, state, years, shown))
        rarest = min(float(values.max()) or 1 for _, values in curves.values())
        decades = min(len(f"{1 / max(rarest, 1e-20):.0f}") + 1, 20)
        y_axis = axis(
            "Probability", type="log", range=[-decades, 0.1], dtick=1, exponentformat="power", hoverformat=".3e"
        )
        sheet.charts = [Chart("State probabilities", data, {"xaxis": axis("Years"), "yaxis": y_axis}, 400)]
        rows = [[state, float(values[-1])] for state, (_, values) in curves.items()]
        sheet.tables = [Table("At the end of the mission", [("State", "text"), ("Probability", "scientific")], rows)]


def interval_table(intervals: list[exact.IntervalAverage]) -> Table:
    columns = [("From (h)", "number"), ("To (h)", "number"), ("Average PFD", "scientific"), ("Reaches", "sil")]
    rows = [[each.start, each.end, each.pfd_avg, sil_of_pfd(each.pfd_avg)] for each in intervals]
    return Table("Test intervals", columns, rows, folded=len(rows) > 12)


def _attempt(function: Callable[[Any], Any], argument: Any) -> Any:
    """Gives the function's result, or the ModelError that it raises."""
    try:
        return function(argument)
    except ModelError as error:
        return error
