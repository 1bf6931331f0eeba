"""Questions about time: when to test, and when age catches up."""

from itertools import zip_longest
from typing import TypedDict

from sis_assessment.charts.pfd import PALE_GREY
from sis_core import formatting
from sis_core.web.charts import BLUE, GREY, line
from sis_reliability import exact, exploring
from sis_reliability.exact.results import IntervalData
from sis_reliability.exploring import ageing, placement
from sis_reliability.exploring.paths import channels_of, schedules_of
from sis_reliability.exploring.sweeps import Progress
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR
from sis_reliability.model import parse_model
from sis_reliability.model.data import ModelData
from sis_reliability.model.layout import layout
from sis_studies.calculations import options
from sis_studies.calculations.base import StudyKind
from sis_studies.presenting import charts
from sis_studies.presenting.sheet import Sheet, Table, Tile
from sis_studies.quantities import in_larger_unit, shown


class PlacementResult(TypedDict):
    """The best and the evenly spaced test times in hours, their PFDs, and PFD(t) before and after."""

    times: list[float]
    pfd_avg: float
    even_times: list[float]
    even_pfd_avg: float
    pfd_avg_now: float
    curve_now: charts.Curve
    curve: charts.Curve


class BandExitResult(TypedDict):
    """When each measure passes the limit, in hours, with PFD(t) and its averages between tests."""

    interval: IntervalData | None
    instant: float | None
    mission: float | None
    curve: charts.Curve
    averages: charts.Curve


def _curve(name: str, curve: charts.Curve, colour: str) -> charts.Trace:
    years, pfds = curve
    return line(name, years, pfds, colour)


class BestPlacement(StudyKind[PlacementResult]):
    key = "best-placement"
    name = "Best times for the tests"
    about = "With only so many tests in the mission, when should they be done?"
    options = options.PlacementOptions

    @property
    def _test(self) -> tuple[str, int | None]:
        """Gives the name of the test to place, and the index of its subsystem or None for all."""
        where, _, name = self.inputs["test"].partition(":")
        return name, None if where == "all" else int(where)

    def seconds(self) -> float:
        return self.inputs["count"] * placement.EVALUATIONS_PER_TEST * super().seconds()

    def run(self, step: int, progress: Progress) -> PlacementResult:
        name, subsystem = self._test
        found = exploring.best_placement(self.data, name, self.inputs["count"], subsystem, progress)
        curve_now = charts.in_years(*exact.curve(self.model, 400))
        curve = charts.in_years(*exact.curve(parse_model(found.model), 400))
        return {
            "times": found.times,
            "pfd_avg": found.pfd_avg,
            "even_times": found.even_times,
            "even_pfd_avg": found.even_pfd_avg,
            "pfd_avg_now": exact.pfd_avg(self.model),
            "curve_now": curve_now,
            "curve": curve,
        }

    def as_case(self, result: PlacementResult) -> ModelData | None:
        test, subsystem = self._test
        places = placement.places_of_test(self.data, test, subsystem)
        name = f"{self.inputs['names'][0][:400]}, {formatting.counted(len(result['times']), 'test')} placed"
        return placement.with_times(self.data, places, result["times"]) | {"name": name}

    def _takes_several_down(self) -> bool:
        test, subsystem = self._test
        whole = layout(self.model)
        gates = whole.gates if subsystem is None else [whole.gates[subsystem]]
        channels = [whole.devices[number].channel for number in {each for gate in gates for each in gate.devices()}]
        return sum(test in channel.tests and channel.tests[test].duration > 0 for channel in channels) > 1

    def present(self, result: PlacementResult) -> Sheet:
        times = result["times"]
        pfd = result["pfd_avg"]
        test, _ = self._test
        months = formatting.listed(
            [formatting.number(time / HOURS_PER_MONTH, 1) for time in times], placement.MOST_TESTS
        )
        advice = f"Do the test “{test}” at {months} months" if times else f"Leave out the test “{test}”"
        sheet = Sheet(f"{advice}: the average PFD is then {formatting.scientific(pfd)}.")
        if unused := self.inputs["count"] - len(times):
            sheet.answer += f" {formatting.counted(unused, 'more test')} would not lower it."
        if self._takes_several_down():
            sheet.warnings.append(
                "This test takes time, and all that get it are taken to be tested, and so down, at once. "
                "Testing them one after another may give a far lower PFD."
            )
        sheet.tiles = [
            Tile("Best found", formatting.scientific(pfd), holds=pfd <= self.target if self.target else None),
            Tile(
                "Evenly spaced",
                formatting.scientific(result["even_pfd_avg"]),
                formatting.counted(self.inputs["count"], "test"),
            ),
            Tile("As the case is now", formatting.scientific(result["pfd_avg_now"])),
        ]
        data = [_curve("Now", result["curve_now"], GREY), _curve("Best found", result["curve"], BLUE)]
        data += charts.level("Target", [0, self.model.mission_time / HOURS_PER_YEAR], self.target)
        sheet.charts = [charts.over_time("PFD over time", data, min(pfd, result["pfd_avg_now"]))]
        pairs = enumerate(zip_longest(times, result["even_times"]), start=1)
        columns = [("Test", "text"), ("Best time (h)", "number"), ("Evenly spaced (h)", "number")]
        sheet.tables = [Table("Test times", columns, [[number, *pair] for number, pair in pairs])]
        sheet.notes = [
            "The search descends from several spacings with the exact method, and then tries each test at other places "
            "in the mission. It gives no proof that no better placement exists.",
            "Only the mission counts: nothing after its end is weighed, and staggered channels get the same times.",
        ]
        return sheet


class BandExit(StudyKind[BandExitResult]):
    key = "band-exit"
    name = "When it leaves its band"
    about = "As it ages, when does the PFD first pass the limit?"
    options = options.BandExitOptions

    def seconds(self) -> float:
        return ageing.EVALUATIONS * super().seconds() * max(self.inputs["horizon"] / self.model.mission_time, 1)

    def run(self, step: int, progress: Progress) -> BandExitResult:
        found = exploring.band_exit(self.data, self.required_target, self.inputs["horizon"], progress)
        return {
            "interval": found.interval.as_dict() if found.interval else None,
            "instant": found.instant,
            "mission": found.mission,
            "curve": charts.in_years(*exact.curve(parse_model(found.model), 600)),
            "averages": charts.steps(found.intervals),
        }

    def present(self, result: BandExitResult) -> Sheet:
        limit = formatting.scientific(self.target)
        horizon = self.inputs["horizon"]
        first = result["interval"]
        if first is None:
            answer = f"The average of every test interval stays within {limit} for {shown(horizon, 'time')}."
        elif not first["start"]:
            average = formatting.scientific(first["pfd_avg"])
            answer = f"It is above {limit} from the start: the first test interval averages {average}."
        else:
            answer = f"It leaves the band after {shown(first['start'], 'time')}: the test interval that starts then "
            answer += f"averages {formatting.scientific(first['pfd_avg'])}, against the limit {limit}."
        moments = [
            ("Average of a test interval", first["start"] if first else None, "when that interval starts"),
            ("PFD(t) itself", result["instant"], "first moment above the limit"),
            ("Average since the start", result["mission"], "longest mission within the limit"),
        ]
        sheet = Sheet(answer)
        for label, time, note in moments:
            if time is None:
                sheet.tiles.append(Tile(label, "Stays within", "as far as was looked"))
            else:
                sheet.tiles.append(Tile(label, in_larger_unit(time) or formatting.hours(time), note))
        data = [_curve("PFD(t)", result["curve"], PALE_GREY), _curve("Average between tests", result["averages"], BLUE)]
        data += charts.level("Limit", [0, horizon / HOURS_PER_YEAR], self.target)
        _, averages = result["averages"]
        lowest = min(self.required_target, *(value or 1 for value in averages))
        sheet.charts = [charts.over_time("PFD with age", data, lowest)]
        channels = [channel for _, channel in channels_of(self.model)]
        has_demands = any(channel.markov and channel.markov.demands for channel in channels)
        has_listed_tests = any(not test.interval for channel in channels for test in schedules_of(channel))
        if (has_demands or has_listed_tests) and horizon > self.model.mission_time:
            sheet.warnings.append(
                "Past the case's mission time only periodic tests and overhauls go on, and whatever is listed."
            )
        sheet.notes = ["Only an overhaul makes a mode younger. Intervals run between tests of any kind and channel."]
        return sheet
