"""The two ways to combine independent nodes: their chances of being down, and those with how often they go down."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arrays import Floats, Values
from sis_reliability.exact.diagram import Branch
from sis_reliability.exact.nodes import Selection, Unit


def either(first: Floats, second: Floats) -> Floats:
    """Gives the probability of at least one of two independent events."""
    return first + second * (1 - first)


def at_least(count: int, events: Sequence[Floats]) -> Floats:
    """Gives the probability that `count` (1 or more) or more of some independent events happen."""
    reached = {1: events[0]}
    for done, event in enumerate(events[1:], start=2):
        # Downwards, so that each entry is read before it changes; totals that can no longer matter are skipped.
        for total in range(min(count, done), max(0, count - len(events) + done - 1), -1):
            if total == done:
                reached[total] = reached[total - 1] * event
            else:
                reached[total] = reached[total] + (reached.get(total - 1, 1.0) - reached[total]) * event
    return reached[count]


class Chances:
    """The `Arithmetic` of the probability of being down."""

    def __init__(self, pieces: Selection, of_unit: Callable[[Unit], Floats]) -> None:
        self.pieces = pieces
        self._of_unit = of_unit
        self._known: dict[Unit, Floats] = {}

    def of_unit(self, unit: Unit) -> Floats:
        if unit not in self._known:
            self._known[unit] = self._of_unit(unit)
        return self._known[unit]

    def held_down(self, value: Floats, chance: Floats) -> Floats:
        return either(value, chance)

    def at_least(self, count: int, values: Sequence[Floats]) -> Floats:
        return at_least(count, values)

    def decided(self, branches: Sequence[Branch], values: Sequence[Floats]) -> Floats:
        down: list[Values] = [0.0, 1.0]
        for number, if_down, if_up in branches:
            down.append(down[if_up] + values[number] * (down[if_down] - down[if_up]))
        return down[-1]

    def mean(self, value: Floats, weights: Floats) -> Floats:
        return (value * weights).sum(axis=0)


class Flow(NamedTuple):
    """The probabilities of working and of being down, each with its own digits, and the frequency of going down."""

    up: Values
    down: Values
    frequency: Values


class Flows:
    """The `Arithmetic` of `Flow`s. A node goes down when one of its members does while that member is critical."""

    def __init__(self, pieces: Selection, of_unit: Callable[[Unit], Flow]) -> None:
        self.pieces = pieces
        self.of_unit = of_unit

    def held_down(self, value: Flow, chance: Floats) -> Flow:
        free = 1 - chance
        return Flow(value.up * free, value.down + value.up * chance, value.frequency * free)

    def at_least(self, count: int, values: Sequence[Flow]) -> Flow:
        # By the number of members down so far, short of `count`: its probability, and the frequency of one more.
        exactly: list[Values] = [values[0].up, values[0].down]
        failing: list[Values] = [values[0].frequency, 0.0]
        lost = exactly[1] if count == 1 else 0.0
        exactly = (exactly + [0.0] * count)[:count]
        failing = (failing + [0.0] * count)[:count]
        for done, (up, down, frequency) in enumerate(values[1:], start=2):
            lost = lost + exactly[-1] * down
            for total in range(min(done, count - 1), -1, -1):
                failing[total] = failing[total] * up + exactly[total] * frequency
                exactly[total] = exactly[total] * up
                if total:
                    failing[total] = failing[total] + failing[total - 1] * down
                    exactly[total] = exactly[total] + exactly[total - 1] * down
        return Flow(sum(exactly), lost, failing[-1])

    def decided(self, branches: Sequence[Branch], values: Sequence[Flow]) -> Flow:
        flows = [Flow(1.0, 0.0, 0.0), Flow(0.0, 1.0, 0.0)]
        for number, if_down, if_up in branches:
            up, down, frequency = values[number]
            worse = flows[if_down]
            better = flows[if_up]
            critical = np.where(worse.down < 0.5, worse.down - better.down, better.up - worse.up)
            flow = Flow(
                up=down * worse.up + up * better.up,
                down=down * worse.down + up * better.down,
                frequency=down * worse.frequency + up * better.frequency + frequency * np.maximum(critical, 0),
            )
            flows.append(flow)
        return flows[-1]

    def mean(self, value: Flow, weights: Floats) -> Flow:
        return Flow(*((part * weights).sum(axis=0) for part in value))
