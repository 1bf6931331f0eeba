"""The chance that a voted structure works, from the chances of its devices. Times are in hours."""

import itertools
import math
from collections import defaultdict
from functools import lru_cache
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
WORKING, HIDDEN = "working", "hidden"


class Subsystem(NamedTuple):
    needed: int
    beta: float
    channels: list  # each is a list of tags in series
    peers: list  # each is a list of the tags, one from each channel, that share a common cause
    mends_all: bool  # a test that finds a common cause failure has all peers mended, and not only its own


class Care(NamedTuple):
    """What clears one share of a tag's failures."""

    tests: tuple
    repair_hours: float = 0
    renewals: tuple = ()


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


def works(t, subsystems, rate_of, care_of, up=lambda tag: 1):
    """The chance that every subsystem works.

    `care_of(tag, is_found)` gives the `Care` of the failures that its proof tests find, or of the others.
    `up(tag)` is 0 where the tag is known to be down.
    """
    chance = 1
    for needed, beta, channels, all_peers, mends_all in subsystems:
        shared = beta if needed < len(channels) else 0
        alone = {tag: up(tag) for tags in channels for tag in tags}
        struck = {frozenset(): 1}  # the chance of each set of channels that common causes keep down
        for peers in all_peers:
            for layer, finders in _layers(peers):
                cares = tuple(care_of(tag, tag in finders) for tag in peers)
                for tag, care in zip(peers, cares, strict=True):
                    clearing = sorted({*care.tests, *care.renewals})
                    alone[tag] = alone[tag] * survival(
                        t, (1 - shared) * layer * rate_of(tag), clearing, care.repair_hours
                    )
                if shared:
                    rate = shared * layer * geometric_mean(map(rate_of, peers))
                    struck = _either(struck, _struck(t, rate, cares, mends_all))
        alive = [math.prod(alone[tag] for tag in tags) for tags in channels]
        chance = chance * sum(
            weight * _at_least(needed, [p for number, p in enumerate(alive) if number not in down])
            for down, weight in struck.items()
        )
    return chance


def _at_least(needed, alive):
    return sum(
        math.prod(p if working else 1 - p for p, working in zip(alive, state, strict=True))
        for state in itertools.product((0, 1), repeat=len(alive))
        if sum(state) >= needed
    )


def _either(one, other):
    joined = defaultdict(float)
    for (first, p), (second, q) in itertools.product(one.items(), other.items()):
        joined[first | second] += p * q
    return joined


def _struck(t, rate, cares, mends_all):
    """The chance of each set of peers that one common cause keeps down."""
    starts, chances = _course(rate, cares, mends_all)
    stretch = np.searchsorted(starts, t) - 1
    spared = np.exp(-rate * (t - starts[stretch]))
    found = defaultdict(float, {down: own[stretch] * spared for down, own in chances.items()})
    found[frozenset(range(len(cares)))] += 1 - spared
    return found


@lru_cache(maxsize=2000)
def _course(rate, cares, mends_all):
    """The moments at which something is done, and after each the chance of each set of peers being down.

    A peer's state is WORKING, HIDDEN, or the time at which its repair ends.
    """
    if mends_all:
        cares = [care._replace(repair_hours=max(each.repair_hours for each in cares)) for care in cares]
    moments = {0, *(each for care in cares for each in (*care.tests, *care.renewals))}
    moments = sorted(moments | {test + care.repair_hours for care in cares for test in care.tests})
    states = {(WORKING,) * len(cares): 1}
    chances = defaultdict(lambda: np.zeros(len(moments)))
    for number, (before, now) in enumerate(zip([0, *moments], moments, strict=False)):
        spared = math.exp(-rate * (now - before))
        following = defaultdict(float)
        for state, chance in states.items():
            hit = tuple(HIDDEN if each == WORKING else each for each in state)
            following[_attended(state, now, cares, mends_all)] += chance * spared
            following[_attended(hit, now, cares, mends_all)] += chance * (1 - spared)
        states = following
        for state, chance in states.items():
            chances[frozenset(peer for peer, each in enumerate(state) if each != WORKING)][number] += chance
    return np.array(moments), dict(chances)


def _attended(state, now, cares, mends_all):
    found = [each == HIDDEN and now in care.tests for each, care in zip(state, cares, strict=True)]
    after = []
    for each, care, is_found in zip(state, cares, found, strict=True):
        if each == HIDDEN and (is_found or (mends_all and any(found))):
            each = now + care.repair_hours
        after.append(WORKING if each == now or now in care.renewals else each)
    return tuple(after)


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
