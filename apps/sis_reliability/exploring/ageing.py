"""When a function that gets worse with age passes a limit."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from sis_reliability import exact
from sis_reliability.exact.arrays import Floats
from sis_reliability.exploring.paths import channels_of, replaced
from sis_reliability.exploring.sweeps import Progress, no_progress
from sis_reliability.model import Model, limits, parse_model
from sis_reliability.model.data import ModelData

EVALUATIONS = 60
_POINTS = 20_000


@dataclass(frozen=True)
class BandExit:
    """The first time, in hours, that each of three measures is above the limit; None if not within the horizon.

    `interval` is the first span between two tests whose average is, `instant` is when U(t) itself is, and `mission`
    is the mission time at which PFDavg is. `model` runs to the horizon.
    """

    interval: exact.IntervalAverage | None
    instant: float | None
    mission: float | None
    intervals: list[exact.IntervalAverage]
    model: ModelData


def extended(data: ModelData, horizon: float) -> ModelData:
    """Gives the model with `horizon` hours as its mission time. Evenly spaced demands keep their times."""
    model = parse_model(data)
    for path, channel in channels_of(model):
        demands = channel.markov.demands if channel.markov else None
        if demands and demands.count is not None:
            data = replaced(data, (*path, "markov", "demands", "count"), None)
            data = replaced(data, (*path, "markov", "demands", "times"), demands.times_in(model.mission_time).tolist())
    return data | {"mission_time": horizon}


def band_exit(data: ModelData, limit: float, horizon: float, progress: Progress = no_progress) -> BandExit:
    """Finds when the exact PFD first passes `limit`, looking `horizon` hours ahead. Raises ModelError.

    Periodic tests go on until the horizon; listed tests and demands do not.
    """
    data = extended(data, horizon)
    model = parse_model(data)
    intervals = exact.evaluate(model).intervals
    progress(0.2)
    times, values = exact.curve(model, _POINTS)
    return BandExit(
        interval=next((each for each in intervals if each.pfd_avg > limit), None),
        instant=_first_above(model, times, values, limit),
        mission=_longest_mission(data, times, values, limit, progress),
        intervals=intervals,
        model=data,
    )


def _first_above(model: Model, times: Floats, values: Floats, limit: float) -> float | None:
    if not (values > limit).any():
        return None
    index = int((values > limit).argmax())
    left = times[max(index - 1, 0)]
    right = times[index]
    if left >= right:
        return float(right)
    for _ in range(4):
        inner = np.linspace(left, right, 65)
        # The right end may be a test, just after which U is low again.
        index = int(np.append(exact.unavailability(model, inner[1:-1]) > limit, True).argmax())
        left = inner[index]
        right = inner[index + 1]
    return float(right)


def _longest_mission(data: ModelData, times: Floats, values: Floats, limit: float, progress: Progress) -> float | None:
    """Gives the mission time at which PFDavg reaches the limit.

    The drawn curve says roughly where; exact averages then bracket and find it.
    """
    if values[0] > limit:
        return 0.0

    def excess(mission: float) -> float:
        progress(0.6)
        return exact.pfd_avg(parse_model(data | {"mission_time": max(float(mission), limits.MIN_TIME)})) - limit

    rough = cumulative_trapezoid(values, times) / np.maximum(times[1:], limits.MIN_TIME)
    crossing = int((rough > limit).argmax()) if (rough > limit).any() else int(rough.argmax())
    steps = [0, *(4**power for power in range(12))]
    later = np.unique(np.minimum(crossing + np.array(steps), len(rough) - 1))
    right = next((times[1 + index] for index in later if excess(float(times[1 + index])) > 0), None)
    if right is None:
        return None
    earlier = np.unique(np.maximum(crossing - np.array(steps), 0))[::-1]
    left = next((times[index] for index in earlier if excess(float(times[index])) <= 0), None)
    return 0.0 if left is None else float(brentq(excess, left, right, rtol=1e-9))
