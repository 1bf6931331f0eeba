"""Searches along one parameter: where a target is met, and where PFDavg is lowest.

Neither assumes that PFDavg rises or falls steadily. Both scan the whole range first and then close in, so only a
feature narrower than the scan can be missed.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from sis_reliability.exploring.parameters import Parameter
from sis_reliability.exploring.sweeps import Progress, no_progress, pfd_of_each
from sis_reliability.model import ModelError
from sis_reliability.model.data import ModelData

#: About how many models a search evaluates.
EVALUATIONS = 900
_SCAN = 120
_BATCH = 20
_PRECISION = 1e-8
_SAME = 1e-7  # relative: ten times the engine's error

WhereMet = Literal["always", "never", "up-to", "from", "within"]
WhereLowest = Literal["inside", "at-low", "at-high", "flat"]


@dataclass(frozen=True)
class Scan:
    """The exact PFDavg at each value tried of one parameter, in that parameter's unit.

    `low` to `high` is the part of the range in which the model could be evaluated.
    """

    low: float
    high: float
    values: list[float]
    pfds: list[float]


@dataclass(frozen=True)
class Tolerance(Scan):
    """A scan with its `spans`: the stretches in which PFDavg is at most the target."""

    outcome: WhereMet
    spans: list[tuple[float, float]]


@dataclass(frozen=True)
class Optimum(Scan):
    """A scan with the value that has the lowest PFDavg.

    `outcome` says whether that lies inside the range or at an end, or the parameter has no effect.
    """

    outcome: WhereLowest
    value: float
    pfd_avg: float


class _Curve:
    """PFDavg at the values tried so far."""

    def __init__(self, data: ModelData, parameter: Parameter, low: float, high: float, progress: Progress) -> None:
        if not parameter.range[0] <= low < high <= parameter.range[1] or parameter.kind == "count":
            raise ModelError("", f"{parameter.label} cannot be searched from {low:g} to {high:g}")
        self._data = data
        self._parameter = parameter
        self._progress = progress
        self._tried: dict[float, float | None] = {}
        self.add([*np.linspace(low, high, _SCAN // 3), *np.geomspace(low or high * 1e-12, high, _SCAN)])
        self.add(self.between_counts(low, high, most_tests=20))
        if not self.points:
            raise ModelError("", "no value in the range gives a model that the exact method can evaluate")

    @property
    def points(self) -> list[tuple[float, float]]:
        return sorted((value, pfd) for value, pfd in self._tried.items() if pfd is not None)

    def _at(self, values: list[float]) -> list[float | None]:
        return pfd_of_each(self._parameter.applied(self._data, value) for value in values)

    def add(self, values: Iterable[float]) -> None:
        new = sorted({float(value) for value in values} - self._tried.keys())
        for start in range(0, len(new), _BATCH):
            self._progress(-math.expm1(-2 * len(self._tried) / EVALUATIONS))
            batch = new[start : start + _BATCH]
            self._tried.update(zip(batch, self._at(batch), strict=True))

    def between_counts(self, low: float, high: float, most_tests: float = math.inf) -> list[float]:
        """Gives further values to try of a test interval, and none for another parameter.

        PFDavg has a kink wherever one more test fits, and can have a dip between any two.
        """
        if self._parameter.kind != "interval":
            return []
        mission = self._data["mission_time"]
        fewest = max(mission / high, 1)
        most = min(mission / low, most_tests)
        if most <= fewest:
            return []
        samples = min(math.ceil(6 * (most - fewest)), 400) + 1
        intervals = [mission / count for count in np.linspace(fewest, most, samples)]
        return [interval for interval in intervals if low < interval < high]

    def find_dips(self) -> None:
        """Closes in on the few lowest local minima."""
        points = self.points
        lowest = min(pfd for _, pfd in points)
        near = [value for value, pfd in points if pfd <= 1.02 * lowest]
        low = max(near[0] / 1.1, points[0][0])
        high = min(near[-1] * 1.1, points[-1][0])
        self.add(self.between_counts(low, high))
        points = self.points
        dips = []
        for index, (_, pfd) in enumerate(points):
            left, pfd_left = points[max(index - 1, 0)]
            right, pfd_right = points[min(index + 1, len(points) - 1)]
            if pfd <= min(pfd_left, pfd_right):
                dips.append((pfd, left, right))
        for _, left, right in sorted(dips)[:4]:
            for _ in range(7):
                self.add(np.linspace(left, right, 9))
                inside = [point for point in self.points if left <= point[0] <= right]
                best = min(range(len(inside)), key=lambda n: inside[n][1])
                left, _ = inside[max(best - 1, 0)]
                right, _ = inside[min(best + 1, len(inside) - 1)]

    def edge(self, met: float, missed: float, target: float) -> float:
        """Gives the last value from `met` towards `missed` that meets the target."""
        for _ in range(80):
            if abs(missed - met) <= _PRECISION * max(met, missed):
                break
            self._progress(0.95)
            middle = (met + missed) / 2
            [pfd] = self._at([middle])
            if pfd is not None and pfd <= target:
                met = middle
            else:
                missed = middle
        return met

    def values_and_pfds(self) -> tuple[list[float], list[float]]:
        points = self.points
        return [value for value, _ in points], [pfd for _, pfd in points]


def tolerable_range(
    data: ModelData, parameter: Parameter, target: float, low: float, high: float, progress: Progress = no_progress
) -> Tolerance:
    """Finds the values from `low` to `high` at which PFDavg is at most `target`, by a scan and bisection.

    Values are in the parameter's unit.
    """
    curve = _Curve(data, parameter, low, high, progress)
    if all(pfd > target for _, pfd in curve.points):
        curve.find_dips()
    if parameter.kind == "interval":
        close = [value for value, pfd in curve.points if 0.9 < pfd / target < 1.1]
        if close:
            curve.add(curve.between_counts(max(close[0] / 1.1, low), min(close[-1] * 1.1, high)))
    values, pfds = curve.values_and_pfds()
    spans = []
    for is_met, run in groupby(range(len(values)), key=lambda n: pfds[n] <= target):
        if is_met:
            inside = list(run)
            before = values[max(inside[0] - 1, 0)]
            after = values[min(inside[-1] + 1, len(values) - 1)]
            start = curve.edge(values[inside[0]], before, target)
            end = curve.edge(values[inside[-1]], after, target)
            spans.append((start, end))
    outcome = _where_met(spans, values[0], values[-1])
    return Tolerance(low=values[0], high=values[-1], values=values, pfds=pfds, outcome=outcome, spans=spans)


def _where_met(spans: list[tuple[float, float]], low: float, high: float) -> WhereMet:
    if len(spans) != 1:
        return "within" if spans else "never"
    [(start, end)] = spans
    if start == low:
        return "always" if end == high else "up-to"
    return "from" if end == high else "within"


def best_value(
    data: ModelData, parameter: Parameter, low: float, high: float, progress: Progress = no_progress
) -> Optimum:
    """Finds the value from `low` to `high` with the lowest PFDavg, by a scan that then closes in.

    Values are in the parameter's unit.
    """
    curve = _Curve(data, parameter, low, high, progress)
    curve.find_dips()
    values, pfds = curve.values_and_pfds()

    def optimum(outcome: WhereLowest, index: int) -> Optimum:
        return Optimum(
            low=values[0],
            high=values[-1],
            values=values,
            pfds=pfds,
            outcome=outcome,
            value=values[index],
            pfd_avg=pfds[index],
        )

    lowest = min(pfds)
    good_enough = lowest * (1 + _SAME)
    if max(pfds) <= good_enough:
        return optimum("flat", -1)
    if pfds[-1] <= good_enough:
        return optimum("at-high", -1)
    if pfds[0] <= good_enough:
        return optimum("at-low", 0)
    return optimum("inside", pfds.index(lowest))
