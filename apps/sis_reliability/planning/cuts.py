"""What is known of one requirement, and the linear constraints that follow from it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arrays import Floats
from sis_reliability.planning.problem import Cell, Requirement, Term

NEIGHBOURS = 48
# So often, rough bounds may miss a failure before the full ones are made. Judging its neighbours is far cheaper.
ROUGH_MISSES = 2
# Keeps rounding, here and in the solver, from excluding a cell that lies on a constraint.
SLACK = 1e-7


class Cut(NamedTuple):
    """A linear constraint: the weights of the chosen options add up to at most `most`.

    There is one array of weights for each variable of the scope.
    """

    scope: tuple[int, ...]
    weights: list[Floats]
    most: float


class Knowledge:
    """What is known of one requirement: lower bounds in units of its limit, so that a cell above 1 fails.

    Where the bounds are one whole table, it also takes in the exact values that have been judged.
    """

    def __init__(self, requirement: Requirement, shape: Cell, judge: Callable[[list[Cell]], Sequence[float]]) -> None:
        self.requirement = requirement
        self.shape = shape
        self.judge = judge
        self.rough = requirement.rough_floor is not None
        self.misses = 0
        floor = requirement.rough_floor or requirement.floor
        self._start_from(floor())

    def sharpen(self) -> None:
        """Replaces the rough lower bounds, if they are still in use, by the requirement's full ones."""
        if self.rough:
            self.rough = False
            self._start_from(self.requirement.floor())

    def _start_from(self, floor: list[Term]) -> None:
        self.terms = [np.minimum(term / self.requirement.limit * (1 - SLACK), 1e3) for term in floor]
        self.table: Floats | None = None
        if len(self.terms) == 1 and self.terms[0].shape == self.shape:
            self.table = self.terms[0]
            self.judged = np.zeros(self.shape, dtype=bool)

    @property
    def hopeless(self) -> bool:
        """Says whether the lower bounds prove that no cell passes."""
        return sum(term.min() for term in self.terms) > 1

    def try_most_promising(self) -> bool:
        """Says whether one of the table's next few cells passes. If none does, they no longer count as possible."""
        assert self.table is not None
        cells = np.argwhere(self.table <= 1)
        lowest_first = np.argsort(self.table[self.table <= 1], kind="stable")
        return self._judge(cells[lowest_first[:NEIGHBOURS]])

    def cuts_against(self, failed: Cell, value: float) -> Iterator[Cut]:
        """Yields constraints that hold for every cell that passes: a knapsack cut, and boxes that exclude `failed`."""
        if self.table is None or self.table[failed] <= 1:
            self.misses += 1
            if self.table is None or self.misses > ROUGH_MISSES:
                self.sharpen()
        if self.table is not None and self.table[failed] <= 1:
            self._close_gap(failed, value / self.requirement.limit)
        yield self._knapsack(failed)
        boxes = {self._box(failed, first) for first in range(len(self.shape))}
        for box in sorted(boxes):
            weights = [np.array(side, dtype=float) for side in box]
            yield Cut(scope=self.requirement.scope, weights=weights, most=len(box) - 1)

    def _close_gap(self, failed: Cell, share: float) -> None:
        """Judges the cells near a failure now, not one in each round: a bound too low there is too low nearby."""
        assert self.table is not None
        doubtful = (self.table <= 1) & (self.table >= self.table[failed] / share * (1 - 1e-3)) & ~self.judged
        cells = np.argwhere(doubtful)
        nearest_first = np.argsort(np.abs(cells - failed).sum(axis=1), kind="stable")
        self._judge(cells[nearest_first[:NEIGHBOURS]])
        self.table[failed] = max(self.table[failed], 1 + SLACK)

    def _judge(self, cells: np.ndarray) -> bool:
        assert self.table is not None
        values = np.array(self.judge([tuple(cell) for cell in cells.tolist()]), dtype=float)
        passed = values <= self.requirement.limit
        shares = values / self.requirement.limit
        self.table[tuple(cells.T)] = np.where(passed, np.minimum(shares, 1), np.clip(shares, 1 + SLACK, 1e3))
        self.judged[tuple(cells.T)] = True
        return bool(passed.any())

    def _knapsack(self, cell: Cell) -> Cut:
        """Weighs each option by what it adds when only it changes. The right side makes any weights valid."""
        weights = [np.zeros(size) for size in self.shape]
        most = 1.0
        for term in self.terms:
            lines = [_line(term, cell, axis) for axis in range(term.ndim)]
            fitted = sum(np.ix_(*lines), np.zeros(term.shape))
            weights = [weight + line for weight, line in zip(weights, lines, strict=True)]
            if self.table is None:
                most -= (term - fitted).min()
            else:
                most = fitted[term <= 1].max(initial=-1.0)
        return Cut(self.requirement.scope, weights, most + SLACK)

    def _box(self, cell: Cell, first: int) -> tuple[tuple[bool, ...], ...]:
        """Gives options for each variable, as many as can be had, of which every combination fails."""
        sides = [np.arange(size) == option for size, option in zip(self.shape, cell, strict=True)]
        if self._least_along(sides, 0)[cell[0]] > 1:
            axes = np.roll(np.arange(len(cell)), -first).tolist()
            # First toward the bolder options, where failure is likely to go on.
            bolder = [(axis, cell[axis]) for axis in axes]
            whole = [(axis, 0) for axis in axes]
            for axis, start in bolder + whole:
                sides[axis][start:] |= self._least_along(sides, axis)[start:] > 1
        return tuple(tuple(side.tolist()) for side in sides)

    def _least_along(self, sides: list[np.ndarray], axis: int) -> Floats:
        """Gives, for each option of one variable, a lower bound over the box's options of the others."""
        least = np.zeros(self.shape[axis])
        for term in self.terms:
            kept = [np.arange(n) if n == 1 or k == axis else np.flatnonzero(sides[k]) for k, n in enumerate(term.shape)]
            least += term[np.ix_(*kept)].min(axis=tuple(k for k in range(term.ndim) if k != axis))
        return least


def _line(term: Term, cell: Cell, axis: int) -> Floats:
    """Gives the term along one axis through the cell, from its lowest point."""
    line = term[tuple(slice(None) if k == axis else min(at, term.shape[k] - 1) for k, at in enumerate(cell))]
    return np.asarray(line - line.min())
