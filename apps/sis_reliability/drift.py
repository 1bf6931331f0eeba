"""Whether a series of readings is rising, and along which straight line. Times and values are in any units."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import stdtr

FEWEST_READINGS = 4
#: The one-sided level at which the slope of all readings is significant.
LEVEL = 0.01
#: A rise that began late is looked for in this many of the latest readings, at a stricter level for each try.
LATEST = (8, 4)
LATE_LEVEL = 0.002
#: Where all readings rise, the latest take over at this level, if they are this many times as steep.
STEEPER_LEVEL = 0.01
STEEPER = 1.5


class Line(NamedTuple):
    """The least-squares line through some readings."""

    first: float  # the time of the first
    readings: int
    mean_time: float
    mean_value: float
    slope: float
    p_value: float  # the chance of so clear a rise in readings that only scatter, by Student's t

    def value_at(self, time: float) -> float:
        return self.mean_value + self.slope * (time - self.mean_time)

    def reaches(self, value: float) -> float:
        """Gives the time at which a rising line has this value."""
        return self.mean_time + (value - self.mean_value) / self.slope


def fit_line(times: Sequence[float], values: Sequence[float]) -> Line:
    """Fits a line to three or more readings at different times."""
    count = len(times)
    mean_time = math.fsum(times) / count
    mean_value = math.fsum(values) / count
    pairs = [(time - mean_time, value - mean_value) for time, value in zip(times, values, strict=True)]
    spread = sum(x * x for x, _ in pairs)
    slope = sum(x * y for x, y in pairs) / spread
    scatter = sum((y - slope * x) ** 2 for x, y in pairs) / (count - 2)
    # Readings are never known better than this, so equal ones do not rise by a rounding error.
    error = math.sqrt(max(scatter, (1e-9 * mean_value) ** 2, 1e-300) / spread)
    return Line(times[0], count, mean_time, mean_value, slope, float(stdtr(count - 2, -slope / error)))


def rising_line(times: Sequence[float], values: Sequence[float]) -> Line | None:
    """Gives the line along which readings in time order rise, or None if they are too few or may only scatter."""
    if len(times) < FEWEST_READINGS:
        return None
    whole = fit_line(times, values)
    found = whole if whole.p_value < LEVEL else None
    for count in LATEST:
        if count < len(times):
            late = fit_line(times[-count:], values[-count:])
            is_steeper = found is not None and late.p_value < STEEPER_LEVEL and late.slope > STEEPER * found.slope
            if is_steeper or (found is None and late.p_value < LATE_LEVEL):
                found = late
    return found
