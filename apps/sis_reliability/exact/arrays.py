"""Array conventions of the engine: one row per model of a batch, or a single row where they all agree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
#: A float, or an array that broadcasts against (rows, pieces).
Values = Any


class Column(float):
    """In one model that stands for many: a number above 0 for each. Read other than by `column`, it is NaN."""

    values: Floats

    def __new__(cls, values: Floats) -> "Column":
        self = super().__new__(cls, "nan")
        self.values = values
        return self


def column(values: Sequence[float]) -> Values:
    """Gives one number per model as a column, or a plain float if all are equal, which costs nothing to broadcast."""
    if isinstance(values[0], Column):
        return column(values[0].values.tolist())
    if values.count(values[0]) == len(values):
        return values[0]
    return np.array(values, dtype=float)[:, None]


def key_of(values: Values) -> float | bytes:
    """Gives a hashable stand-in for a float or a column."""
    return values.tobytes() if isinstance(values, np.ndarray) else values


def is_zero(values: Values) -> bool:
    """Says whether every model of the batch has 0, as `column` gives it."""
    return not isinstance(values, np.ndarray) and values == 0


def is_one(values: Values) -> bool:
    """Says whether every model of the batch has 1, as `column` gives it."""
    return not isinstance(values, np.ndarray) and values == 1


def pick(values: NDArray[Any], index: Indices) -> NDArray[Any]:
    """Gives values[row, index[row]] for every row; either argument may have a single row for all."""
    if len(index) == 1:
        return values.take(index[0], axis=1)
    if len(values) == 1:
        return values[0].take(index)
    return values.take(index + values.shape[1] * np.arange(len(values))[:, None])


def side_by_side(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Joins the columns of arrays, repeating those with a single row."""
    rows = max(map(len, parts))
    return np.concatenate([part if len(part) == rows else part.repeat(rows, axis=0) for part in parts], axis=1)


def ranges(firsts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Gives the ranges from each first, of each count, joined; and for each element the number of its range."""
    which = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(which)) + (firsts - (counts.cumsum() - counts))[which], which


def solve_recurrence(value: Floats, carried: Floats) -> Floats:
    """Solves for probabilities x[k] = value[k] + carried[k] · x[k-1], in place.

    Each term's reach is doubled until nothing more is carried.
    """
    reach = 1
    while reach < value.shape[1] and np.abs(carried).max() > 1e-20:
        value[:, reach:] += carried[:, reach:] * value[:, :-reach]
        carried[:, reach:] = carried[:, reach:] * carried[:, :-reach]
        reach *= 2
    return value.clip(0, 1)
