"""Fits to records. Their inputs hold the records, a `source` in words, and `notes` on how they were read."""

from abc import abstractmethod
from typing import Any

from sis_assessment.lifetimes import check_observations
from sis_core import formatting
from sis_core.errors import Refusal
from sis_core.web.charts import BLUE, GREY, SERIES, Chart, axis, line, text
from sis_reliability import fitting
from sis_reliability.exploring.paths import Json
from sis_reliability.exploring.sweeps import Progress
from sis_reliability.followup import HOURS_PER_YEAR
from sis_reliability.model import limits
from sis_studies.calculations.base import Kind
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


class Fit(Kind):
    def title(self) -> str:
        return f"{self.name}: {self.inputs['source']}"

    @abstractmethod
    def cases(self, result: Json) -> list[Json]:
        """The fit as the cases of a study. Raises Refusal where it gives no model."""

    def one_valve(self, name: str, channel: Json, hours: float) -> Json:
        mission = min(max(hours, limits.MIN_TIME), limits.MAX_MISSION_TIME)
        subsystem = {"name": self.inputs["source"][:100], "voting": "1oo1", "channel": channel}
        return {"name": name, "mission_time": mission, "subsystems": [subsystem]}


def _row(label: str, entries: Json, name: str) -> list[Any]:
    return [label, entries[name], *entries[f"{name}_interval"], entries[f"{name}_reason"] or ""]


def _tile(label: str, value: float | None, low: float | None, high: float | None) -> Tile:
    ends = " ".join(f"{word} {figure(end)}" for word, end in (("from", low), ("to", high)) if end is not None)
    return Tile(label, "Not identified" if value is None else figure(value), ends and f"95 %: {ends}")


class LifetimeFit(Fit):
    """`records` are rows of tag, notification, last_ok, found_failed, count and entry, in `unit`.

    `hours` is the length of that unit, if it is a time. `interval` is the group's test interval, for a group.
    """

    key, name = "lifetime-fit", "Lifetime fit"

    def run(self, step: int, progress: Progress) -> Any:
        observations = [fitting.Observation(*row[2:]) for row in self.inputs["records"]]
        check = check_observations(observations)
        return fitting.fit_lifetimes(observations).as_dict() | {
            "constant_rate": {"holds": check.holds, "text": check.text}
        }

    def cases(self, result: Json) -> list[Json]:
        if not (hours := self.inputs["hours"]):
            raise Refusal(f"A study counts hours, and this fit counts {self.inputs['unit']}.")
        shape, scale, rate = result["weibull"]["shape"], result["weibull"]["scale"], result["exponential"]["rate"]
        modes = {}
        if shape and scale and limits.MIN_SHAPE <= shape <= limits.MAX_SHAPE:
            modes["Weibull"] = {"rate": 1 / (scale * hours), "shape": shape}
        if rate:
            modes["Constant rate"] = {"rate": rate / hours}
        if not modes:
            raise Refusal("The data identify no rate, so there is nothing to make a study of.")
        longest = result["plot"]["ages"][-1] * hours
        interval = self.inputs.get("interval") or min(HOURS_PER_YEAR, longest / 4)
        mission = max(longest, 20 * HOURS_PER_YEAR) if self.inputs.get("interval") else longest
        return [
            self.one_valve(
                name,
                {"tests": {"proof": {"interval": interval}}, "modes": [mode | {"revealed_by": ["proof"]}]},
                mission,
            )
            for name, mode in modes.items()
        ]

    def present(self, result: Json) -> Sheet:
        unit, weibull, exponential = self.inputs["unit"], result["weibull"], result["exponential"]
        sheet = Sheet(result["constant_rate"]["text"], [*result["warnings"], *self.inputs["warnings"]])
        rows = [
            _row(f"Constant rate (per {unit.removesuffix('s')})", exponential, "rate"),
            _row("Weibull shape", weibull, "shape"),
            _row(f"Weibull scale ({unit})", weibull, "scale"),
        ]
        sheet.tiles = [Tile("Failures", formatting.number(result["failures"]))]
        sheet.tiles += [_tile(*row[:4]) for row in rows]
        columns = [("Tag", "text"), ("Notification", "text"), (f"Last seen working ({unit})", "number")]
        columns += [
            (f"Found failed ({unit})", "number"),
            ("Counts as", "number"),
            (f"Followed from ({unit})", "number"),
        ]
        shown = slice(None) if self.inputs.get("interval") else slice(2, 5)
        records = Table("The records", columns[shown], [row[shown] for row in self.inputs["records"]], folded=True)
        sheet.tables = [Table("Estimates", _COLUMNS, rows), records]
        sheet.charts = [self._chart(result["plot"])] if result["failures"] else []
        sheet.notes = [
            _PROFILE,
            "The share failed by age t is 1 − exp(−(t / scale)^shape). A likelihood-ratio test at the 5 % level sets "
            "shape 1, a constant rate, against any other. Passing it is no proof that the rate is constant.",
            *self.inputs["notes"],
        ]
        return sheet

    def _chart(self, plot: Json) -> Chart:
        in_years = self.inputs["unit"] == "hours" and plot["ages"][-1] > 2 * HOURS_PER_YEAR
        size, unit = (HOURS_PER_YEAR, "years") if in_years else (1, self.inputs["unit"])
        corners, before = [(plot["ages"][0], 0.0)], 0.0
        for step in plot["turnbull"]:
            corners += [(step["start"], before), (step["end"], before := step["failed"])]
        corners.append((plot["ages"][-1], before))
        data = [
            line("The records (Turnbull)", [age / size for age, _ in corners], [share for _, share in corners], GREY)
        ]
        for key, name, colour in (("exponential", "Constant rate", SERIES[1]), ("weibull", "Weibull", BLUE)):
            data += [line(name, [age / size for age in plot["ages"]], plot[key], colour)] if plot[key] else []
        layout = {
            "xaxis": axis(text(f"Age ({unit})")),
            "yaxis": axis("Share that has failed", tickformat=".1~%", rangemode="tozero"),
        }
        return Chart("The fits against the records", data, layout | {"showlegend": True}, 380)


class FourStateFit(Fit):
    """`histories` have a `unit`, its `tests` and `demands` in hours, and a `count`. `fixed` holds parameters."""

    key, name = "four-state-fit", "Four-state fit"

    def run(self, step: int, progress: Progress) -> Any:
        histories = [
            fitting.History(each["tests"], each["demands"], each["count"]) for each in self.inputs["histories"]
        ]
        fit = fitting.fit_four_state(histories, self.inputs["repaired_to"], self.inputs["fixed"], progress=progress)
        return fit.as_dict()

    def cases(self, result: Json) -> list[Json]:
        values = {name: result["four_state"][name] for name in FOUR_STATE_LABELS}
        # The longest history stands for the fleet.
        history = max(self.inputs["histories"], key=lambda each: max((time for time, _ in each["tests"]), default=0))
        end, had_demands = (
            max(time for time, _ in history["tests"]),
            any(each["demands"] for each in self.inputs["histories"]),
        )
        estimates = {name: fitting.Estimate(value) for name, value in values.items()}
        fit = fitting.FourStateFit(estimates, {}, result["repaired_to"], 0, 0, 0, result["confidence"], ())
        try:
            demands = {"times": sorted(history["demands"])} if had_demands else None
            channel = fit.as_channel({"interval": end / len(history["tests"])}, demands)
        except fitting.FitError as error:
            raise Refusal(f"A study needs “{FOUR_STATE_LABELS[error.field]}”, but {error.reason}.") from None
        return [self.one_valve("Fitted model", channel, end)]

    def present(self, result: Json) -> Sheet:
        entries, fixed = result["four_state"], result["fixed"]
        labels = {name: label + " (per hour)" * name.endswith("rate") for name, label in FOUR_STATE_LABELS.items()}
        free = [name for name in labels if name not in fixed]
        known = [name for name in free if entries[name] is not None]
        sheet = Sheet(f"The data identify {len(known)} of the {formatting.counted(len(free), 'fitted parameter')}.")
        sheet.warnings = [*result["warnings"], *self.inputs["warnings"]]
        sheet.tiles = [
            Tile("Units", formatting.number(result["units"])),
            Tile("Failures", formatting.number(result["failures"])),
        ]
        events = [
            [each["unit"], time, event, each["count"]]
            for each in self.inputs["histories"]
            for time, event in sorted(
                [*((time, "demand") for time in each["demands"]), *each["tests"]], key=lambda e: e[0]
            )
        ]
        sheet.tables = [
            Table("Estimates", _COLUMNS, [_row(labels[name], entries, name) for name in free]),
            Table(
                "Held fixed",
                [("Parameter", "text"), ("Value", "figure")],
                [[labels[n], entries[n]] for n in fixed],
                True,
            ),
            Table(
                "The records",
                [("Unit", "text"), ("Time (h)", "number"), ("Event", "text"), ("Units", "number")],
                events,
                True,
            ),
        ]
        if drawn := [name for name in known if entries[name]]:
            data = [charts.markers("Estimate", [1] * len(drawn), [labels[name] for name in drawn])]
            ends = [
                ([end / entries[name] for end in entries[f"{name}_interval"] if end is not None], name)
                for name in drawn
            ]
            x, y = (
                [v for pair, _ in ends for v in (*pair, None)],
                [v for pair, n in ends for v in (*[labels[n]] * len(pair), None)],
            )
            layout = {"xaxis": axis("Times the estimate"), "yaxis": axis("", type="category", autorange="reversed")}
            sheet.charts = [
                Chart(
                    "How sure each estimate is",
                    [line("95 % interval", x, y, BLUE), *data],
                    layout,
                    130 + 34 * len(drawn),
                )
            ]
        sheet.notes = [
            _PROFILE,
            "A unit ages from good through ok and poor to failed, and can fail suddenly from any of them. "
            "Demands make it jump or wear (Srivastav et al. 2021, algorithm 1). "
            f"After a failed test it is left {result['repaired_to']}.",
            *self.inputs["notes"],
        ]
        return sheet
