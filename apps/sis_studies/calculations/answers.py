"""Searches along one parameter."""

from dataclasses import asdict
from typing import Any, TypedDict, TypeVar

from sis_core import formatting
from sis_core.web.charts import BLUE, GREY, TEAL, Chart, line
from sis_reliability import exact, exploring
from sis_reliability.exploring.paths import channels_of
from sis_reliability.exploring.searching import EVALUATIONS
from sis_reliability.exploring.sweeps import Progress
from sis_reliability.model import Channel
from sis_reliability.model.data import ModelData
from sis_studies import quantities
from sis_studies.calculations import options
from sis_studies.calculations.base import StudyKind, with_unit
from sis_studies.presenting import charts
from sis_studies.presenting.sheet import Sheet, Tile

_METHOD = "The whole range is scanned with the exact method, and the search then closes in. All else stays as it is."


class ScanResult(TypedDict):
    """What every search stores: the values that it tried, their PFDs, and the case's PFD as it is."""

    low: float
    high: float
    values: list[float]
    pfds: list[float]
    outcome: str
    pfd_avg_now: float


class ToleranceResult(ScanResult):
    """A search's result with the stretches in which the target is met."""

    spans: list[tuple[float, float]]


class OptimumResult(ScanResult):
    """A search's result with the value that gives the lowest PFD."""

    value: float
    pfd_avg: float


_Result = TypeVar("_Result", bound=ScanResult)


class _Search(StudyKind[_Result]):
    evaluations = EVALUATIONS

    def shown(self, value: float) -> str:
        return quantities.shown(value, self.parameter.kind)

    def start(self, result: ScanResult, answer: str) -> Sheet:
        """Builds the part of the sheet that all searches share."""
        sheet = Sheet(answer, notes=[_METHOD])
        now = "they differ" if self.parameter.value is None else self.shown(self.parameter.value)
        sheet.tiles = [Tile("Average PFD now", formatting.scientific(result["pfd_avg_now"]), now)]
        if (result["low"], result["high"]) != (self.inputs["low"], self.inputs["high"]):
            ends = f"{self.shown(result['low'])} to {self.shown(result['high'])}"
            sheet.warnings.append(f"Only {ends} was searched: beyond that the model is past a limit.")
        return sheet

    def chart(
        self, result: ScanResult, points: list[tuple[float, float]], marks: list[charts.Trace], is_log: bool
    ) -> Chart:
        values = [value for value, _ in points]
        pfds = [pfd for _, pfd in points]
        data = [line("Average PFD", values, pfds, BLUE), *charts.level("Target", [values[0], values[-1]], self.target)]
        now = self.parameter.value
        if now is not None and values[0] <= now <= values[-1]:
            data.append(charts.markers("Now", [now], [result["pfd_avg_now"]], GREY))
        return charts.against("The search", data + marks, charts.scale(with_unit(self.parameter), values, is_log))

    def with_value(self, value: float) -> ModelData:
        """Gives the case with the parameter set to this value, under a name that says so."""
        name = f"{self.inputs['names'][0][:400]}, {self.shown(value)}"
        return self.parameter.applied(self.data, value) | {"name": name}


class _Tolerable(_Search[ToleranceResult]):
    @property
    def noun(self) -> str:
        return self.parameter.kind

    def run(self, step: int, progress: Progress) -> Any:
        found = exploring.tolerable_range(
            self.data, self.parameter, self.required_target, self.inputs["low"], self.inputs["high"], progress
        )
        return asdict(found) | {"pfd_avg_now": exact.pfd_avg(self.model)}

    def as_case(self, result: ToleranceResult) -> ModelData | None:
        if result["outcome"] != "up-to":
            return None
        _, highest = result["spans"][0]
        return self.with_value(highest)

    def present(self, result: ToleranceResult) -> Sheet:
        sheet = self.start(result, f"{self._answer(result)} Varied: {self.parameter.label}.")
        edges = [end for span in result["spans"] for end in span if end not in (result["low"], result["high"])]
        marks = [charts.markers("Limit", edges, [self.target] * len(edges), TEAL, "diamond")] if edges else []
        is_log = self.parameter.kind != "delay"
        if points := self._points_to_draw(result, edges, is_log):
            sheet.charts = [self.chart(result, points, marks, is_log)]
        return sheet

    def _answer(self, result: ToleranceResult) -> str:
        target = formatting.scientific(self.target)
        spans = result["spans"]
        whole = f"from {self.shown(result['low'])} to {self.shown(result['high'])}"
        if result["outcome"] == "always":
            return f"The target {target} is met at any {self.noun} {whole}."
        if result["outcome"] == "never":
            lowest = formatting.scientific(min(result["pfds"]))
            return f"No {self.noun} {whole} meets the target {target}: the average PFD is {lowest} at best."
        if result["outcome"] == "up-to":
            return f"The target {target} is met up to a {self.noun} of {self.shown(spans[0][1])}."
        stretches = formatting.listed([f"from {self.shown(a)} to {self.shown(b)}" for a, b in spans], 6)
        return f"The target {target} is met only with a {self.noun} {stretches}."

    def _points_to_draw(self, result: ToleranceResult, edges: list[float], is_log: bool) -> list[tuple[float, float]]:
        """Gives the part of the scan around the limits found and the present value."""
        points = list(zip(result["values"], result["pfds"], strict=True))
        centres = [each for each in [*edges, self.parameter.value] if each]
        if is_log:
            points = [(value, pfd) for value, pfd in points if value]
        if centres and is_log:
            return [(value, pfd) for value, pfd in points if min(centres) / 30 <= value <= max(centres) * 30]
        if centres and edges:
            return [(value, pfd) for value, pfd in points if 0 <= value <= max(centres) * 3]
        return points


class LongestDelay(_Tolerable):
    key = "longest-delay"
    name = "Longest repair delay"
    about = "How long may a repair wait before the target is missed?"
    options = options.DelayOptions


class HighestRate(_Tolerable):
    key = "highest-rate"
    name = "Highest failure rate"
    about = "How bad may the equipment be before the target is missed?"
    options = options.RateOptions


def _suffers_from_tests(channel: Channel) -> bool:
    wears = channel.wear is not None and channel.wear.factor > 0
    return wears or any(test.duration or test.leaves_failed for test in channel.tests.values())


class BestInterval(_Search[OptimumResult]):
    key = "best-interval"
    name = "Best test interval"
    about = "When tests cause wear or take time, which interval gives the lowest PFD?"
    options = options.IntervalOptions

    def seconds(self) -> float:
        return super().seconds() * max((self.parameter.value or 0) / self.inputs["low"] / 10, 1)

    def run(self, step: int, progress: Progress) -> Any:
        found = exploring.best_value(self.data, self.parameter, self.inputs["low"], self.inputs["high"], progress)
        return asdict(found) | {"pfd_avg_now": exact.pfd_avg(self.model)}

    def as_case(self, result: OptimumResult) -> ModelData | None:
        return None if result["outcome"] == "flat" else self.with_value(result["value"])

    def present(self, result: OptimumResult) -> Sheet:
        best = self.shown(result["value"])
        pfd = formatting.scientific(result["pfd_avg"])
        what = "a test" if self.parameter.is_of_test else "an overhaul"
        answers = {
            "inside": f"The average PFD is lowest, {pfd}, with {what} every {best}.",
            "at-low": f"The shortest interval searched, {best}, is the best, with {pfd}. A shorter one may be better.",
            "at-high": f"The longest interval searched, {best}, is the best, with {pfd}. More of them only do harm.",
            "flat": f"The interval makes no difference: the average PFD stays at {pfd}.",
        }
        sheet = self.start(result, f"{answers[result['outcome']]} Varied: {self.parameter.label}.")
        holds = result["pfd_avg"] <= self.target if self.target else None
        sheet.tiles.append(Tile("Lowest average PFD", pfd, best, holds=holds))
        if self.parameter.is_of_test and not any(_suffers_from_tests(each) for _, each in channels_of(self.model)):
            sheet.warnings.append(
                "Tests cause no wear in this case, so nothing in it speaks against testing more often."
            )
        sheet.notes.append("The mission time is fixed, so the curve has a kink wherever one more test fits into it.")
        mark = charts.markers("Lowest", [result["value"]], [result["pfd_avg"]], TEAL, "diamond")
        points = list(zip(result["values"], result["pfds"], strict=True))
        sheet.charts = [self.chart(result, points, [mark], is_log=True)]
        return sheet
