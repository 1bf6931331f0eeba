"""The state of one mode at the start of every piece.

A mode that works with probability exp(-level) at the start of a piece works with probability
exp(-level - slope · Δ(age^shape)) within it, where age is time as a fraction of the mission. Levels and slopes of
blocks in series simply add.
"""

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices, Values, pick, side_by_side
from sis_reliability.exact.blocks import ModeBlock
from sis_reliability.exact.timeline import Events
from sis_reliability.model.limits import MAX_HAZARD

_START = np.zeros((1, 1), dtype=np.intp)


def level_and_slope(block: ModeBlock, ages: Floats, wear_is_retroactive: bool) -> tuple[Floats, Values]:
    """Gives a mode's level at the start of each piece, and its slope there, as the module defines them.

    `ages` are the edges of the pieces, as fractions of the mission. Retroactive wear is the approximation of Vale
    (2018); it knows no repair time.
    """
    pieces = ages.shape[1] - 1
    clock = ages**block.shape
    slope = _worn_slope(block, pieces) if block.wear else block.hazard
    reveals = block.reveals
    repairs_end = block.repairs_end
    if repairs_end is None and (wear_is_retroactive or not block.wear):
        return slope * _since_revealed(clock, reveals), slope
    if block.wear:
        hazard = side_by_side([np.zeros((1, 1)), (slope * np.diff(clock, axis=1)).cumsum(axis=1)])
    else:
        hazard = slope * clock
    if repairs_end is None or not reveals.edge.size:
        return _since_revealed(hazard, reveals), slope
    if (repairs_end.edge[:, :-1] <= reveals.edge[:, 1:]).all():
        return _with_short_repairs(hazard, reveals, repairs_end), slope
    return _with_long_repairs(hazard, reveals.edge, repairs_end.edge), slope


def _worn_slope(block: ModeBlock, pieces: int) -> Floats:
    # In logarithms: with a large shape the wear alone can overflow where its product with the hazard does not.
    with np.errstate(divide="ignore"):
        log_slope = np.log(block.hazard) + sum(rule.log_multiplier(pieces) for rule in block.wear)
    return np.exp(np.minimum(log_slope, np.log(MAX_HAZARD)))


def _since_revealed(cumulative: Floats, reveals: Events) -> Floats:
    last = pick(side_by_side([_START, reveals.edge]), reveals.counts(cumulative.shape[1] - 1))
    return cumulative[:, :-1] - pick(cumulative, last)


def _with_short_repairs(hazard: Floats, reveals: Events, repairs_end: Events) -> Floats:
    """Gives the levels of a mode with short repairs.

    Every repair ends by the next test, so what a test finds depends only on what the one before it found.
    """
    # The start of the mission counts as a test that found nothing.
    at_test = pick(hazard, side_by_side([_START, reveals.edge]))
    at_end = pick(hazard, side_by_side([_START, repairs_end.edge]))
    fails_in_repair = -np.expm1(at_test - at_end)
    found = np.zeros(at_test.shape)
    found[:, 1:] = -np.expm1(at_test[:, :-1] - at_test[:, 1:])
    carried = np.zeros(at_test.shape)
    carried[:, 1:] = -fails_in_repair[:, :-1] * np.exp(at_end[:, :-1] - at_test[:, 1:])
    found = _solve_recurrence(found, carried)
    with np.errstate(divide="ignore"):
        during = -np.log1p(-found)
        after = -np.log1p(-(1 - found) * fails_in_repair)
    pieces = hazard.shape[1] - 1
    phase = reveals.counts(pieces) + repairs_end.counts(pieces) + 1
    # Phases alternate: after repair 0, during repair 1, after repair 1, and so on.
    level = _interleaved(during, after)
    origin = _interleaved(at_test, at_end)
    return pick(level, phase) + np.maximum(hazard[:, :-1] - pick(origin, phase), 0)


def _interleaved(even: Floats, odd: Floats) -> Floats:
    both = np.empty((len(even), 2 * even.shape[1]))
    both[:, ::2] = even
    both[:, 1::2] = odd
    return both


def _solve_recurrence(value: Floats, carried: Floats) -> Floats:
    """Solves x[k] = value[k] + carried[k] · x[k-1], by doubling each term's reach until nothing more is carried."""
    reach = 1
    while reach < value.shape[1] and np.abs(carried).max() > 1e-20:
        value[:, reach:] += carried[:, reach:] * value[:, :-reach]
        carried[:, reach:] = carried[:, reach:] * carried[:, :-reach]
        reach *= 2
    return value.clip(0, 1)


def _with_long_repairs(hazard: Floats, reveals: Indices, repairs_end: Indices) -> Floats:
    """Gives the levels where repairs overlap later tests.

    It follows the working, hidden and found probabilities from piece to piece.
    """
    rows, edges = hazard.shape
    everyone = np.arange(rows)
    is_test = np.zeros((edges, rows))
    is_test[reveals, everyone[:, None]] = 1
    # The last row of `found` stays zero: edges at which no repair ends point there.
    began = np.full((edges, rows), edges)
    began[repairs_end, everyone[:, None]] = reveals
    step = np.diff(hazard, axis=1).T
    fails = -np.expm1(-step)
    survives = np.exp(-step)
    found = np.zeros((edges + 1, rows))
    hidden = np.zeros((edges, rows))
    working = np.ones((edges, rows))
    for piece in range(edges - 1):
        found[piece] = hidden[piece] * is_test[piece]
        hidden[piece] -= found[piece]
        working[piece] += found[began[piece], everyone]
        hidden[piece + 1] = hidden[piece] + working[piece] * fails[piece]
        working[piece + 1] = working[piece] * survives[piece]
    in_repair = found[:-2].cumsum(axis=0) - found[began[:-1], everyone].cumsum(axis=0)
    down = (hidden[:-1] + in_repair).clip(0, 0.5)
    with np.errstate(divide="ignore"):
        return np.where(down < 0.5, -np.log1p(-down), -np.log(working[:-1])).T
