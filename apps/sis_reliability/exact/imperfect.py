"""The levels of a mode whose tests can overlook or cause a failure, or whose repairs meet later tests or renewals.

`renewal` says what a level is. `hazard` is the mode's cumulative hazard at the edges of the pieces.
"""

from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices, Values, pick, side_by_side, solve_recurrence
from sis_reliability.exact.series import ModeBlock

_START = np.zeros((1, 1), dtype=np.intp)
#: A test that always leaves a device failed would give an infinite level, from which nothing can be subtracted.
_MOST_HARM = 1 - 1e-15


class Effects(NamedTuple):
    """At each edge: the chance that a hidden failure stays hidden, that a working mode is failed, and if it is new."""

    miss: Floats
    harm: Floats
    renewed: np.ndarray


def effects_on(block: ModeBlock, pieces: int) -> Effects:
    """Gives what the tests and renewals do to a mode, at each edge."""
    miss: Values = np.ones((1, pieces + 1))
    for tests, chance in block.misses:
        miss = miss * np.where(tests.happens(pieces), chance, 1)
    harm: Values = np.zeros((1, pieces + 1))
    for tests, chance in block.harms:
        harm = harm + (1 - harm) * np.where(tests.happens(pieces), chance, 0)
    renewed = block.renewals.happens(pieces) if block.renewals else np.zeros((1, pieces + 1), dtype=bool)
    return Effects(np.where(renewed, 0, miss), np.where(renewed, 0, np.minimum(harm, _MOST_HARM)), renewed)


def imperfect_levels(block: ModeBlock, hazard: Floats) -> Floats:
    """Gives the mode's level at the start of each piece."""
    pieces = hazard.shape[1] - 1
    effects = effects_on(block, pieces)
    # The start of the mission counts as a test that finds nothing and does no harm.
    marks = side_by_side([_START, block.reveals.edge])
    ends = side_by_side([_START, block.repairs_end.edge]) if block.repairs_end else marks
    following = side_by_side([marks[:, 1:], np.full((1, 1), pieces)])
    is_renewal = pick(effects.renewed, marks)
    cut_ends = np.where(pick(effects.renewed, following), np.minimum(ends, following), ends)
    cut_ends = np.where(is_renewal, marks, cut_ends)
    if (cut_ends <= following).all():
        return _from_test_to_test(hazard, effects, marks, cut_ends, block.reveals.counts(pieces))
    return _from_piece_to_piece(hazard, effects, marks[:, 1:], ends[:, 1:])


def _from_test_to_test(hazard: Floats, effects: Effects, marks: Indices, ends: Indices, latest: Indices) -> Floats:
    """Solves for x, the chance of being failed just before each test, where every repair ends by the next one.

    What a test leaves hidden, working and in repair is linear in x, and so is the next x.
    """
    miss = pick(effects.miss, marks)
    harm = pick(effects.harm, marks)
    harm[:, 0] = 0
    at_test = pick(hazard, marks)
    at_end = pick(hazard, ends)
    # The share of x that does not work once the test has looked: a repair of no length is over by then.
    unmended = np.where(ends == marks, miss, 1)
    fails = -np.expm1(at_test[:, :-1] - at_test[:, 1:])
    fails_after_repair = -np.expm1(at_end[:, :-1] - at_test[:, 1:])
    newly_failed = harm[:, :-1] + (1 - harm[:, :-1]) * fails
    repaired = (unmended - miss)[:, :-1]
    carried = miss[:, :-1] - unmended[:, :-1] * newly_failed + repaired * fails_after_repair
    first = np.zeros((len(carried), 1))
    before = solve_recurrence(side_by_side([first, newly_failed]), side_by_side([first, carried]))

    working = (1 - harm) * (1 - unmended * before)
    hidden = miss * before + harm * (1 - unmended * before)
    with np.errstate(divide="ignore"):
        during = -np.log1p(-harm) - np.log1p(-unmended * before)
        after = -np.log1p(-np.minimum(hidden - working * np.expm1(at_test - at_end), 1))
    is_over = np.arange(hazard.shape[1] - 1) >= pick(ends, latest)
    level = np.where(is_over, pick(after, latest), pick(during, latest))
    origin = np.where(is_over, pick(at_end, latest), pick(at_test, latest))
    return level + np.maximum(hazard[:, :-1] - origin, 0)


def _from_piece_to_piece(hazard: Floats, effects: Effects, tests: Indices, ends: Indices) -> Floats:
    """Follows the chances of working, of a hidden failure and of each repair, where repairs overlap later tests."""
    rows = max(map(len, (hazard, ends, *effects)))
    edges = hazard.shape[1]
    everyone = np.arange(rows)
    miss, harm, renewed = (np.broadcast_to(effect, (rows, edges)).T for effect in effects)
    # The last row of `found` stays zero: edges at which no repair ends point there.
    began = np.full((edges, rows), edges)
    began[ends, everyone[:, None]] = tests
    step = np.diff(hazard, axis=1).T
    fails = -np.expm1(-step)
    survives = np.exp(-step)
    with_renewal = set(np.nonzero(renewed)[0].tolist())
    found = np.zeros((edges + 1, rows))
    down = np.empty((edges - 1, rows))
    up = np.empty((edges - 1, rows))
    hidden = np.zeros(rows)
    in_repair = np.zeros(rows)
    working = np.ones(rows)
    for piece in range(edges - 1):
        found[piece] = hidden * (1 - miss[piece])
        mended = found[began[piece], everyone]
        in_repair = in_repair + found[piece] - mended
        working = working + mended
        hidden = hidden * miss[piece] + working * harm[piece]
        working = working * (1 - harm[piece])
        if piece in with_renewal:
            new = renewed[piece]
            found[: piece + 1, new] = hidden[new] = in_repair[new] = 0
            working[new] = 1
        down[piece] = hidden + in_repair
        up[piece] = working
        hidden = hidden + working * fails[piece]
        working = working * survives[piece]
    down = down.clip(0, 0.5)
    with np.errstate(divide="ignore"):
        return np.where(down < 0.5, -np.log1p(-down), -np.log(up)).T
