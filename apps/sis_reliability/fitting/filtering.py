"""The likelihood of test outcomes under the four-state model (Srivastav et al. 2021, section 4), and its gradient.

A passed test hides whether the unit is good, ok or poor, so outcomes alone are not a Markov chain. The forward
algorithm therefore carries the probability of each state and each amount of wear, given the outcomes so far.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from sis_reliability.fitting.estimate import Floats
from sis_reliability.fitting.histories import AGEING, JUMP_SLOTS, JUMPS, SUDDEN, TEST_WEAR, WEAR_SLOTS, Cohort

_IMPOSSIBLE = 1e-200
_MOST_LOG_WEAR = 200.0


def table_entries(cohort: Cohort, wearing_states: int) -> int:
    """Gives an upper bound on the (event, history, wear class) triples that one evaluation goes through."""
    return cohort.elapsed.size * math.comb(cohort.demands + wearing_states, wearing_states)


class Filter:
    """The likelihood of one cohort's outcomes, by the forward algorithm.

    A wear class counts the demands taken unharmed in each of `wearing_states`.

    Arrays are [state, history, class]. Classes are in order of their total, so only a leading part is in use before
    the later demands.
    """

    def __init__(self, cohort: Cohort, wearing_states: Sequence[int], repaired_to: int) -> None:
        self._cohort = cohort
        self._repaired_to = repaired_to
        classes = [
            tuple(chosen.count(state) for state in range(3))
            for total in range(cohort.demands + 1)
            for chosen in itertools.combinations_with_replacement(wearing_states, total)
        ]
        position = {counts: index for index, counts in enumerate(classes)}
        self._counts = np.array(classes, dtype=float)
        #: [state, class]: the class after one more demand taken in that state.
        self._next = np.array(
            [
                [
                    position.get((*each[:state], each[state] + 1, *each[state + 1 :]), i)
                    for i, each in enumerate(classes)
                ]
                for state in range(3)
            ]
        )
        self._totals = self._counts.sum(axis=1)
        most_demands = cohort.is_demand.cumsum(axis=0).max(axis=1)
        self._in_use = self._totals.searchsorted(most_demands, "right")
        self._demanded = [np.flatnonzero(row) for row in cohort.is_demand]
        self._failed = [np.flatnonzero(row) for row in cohort.is_failure]

    def evaluate(self, values: Floats) -> tuple[float, Floats, bool]:
        """Gives the log-likelihood, its gradient in the parameters, and whether the outcomes are possible at all.

        `values` are in the order of FOUR_STATE_PARAMETERS, with rates per the unit of the times.
        """
        cohort = self._cohort
        jumps = np.zeros((4, 4))
        jumps[tuple(zip(*JUMPS, strict=True))] = values[JUMP_SLOTS]
        staying = np.maximum(1 - jumps.sum(axis=1), 0)
        class_wear = np.exp(np.minimum(self._counts @ np.log(values[WEAR_SLOTS]), _MOST_LOG_WEAR))
        worn_time = cohort.elapsed * np.exp(
            np.minimum(cohort.tests_before * math.log(values[TEST_WEAR]), _MOST_LOG_WEAR)
        )

        chances = np.zeros((4, len(cohort.count), 1))
        chances[0] = 1
        passes = []
        evidence = np.empty(cohort.elapsed.shape)
        for event, (demanded, failed) in enumerate(zip(self._demanded, self._failed, strict=True)):
            exposure = worn_time[event, :, None] * class_wear[: chances.shape[2]]
            ageing = _Ageing(values[AGEING] * exposure, values[SUDDEN] * cohort.elapsed[event, :, None])
            aged = ageing.forward(chances)
            passes.append((ageing, exposure, aged))
            chances = np.zeros((*aged.shape[:2], self._in_use[event]))
            chances[:, :, : aged.shape[2]] = aged * cohort.allowed[event, :, :, None]
            if len(demanded):
                chances[:, demanded] = self._demand(aged[:, demanded], jumps, staying, self._in_use[event])
            evidence[event] = np.maximum(chances.sum(axis=(0, 2)), _IMPOSSIBLE)
            chances /= evidence[event, :, None]
            chances[self._repaired_to, failed] = chances[3, failed]
            chances[3, failed] = 0

        gradient = np.zeros(len(values))
        worth = np.ones(chances.shape) * cohort.count[:, None]
        for event in reversed(range(len(passes))):
            ageing, exposure, aged = passes[event]
            demanded = self._demanded[event]
            failed = self._failed[event]
            worth[3, failed] = worth[self._repaired_to, failed]
            after = np.clip(worth * cohort.allowed[event, :, :, None], -1e100, 1e100) / evidence[event, :, None]
            worth = after[:, :, : aged.shape[2]].copy()
            if len(demanded):
                worth[:, demanded] = self._undo_demand(aged[:, demanded], after[:, demanded], jumps, staying, gradient)
            # Ageing and sudden failure commute, so each derivative is its generator applied at the end of the span.
            by_ageing = exposure * (aged[:3] * np.diff(worth, axis=0)).sum(axis=0)
            gradient[AGEING] += by_ageing.sum()
            gradient[SUDDEN] += (aged[:3] * (worth[3] - worth[:3])).sum(axis=(0, 2)) @ cohort.elapsed[event]
            gradient[WEAR_SLOTS] += by_ageing.sum(axis=0) @ self._counts[: aged.shape[2]]
            gradient[TEST_WEAR] += by_ageing.sum(axis=1) @ cohort.tests_before[event]
            worth = ageing.backward(worth)
        gradient[WEAR_SLOTS.start :] *= values[AGEING] / values[WEAR_SLOTS.start :]
        return float(np.log(evidence).sum(axis=0) @ cohort.count), gradient, bool(evidence.min() > _IMPOSSIBLE)

    def _demand(self, before: Floats, jumps: Floats, staying: Floats, classes: int) -> Floats:
        used = before.shape[2]
        after = np.zeros((*before.shape[:2], classes))
        after[:, :, :used] = (jumps.T @ before.reshape(4, -1)).reshape(before.shape)
        after[3, :, :used] += before[3]
        # A history at its k-th demand is in classes of total below k; the others are empty and have no successor.
        reach = self._with_successor(used, classes)
        for state in range(3):
            after[state][:, self._next[state, :reach]] += staying[state] * before[state, :, :reach]
        return after

    def _undo_demand(self, before: Floats, after: Floats, jumps: Floats, staying: Floats, gradient: Floats) -> Floats:
        """Gives the worth of each state before the demand. Adds the jumps' derivatives to `gradient`."""
        used = before.shape[2]
        reach = self._with_successor(used, after.shape[2])
        moved = after[:, :, :used]
        stayed = moved.copy()
        for state in range(3):
            stayed[state, :, :reach] = after[state][:, self._next[state, :reach]]
        for slot, (source, target) in zip(JUMP_SLOTS, JUMPS, strict=True):
            gradient[slot] += np.vdot(before[source], moved[target] - stayed[source])
        return (jumps @ moved.reshape(4, -1)).reshape(moved.shape) + staying[:, None, None] * stayed

    def _with_successor(self, used: int, classes: int) -> int:
        return used if len(self._totals) == 1 else min(used, int(self._totals.searchsorted(self._totals[classes - 1])))


class _Ageing:
    """The transition matrix over a span with `steps` expected ageing steps and a sudden hazard `sudden`."""

    def __init__(self, steps: Floats, sudden: Floats) -> None:
        steps = np.minimum(steps, 1e6)
        none = np.exp(-steps)
        one = none * steps
        two = one * steps / 2
        # The series keeps the digits of a tiny probability of three steps or more.
        series = two * steps / 3 * (1 + steps / 4 * (1 + steps / 5 * (1 + steps / 6 * (1 + steps / 7))))
        beyond = np.where(steps < 0.02, series, 1 - none - one - two)
        spared = np.exp(-sudden)
        struck = -np.expm1(-sudden)
        self._none = spared * none
        self._one = spared * one
        self._two = spared * two
        from_good = struck + spared * beyond
        self._failing = from_good, from_good + self._two, from_good + self._two + self._one

    def forward(self, chances: Floats) -> Floats:
        good, ok, poor, _ = chances
        aged = chances * self._none
        aged[1] += good * self._one
        aged[2] += good * self._two + ok * self._one
        aged[3] = chances[3] + good * self._failing[0] + ok * self._failing[1] + poor * self._failing[2]
        return aged

    def backward(self, worth: Floats) -> Floats:
        _, ok, poor, failed = worth
        before = worth * self._none
        before[0] += ok * self._one + poor * self._two + failed * self._failing[0]
        before[1] += poor * self._one + failed * self._failing[1]
        before[2] += failed * self._failing[2]
        before[3] = failed
        return before
