"""The state of modes with constant rates, periodic tests and short repairs, in closed form.

A level is minus the logarithm of the probability of working. A mode that a test finds failed is in repair for a while,
and deaf to failures meanwhile. That is all that it remembers of the time before the test.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices, ranges

#: The interval of a mode that no test finds: longer than any mission.
NEVER = 1e9
#: Far less than the hours between two tests.
_JUST_BEFORE = 0.1
#: Earlier tests that still show in what a test finds. Each shows less by a factor of rate × repair time.
_REMEMBERED_TESTS = 2


class Hazard(NamedTuple):
    """A mode that the tests at either interval find. The two may be the same."""

    rate: float
    interval: float
    other_interval: float
    repair: float

    def at_rate(self, rate: float) -> "Hazard":
        """Gives a mode that is tested and repaired alike, with another rate."""
        return Hazard(rate, self.interval, self.other_interval, self.repair)


class _Tested(NamedTuple):
    """A mode's last test: its time, and the chance that it found the mode failed."""

    time: Floats
    found: Floats


class Hazards:
    """Many modes, with what each of their tests finds up to a horizon. `which` picks a mode for each time."""

    def __init__(self, hazards: Sequence[Hazard], horizon: float) -> None:
        self._rates, first, second, self._repairs = np.array(hazards).T
        self._intervals = [first] if (first == second).all() else [first, second]
        # Each interval of each mode has a run of tests in one table. Time 0 is a test that finds nothing.
        intervals = np.concatenate(self._intervals)
        counts = (horizon / intervals).astype(np.intp) + 1
        self._firsts = (counts.cumsum() - counts).reshape(len(self._intervals), -1)
        numbers, run = ranges(np.zeros(len(counts), dtype=np.intp), counts)
        self._times = numbers * intervals[run]
        self._found = self._found_at(run % len(first), self._times, _REMEMBERED_TESTS if self._repairs.any() else 0)

    def levels(self, which: Indices, starts: Floats, middles: Floats) -> Floats:
        """Gives the level at the start of each piece."""
        rate = self._rates[which]
        repair = self._repairs[which]
        time, found = self._last_test(which, middles)
        return _level(rate, starts - time, np.where(middles < time + repair, -found, found * self._spared[which]))

    def joint_levels(self, other: "Hazards", which: Indices, starts: Floats, middles: Floats) -> Floats:
        """Gives the level of two copies of a common failure together: this one, and the other of the same rate.

        Where both were last tested at one time, what the less likely finding shows, the other is taken to show too.
        That is wrong only in the third order of rate × repair time.
        """
        rate = self._rates[which]
        mine = self._last_test(which, middles)
        theirs = other._last_test(which, middles)
        my_repair = (middles < mine.time + self._repairs[which]) & (mine.time > 0)
        their_repair = (middles < theirs.time + other._repairs[which]) & (theirs.time > 0)
        # During a repair time, both work only if both did just before the test, and nothing has struck since.
        at = np.where(my_repair | their_repair, np.maximum(mine.time, theirs.time) - _JUST_BEFORE, middles)
        one = self._last_test(which, at)
        two = other._last_test(which, at)
        # Outside it, the copy with the older test decides: the other has been rid of whatever that one has.
        found = _of_the_older(one.time, two.time, one.found, two.found)
        spared = _of_the_older(one.time, two.time, self._spared[which], other._spared[which])
        level = _level(rate, starts - np.minimum(one.time, two.time), found * spared)
        # Of two that were tested together, one whose repair time is over adds nothing to the other.
        is_one_left = (mine.time == theirs.time) & (my_repair != their_repair)
        left = _level(rate, starts - mine.time, -np.where(my_repair, mine.found, theirs.found))
        return np.where(is_one_left, left, level)

    @property
    def _spared(self) -> Floats:
        """Gives by how much a finished repair has raised each mode's chance of working."""
        return np.expm1(self._rates * self._repairs)

    def _last_test(self, which: Indices, times: Floats) -> _Tested:
        first, *second = (
            firsts[which] + (times / interval[which]).astype(np.intp)
            for firsts, interval in zip(self._firsts, self._intervals, strict=True)
        )
        entry = np.where(self._times[second[0]] > self._times[first], second[0], first) if second else first
        return _Tested(self._times[entry], self._found[entry])

    def _found_at(self, which: Indices, times: Floats, remembered: int) -> Floats:
        """Gives the chance that the test at each time finds its mode failed."""
        just_before = np.maximum(times - _JUST_BEFORE, 0)
        earlier = np.max([np.floor(just_before / each[which]) * each[which] for each in self._intervals], axis=0)
        found = -np.expm1(self._rates[which] * (earlier - times))
        if not remembered:
            return found
        return found - (1 - found) * self._spared[which] * self._found_at(which, earlier, remembered - 1)


def _level(rate: Floats, since_test: Floats, gain: Floats) -> Floats:
    """Gives the level of a mode whose chance of working is (1 + gain) times that of no failure since its test."""
    return rate * since_test - np.log1p(gain)


def _of_the_older(one_time: Floats, other_time: Floats, one: Floats, other: Floats) -> Floats:
    """Gives the value of the copy with the older test, or the lower value where both were tested together."""
    return np.where(one_time == other_time, np.minimum(one, other), np.where(one_time < other_time, one, other))
