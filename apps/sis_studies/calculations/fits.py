"""Fits to records: lifetimes, and the four-state model."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, TypedDict, TypeVar

from sis_assessment.lifetimes import check_observations
from sis_core import formatting
from sis_core.errors import Refusal
from sis_core.web.charts import BLUE, GREY, SERIES, Chart, axis, line, text
from sis_reliability import fitting
from sis_reliability.exploring.sweeps import Progress
from sis_reliability.fitting.four_state import FourStateFitData
from sis_reliability.fitting.lifetime_data import LifetimeFitData, PlotData
from sis_reliability.followup import HOURS_PER_YEAR
from sis_reliability.model import limits
from sis_reliability.model.data import ChannelData, DemandsData, ModeData, ModelData, SubsystemData
from sis_studies.calculations.base import Kind, Result
from sis_studies.calculations.inputs import FitInputs, FourStateInputs, LifetimeInputs, UnitHistory
from sis_studies.presenting import charts
from sis_studies.presenting.sheet import Sheet, Table, Tile, figure

FOUR_STATE_LABELS = {
    "ageing_rate": "Ageing rate, per step",
    "sudden_rate": "Sudden failure rate",
    **{
        name: "Jump {} → {} at a demand".format(*name.split("_")[1:])
        for name in fitting.FOUR_STATE_PARAMETERS
        if name.startswith("jump")
    },
    **{f"wear_{state}": f"Wear from a demand in {state}" for state in ("good", "ok", "poor")},
    "test_wear": "Wear from a test",
}
_COLUMNS = [
    ("Parameter", "text"),
    ("Estimate", "figure"),
    ("95 % from", "figure"),
    ("95 % to", "figure"),
    ("Remark", "text"),
]
_PROFILE = "Estimates are by maximum likelihood, with profile intervals. A dash is a value that the data do not give."


class ConstantRateCheck(TypedDict):
    """Whether the constant rate that the assessment assumes holds, in the words of a group's page."""

    holds: bool | None
    text: str


class LifetimeResult(LifetimeFitData):
    """What a lifetime fit stores."""

    constant_rate: ConstantRateCheck


_Inputs = TypeVar("_Inputs", bound=FitInputs)


class Fit(Kind[_Inputs, Result]):
    """A calculation on records, which belongs to no study but can start one."""

    def title(self) -> str:
        return f"{self.name}: {self.inputs['source']}"

    @abstractmethod
    def cases(self, result: Result) -> list[ModelData]:
        """Gives the fit as the cases of a study. Raises Refusal where it gives no model."""

    def one_valve(self, name: str, channel: ChannelData, hours: float) -> ModelData:
        """Builds a 1oo1 model of the channel, over a mission of these hours or the nearest that is allowed."""
        mission = min(max(hours, limits.MIN_TIME), limits.MAX_MISSION_TIME)
        subsystem: SubsystemData = {"name": self.inputs["source"][:100], "voting": "1oo1", "channel": channel}
        return {"name": name, "mission_time": mission, "subsystems": [subsystem]}


def _row(label: str, entries: Mapping[str, Any], name: str) -> list[Any]:
    """Gives the row of `_COLUMNS` for the estimate that is stored under this name."""
    return [label, entries[name], *entries[f"{name}_interval"], entries[f"{name}_reason"] or ""]


def _tile(label: str, value: float | None, low: float | None, high: float | None) -> Tile:
    words = {"from": low, "up to" if low is None else "to": high}
    ends = " ".join(f"{word} {figure(end)}" for word, end in words.items() if end is not None)
    shown = "Not identified" if value is None else figure(value)
    return Tile(label, shown, note=f"95 %: {ends}" if ends else "")


class LifetimeFit(Fit[LifetimeInputs, LifetimeResult]):
    """Fits a constant rate and a Weibull distribution to the ages at which units were seen working or failed."""

    key = "lifetime-fit"
    name = "Lifetime fit"

    def run(self, step: int, progress: Progress) -> LifetimeResult:
        observations = [
            fitting.Observation(last_ok=last_ok, found_failed=found_failed, count=count, entry=entry)
            for _, _, last_ok, found_failed, count, entry in self.inputs["records"]
        ]
        check = check_observations(observations)
        fit = fitting.fit_lifetimes(observations)
        return {**fit.as_dict(), "constant_rate": {"holds": check.holds, "text": check.text}}

    def cases(self, result: LifetimeResult) -> list[ModelData]:
        hours = self.inputs["hours"]
        if not hours:
            raise Refusal(f"A study counts hours, and this fit counts {self.inputs['unit']}.")
        shape = result["weibull"]["shape"]
        scale = result["weibull"]["scale"]
        rate = result["exponential"]["rate"]
        modes: dict[str, ModeData] = {}
        if shape and scale and limits.MIN_SHAPE <= shape <= limits.MAX_SHAPE:
            modes["Weibull"] = {"rate": 1 / (scale * hours), "shape": shape, "revealed_by": ["proof"]}
        if rate:
            modes["Constant rate"] = {"rate": rate / hours, "revealed_by": ["proof"]}
        if not modes:
            raise Refusal("The data identify no rate, so there is nothing to make a study of.")
        longest = result["plot"]["ages"][-1] * hours
        interval = self.inputs.get("interval") or min(HOURS_PER_YEAR, longest / 4)
        mission = max(longest, 20 * HOURS_PER_YEAR) if self.inputs.get("interval") else longest
        return [
            self.one_valve(name, {"tests": {"proof": {"interval": interval}}, "modes": [mode]}, mission)
            for name, mode in modes.items()
        ]

    def present(self, result: LifetimeResult) -> Sheet:
        unit = self.inputs["unit"]
        sheet = Sheet(result["constant_rate"]["text"], warnings=[*result["warnings"], *self.inputs["warnings"]])
        rows = [
            _row(f"Constant rate (per {unit.removesuffix('s')})", result["exponential"], "rate"),
            _row("Weibull shape", result["weibull"], "shape"),
            _row(f"Weibull scale ({unit})", result["weibull"], "scale"),
        ]
        sheet.tiles = [Tile("Failures", formatting.number(result["failures"]))]
        sheet.tiles += [_tile(label, value, low, high) for label, value, low, high, _ in rows]
        sheet.tables = [Table("Estimates", _COLUMNS, rows), self._records()]
        sheet.charts = [self._chart(result["plot"])] if result["failures"] else []
        sheet.notes = [
            _PROFILE,
            "The share failed by age t is 1 − exp(−(t / scale)^shape). A likelihood-ratio test at the 5 % level sets "
            "shape 1, a constant rate, against any other. Passing it is no proof that the rate is constant.",
            *self.inputs["notes"],
        ]
        return sheet

    def _records(self) -> Table:
        unit = self.inputs["unit"]
        columns = [
            ("Tag", "text"),
            ("Notification", "text"),
            (f"Last seen working ({unit})", "number"),
            (f"Found failed ({unit})", "number"),
            ("Counts as", "number"),
            (f"Followed from ({unit})", "number"),
        ]
        records = self.inputs["records"]
        # Only a group's records have tags and notifications.
        is_group = bool(self.inputs.get("interval"))
        enters_late = any(entry for *_, entry in records)
        shown = slice(0 if is_group else 2, 6 if is_group or enters_late else 5)
        return Table("The records", columns[shown], [row[shown] for row in records], folded=True)

    def _chart(self, plot: PlotData) -> Chart:
        unit = self.inputs["unit"]
        size = 1
        if unit == "hours" and plot["ages"][-1] > 2 * HOURS_PER_YEAR:
            unit = "years"
            size = HOURS_PER_YEAR

        failed = 0.0
        corners = [(plot["ages"][0], failed)]
        for step in plot["turnbull"]:
            corners.append((step["start"], failed))
            failed = step["failed"]
            corners.append((step["end"], failed))
        corners.append((plot["ages"][-1], failed))
        data = [
            line("The records (Turnbull)", [age / size for age, _ in corners], [share for _, share in corners], GREY)
        ]
        ages = [age / size for age in plot["ages"]]
        if plot["exponential"]:
            data.append(line("Constant rate", ages, plot["exponential"], SERIES[1]))
        if plot["weibull"]:
            data.append(line("Weibull", ages, plot["weibull"], BLUE))
        among = f" since age {ages[0]:.3g}" if ages[0] else ""
        layout = {
            "xaxis": axis(text(f"Age ({unit})")),
            "yaxis": axis(f"Share that has failed{among}", tickformat=".1~%", rangemode="tozero"),
            "showlegend": True,
        }
        return Chart("The fits against the records", data, layout, height=380)


def label_with_unit(name: str) -> str:
    """Gives the label of a parameter of the four-state model, which for a rate names its unit."""
    label = FOUR_STATE_LABELS[name]
    return f"{label} (per hour)" if name.endswith("rate") else label


def _last_test(history: UnitHistory) -> float:
    return max((time for time, _ in history["tests"]), default=0)


class FourStateFit(Fit[FourStateInputs, FourStateFitData]):
    """Fits the four-state degradation model to the outcomes of tests and the times of demands."""

    key = "four-state-fit"
    name = "Four-state fit"

    def run(self, step: int, progress: Progress) -> FourStateFitData:
        histories = [
            fitting.History(each["tests"], each["demands"], each["count"], each.get("entry", 0))
            for each in self.inputs["histories"]
        ]
        fit = fitting.fit_four_state(histories, self.inputs["repaired_to"], self.inputs["fixed"], progress=progress)
        return fit.as_dict()

    def cases(self, result: FourStateFitData) -> list[ModelData]:
        fit = fitting.FourStateFit(
            estimates={name: fitting.Estimate(result["four_state"][name]) for name in FOUR_STATE_LABELS},
            fixed={},
            repaired_to=result["repaired_to"],
            log_likelihood=0,
            units=0,
            failures=0,
            confidence=result["confidence"],
            warnings=(),
        )
        # The longest history stands for the fleet.
        history = max(self.inputs["histories"], key=_last_test)
        end = _last_test(history)
        demands: DemandsData | None = None
        if any(each["demands"] for each in self.inputs["histories"]):
            demands = {"times": sorted(history["demands"])}
        entry = history.get("entry", 0)
        interval = (end - entry) / sum(time > entry for time, _ in history["tests"])
        try:
            channel = fit.as_channel({"interval": interval}, demands)
        except fitting.FitError as error:
            raise Refusal(f"A study needs “{FOUR_STATE_LABELS[error.field]}”, but {error.reason}.") from None
        return [self.one_valve("Fitted model", channel, end)]

    def present(self, result: FourStateFitData) -> Sheet:
        entries = result["four_state"]
        free = [name for name in FOUR_STATE_LABELS if name not in result["fixed"]]
        known = [name for name in free if entries[name] is not None]
        sheet = Sheet(f"The data identify {len(known)} of the {formatting.counted(len(free), 'fitted parameter')}.")
        sheet.warnings = [*result["warnings"], *self.inputs["warnings"]]
        sheet.tiles = [
            Tile("Units", formatting.number(result["units"])),
            Tile("Failures", formatting.number(result["failures"])),
        ]
        held = [[label_with_unit(name), entries[name]] for name in result["fixed"]]
        sheet.tables = [
            Table("Estimates", _COLUMNS, [_row(label_with_unit(name), entries, name) for name in free]),
            Table("Held fixed", [("Parameter", "text"), ("Value", "figure")], held, folded=True),
            self._records(),
        ]
        if drawn := [name for name in known if entries[name]]:
            sheet.charts = [self._chart(result, drawn)]
        sheet.notes = [
            _PROFILE,
            "A unit ages from good through ok and poor to failed, and can fail suddenly from any of them. "
            "Demands make it jump or wear (Srivastav et al. 2021, algorithm 1). "
            f"After a failed test it is left {result['repaired_to']}.",
            *self.inputs["notes"],
        ]
        return sheet

    def _records(self) -> Table:
        rows = []
        for history in self.inputs["histories"]:
            events = [(time, "demand") for time in history["demands"]] + history["tests"]
            if "entry" in history:
                events.append((history["entry"], "records begin"))
            for time, event in sorted(events, key=lambda each: each[0]):
                rows.append([history["unit"], time, event, history["count"]])
        columns = [("Unit", "text"), ("Time (h)", "number"), ("Event", "text"), ("Units", "number")]
        return Table("The records", columns, rows, folded=True)

    def _chart(self, result: FourStateFitData, names: list[str]) -> Chart:
        """Draws the interval of each of these parameters as a multiple of its estimate."""
        entries = result["four_state"]
        x: list[float | None] = []
        y: list[str | None] = []
        for name in names:
            for end in entries[f"{name}_interval"]:
                if end is not None:
                    x.append(end / entries[name])
                    y.append(label_with_unit(name))
            # A gap parts one parameter's line from the next.
            x.append(None)
            y.append(None)
        data = [
            line("95 % interval", x, y, BLUE),
            charts.markers("Estimate", [1] * len(names), [label_with_unit(name) for name in names]),
        ]
        layout = {"xaxis": axis("Times the estimate"), "yaxis": axis("", type="category", autorange="reversed")}
        return Chart("How sure each estimate is", data, layout, height=130 + 34 * len(names))
