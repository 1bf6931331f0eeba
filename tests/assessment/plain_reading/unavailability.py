"""The chance that a voted structure works, from the chances of its devices. Times are in hours."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


class Subsystem(NamedTuple):
    needed: int
    beta: float
    channels: list  # each is a list of tags in series
    peers: list  # each is a list of the tags, one from each channel, that share a common cause


def mean_between(edges, function):
    """The mean of a function that is smooth between the edges."""
    halves = np.diff(edges)[:, None] / 2
    times = edges[:-1, None] + halves * (NODES + 1)
    return float((function(times) * halves * WEIGHTS).sum() / (edges[-1] - edges[0]))


def survival(t, rate, tests, repair_hours=0):
    """The chance that a failure mode has not struck, or has been found by a test and repaired."""
    if not repair_hours:
        starts = np.array([0, *tests])
        return np.exp(-rate * (t - starts[np.searchsorted(starts, t) - 1]))
    starts, weights = _restarts(rate, tuple(tests), repair_hours)
    return weights[np.searchsorted(starts, t) - 1] * np.exp(-rate * t)


@lru_cache(maxsize=2000)
def _restarts(rate, tests, repair_hours):
    """The times at which repairs end. After each, the mode works with the chance weight * exp(-rate * t)."""
    starts, weights, under_repair = [0], [1], []
    for test in (*tests, math.inf):
        while under_repair and under_repair[0][0] <= test:
            end, chance = under_repair.pop(0)
            starts.append(end)
            weights.append(weights[-1] + chance * math.exp(rate * end))
        found = 1 - weights[-1] * math.exp(-rate * test) - sum(chance for _, chance in under_repair)
        under_repair.append((test + repair_hours, found))
    return np.array(starts), np.array(weights)


def works(subsystems, lasts, up=lambda tag: 1):
    """The chance that every subsystem works.

    `lasts(tags, share, finders)` is the chance that a share of the hazard that the tags have in common has not
    failed them. `finders` are those of them whose proof tests find that share.
    `up(tag)` is 0 where the tag is known to be down.
    """
    chance = 1
    for needed, beta, channels, all_peers in subsystems:
        shared = beta if needed < len(channels) else 0
        alone = {tag: up(tag) for tags in channels for tag in tags}
        for peers in all_peers:
            for layer, finders in _layers(peers):
                for tag in peers:
                    alone[tag] = alone[tag] * lasts([tag], (1 - shared) * layer, [tag] if tag in finders else [])
                if shared:
                    chance = chance * lasts(peers, shared * layer, finders)
        alive = [math.prod(alone[tag] for tag in tags) for tags in channels]
        chance = chance * sum(
            math.prod(p if working else 1 - p for p, working in zip(alive, state, strict=True))
            for state in itertools.product((0, 1), repeat=len(alive))
            if sum(state) >= needed
        )
    return chance


def common_causes(channels):
    """Devices of a group that every channel has belong together; the others are paired by falling design rate."""
    left = [sorted(tags, key=_falling_rate) for tags in channels]
    for group in {tag.group for tag in left[0]}:
        while all(own := [[tag for tag in tags if tag.group == group] for tags in left]):
            yield (peers := [tags[0] for tags in own])
            left = [[tag for tag in tags if tag not in peers] for tags in left]
    yield from zip(*left, strict=True)


def _falling_rate(tag):
    return -tag.records.groups[tag.group]["design_rate"], tag.group, tag.name


def _layers(tags):
    """The shares of the tags' common hazard, each with those of them whose proof tests find it."""
    cuts = sorted({0, 1, *(tag.coverage for tag in tags)})
    return [(high - low, [tag for tag in tags if high <= tag.coverage]) for low, high in itertools.pairwise(cuts)]
