"""The state of one mode at the start of every piece.

A mode that works with probability exp(-level) at the start of a piece works with probability
exp(-level - slope · Δ(age^shape)) within it, where age is time as a fraction of the mission. Levels and slopes of
blocks in series simply add.
"""

import numpy as np

from sis_reliability.exact.ages import growth
from sis_reliability.exact.arrays import Floats, Values, pick, side_by_side, solve_recurrence
from sis_reliability.exact.imperfect import imperfect_levels
from sis_reliability.exact.series import ModeBlock
from sis_reliability.exact.timeline import Events
from sis_reliability.model.limits import MAX_HAZARD

_START = np.zeros((1, 1), dtype=np.intp)
#: No probability shows a higher hazard, but it would swallow the small ones that follow a renewal.
_CERTAIN = 800.0


def level_and_slope(block: ModeBlock, ages: Floats, wear_is_retroactive: bool) -> tuple[Floats, Values]:
    """Gives a mode's level at the start of each piece, and its slope there, as the module defines them.

    `ages` are the edges of the pieces, as fractions of the mission. Retroactive wear is the approximation of Vale
    (2018); it knows no repair time, age or imperfect test.
    """
    reveals = block.reveals
    repairs_end = block.repairs_end
    is_perfect = not (block.harms or block.can_be_missed)
    if is_perfect and repairs_end is None and not block.ages and (wear_is_retroactive or not block.wear):
        slope = _worn_slope(block, ages.shape[1] - 1) if block.wear else block.hazard
        return slope * _since_revealed(ages**block.shape, reveals), slope
    hazard, slope = hazard_and_slope(block, ages)
    if (is_perfect and repairs_end is None) or not reveals.edge.size:
        return _since_revealed(hazard, reveals), slope
    if is_perfect and repairs_end and not block.renewals and (repairs_end.edge[:, :-1] <= reveals.edge[:, 1:]).all():
        return _with_short_repairs(hazard, reveals, repairs_end), slope
    return imperfect_levels(block, hazard), slope


def hazard_and_slope(block: ModeBlock, times: Floats) -> tuple[Floats, Values]:
    """Gives a mode's cumulative hazard at the edges of the pieces, whose times these are, and its slope in each."""
    if not (block.wear or block.ages):
        return block.hazard * times**block.shape, block.hazard
    slope = _worn_slope(block, times.shape[1] - 1) if block.wear else block.hazard
    if block.ages:
        ages = [rule.at_starts(times) for rule in block.ages]
        grown = growth(block.shape, ages, [rule.power for rule in block.ages], np.diff(times, axis=1))
    else:
        grown = np.diff(times**block.shape, axis=1)
    return side_by_side([np.zeros((1, 1)), np.minimum(slope * grown, _CERTAIN).cumsum(axis=1)]), slope


def _worn_slope(block: ModeBlock, pieces: int) -> Floats:
    # In logarithms: with a large shape the wear alone can overflow where its product with the hazard does not.
    with np.errstate(divide="ignore"):
        log_slope = np.log(block.hazard) + sum(rule.log_multiplier(pieces) for rule in block.wear)
    return np.exp(np.minimum(log_slope, np.log(MAX_HAZARD)))


def _since_revealed(cumulative: Floats, reveals: Events) -> Floats:
    return cumulative[:, :-1] - pick(cumulative, reveals.latest(cumulative.shape[1] - 1))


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
    found = solve_recurrence(found, carried)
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
