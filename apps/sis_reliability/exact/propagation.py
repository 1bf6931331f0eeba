"""Transient probabilities of a Markov chain by uniformisation.

Every term is a product of non-negative numbers, so tiny probabilities keep their relative accuracy, which a general
matrix exponential does not promise.
"""

import numpy as np

from sis_reliability.exact.arrays import Floats

#: Probabilities advanced at a time; they stay in the cache, and BLAS starts no threads for so few.
_BLOCK = 8192


class Generator:
    """The rates per hour `fixed` + multiplier · `wearing` between states, for many wear multipliers at once."""

    def __init__(self, fixed: Floats, wearing: Floats) -> None:
        self.fixed = fixed
        self.wearing = wearing
        self.size = len(fixed)
        self._fixed_exit = fixed.sum(axis=1)
        self._wearing_exit = wearing.sum(axis=1)

    def exit_rates(self, multipliers: Floats) -> Floats:
        """Gives the rate per hour out of each state, one row per multiplier."""
        return self._fixed_exit + multipliers[:, None] * self._wearing_exit

    def fastest(self, multipliers: Floats) -> Floats:
        """Gives a positive bound on the exit rates, per hour, for each multiplier."""
        return np.maximum(self.exit_rates(multipliers).max(axis=1), 1e-100)

    def bound(self, multipliers: Floats) -> float:
        """Gives one bound on the exit rates, per hour, for all the multipliers."""
        return float(self.fastest(multipliers.max(keepdims=True))[0])

    def terms(self, jumps: float) -> int:
        """Gives how many terms the series needs for `jumps` expected: the longest simple path, then the tail."""
        count = 0
        weight = 1.0
        while weight > 1e-16:
            count += 1
            weight *= jumps / count
        return count + self.size - 1

    def series(self, start: Floats, multipliers: Floats, duration: float, failed: Floats) -> tuple[Floats, Floats]:
        """Advances rows of state probabilities, by uniformisation, over `duration` hours with few expected jumps.

        Returns them with c, where the total failed probability after a fraction s of the duration is
        exp(-rate · duration · s) · Σ c[j] s^j, and rate is `bound`.
        """
        rate = self.bound(multipliers)
        fixed = self.fixed.T * duration
        wearing = self.wearing.T * duration
        sums = np.zeros((self.terms(rate * duration) + 1, self.size))
        end = np.empty(start.shape)
        step = _BLOCK // self.size
        for begin in range(0, len(start), step):
            rows = slice(begin, begin + step)
            # States down and wear histories across: numpy is slow on a short last axis.
            stay = ((rate - self.exit_rates(multipliers[rows])) * duration).T.copy()
            term = start[rows].T.copy()
            total = term.copy()
            sums[0] += term.sum(axis=1)
            for order in range(1, len(sums)):
                term = (term * stay + fixed @ term + multipliers[rows] * (wearing @ term)) / order
                total += term
                sums[order] += term.sum(axis=1)
            end[rows] = total.T
        return end * np.exp(-rate * duration), sums @ failed

    def advance(self, start: Floats, multipliers: Floats, durations: Floats) -> Floats:
        """Gives the probabilities (rows, times, states) after `durations` (rows, times) hours, however stiff the chain.

        A duration is whole steps of 1 / rate, taken by repeated squaring, plus a remainder, taken by the series.
        """
        distinct, which = np.unique(multipliers, return_inverse=True)
        rate = self.fastest(distinct)
        jump = (self.fixed + distinct[:, None, None] * self.wearing) / rate[:, None, None]
        states = np.arange(self.size)
        jump[:, states, states] = 1 - self.exit_rates(distinct) / rate[:, None]
        remainder, steps = np.modf(durations * rate[which, None])
        vectors = self._within_a_step(start[:, None, :], jump[which], remainder[:, :, None])
        power = self._within_a_step(np.eye(self.size), jump, np.ones(1))
        while steps.any():
            odd, steps = np.modf(steps / 2)
            vectors = np.where(odd[:, :, None] > 0, vectors @ power[which], vectors)
            power = power @ power
            # Without this, rounding in the row sums would double at every squaring.
            power /= power.sum(axis=2, keepdims=True)
        return vectors

    def _within_a_step(self, start: Floats, jump: Floats, fraction: Floats) -> Floats:
        term = start
        weight = np.exp(-fraction)
        total = term * weight
        for order in range(1, self.terms(1.0) + 1):
            term = term @ jump
            weight = weight * fraction / order
            total = total + term * weight
        return total
