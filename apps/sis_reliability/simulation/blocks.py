"""The blocks of a channel other than its Markov chain: hidden modes, detected failures and outages."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from sis_reliability.model import Channel, Mode, Schedule
from sis_reliability.model.parts import TIME_DECIMALS
from sis_reliability.simulation.part import Flags, Floats, Indices, Part, Probes, ratio


class Hazard:
    """A cumulative hazard that is linear in (t / mission)^shape between the tests that cause wear."""

    def __init__(self, members: Sequence[tuple[Channel, Mode]], share: float, mission: float) -> None:
        """Takes `share` of the geometric mean over `members`: one for a channel's own mode, more for a common cause."""
        self._mission = mission
        self._shape = sum(mode.shape for _, mode in members) / len(members)
        self._knots = np.unique(np.concatenate([[0.0], *(wear_times(channel, mission) for channel, _ in members)]))
        self._slopes = np.full(len(self._knots), share)
        for channel, mode in members:
            worn_rate = mode.rate * wear_factors(channel, mission, self._knots)
            self._slopes *= mode.share ** (1 / len(members)) * (worn_rate * mission) ** (mode.shape / len(members))
        self._ages = (self._knots / mission) ** self._shape
        self._totals = np.append(0.0, np.cumsum(self._slopes[:-1] * np.diff(self._ages)))

    def at(self, time: Floats) -> Floats:
        """Gives the cumulative hazard at each time, in hours."""
        age = (time / self._mission) ** self._shape
        if len(self._knots) == 1:
            return self._slopes[0] * age
        piece = self._knots.searchsorted(time, "right") - 1
        return self._totals[piece] + self._slopes[piece] * (age - self._ages[piece])

    def reaches(self, total: Floats) -> Floats:
        """Gives the time in hours at which the cumulative hazard is `total`."""
        if len(self._knots) == 1 and self._slopes[0] > 0:
            return self._mission * (total / self._slopes[0]) ** (1 / self._shape)
        piece = self._totals.searchsorted(total, "right") - 1
        age = self._ages[piece] + ratio(total - self._totals[piece], self._slopes[piece])
        return self._mission * age ** (1 / self._shape)


def wear_times(channel: Channel, mission: float) -> Floats:
    """Gives the times in hours of the tests that wear the channel."""
    return channel.tests[channel.wear.test].times_before(mission) if channel.wear else np.empty(0)


def wear_factors(channel: Channel, mission: float, times: Floats) -> Floats:
    """Gives the multiplier on the channel's rates just after each of `times`, in hours."""
    if channel.wear is None:
        return np.ones(len(times))
    tests = wear_times(channel, mission)
    renewed = last_renewals(channel.renewals, mission, times)
    forgotten = np.where(renewed < 0, 0, tests.searchsorted(renewed, "right") + channel.wear.prior_tests)
    return np.asarray(channel.wear.multiplier(tests.searchsorted(times, "right") - forgotten), dtype=float)


def renewal_times(channel: Channel, mission: float) -> Floats:
    """Gives the times in hours at which the channel is renewed."""
    return channel.renewals.times_before(mission) if channel.renewals else np.empty(0)


def last_renewals(renewals: Schedule | None, mission: float, times: Floats) -> Floats:
    """Gives the time in hours of the last renewal at or before each of `times`, or -1 where there is none."""
    renewed = np.append(-1.0, renewals.times_before(mission) if renewals else [])
    return renewed[renewed.searchsorted(times, "right") - 1]


class HiddenMode(Part):
    """A mode that fails by its hazard, waits for a revealing test, is repaired, and may fail again."""

    def __init__(self, members: Sequence[tuple[Channel, Mode]], share: float, mission: float) -> None:
        self._hazard = Hazard(members, share, mission)
        schedules = {channel.tests[name] for channel, mode in members for name in mode.revealed_by}
        self._tests = np.unique(np.concatenate([[], *(schedule.times_before(mission) for schedule in schedules)]))
        repair_time = max(mode.repair_time for _, mode in members)
        self._restorations = np.append((self._tests + repair_time).round(TIME_DECIMALS), np.inf)
        self._gap_starts = np.append(0.0, self._tests)
        gap_hazards = np.diff(self._hazard.at(np.append(self._gap_starts, mission)))
        self.steps = 1 + float(np.minimum(gap_hazards, 1).sum())

    def breaks(self) -> Floats:
        """Gives the times in hours at which repairs end."""
        return self._restorations[:-1]

    def prepare(self, edges: Floats) -> None:
        """Guesses each cell's unavailability as the hazard gathered since the last test whose repairs are over."""
        # By cell, the last test whose repairs are over: no failure before it still matters.
        self._cleared_until = self._gap_starts[self._restorations.searchsorted(edges[:-1], "right")]
        self._cleared_hazard = self._hazard.at(self._cleared_until)
        self.guesses = np.clip(self._hazard.at(edges[1:]) - self._cleared_hazard, 0, 1)

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        """Plays each history from new, and says whether the mode is down at its probe."""
        down = np.zeros(len(probes), dtype=bool)
        down[self._down_at(probes.time, self._hazard.at(probes.time), rng)[0]] = True
        return down

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        """Places one failure before each probe, and gives its likelihood ratio if it lasts until then, else 0."""
        # Only the last failure is forced. Earlier ones happen freely, since their repair can shorten the exposure.
        working_from = self._cleared_until[probes.cell]
        before = self._cleared_hazard[probes.cell]
        delayed, restored = self._down_at(working_from, before, rng)
        restored = np.minimum(restored, probes.time[delayed])
        working_from[delayed] = restored
        before[delayed] = self._hazard.at(restored)
        exposure = np.maximum(self._hazard.at(probes.time) - before, 0)
        endured = exposure * rng.random(len(probes))
        failure = np.maximum(self._hazard.reaches(before + endured), working_from)
        return exposure * np.exp(-endured) * (self._restored_after(failure) > probes.time)

    def _restored_after(self, failure: Floats) -> Floats:
        return self._restorations[self._tests.searchsorted(failure, "right")]

    def _down_at(self, until: Floats, hazard_until: Floats, rng: Generator) -> tuple[Indices, Floats]:
        """Plays each history from new. Gives those that are down at `until`, and when each will work again."""
        level = rng.standard_exponential(len(until))
        runs = np.flatnonzero(level < hazard_until)
        level = level[runs]
        restored = np.zeros(len(runs))
        down = [runs[:0]]
        restorations = [restored[:0]]
        while len(runs):
            restored = self._restored_after(np.maximum(self._hazard.reaches(level), restored))
            over = restored > until[runs]
            down.append(runs[over])
            restorations.append(restored[over])
            runs, restored = runs[~over], restored[~over]
            level = self._hazard.at(restored) + rng.standard_exponential(len(runs))
            fails = level < hazard_until[runs]
            runs, restored, level = runs[fails], restored[fails], level[fails]
        return np.concatenate(down), np.concatenate(restorations)


class DetectedFailures(Part):
    """A block that alternates between working and being restored, in steady state. `load` is rate × restore time.

    At any instant the time since the last failure, in restore times, is exponential with rate `load`; it races an
    exponential restoration with mean 1.
    """

    def __init__(self, load: float) -> None:
        self._load = load

    def prepare(self, edges: Floats) -> None:
        """Guesses the load, at most 1, as the unavailability in every cell."""
        self.guesses = np.broadcast_to(min(self._load, 1.0), len(edges) - 1)

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        """Draws, for each run, whether a restoration is under way."""
        return rng.standard_exponential(len(probes)) < self._load * rng.standard_exponential(len(probes))

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        """Forces a restoration to be under way in each run, and gives its likelihood ratio."""
        # The age of a restoration still under way is itself exponential with mean 1.
        return self._load * np.exp(-self._load * rng.standard_exponential(len(probes)))


class Outages(Part):
    """A block that is down for certain in each span [start, end), in hours."""

    def __init__(self, spans: Sequence[tuple[float, float]]) -> None:
        self._starts, self._ends = np.sort(np.array(spans, dtype=float), axis=0).T.copy()

    def breaks(self) -> Floats:
        """Gives the starts and ends of the outages, in hours."""
        return np.append(self._starts, self._ends)

    def prepare(self, edges: Floats) -> None:
        """Sets the guess to 1 in the cells of an outage, and to 0 in the others."""
        self.guesses = self._covers(edges[:-1]).astype(float)

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        """Says whether each probe falls in an outage."""
        return self._covers(probes.time)

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        """Gives 1 for a probe in an outage and 0 for any other, since nothing here is random."""
        return self._covers(probes.time).astype(float)

    def _covers(self, time: Floats) -> Flags:
        return self._starts.searchsorted(time, "right") > self._ends.searchsorted(time, "right")
