"""Rough state probabilities of a chain. They steer the forced histories and cancel out of the likelihood ratio."""

import numpy as np

from sis_reliability.simulation.part import Floats, ratio
from sis_reliability.simulation.timeline import DEMAND, Timeline

_DOUBLINGS = 7
_FASTEST = 1e8  # jumps per substep; beyond this the substep's matrix would be singular in floating point
_MOST_WEAR = 1e30
_MANY_JUMPS = 10


class Guide:
    """A chain's rough probabilities, and rates per hour, as tables [cell, state], by implicit Euler steps.

    Wear from demands is replaced by its mean in each state, and Poisson demands by their rate.
    """

    def __init__(self, line: Timeline) -> None:
        #: Probabilities just after the cell's event, averaged over the cell, and at its end.
        self.start, self.mean, self.end, self.wear = np.empty((4, line.cells, line.size))
        staying = np.diag(line.moves[DEMAND])
        wearing_demand = line.moves[DEMAND] * line.wear_by_move
        wear_growth = line.demand_rate * staying * (line.demand_wear - 1)
        steady = line.steady + line.demand_rate * (line.moves[DEMAND] - np.diag(staying))
        has_demand_wear = bool((line.demand_wear != 1).any())
        leads_to, _ = _implicit_euler(np.sign(steady + line.wearing))

        chances = worn = np.eye(line.size)[0]
        wear = np.ones(line.size)
        last_jumps = over = averaged = np.empty(0)
        for cell, (event, length) in enumerate(zip(line.events, line.lengths, strict=True)):
            chances = chances @ line.moves[event]
            if has_demand_wear:
                worn = worn @ (wearing_demand if event == DEMAND else line.moves[event])
                if event == line.renewal:
                    worn = chances
                # An empty state will be entered with the wear of the states that lead to it.
                wear = np.where(chances > 0, ratio(worn, chances), ratio(worn @ leads_to, chances @ leads_to, 1.0))
                wear = np.clip(wear, 1 / _MOST_WEAR, _MOST_WEAR)
            jumps = length * (steady + line.wearing * (line.test_wear[cell] * wear)[:, None])
            if not np.array_equal(jumps, last_jumps):
                last_jumps = jumps
                over, averaged = _implicit_euler(jumps)
            self.start[cell] = chances
            self.mean[cell] = chances @ averaged
            self.wear[cell] = wear
            worn = (chances * wear) @ over * np.exp(np.minimum(wear_growth * length, np.log(_MOST_WEAR)))
            chances = self.end[cell] = chances @ over

        worn_rates = line.test_wear[:, None] * self.wear
        self.exit_rate = line.steady_exit + line.wearing_exit * worn_rates
        self.inflow = self.mean @ line.steady + (self.mean * worn_rates) @ line.wearing
        #: The probability of entering each state at a demand that falls in the cell, and of being in it afterwards.
        self.demand_inflow = self.mean @ (line.moves[DEMAND] - np.diag(staying))
        self.after_demand = self.demand_inflow + self.mean * staying
        self.expected_jumps = float((self.mean * self.exit_rate).sum(axis=1) @ line.lengths)

        # Stopping a trace early adds noise once; tracing on adds a little at every jump or Poisson demand.
        busy = self.expected_jumps + 4 * line.demand_rate * line.lengths.sum() > _MANY_JUMPS
        often = np.minimum(0.25, self.mean.max(axis=1, keepdims=True) / 2) if busy else 0.9
        #: States that an unforced history is in often enough, throughout the cell, for a trace to stop there.
        self.likely = np.minimum(self.start, self.end) >= often
        self.likely[0] = True


def _implicit_euler(jumps: Floats) -> tuple[Floats, Floats]:
    """Gives the transition matrix over a cell and its time average, from rates × length.

    Both are positive wherever a path leads.
    """
    identity = np.eye(len(jumps))
    jumps = jumps / 2**_DOUBLINGS
    jumps = jumps / np.maximum(jumps.sum(axis=1, keepdims=True) / _FASTEST, 1)
    # Transposed, the matrix is dominant by columns: no rows are swapped, and tiny entries keep their digits.
    over = np.maximum(np.linalg.inv((identity + np.diag(jumps.sum(axis=1)) - jumps).T).T, 0)
    averaged = over
    for _ in range(_DOUBLINGS):
        averaged = (averaged + averaged @ over) / 2
        over = over @ over
    return over, averaged
