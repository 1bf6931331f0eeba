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
from sis_reliability.exploring.paths import Json
from sis_reliability.exploring.sweeps import Progress, no_progress, swept
from sis_reliability.model import ModelError

#: About how many models a search evaluates.
EVALUATIONS = 900
_SCAN = 120
_BATCH = 20
_PRECISION = 1e-8
_SAME = 1e-7  # relative: ten times the engine's error


@dataclass(frozen=True)
class Scan:
    """`low` to `high` is the part of the range in which the model could be evaluated."""

    low: float
    high: float
    values: list[float]
    pfds: list[float]


@dataclass(frozen=True)
class Tolerance(Scan):
    """`spans` are the stretches in which PFDavg is at most the target."""

    outcome: Literal["always", "never", "up-to", "from", "within"]
    spans: list[tuple[float, float]]


@dataclass(frozen=True)
class Optimum(Scan):
    """`outcome` says whether the lowest PFDavg lies inside the range or at an end, or the parameter has no effect."""

    outcome: Literal["inside", "at-low", "at-high", "flat"]
    value: float
    pfd_avg: float


class _Curve:
    """PFDavg at the values tried so far."""

    def __init__(self, data: Json, parameter: Parameter, low: float, high: float, progress: Progress) -> None:
        if not parameter.range[0] <= low < high <= parameter.range[1] or parameter.kind == "count":
            raise ModelError("", f"{parameter.label} cannot be searched from {low:g} to {high:g}")
        self._data, self._parameter, self._progress = data, parameter, progress
        self._tried: dict[float, float | None] = {}
        self.add([*np.linspace(low, high, _SCAN // 3), *np.geomspace(low or high * 1e-12, high, _SCAN)])
        self.add(self.between_counts(low, high, most_tests=20))
        if not self.points:
            raise ModelError("", "no value in the range gives a model that the exact method can evaluate")

    @property
    def points(self) -> list[tuple[float, float]]:
        return sorted((value, pfd) for value, pfd in self._tried.items() if pfd is not None)

    def add(self, values: Iterable[float]) -> None:
        new = sorted({float(value) for value in values} - self._tried.keys())
        for start in range(0, len(new), _BATCH):
            self._progress(-math.expm1(-2 * len(self._tried) / EVALUATIONS))
            batch = new[start : start + _BATCH]
            self._tried.update(zip(batch, swept(self._data, self._parameter, batch), strict=True))

    def between_counts(self, low: float, high: float, most_tests: float = math.inf) -> list[float]:
        """For a test interval: PFDavg has a kink wherever one more test fits, and can have a dip between any two."""
        if self._parameter.kind != "interval":
            return []
        mission = self._data["mission_time"]
        fewest, most = max(mission / high, 1), min(mission / low, most_tests)
        counts = np.linspace(fewest, most, min(math.ceil(6 * (most - fewest)), 400) + 1 if most > fewest else 0)
        return [value for count in counts if low < (value := mission / count) < high]

    def find_dips(self) -> None:
        """Close in on the few lowest local minima."""
        points = self.points
        near = [value for value, pfd in points if pfd <= 1.02 * min(pfd for _, pfd in points)]
        self.add(self.between_counts(max(near[0] / 1.1, points[0][0]), min(near[-1] * 1.1, points[-1][0])))
        points = self.points
        around = [(points[max(n - 1, 0)], point, points[min(n + 1, len(points) - 1)]) for n, point in enumerate(points)]
        dips = [(pfd, left[0], right[0]) for left, (_, pfd), right in around if pfd <= min(left[1], right[1])]
        for _, left, right in sorted(dips)[:4]:
            for _ in range(7):
                self.add(np.linspace(left, right, 9))
                inside = [point for point in self.points if left <= point[0] <= right]
                best = min(range(len(inside)), key=lambda n: inside[n][1])
                left, right = inside[max(best - 1, 0)][0], inside[min(best + 1, len(inside) - 1)][0]

    def edge(self, met: float, missed: float, target: float) -> float:
        """The last value from `met` towards `missed` that meets the target."""
        for _ in range(80):
            if abs(missed - met) <= _PRECISION * max(met, missed):
                break
            self._progress(0.95)
            [pfd] = swept(self._data, self._parameter, [middle := (met + missed) / 2])
            met, missed = (middle, missed) if pfd is not None and pfd <= target else (met, middle)
        return met

    def scan(self) -> tuple[float, float, list[float], list[float]]:
        values, pfds = map(list, zip(*self.points, strict=True))
        return values[0], values[-1], values, pfds


def tolerable_range(
    data: Json, parameter: Parameter, target: float, low: float, high: float, progress: Progress = no_progress
) -> Tolerance:
    """The values from `low` to `high` at which PFDavg is at most `target`."""
    curve = _Curve(data, parameter, low, high, progress)
    if all(pfd > target for _, pfd in curve.points):
        curve.find_dips()
    if parameter.kind == "interval" and (close := [v for v, pfd in curve.points if 0.9 < pfd / target < 1.1]):
        curve.add(curve.between_counts(max(close[0] / 1.1, low), min(close[-1] * 1.1, high)))
    first, last, values, pfds = scan = curve.scan()
    spans = []
    for is_met, run in groupby(range(len(values)), key=lambda n: pfds[n] <= target):
        if is_met:
            inside = list(run)
            before, after = values[max(inside[0] - 1, 0)], values[min(inside[-1] + 1, len(values) - 1)]
            spans.append((curve.edge(values[inside[0]], before, target), curve.edge(values[inside[-1]], after, target)))
    if len(spans) != 1:
        return Tolerance(*scan, "within" if spans else "never", spans)
    if spans[0][0] == first:
        return Tolerance(*scan, "always" if spans[0][1] == last else "up-to", spans)
    return Tolerance(*scan, "from" if spans[0][1] == last else "within", spans)


def best_value(data: Json, parameter: Parameter, low: float, high: float, progress: Progress = no_progress) -> Optimum:
    """The value from `low` to `high` with the lowest PFDavg."""
    curve = _Curve(data, parameter, low, high, progress)
    curve.find_dips()
    first, last, values, pfds = scan = curve.scan()
    lowest = min(pfds)
    good_enough = lowest * (1 + _SAME)
    if max(pfds) <= good_enough:
        return Optimum(*scan, "flat", last, pfds[-1])
    if pfds[-1] <= good_enough:
        return Optimum(*scan, "at-high", last, pfds[-1])
    if pfds[0] <= good_enough:
        return Optimum(*scan, "at-low", first, pfds[0])
    return Optimum(*scan, "inside", values[pfds.index(lowest)], lowest)
