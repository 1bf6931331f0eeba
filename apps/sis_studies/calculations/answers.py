"""Searches along one parameter."""

from dataclasses import asdict
from typing import Any

from sis_core import formatting
from sis_core.web.charts import BLUE, GREY, TEAL, Chart, line
from sis_reliability import exact, exploring
from sis_reliability.exploring.paths import Json, channels_of
from sis_reliability.exploring.searching import EVALUATIONS
from sis_reliability.exploring.sweeps import Progress
from sis_studies import quantities
from sis_studies.calculations import options
from sis_studies.calculations.base import StudyKind, with_unit
from sis_studies.presenting import charts
from sis_studies.presenting.sheet import Sheet, Tile

_METHOD = "The whole range is scanned with the exact method, and the search then closes in. All else stays as it is."


class _Search(StudyKind):
    evaluations = EVALUATIONS

    def shown(self, value: float) -> str:
        return quantities.shown(value, self.parameter.kind)

    def start(self, result: Json, answer: str) -> Sheet:
        sheet = Sheet(answer, notes=[_METHOD])
        now = "they differ" if self.parameter.value is None else self.shown(self.parameter.value)
        sheet.tiles = [Tile("Average PFD now", formatting.scientific(result["pfd_avg_now"]), now)]
        if (result["low"], result["high"]) != (self.inputs["low"], self.inputs["high"]):
            ends = f"{self.shown(result['low'])} to {self.shown(result['high'])}"
            sheet.warnings.append(f"Only {ends} was searched: beyond that the model is past a limit.")
        return sheet

    def chart(self, result: Json, points: list[tuple[float, float]], marks: list[charts.Trace], is_log: bool) -> Chart:
        values, pfds = [value for value, _ in points], [pfd for _, pfd in points]
        data = [line("Average PFD", values, pfds, BLUE), *charts.level("Target", [values[0], values[-1]], self.target)]
        if (now := self.parameter.value) is not None and values[0] <= now <= values[-1]:
            data.append(charts.markers("Now", [now], [result["pfd_avg_now"]], GREY))
        return charts.against("The search", data + marks, charts.scale(with_unit(self.parameter), values, is_log))

    def with_value(self, value: float) -> Json:
        return self.parameter.applied(self.data, value) | {
            "name": f"{self.inputs['names'][0][:400]}, {self.shown(value)}"
        }


class _Tolerable(_Search):
    @property
    def noun(self) -> str:
        return self.parameter.kind

    def run(self, step: int, progress: Progress) -> Any:
        ends = self.inputs["low"], self.inputs["high"]
        found = exploring.tolerable_range(self.data, self.parameter, self.inputs["target"], *ends, progress)
        return asdict(found) | {"pfd_avg_now": exact.pfd_avg(self.model)}

    def as_case(self, result: Json) -> Json | None:
        return self.with_value(result["spans"][0][1]) if result["outcome"] == "up-to" else None

    def present(self, result: Json) -> Sheet:
        target, spans, outcome = formatting.scientific(self.target), result["spans"], result["outcome"]
        whole = f"from {self.shown(result['low'])} to {self.shown(result['high'])}"
        if outcome == "always":
            answer = f"The target {target} is met at any {self.noun} {whole}."
        elif outcome == "never":
            lowest = formatting.scientific(min(result["pfds"]))
            answer = f"No {self.noun} {whole} meets the target {target}: the average PFD is {lowest} at best."
        elif outcome == "up-to":
            answer = f"The target {target} is met up to a {self.noun} of {self.shown(spans[0][1])}."
        else:
            stretches = formatting.listed([f"from {self.shown(a)} to {self.shown(b)}" for a, b in spans], 6)
            answer = f"The target {target} is met only with a {self.noun} {stretches}."
        sheet = self.start(result, f"{answer} Varied: {self.parameter.label}.")
        edges = [end for span in spans for end in span if end not in (result["low"], result["high"])]
        marks = [charts.markers("Limit", edges, [self.target] * len(edges), TEAL, "diamond")] if edges else []
        points, is_log = list(zip(result["values"], result["pfds"], strict=True)), self.parameter.kind != "delay"
        if centres := [each for each in [*edges, self.parameter.value] if each]:
            first, last = (min(centres) / 30, max(centres) * 30) if is_log else (0, max(centres) * 3)
            points = [point for point in points if first <= point[0] <= last] if edges or is_log else points
        points = [point for point in points if point[0] or not is_log]
        sheet.charts = [self.chart(result, points, marks, is_log)] if points else []
        return sheet


class LongestDelay(_Tolerable):
    key, name = "longest-delay", "Longest repair delay"
    about = "How long may a repair wait before the target is missed?"
    options = options.DelayOptions


class HighestRate(_Tolerable):
    key, name = "highest-rate", "Highest failure rate"
    about = "How bad may the equipment be before the target is missed?"
    options = options.RateOptions


class BestInterval(_Search):
    key, name = "best-interval", "Best test interval"
    about = "When tests cause wear, which interval gives the lowest PFD?"
    options = options.IntervalOptions

    def seconds(self) -> float:
        return super().seconds() * max((self.parameter.value or 0) / self.inputs["low"] / 10, 1)

    def run(self, step: int, progress: Progress) -> Any:
        found = exploring.best_value(self.data, self.parameter, self.inputs["low"], self.inputs["high"], progress)
        return asdict(found) | {"pfd_avg_now": exact.pfd_avg(self.model)}

    def as_case(self, result: Json) -> Json | None:
        return None if result["outcome"] == "flat" else self.with_value(result["value"])

    def present(self, result: Json) -> Sheet:
        best, pfd = self.shown(result["value"]), formatting.scientific(result["pfd_avg"])
        answers = {
            "inside": f"The average PFD is lowest, {pfd}, with a test every {best}.",
            "at-low": f"The shortest interval searched, {best}, is the best, with {pfd}. A shorter one may be better.",
            "at-high": f"The longest interval searched, {best}, is the best, with {pfd}. More tests only do harm.",
            "flat": f"The interval makes no difference: the average PFD stays at {pfd}.",
        }
        sheet = self.start(result, f"{answers[result['outcome']]} Varied: {self.parameter.label}.")
        sheet.tiles.append(
            Tile("Lowest average PFD", pfd, best, result["pfd_avg"] <= self.target if self.target else None)
        )
        if not any(channel.wear and channel.wear.factor for _, channel in channels_of(self.model)):
            sheet.warnings.append(
                "Tests cause no wear in this case, so nothing in it speaks against testing more often."
            )
        sheet.notes.append("The mission time is fixed, so the curve has a kink wherever one more test fits into it.")
        mark = charts.markers("Lowest", [result["value"]], [result["pfd_avg"]], TEAL, "diamond")
        sheet.charts = [self.chart(result, list(zip(result["values"], result["pfds"], strict=True)), [mark], True)]
        return sheet
