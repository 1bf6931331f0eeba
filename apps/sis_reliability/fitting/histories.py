"""The parameters of the four-state model, and the test and demand histories that it is fitted to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sis_reliability.fitting.estimate import FitError, Floats, checked_number

STATES = ("good", "ok", "poor", "failed")
JUMPS = ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3))
FOUR_STATE_PARAMETERS = (
    "ageing_rate",
    "sudden_rate",
    *(f"jump_{STATES[source]}_{STATES[target]}" for source, target in JUMPS),
    *(f"wear_{state}" for state in STATES[:3]),
    "test_wear",
)
# Positions in FOUR_STATE_PARAMETERS.
AGEING = 0
SUDDEN = 1
JUMP_SLOTS = range(2, 8)
WEAR_SLOTS = range(8, 11)
TEST_WEAR = 11

#: The states that each outcome of a test allows.
OUTCOMES = {
    "pass": (1, 1, 1, 0),
    "fail": (0, 0, 0, 1),
    "good": (1, 0, 0, 0),
    "ok": (0, 1, 0, 0),
    "poor": (0, 0, 1, 0),
}
_DEMAND = "demand"
_ENTRY = "entry"
_ALLOWED = {**OUTCOMES, _DEMAND: (1, 1, 1, 1), _ENTRY: OUTCOMES["pass"]}


@dataclass(frozen=True)
class History:
    """`count` units that were new at time 0, with their tests as (time, outcome) and the times of their demands.

    An outcome is `pass` or `fail`, or `good`, `ok` or `poor` where the test also graded the condition.

    `entry` is the age at which records begin, for units that had not failed until then and would not be in them
    otherwise. Tests and demands up to that age wear the unit, but are no evidence. Times are in any one unit.
    """

    tests: Sequence[tuple[float, str]]
    demands: Sequence[float] = ()
    count: float = 1.0
    entry: float = 0.0


@dataclass(frozen=True)
class Cohort:
    """Distinct histories with equally many demands, as arrays [event, history], padded with events of no effect.

    A history that enters late is there twice: whole, and up to its entry with a negative count. So the likelihood is
    divided by the probability of getting that far.
    """

    demands: int
    count: Floats
    elapsed: Floats  # since the event before
    tests_before: Floats
    is_demand: np.ndarray
    allowed: Floats  # [event, state, history]

    @property
    def units(self) -> float:
        """Gives the number of units."""
        return float(self.count[self.count > 0].sum())

    @property
    def is_failure(self) -> np.ndarray:
        """Says, by [event, history], whether that event is a failed test."""
        return self.allowed[:, :3].sum(axis=1) == 0


def gather_histories(histories: Iterable[History]) -> list[Cohort]:
    """Checks the histories, merges equal ones, and sorts them into cohorts. Raises FitError."""
    groups: dict[tuple[int, int], dict[tuple[tuple[float, str], ...], float]] = defaultdict(lambda: defaultdict(float))
    for row, history in enumerate(histories):
        events = _events(history, row)
        count = checked_number("count", history.count, row)
        if not events or not count:
            continue
        parts = [(events, count)]
        if history.entry:
            parts.append((events[: events.index((float(history.entry), _ENTRY)) + 1], -count))
        for part, weight in parts:
            demands = sum(kind == _DEMAND for _, kind in part)
            # Histories of very different lengths are kept apart, so that padding stays a small part.
            length_class = len(part).bit_length() // 2
            groups[demands, length_class][part] += weight
    if not groups:
        raise FitError("histories", "there is no test to fit")
    return [_cohort(demands, dict(sorted(counts.items()))) for (demands, _), counts in sorted(groups.items())]


def _events(history: History, row: int) -> tuple[tuple[float, str], ...]:
    """Gives a history's events in order of time, a demand before a test at the same time.

    Demands after the last test tell nothing, and are left out.
    """
    tests = [(checked_number("tests", time, row), outcome) for time, outcome in history.tests]
    demands = [checked_number("demands", time, row) for time in history.demands]
    for _, outcome in tests:
        if outcome not in OUTCOMES:
            raise FitError("tests", f"unknown outcome {outcome!r}; there are: {', '.join(OUTCOMES)}", row)
    if len({time for time, _ in tests}) < len(tests):
        raise FitError("tests", "two tests have the same time", row)
    end = max((time for time, _ in tests), default=-1.0)
    events = [(time, _DEMAND) for time in demands if time <= end] + tests
    if entry := checked_number("entry", history.entry, row):
        if entry >= end or any(time <= entry and outcome == "fail" for time, outcome in tests):
            raise FitError("entry", f"{entry:g} must be before the last test and before any failure", row)
        events.append((entry, _ENTRY))
    return tuple(sorted(events, key=lambda event: event[0]))


def _cohort(demands: int, counts: dict[tuple[tuple[float, str], ...], float]) -> Cohort:
    shape = max(map(len, counts)), len(counts)
    elapsed = np.zeros(shape)
    tests_before = np.zeros(shape)
    is_demand = np.zeros(shape, dtype=bool)
    allowed = np.ones((shape[0], len(STATES), shape[1]))
    for column, events in enumerate(counts):
        used = slice(len(events))
        is_test = np.array([kind in OUTCOMES for _, kind in events])
        elapsed[used, column] = np.diff([time for time, _ in events], prepend=0)
        tests_before[used, column] = is_test.cumsum() - is_test
        is_demand[used, column] = [kind == _DEMAND for _, kind in events]
        allowed[used, :, column] = [_ALLOWED[kind] for _, kind in events]
    return Cohort(
        demands=demands,
        count=np.array(list(counts.values())),
        elapsed=elapsed,
        tests_before=tests_before,
        is_demand=is_demand,
        allowed=allowed,
    )
