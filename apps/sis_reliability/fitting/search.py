"""The four-state likelihood as a surface over its free parameters, on scales that suit an optimiser."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from sis_reliability.fitting.estimate import FitError, Floats
from sis_reliability.fitting.filtering import Filter, table_entries
from sis_reliability.fitting.histories import FOUR_STATE_PARAMETERS, JUMP_SLOTS, STATES, WEAR_SLOTS, Cohort
from sis_reliability.fitting.profiling import Point, Surface

MAX_TABLE_ENTRIES = 2_000_000

_MOST_WEAR = 100.0
_MOST_STEPS_PER_GAP = 1e3
_JUMP_UNIT = 0.2
_NEARLY_ZERO = 1e-10  # keeps the gradient finite where a parameter at 0 would make an outcome impossible
# Where the climbs start: ageing and sudden rates relative to their crude values, jumps, and the log of wear.
_STARTS = ((1, 0.3, 0.02, 0.03), (1.5, 0.01, 0.002, 0), (0.1, 1, 0.02, 0), (0.3, 0.1, 0.2, 0.03), (0.3, 0.3, 0.02, 0.5))


class Search:
    """The four-state log-likelihood over its free parameters, in coordinates that suit an optimiser.

    Rates move as asinh(rate / unit), which is a logarithm that reaches 0; wear as a logarithm; jumps linearly.
    """

    def __init__(
        self,
        cohorts: list[Cohort],
        repaired_to: int,
        fixed: Mapping[str, float],
        free: list[str],
        progress: Callable[[float], None] | None,
    ) -> None:
        self.free = free
        self._progress = progress
        self._done = 0.0
        self._slots = np.array([FOUR_STATE_PARAMETERS.index(name) for name in free], dtype=int)
        neutral = {name: 1.0 if "wear" in name else 0.0 for name in FOUR_STATE_PARAMETERS}
        self._values = np.array([fixed.get(name, neutral[name]) for name in FOUR_STATE_PARAMETERS])
        self._is_rate = self._slots < JUMP_SLOTS.start
        self._is_wear = self._slots >= WEAR_SLOTS.start

        wearing = [state for state, slot in enumerate(WEAR_SLOTS) if slot in self._slots or self._values[slot] != 1]
        entries = sum(table_entries(cohort, len(wearing)) for cohort in cohorts)
        if entries > MAX_TABLE_ENTRIES:
            reason = f"their tests and amounts of wear make {entries} cases, past the limit of {MAX_TABLE_ENTRIES}"
            raise FitError("histories", f"{reason}; hold some of the wear factors at 1")
        self._filters = [Filter(cohort, wearing, repaired_to) for cohort in cohorts]

        def total(per_event: Callable[[Cohort], np.ndarray]) -> float:
            return sum(float(per_event(cohort).sum(axis=0) @ cohort.count) for cohort in cohorts)

        #: Tests that found a unit failed or degraded.
        self.signs = total(lambda cohort: 1 - cohort.allowed[:, 0])
        time = total(lambda cohort: cohort.elapsed)
        units = sum(cohort.units for cohort in cohorts)
        if not time:
            raise FitError("histories", "every test is at time 0")
        # Crude rates: all findings as sudden failures, or as the last of three ageing steps.
        each = max(self.signs, 1) / units
        self._crude = np.array([max((6 * each) ** (1 / 3), 2 * each), each]) * units / time
        self._units = np.where(self._is_rate, self._crude.take(self._slots, mode="clip") / 2, _JUMP_UNIT)
        gaps = total(lambda cohort: (cohort.elapsed > 0).astype(float))
        fastest = _MOST_STEPS_PER_GAP * gaps / time

        upper = np.where(self._is_rate, np.arcsinh(fastest / self._units), math.log(_MOST_WEAR))
        sums = []
        for state in STATES[:3]:
            group = [index for index, name in enumerate(free) if name.startswith(f"jump_{state}_")]
            room = 1 - sum(value for name, value in fixed.items() if name.startswith(f"jump_{state}_"))
            cap = max(room / _JUMP_UNIT, _NEARLY_ZERO)
            upper[group] = cap
            if len(group) > 1:
                sums.append((group, cap))
        lower = np.where(self._is_wear, 0, _NEARLY_ZERO)
        self.surface = Surface(self._height, lower, upper, sums, max(self.signs, 1))

    def peaks(self) -> list[Point]:
        """Gives the distinct local maxima reached from several starts, highest first."""
        found: list[Point] = []
        for ageing, sudden, jump, wear in _STARTS:
            rates = np.arcsinh([2 * ageing, 2 * sudden])
            jumps = [jump / _JUMP_UNIT] * len(JUMP_SLOTS)
            wears = [wear] * len(WEAR_SLOTS)
            start = np.array([*rates, *jumps, *wears, 0])  # the last is no wear from tests
            found.append(self.surface.climb(start[self._slots]))
        found.sort(key=lambda peak: -peak.height)
        if not all(each.evaluate(self._parameters(found[0].position))[2] for each in self._filters):
            raise FitError("histories", "an outcome is impossible in the four-state model with these fixed values")
        return [peak for i, peak in enumerate(found) if not i or found[i - 1].height - peak.height > 0.01]

    def reported(self, index: int, coordinate: float) -> float:
        """Gives the value of free parameter `index` at that coordinate; a rate is per the unit of the times."""
        position = np.full(len(self.free), 0.0 if coordinate <= _NEARLY_ZERO else coordinate)
        return float(self._parameters(position)[self._slots[index]])

    def report(self, done: float) -> None:
        """Tells the caller the share done, which never goes back."""
        self._done = max(self._done, done)
        if self._progress:
            self._progress(self._done)

    def _parameters(self, position: Floats) -> Floats:
        values = self._values.copy()
        scaled = self._units * np.where(self._is_rate, np.sinh(position), position)
        values[self._slots] = np.where(self._is_wear, np.exp(position), scaled)
        return values

    def _height(self, position: Floats) -> tuple[float, Floats]:
        self.report(0)
        values = self._parameters(position)
        height = 0.0
        gradient = np.zeros(len(values))
        for each in self._filters:
            part, slope, _ = each.evaluate(values)
            height = height + part
            gradient = gradient + slope
        stretch = np.where(self._is_wear, np.exp(position), self._units * np.where(self._is_rate, np.cosh(position), 1))
        return height, gradient[self._slots] * stretch
