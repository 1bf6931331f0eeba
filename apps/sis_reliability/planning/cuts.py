"""What is known of one requirement, and the linear constraints that follow from it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arrays import Floats
from sis_reliability.planning.problem import Cell, Requirement, Term

NEIGHBOURS = 48
# Keeps rounding, here and in the solver, from excluding a cell that lies on a constraint.
SLACK = 1e-7


class Cut(NamedTuple):
    """The weights of the chosen options, one array for each variable of the scope, add up to at most `most`."""

    scope: tuple[int, ...]
    weights: list[Floats]
    most: float


class Knowledge:
    """Lower bounds in units of the limit, so a cell above 1 fails. One whole table also takes in exact values."""

    def __init__(self, requirement: Requirement, shape: Cell, judge: Callable[[list[Cell]], Sequence[float]]) -> None:
        self.requirement, self.shape, self.judge = requirement, shape, judge
        self.rough = requirement.rough_floor is not None
        self._start_from((requirement.rough_floor or requirement.floor)())

    def sharpen(self) -> None:
        if self.rough:
            self.rough = False
            self._start_from(self.requirement.floor())

    def _start_from(self, floor: list[Term]) -> None:
        self.terms = [np.minimum(term / self.requirement.limit * (1 - SLACK), 1e3) for term in floor]
        self.table: Floats | None = None
        if len(self.terms) == 1 and self.terms[0].shape == self.shape:
            self.table, self.judged = self.terms[0], np.zeros(self.shape, dtype=bool)

    @property
    def hopeless(self) -> bool:
        return sum(term.min() for term in self.terms) > 1

    def try_most_promising(self) -> bool:
        """Whether one of the next few cells of the table passes. If none does, they no longer count as possible."""
        assert self.table is not None
        cells = np.argwhere(self.table <= 1)
        return self._judge(cells[np.argsort(self.table[self.table <= 1], kind="stable")[:NEIGHBOURS]])

    def cuts_against(self, failed: Cell, value: float) -> Iterator[Cut]:
        """Each holds for every cell that passes, and the boxes exclude `failed`."""
        if self.table is None or self.table[failed] <= 1:
            self.sharpen()
        if self.table is not None and self.table[failed] <= 1:
            self._close_gap(failed, value / self.requirement.limit)
        yield self._knapsack(failed)
        boxes = {self._box(failed, first) for first in range(len(self.shape))}
        for box in sorted(boxes):
            yield Cut(self.requirement.scope, [np.array(side, dtype=float) for side in box], len(box) - 1)

    def _close_gap(self, failed: Cell, share: float) -> None:
        """The bound was too low here, so it will be nearby: judge those cells now, and not one in each round."""
        assert self.table is not None
        doubtful = (self.table <= 1) & (self.table >= self.table[failed] / share * (1 - 1e-3)) & ~self.judged
        cells = np.argwhere(doubtful)
        self._judge(cells[np.argsort(np.abs(cells - failed).sum(axis=1), kind="stable")[:NEIGHBOURS]])
        self.table[failed] = max(self.table[failed], 1 + SLACK)

    def _judge(self, cells: np.ndarray) -> bool:
        assert self.table is not None
        values = np.array(self.judge([tuple(cell) for cell in cells.tolist()]), dtype=float)
        passed, shares = values <= self.requirement.limit, values / self.requirement.limit
        self.table[tuple(cells.T)] = np.where(passed, np.minimum(shares, 1), np.clip(shares, 1 + SLACK, 1e3))
        self.judged[tuple(cells.T)] = True
        return bool(passed.any())

    def _knapsack(self, cell: Cell) -> Cut:
        """Weighs each option by what it adds when only it changes. The right side makes any weights valid."""
        weights, most = [np.zeros(size) for size in self.shape], 1.0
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
        """Options for each variable, as many as can be had, of which every combination fails."""
        sides = [np.arange(size) == option for size, option in zip(self.shape, cell, strict=True)]
        if self._least_along(sides, 0)[cell[0]] > 1:
            axes = np.roll(np.arange(len(cell)), -first).tolist()
            # First toward the bolder options, where failure is likely to go on.
            for axis, start in [*((axis, cell[axis]) for axis in axes), *((axis, 0) for axis in axes)]:
                sides[axis][start:] |= self._least_along(sides, axis)[start:] > 1
        return tuple(tuple(side.tolist()) for side in sides)

    def _least_along(self, sides: list[np.ndarray], axis: int) -> Floats:
        """For each option of one variable, a lower bound over the box's options of the others."""
        least = np.zeros(self.shape[axis])
        for term in self.terms:
            kept = [np.arange(n) if n == 1 or k == axis else np.flatnonzero(sides[k]) for k, n in enumerate(term.shape)]
            least += term[np.ix_(*kept)].min(axis=tuple(k for k in range(term.ndim) if k != axis))
        return least


def _line(term: Term, cell: Cell, axis: int) -> Floats:
    """The term along one axis through the cell, from its lowest point."""
    line = term[tuple(slice(None) if k == axis else min(at, term.shape[k] - 1) for k, at in enumerate(cell))]
    return np.asarray(line - line.min())
