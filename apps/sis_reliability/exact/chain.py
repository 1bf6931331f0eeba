"""A multiphase Markov chain with repairs at tests, and jumps and wear at demands (Srivastav et al. 2021)."""

import math
from collections.abc import Mapping

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices
from sis_reliability.exact.propagation import Generator
from sis_reliability.model import Channel, Demands, Markov, ModelError, Wear
from sis_reliability.model.parts import TIME_DECIMALS

MAX_CHAIN_PHASES = 20_000
#: Wear histories × states, summed over the phases; a stiff phase counts _STIFF_COST times.
MAX_CHAIN_WORK = 5e7
_STIFF_COST = 200
#: A phase with more expected jumps than this is stiff: it is crossed by squaring and not by one series.
_SERIES_JUMPS = 24.0
_CHUNK = 1_000_000


class Chain:
    """The probability that a channel's chain is in a failed state, at any time of the mission.

    The model is that of Srivastav et al. (2021), section 4; we solve it by uniformisation.

    Paths that have gathered the same wear from demands share one row of state probabilities: a wear history.
    """

    def __init__(self, channel: Channel, markov: Markov, mission_time: float) -> None:
        self._markov = markov
        self._demands = markov.demands or Demands(count=0)
        if self._demands.rate is not None:
            raise ModelError(
                "markov.demands.rate", "Poisson demands need the `monte-carlo` method; or give `times` or `count`"
            )
        self._index = {state: position for position, state in enumerate(markov.states)}
        self._failed = np.array([state in markov.failed for state in markov.states], dtype=float)
        self._generator = self._build_generator()
        tests = {name: schedule.times_before(mission_time) for name, schedule in channel.tests.items()}
        repairing = {name: times for name, times in tests.items() if markov.repairs.get(name)}
        wearing = tests[channel.wear.test] if channel.wear else np.empty(0)
        demands = self._demands.times_in(mission_time)
        renewals = channel.renewals.times_before(mission_time) if channel.renewals else np.empty(0)
        ends = np.round([0.0, mission_time], TIME_DECIMALS)
        #: The chain's own events, from 0 to the end of the mission; a phase lies between two of them.
        self.edges = np.unique(np.concatenate([ends, demands, wearing, renewals, *repairing.values()]))
        starts = self.edges[:-1]
        self._widths = np.diff(self.edges)
        self._test_wear = _wear_at(starts, channel.wear, wearing, renewals) if channel.wear else np.ones(len(starts))
        self._misses = {name: schedule.miss for name, schedule in channel.tests.items()}
        self._is_renewed = np.isin(starts, renewals)
        demands_done = demands.searchsorted(starts, side="right")
        self._refuse_if_too_large(demands_done)
        tested_at = {name: np.isin(starts, times) for name, times in repairing.items()}
        self._run(np.diff(demands_done, prepend=0), tested_at)

    def _build_generator(self) -> Generator:
        fixed, wearing = np.zeros((2, len(self._index), len(self._index)))
        for move in self._markov.transitions:
            rates = wearing if move.wears else fixed
            rates[self._index[move.source], self._index[move.target]] += move.rate
        return Generator(fixed, wearing)

    def _demand_wear(self) -> Floats:
        wear = self._demands.wear if self._generator.wearing.any() else {}
        return np.array([wear.get(state, 1.0) for state in self._index])

    def _refuse_if_too_large(self, demands_done: Indices) -> None:
        if len(self._widths) > MAX_CHAIN_PHASES:
            raise ModelError("markov", f"meets more than the limit of {MAX_CHAIN_PHASES} tests and demands")
        wear = self._demand_wear()
        kinds = len(set(wear) - {1.0})
        histories = np.array([float(math.comb(done + kinds, kinds)) for done in demands_done.tolist()])
        jumps = self._widths * self._generator.fastest(self._test_wear * max(wear.max(), 1) ** demands_done)
        cost = np.where(jumps > _SERIES_JUMPS, _STIFF_COST, 1) * len(wear)
        if histories @ cost > MAX_CHAIN_WORK:
            if histories[-1] == 1:
                raise ModelError("markov", "has too many states and tests for such fast transitions; use `monte-carlo`")
            raise ModelError(
                "markov.demands",
                f"{demands_done[-1]} demands with {kinds} different wear factors are past the limit of the exact "
                "method; use `monte-carlo`",
            )

    def _run(self, demands_at: Indices, tested_at: Mapping[str, np.ndarray]) -> None:
        """Goes through the phases, keeping what `failed` needs for each: a series, or the starting probabilities."""
        generator = self._generator
        repairs = {name: self._repair_matrix(name) for name in tested_at}
        jumps = self._jump_matrix()
        log_wear = np.log(self._demand_wear())
        states = np.eye(1, generator.size)
        history = np.zeros(1)
        #: A bound on the transition rates in each phase.
        self.rates = np.empty(len(self._widths))
        self._series = np.zeros((generator.terms(_SERIES_JUMPS) + 1, len(self._widths)))
        self._rows = np.zeros(len(self._widths), dtype=np.intp)
        stiff_states = [states[:0]]
        stiff_wear = [history[:0]]
        longest = 1
        for phase, width in enumerate(self._widths):
            for _ in range(demands_at[phase]):
                states, history = _after_demand(states, history, jumps, log_wear)
            for name, repair in repairs.items():
                if tested_at[name][phase]:
                    states = states @ repair
            if self._is_renewed[phase]:
                states = np.eye(1, generator.size)
                history = np.zeros(1)
            wear = self._test_wear[phase] * np.exp(history)
            self.rates[phase] = generator.bound(wear)
            if self.rates[phase] * width <= _SERIES_JUMPS:
                states, series = generator.series(states, wear, width, self._failed)
                self._series[: len(series), phase] = series
                longest = max(longest, len(series))
            else:
                self._rows[phase] = len(states)
                stiff_states.append(states)
                stiff_wear.append(wear)
                states = generator.advance(states, wear, np.full((len(states), 1), width))[:, 0]
        self._series = self._series[:longest]
        self._stiff_states = np.concatenate(stiff_states)
        self._stiff_wear = np.concatenate(stiff_wear)
        self._first_row = self._rows.cumsum() - self._rows

    def _repair_matrix(self, test: str) -> Floats:
        moves = self._markov.repairs[test]
        unchanged = np.eye(len(self._index))
        repaired = unchanged[[self._index[moves.get(state, state)] for state in self._index]]
        return self._misses[test] * unchanged + (1 - self._misses[test]) * repaired

    def _jump_matrix(self) -> Floats:
        jumps = np.zeros((len(self._index), len(self._index)))
        for source, targets in self._demands.jumps.items():
            for target, probability in targets.items():
                if target != source:
                    jumps[self._index[source], self._index[target]] = probability
        return jumps

    def failed(self, phases: Indices, offsets: Floats) -> Floats:
        """Gives the failed probability at `offsets` (times, cells): hours after the start of each cell's phase."""
        fraction = offsets / self._widths[phases]
        total = np.zeros(offsets.shape)
        for coefficients in self._series[::-1]:
            total = total * fraction + coefficients[phases]
        total *= np.exp(-self.rates[phases] * offsets)
        rows = self._rows[phases]
        size = self._generator.size
        stiff = np.flatnonzero(rows)
        step = max(1, _CHUNK // (size * (size + len(offsets)) * max(1, int(rows.max(initial=0)))))
        for begin in range(0, len(stiff), step):
            cells = stiff[begin : begin + step]
            first = rows[cells].cumsum() - rows[cells]
            cell = cells.repeat(rows[cells])
            row = self._first_row[phases[cell]] + np.arange(len(cell)) - first.repeat(rows[cells])
            states = self._generator.advance(self._stiff_states[row], self._stiff_wear[row], offsets[:, cell].T)
            total[:, cells] = np.add.reduceat(states @ self._failed, first).T
        return np.minimum(total, 1)


def _wear_at(times: Floats, wear: Wear, tests: Floats, renewals: Floats) -> Floats:
    """Gives the multiplier from the wearing tests that the device in place at each time has had."""
    # A renewal takes away the tests up to it, and the prior ones.
    forgotten = np.append(0, tests.searchsorted(renewals, side="right") + wear.prior_tests)
    tests_done = tests.searchsorted(times, side="right") - forgotten[renewals.searchsorted(times, side="right")]
    return wear.multiplier(tests_done)


def _after_demand(states: Floats, history: Floats, jumps: Floats, log_wear: Floats) -> tuple[Floats, Floats]:
    """Applies one demand to rows of state probabilities, whose logarithms of wear are `history`."""
    stays = states * np.maximum(1 - jumps.sum(axis=1), 0)
    parts = [states @ jumps]
    histories = [history]
    for step in np.unique(log_wear):
        parts.append(stays * (log_wear == step))
        histories.append(history + step)
    states = np.concatenate(parts)
    history = np.concatenate(histories)
    order = np.flatnonzero(states.any(axis=1))
    order = order[history[order].argsort(kind="stable")]
    # The same factors taken in another order give the same wear, up to rounding.
    first = np.flatnonzero(np.diff(history[order], prepend=-np.inf) > 1e-12)
    return np.add.reduceat(states[order], first), history[order[first]]
