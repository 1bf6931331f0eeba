"""Adaptive integration over many pieces at once.

The rule is the 7-point Kronrod extension of the 4-point Gauss-Lobatto rule. It looks at both ends of a cell, so a
mode that fails within a sliver of a piece cannot hide between the nodes. The difference between the two rules is
the error of the coarser one; the value of the finer one is kept.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices
from sis_reliability.model import ModelError

TOLERANCE = 1e-8
NODES = (1 + np.array([-1, -np.sqrt(2 / 3), -np.sqrt(1 / 5), 0, np.sqrt(1 / 5), np.sqrt(2 / 3), 1])[:, None]) / 2
_FINE = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_COARSE = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
_WEIGHTS = np.array([_FINE, _FINE - _COARSE])
_SPLIT = 4
_MAX_DEPTH = 120
_MAX_CELLS = 4_000_000
#: Cells per call of the integrand: its temporaries then stay in the processor's cache.
_BLOCK = 2048

#: (pieces, fractions of them (nodes, cells or 1)) -> values (functions, nodes, cells).
Integrand = Callable[[Indices | slice, Floats], Floats]


class Cells(NamedTuple):
    """Parts of pieces; `start` and `width` are fractions of the piece."""

    piece: Indices
    start: Floats
    width: Floats

    def where(self, chosen: np.ndarray | slice) -> "Cells":
        """Gives the cells that a mask, an array of indices or a slice selects."""
        return Cells(self.piece[chosen], self.start[chosen], self.width[chosen])

    def joined(self, other: "Cells") -> "Cells":
        """Gives these cells followed by the others."""
        return Cells(
            piece=np.concatenate((self.piece, other.piece)),
            start=np.concatenate((self.start, other.start)),
            width=np.concatenate((self.width, other.width)),
        )

    def fractions(self) -> Floats:
        """Gives the nodes of the rule in each cell, (nodes, cells), as fractions of the cell's piece."""
        return self.start + self.width * NODES


def piece_means(integrand: Integrand, count: int, stiffness: Floats | None = None) -> tuple[Floats, Cells]:
    """Gives the mean of each function over each of `count` pieces, by adaptive Lobatto-Kronrod quadrature.

    With the means come the cells of those pieces that had to be split.

    A piece with a high `stiffness` (fastest rate × length) is graded towards its start whatever the rule sees, since
    a Markov chain can enter and leave a failed state between two nodes.
    """
    parts = [_WEIGHTS @ integrand(slice(begin, begin + _BLOCK), NODES) for begin in range(0, count, _BLOCK)]
    rules = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
    means = rules[:, 0]
    rough = _too_rough(rules[:, 1], means)
    if stiffness is not None:
        rough |= stiffness > _SPLIT
    pieces = np.flatnonzero(rough)
    if not len(pieces):
        return means, Cells(pieces, np.empty(0), np.empty(0))
    cells = _graded(np.ones(len(pieces)) if stiffness is None else stiffness[pieces])
    means[:, pieces], cells = _refine(lambda chosen, at: integrand(pieces[chosen], at), cells, len(pieces))
    return means, cells._replace(piece=pieces[cells.piece])


def _too_rough(error: Floats, scale: Floats) -> np.ndarray:
    return np.asarray((np.abs(error) > TOLERANCE * scale + 1e-290).any(axis=0))


def _graded(stiffness: Floats) -> Cells:
    """Gives cells that shrink towards the start of each piece until the first is no longer stiff."""
    counts = 1 + np.ceil(np.log(np.maximum(stiffness, 2)) / np.log(_SPLIT)).astype(np.intp)
    piece = np.arange(len(counts)).repeat(counts)
    depth = np.arange(len(piece)) - (counts.cumsum() - counts)[piece]
    end = float(_SPLIT) ** -depth
    start = np.where(depth == counts[piece] - 1, 0, end / _SPLIT)
    return Cells(piece, start, end - start)


def _refine(integrand: Integrand, cells: Cells, count: int) -> tuple[Floats, Cells]:
    rules = _apply(integrand, cells)
    for _ in range(_MAX_DEPTH):
        means = np.array([np.bincount(cells.piece, values, count) for values in rules[:, 0]], dtype=float)
        # The piece's own mean ends the splitting at a singular start, where every cell looks like its parent.
        rough = _too_rough(rules[:, 1], rules[:, 0] + 1e-3 * means[:, cells.piece])
        if not rough.any():
            return means, cells
        if len(rough) + _SPLIT * rough.sum() > _MAX_CELLS:
            break
        piece, start, width = cells.where(np.flatnonzero(rough).repeat(_SPLIT))
        finer = Cells(piece, start + width / _SPLIT * (np.arange(len(piece)) % _SPLIT), width / _SPLIT)
        cells = cells.where(~rough).joined(finer)
        rules = np.concatenate([rules[:, :, ~rough], _apply(integrand, finer)], axis=2)
    raise ModelError("subsystems", "the rates are too high for this many tests: U(t) cannot be integrated accurately")


def _apply(integrand: Integrand, cells: Cells) -> Floats:
    blocks = (cells.where(slice(begin, begin + _BLOCK)) for begin in range(0, len(cells.piece), _BLOCK))
    return np.concatenate([_WEIGHTS @ integrand(b.piece, b.fractions()) * b.width for b in blocks], axis=2)
