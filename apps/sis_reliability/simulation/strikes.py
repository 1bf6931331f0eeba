"""A stream of strikes on the copies of one failure, played strike by strike. A device's own mode has one copy."""

import numpy as np
from numpy.random import Generator

from sis_reliability.model.parts import TIME_DECIMALS
from sis_reliability.simulation.lives import LifeHazard, Members
from sis_reliability.simulation.looks import Watch, looks_at, merged
from sis_reliability.simulation.part import Flags, Floats, Indices, ratio

_LEAST_RECENT_SHARE = 1e-6

#: Times in hours, at each of which a strike comes with that chance.
Jolts = tuple[Floats, float]


class _Histories:
    """The state of each copy in each run, as [copy, run]."""

    def __init__(self, copies: int, runs: int) -> None:
        self.restored = np.zeros((copies, runs))  # when it works again, in hours
        self.failures = np.zeros((copies, runs), dtype=np.intp)
        self.first_look = np.zeros((copies, runs), dtype=np.intp)  # those before it are forced to miss
        # For repair `all`: the copies that wait for a finding, and when the first test finds one of them.
        self.is_hidden = np.zeros((copies, runs), dtype=bool)
        self.found = np.full(runs, np.inf)


class Strikes:
    """Each strike fails every copy that works. With `mends_all`, a finding in one has all hidden copies repaired."""

    def __init__(
        self, members: Members, share: float, mission: float, mends_all: bool = False, jolts: tuple[Jolts, ...] = ()
    ) -> None:
        self.copies = len(members)
        self._mends_all = mends_all
        self._longest_repair = max(mode.repair_time for _, mode in members)
        looks = [
            looks_at(channel, mode, self._longest_repair if mends_all else mode.repair_time, mission)
            for channel, mode in members
        ]
        every = merged(looks)
        self._is_renewed = bool(every.renews.any())
        self.breaks = np.unique(np.concatenate([every.times, every.ends, *(times for times, _ in jolts)]))
        self._hazard = LifeHazard(members, share, self.breaks, mission)
        for times, chance in jolts:
            self._hazard.add_jolts(times, chance)
        self._watches = [Watch(each, self._hazard) for each in looks]
        self._joint_watch = self._watches[0]
        if self.copies > 1:
            self._joint_watch = Watch(every.tests_only(), self._hazard)
        self.entries = self._hazard.entries + sum(watch.entries for watch in {*self._watches, self._joint_watch})
        self.steps = 1 + self.copies * (1 + float(np.minimum(np.diff(self._hazard.totals), 1).sum()))

    def guesses(self, edges: Floats) -> Floats:
        """Guesses how often each copy is down, as [copy, cell], from the strikes that it is exposed to."""
        level = self._hazard.at(np.nextafter(edges[1:], 0))
        exposures = np.array([watch.exposure(edges[:-1], level) for watch in self._watches])
        if self._mends_all:
            joint = np.minimum(exposures, self._joint_watch.exposure(edges[:-1], level))
            # A renewal clears a copy before its test can find it for the others.
            exposures = np.sqrt(joint) * np.sqrt(exposures) if self._is_renewed else joint
        return -np.expm1(-exposures)

    def play(self, time: Floats, rng: Generator) -> Flags:
        """Plays each history from new, and says which copies are down at `time`, as [copy, run]."""
        histories = _Histories(self.copies, len(time))
        self._advance(histories, np.zeros(len(time)), self._hazard.at(time), rng)
        return histories.restored > time

    def forced(self, time: Floats, copy: Indices, rng: Generator) -> tuple[Floats, Flags]:
        """Adds one strike to each history, and gives its likelihood ratio and the copies that are down at `time`.

        The ratio is 0 unless that very strike is why `copy` is down, so no history counts twice. The other strikes
        come unforced, as they do around any given point of a Poisson process.
        """
        runs = np.arange(len(time))
        last_level = self._hazard.at(time)
        level, weights = np.empty((2, len(time)))
        settled = np.empty(len(time), dtype=np.intp)
        for number in np.unique(copy):
            own = np.flatnonzero(copy == number)
            watch = self._watches[number]
            settled[own] = watch.settled(time[own])
            level[own], weights[own] = self._place(watch, time[own], last_level[own], rng)

        histories = _Histories(self.copies, len(time))
        self._advance(histories, np.zeros(len(time)), level, rng)
        weights *= self._hazard.acceptance(level) * (histories.restored[copy, runs] <= self._hazard.start_of(level))
        histories.first_look[copy, runs] = settled
        self._strike(histories, runs, level, rng)
        failures = histories.failures[copy, runs]
        self._advance(histories, level, last_level, rng)
        down = histories.restored > time
        return weights * (down[copy, runs] & (histories.failures[copy, runs] == failures)), down

    def _place(self, watch: Watch, time: Floats, last_level: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """Draws the level of a strike that the watch leaves unmended at `time`, and gives it with its weight."""
        settled = watch.settled(time)
        fresh = np.maximum(last_level - watch.levels[settled], 0)
        weights = watch.missed[settled] + fresh
        is_missed = rng.random(len(time)) * weights < watch.missed[settled]
        back = rng.random(len(time))
        if self.copies > 1:
            # A strike since the last test of any copy leaves them all down, so recent strikes are drawn more often.
            joint = self._joint_watch
            recent = np.clip(ratio(last_level - joint.levels[joint.settled(time)], fresh), _LEAST_RECENT_SHARE, 1)
            spread = np.log1p(1 / recent)
            back = np.minimum(recent * np.expm1(back * spread), 1)
            weights *= np.where(is_missed, 1, (back + recent) * spread)
        level = np.maximum(last_level - back * fresh, 0)
        level[is_missed] = watch.missed_strike(settled[is_missed], rng)
        return level, weights

    def _advance(self, histories: _Histories, level: Floats, last_level: Floats, rng: Generator) -> None:
        """Plays the unforced strikes between two levels, passing over the times in which no copy works."""
        runs = np.arange(len(level))
        while True:
            working = self._hazard.before(histories.restored[:, runs].min(axis=0))
            level = np.maximum(level, working) + rng.standard_exponential(len(runs))
            comes = level < last_level[runs]
            runs, level = runs[comes], level[comes]
            if not len(runs):
                return
            is_true = rng.random(len(runs)) < self._hazard.acceptance(level)
            self._strike(histories, runs[is_true], level[is_true], rng)

    def _strike(self, histories: _Histories, runs: Indices, level: Floats, rng: Generator) -> None:
        time = self._hazard.start_of(level)
        fails = histories.restored[:, runs] <= time
        histories.failures[:, runs] += fails
        found = np.full(len(runs), np.inf)
        for number in np.flatnonzero(fails.any(axis=1)):
            watch = self._watches[number]
            struck = np.flatnonzero(fails[number])
            look = watch.finding(time[struck], histories.first_look[number, runs[struck]], rng)
            histories.restored[number, runs[struck]] = watch.restored[look]
            found[struck] = np.minimum(found[struck], watch.tested[look])
        if not self._mends_all:
            return
        is_waiting = histories.found[runs] > time
        is_hidden = fails | (histories.is_hidden[:, runs] & is_waiting)
        found = np.where(is_waiting, np.minimum(found, histories.found[runs]), found)
        mended = np.where(is_hidden, (found + self._longest_repair).round(TIME_DECIMALS), np.inf)
        histories.restored[:, runs] = np.minimum(histories.restored[:, runs], mended)
        histories.is_hidden[:, runs] = is_hidden
        histories.found[runs] = found
