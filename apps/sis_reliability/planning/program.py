"""The mixed-integer program: a binary for each option, solved by HiGHS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from sis_reliability.planning.cuts import Cut

# HiGHS stops at an absolute gap of 1e-6, which this makes 1e-12 of the widest difference in cost.
COST_SCALE = 1e6
# The statuses of scipy's `milp`.
SOLVED = 0
INFEASIBLE = 2


class Answer(NamedTuple):
    """The cheapest options that were found, or None for none."""

    options: list[int] | None
    proven: bool  # that these options are the cheapest, or that there are none


class Program:
    """The choice of one option for each variable at the least cost, under the cuts added so far."""

    def __init__(self, costs: Sequence[Sequence[float]]) -> None:
        self.starts = np.cumsum([0, *map(len, costs)])
        extra = np.concatenate([np.subtract(each, min(each)) for each in costs])
        self.objective = extra * (COST_SCALE / (extra.max() or 1))
        self.choose_one = sparse.block_diag([np.ones((1, len(each))) for each in costs], format="csr")
        self.rows: dict[bytes, tuple[np.ndarray, float]] = {}

    def add(self, cut: Cut) -> None:
        """Adds a constraint. Of two with the same weights, the tighter is kept."""
        row = np.zeros(len(self.objective))
        for variable, weights in zip(cut.scope, cut.weights, strict=True):
            row[self.starts[variable] : self.starts[variable + 1]] = weights
        _, most = self.rows.get(row.tobytes(), (row, np.inf))
        self.rows[row.tobytes()] = row, min(most, cut.most)

    def solve(self, seconds: float) -> Answer:
        """Gives the cheapest options that meet the cuts, or the best found in that many seconds."""
        constraints = [optimize.LinearConstraint(self.choose_one, 1, 1)]
        if self.rows:
            rows, most = zip(*self.rows.values(), strict=True)
            constraints.append(optimize.LinearConstraint(sparse.csr_array(np.array(rows)), -np.inf, most))
        found = optimize.milp(
            self.objective,
            integrality=np.ones(len(self.objective)),
            bounds=optimize.Bounds(0, 1),
            constraints=constraints,
            options={"mip_rel_gap": 0, "time_limit": max(seconds, 0.01)},
        )
        if found.x is None:
            return Answer(options=None, proven=found.status == INFEASIBLE)
        by_variable = np.split(found.x, self.starts[1:-1])
        return Answer(options=[int(each.argmax()) for each in by_variable], proven=found.status == SOLVED)
