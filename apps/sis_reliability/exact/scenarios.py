"""Which of its devices a common cause holds down, given that it does not hold them all.

Within a piece, a strike is all that can happen, and it leaves every device down. So a cause is one block that fails
them all and, while that block works, a choice among scenarios whose chances are constant in each piece.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices, ranges
from sis_reliability.exact.limits import too_much
from sis_reliability.exact.series import Stream
from sis_reliability.exact.strikes import Course, Downs, follow

_MOST_ENTRIES = 6e6  # scenarios × pieces
_NONE_DOWN = 0
_ALL_DOWN = 1


@dataclass(slots=True, eq=False)
class Scenarios:
    """`weights` and `kinds` are (scenarios, pieces). A kind is a row of `downs`: each device's chance of being down."""

    weights: Floats
    kinds: Indices
    downs: Floats


class Spread(NamedTuple):
    """Scenarios in a sparse form, sorted by place: a piece, numbered row by row, or one of a stream's events."""

    place: Indices
    kind: Indices
    weight: Floats
    downs: Floats

    def at(self, places: Indices) -> tuple[Indices, Indices]:
        """Gives the entries at each of these places in turn, and for each entry its place's position among them."""
        counts = np.bincount(self.place)
        _require_room(counts[places].sum())
        return ranges((counts.cumsum() - counts)[places], counts[places])


def level_and_spread(stream: Stream, hazard: Floats) -> tuple[Floats, Spread]:
    """Gives the level (rows, pieces) of the block that holds all of a stream's devices down, and its scenarios.

    `hazard` is the cumulative hazard of its strikes at each edge, with a row for each model.
    """
    devices = len(stream.holders)
    numbers: dict[Downs, int] = {(0.0,) * devices: _NONE_DOWN, (1.0,) * devices: _ALL_DOWN}
    if _has_one_schedule(stream):
        runs = [(hazard, follow(stream, 0, hazard, numbers))]
    else:
        runs = [(own, follow(stream, row, own, numbers)) for row, own in enumerate(hazard[:, None])]
    downs = np.array(list(numbers))
    levels, spreads = zip(*(_by_piece(course, own, downs) for own, course in runs), strict=True)
    pieces = hazard.shape[1] - 1
    place = np.concatenate([spread.place + row * pieces for row, spread in enumerate(spreads)])
    kind = np.concatenate([spread.kind for spread in spreads])
    weight = np.concatenate([spread.weight for spread in spreads])
    return np.concatenate(levels), Spread(place, kind, weight, downs)


def scenarios_of(spreads: Sequence[Spread]) -> Scenarios:
    """Gives the scenarios of independent streams over the same devices: a device is down if any has it down."""
    spread = reduce(_joined, spreads)
    counts = np.bincount(spread.place)
    _require_room(counts.max() * len(counts))
    slot = np.arange(len(spread.place)) - (counts.cumsum() - counts)[spread.place]
    weights = np.zeros((counts.max(), len(counts)))
    kinds = np.zeros(weights.shape, dtype=np.intp)
    weights[slot, spread.place] = spread.weight
    kinds[slot, spread.place] = spread.kind
    return Scenarios(weights, kinds, spread.downs)


def _has_one_schedule(stream: Stream) -> bool:
    numbers = [copy.repair_time for copy in stream.copies]
    numbers += [miss.chance for copy in stream.copies for miss in copy.misses]
    return len(stream.strikes.reveals.edge) == 1 and not any(isinstance(number, np.ndarray) for number in numbers)


def _by_piece(course: Course, hazard: Floats, downs: Floats) -> tuple[Floats, Spread]:
    rows, edges = hazard.shape
    steps = len(course.edges)
    place = (course.step + steps * np.arange(rows)[:, None]).reshape(-1)
    kind = np.tile(course.downs, rows)
    weight = course.weight.T.reshape(-1)
    is_all = kind == _ALL_DOWN
    all_down = np.bincount(place[is_all], weight[is_all], rows * steps)
    not_all = np.bincount(place[~is_all], weight[~is_all], rows * steps)
    with np.errstate(divide="ignore"):
        level = np.where(all_down < 0.5, -np.log1p(-np.minimum(all_down, 0.5)), -np.log(not_all))

    # The scenario with no device down takes the rest, so that every place has one, however small `not_all` is.
    some = ~is_all & (kind != _NONE_DOWN)
    share = weight[some] / np.maximum(not_all[place[some]], 1e-300)
    rest = np.maximum(1 - np.bincount(place[some], share, rows * steps), 0)
    by_step = _merged(
        np.concatenate([place[some], np.arange(rows * steps)]),
        np.concatenate([kind[some], np.full(rows * steps, _NONE_DOWN)]),
        np.concatenate([share, rest]),
        downs,
    )
    latest = course.edges.searchsorted(np.arange(edges - 1), side="right") - 1
    entries, piece = by_step.at((latest + steps * np.arange(rows)[:, None]).reshape(-1))
    since = hazard[:, :-1] - hazard[:, course.edges[latest]]
    return level.reshape(rows, steps)[:, latest] + since, Spread(
        piece, by_step.kind[entries], by_step.weight[entries], downs
    )


def _joined(first: Spread, second: Spread) -> Spread:
    right, left = second.at(first.place)
    pairs, pair = np.unique(first.kind[left] * len(second.downs) + second.kind[right], return_inverse=True)
    _require_room(len(pairs) * first.downs.shape[1])
    one = first.downs[pairs // len(second.downs)]
    other = second.downs[pairs % len(second.downs)]
    downs, kind = np.unique(one + other * (1 - one), axis=0, return_inverse=True)
    return _merged(first.place[left], kind.reshape(-1)[pair], first.weight[left] * second.weight[right], downs)


def _merged(place: Indices, kind: Indices, weight: Floats, downs: Floats) -> Spread:
    """Adds up the entries of one place and kind."""
    keys, entry = np.unique(place * len(downs) + kind, return_inverse=True)
    return Spread(keys // len(downs), keys % len(downs), np.bincount(entry, weight).astype(float), downs)


def _require_room(entries: int) -> None:
    if entries > _MOST_ENTRIES:
        raise too_much("a common cause can leave its devices down in too many combinations")
