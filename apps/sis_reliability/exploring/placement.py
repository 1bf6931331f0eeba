"""When to do a given number of tests."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from sis_reliability.exploring.paths import Path, channels_in, channels_of, replaced
from sis_reliability.exploring.sweeps import Progress, no_progress, pfd_of_each
from sis_reliability.model import ModelError, parse_model
from sis_reliability.model.data import ModelData

Floats = NDArray[np.float64]

MOST_TESTS = 24
#: About how many models the search evaluates for each test that it places.
EVALUATIONS_PER_TEST = 700
_STEP = 1e-5  # of the mission, for slopes
_GAIN = 1e-7  # in log PFDavg: less is rounding
_POWERS = (1.0, 0.7, 0.4, 1.5)


@dataclass(frozen=True)
class Placement:
    """The best test times that were found and evenly spaced ones, in hours, each with its PFDavg.

    `times` may be fewer than asked for: a test that does no good is left out. `model` has them in place.
    """

    times: list[float]
    pfd_avg: float
    even_times: list[float]
    even_pfd_avg: float
    model: ModelData


def places_of_test(data: ModelData, name: str, subsystem: int | None = None) -> list[Path]:
    """Gives the path of each schedule of the test called `name`, in one subsystem or in all.

    A named device has one schedule, however many subsystems it serves.
    """
    model = parse_model(data)
    indices = [index for index in range(len(model.subsystems)) if subsystem in (None, index)]
    paths = (path for index in indices for path, channel in channels_in(model, index) if name in channel.tests)
    return [(*path, "tests", name) for path in dict.fromkeys(paths)]


def with_times(data: ModelData, places: Sequence[Path], times: Sequence[float]) -> ModelData:
    """Gives a copy of the model file in which the tests at `places` are done at these times, in hours.

    Each keeps its `duration`, `miss` and `leaves_failed`.
    """
    for place in places:
        schedule: Any = reduce(getitem, place, data)  # type: ignore[arg-type]
        kept = {key: value for key, value in schedule.items() if key not in ("times", "interval", "first")}
        data = replaced(data, place, {"times": list(times), **kept})
    return data


def best_placement(
    data: ModelData, name: str, count: int, subsystem: int | None = None, progress: Progress = no_progress
) -> Placement:
    """Finds the times in hours for `count` tests called `name`, the same in every channel, with the lowest PFDavg.

    The search descends from several spacings, then tries each test at every other place in the mission, and goes on
    while that helps. It gives no proof that no better placement exists.
    """
    places = places_of_test(data, name, subsystem)
    if not places or not 1 <= count <= MOST_TESTS:
        raise ModelError("", f"needs a test of the model, and from 1 to {MOST_TESTS} of them")
    search = _Search(data, places, count, progress)
    even = np.arange(1, count + 1) / (count + 1)
    [even_pfd] = pfd_of_each([search.model(even)])
    if even_pfd is None:
        raise ModelError("", f"the exact method cannot evaluate the model with {count} such tests")
    best = search.lowest(search.descend(even**power) for power in _POWERS)
    for _ in range(2 * count + 2):
        moved = search.descend(search.best_move(best))
        if search.excess(best, moved) < _GAIN:
            break
        best = moved
    for index in reversed(range(count)):
        without = np.where(np.arange(count) == index, 1.0, best)
        if search.excess(without, best) < _GAIN:
            best = without
    [pfd] = pfd_of_each([search.model(best)])
    assert pfd is not None
    return Placement(
        times=search.times(best),
        pfd_avg=pfd,
        even_times=search.times(even),
        even_pfd_avg=even_pfd,
        model=search.model(best),
    )


class _Search:
    """Evaluates and improves placements. Times are fractions of the mission; a test at 1 is not done."""

    def __init__(self, data: ModelData, places: list[Path], count: int, progress: Progress) -> None:
        self._data = data
        self._places = places
        self._progress = progress
        self._mission = data["mission_time"]
        self._done = 0
        self._expected = count * EVALUATIONS_PER_TEST
        # Other tests and renewals make kinks, and the best time is often at one of them.
        channels = list(channels_of(parse_model(data)))
        others = [
            schedule.times_before(self._mission) / self._mission
            for path, channel in channels
            for name, schedule in channel.tests.items()
            if (*path, "tests", name) not in places
        ]
        others += [each.renewals.times_before(self._mission) / self._mission for _, each in channels if each.renewals]
        kinks = np.unique(np.concatenate([[], *others]))
        self._stops = np.union1d(np.linspace(0, 1, 41), kinks if len(kinks) <= 60 else [])

    def times(self, fractions: Floats) -> list[float]:
        return (np.unique(fractions[fractions < 1]) * self._mission).tolist()

    def model(self, fractions: Floats) -> ModelData:
        return with_times(self._data, self._places, self.times(fractions))

    def heights(self, candidates: Sequence[Floats]) -> Floats:
        self._done += len(candidates)
        self._progress(float(-np.expm1(-2 * self._done / self._expected)))
        pfds = pfd_of_each(map(self.model, candidates))
        return np.log([2.0 if pfd is None else max(pfd, 1e-300) for pfd in pfds])

    def excess(self, one: Floats, other: Floats) -> float:
        """Gives how much higher the logarithm of PFDavg is with one placement than with the other."""
        heights = self.heights([one, other])
        return float(heights[0] - heights[1])

    def lowest(self, candidates: Iterable[Floats]) -> Floats:
        listed = list(candidates)
        return np.sort(listed[int(self.heights(listed).argmin())])

    def descend(self, start: Floats) -> Floats:
        """Moves the tests that are done to a local minimum, by L-BFGS-B; the others stay left out."""
        done = start[start < 1]
        left_out = start[start >= 1]
        if not len(done):
            return start

        def height_and_slope(at: Floats) -> tuple[float, Floats]:
            steps = _STEP * np.eye(len(at))
            ahead = np.minimum(at + steps, 1 - _STEP)
            behind = np.maximum(at - steps, 0)
            heights = self.heights([at, *ahead, *behind])
            heights_ahead, heights_behind = heights[1:].reshape(2, -1)
            return heights[0], (heights_ahead - heights_behind) / (ahead - behind).diagonal()

        bounds = [(0, 1 - 2 * _STEP)] * len(done)
        options = {"ftol": 1e-12, "maxfun": 60}
        found = minimize(height_and_slope, done, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return self.lowest([start, np.append(found.x, left_out)])

    def best_move(self, at: Floats) -> Floats:
        """Gives the best of moving any one test anywhere else, or of spacing out one test fewer or one more."""
        count = len(at)
        done = int((at < 1).sum())
        moves = [self.lowest(np.append(np.delete(at, index), stop) for stop in self._stops) for index in range(count)]
        for number in {max(done - 1, 1), min(done + 1, count)} - {done}:
            spaced = np.interp(np.arange(1, number + 1) / (number + 1), np.linspace(0, 1, done + 2), [0, *at[:done], 1])
            moves.append(self.descend(np.append(spaced, np.ones(count - number))))
        return self.lowest(moves)
