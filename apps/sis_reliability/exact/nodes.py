"""A function's structure as a tree whose branches are independent, and the one walk that evaluates it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from sis_reliability.exact.arrays import Floats, Indices
from sis_reliability.exact.chain import Chain
from sis_reliability.exact.diagram import Branch
from sis_reliability.exact.scenarios import Scenarios

#: Which pieces to evaluate; they are numbered row by row.
Selection = Indices | slice
_Value = TypeVar("_Value")


class Term(NamedTuple):
    """A hazard that grows within each piece by `slope` · `ages.growth`. A shape of None is 1."""

    slope: Floats
    shape: Floats | None
    ages: Sequence[Floats] = ()
    powers: Sequence[Floats] = ()


@dataclass(slots=True, eq=False)
class Unit:
    """A device, or the blocks of a common cause that fail all its devices. `renewal` says what a level is."""

    level: Floats
    terms: list[Term]
    chain: Chain | None
    alarm_rate: Floats | None = None  # of the detected failures that count in the PFH, per mission time
    level_in_service: Floats | None = None  # if its tests take time: the level as if they did not
    harm: Floats | None = None  # the part of that level which the tests at the piece's start added


@dataclass(slots=True, eq=False)
class Group:
    """A voting, in series with `common`. `channels` has one entry where all N are identical."""

    m: int
    n: int
    channels: "list[Node]"
    common: Unit | None = None


@dataclass(slots=True, eq=False)
class Decision:
    """Votings that share members, as a decision diagram whose last branch is its first decision."""

    branches: list[Branch]
    inputs: "list[Node]"


@dataclass(slots=True, eq=False)
class Conditioned:
    """A node that holds devices of a common cause with scenarios. `devices` has each one's column in those."""

    node: "Node"
    scenarios: Scenarios
    devices: Mapping[Unit, int]


Node = Unit | Group | Decision | Conditioned


class Arithmetic(Protocol[_Value]):
    """How to combine what is known of independent nodes, at some times in `pieces`."""

    pieces: Selection

    def of_unit(self, unit: Unit) -> _Value:
        """Gives the value of a unit."""

    def held_down(self, value: _Value, chance: Floats) -> _Value:
        """Gives the value of a unit that is also down, all through the piece, with this chance."""

    def at_least(self, count: int, values: Sequence[_Value]) -> _Value:
        """Gives the value of a node that is down while `count` or more of these are."""

    def decided(self, branches: Sequence[Branch], values: Sequence[_Value]) -> _Value:
        """Gives the value of a decision diagram with these inputs."""

    def mean(self, value: _Value, weights: Floats) -> _Value:
        """Gives the weighted sum over the first axis of the weights."""


def value_of(
    node: Node, arithmetic: Arithmetic[_Value], held: Sequence[tuple[Mapping[Unit, int], Floats]] = ()
) -> _Value:
    """Gives a node's value. `held` has the scenarios that are open, each on an axis of its own, outermost first."""
    if isinstance(node, Unit):
        value = arithmetic.of_unit(node)
        for devices, downs in held:
            if node in devices:
                value = arithmetic.held_down(value, downs[..., devices[node]])
        return value
    if isinstance(node, Group):
        values = [value_of(member, arithmetic, held) for member in node.channels]
        value = arithmetic.at_least(node.n - node.m + 1, values * (node.n // len(values)))
        return arithmetic.at_least(1, [value, arithmetic.of_unit(node.common)]) if node.common else value
    if isinstance(node, Decision):
        return arithmetic.decided(node.branches, [value_of(member, arithmetic, held) for member in node.inputs])
    scenarios = node.scenarios
    # Values are (times, pieces), with one more axis in front for each open cause.
    shape = (len(scenarios.weights), *[1] * (len(held) + 1), -1)
    downs = scenarios.downs[scenarios.kinds[:, arithmetic.pieces].reshape(shape)]
    value = value_of(node.node, arithmetic, [*held, (node.devices, downs)])
    return arithmetic.mean(value, scenarios.weights[:, arithmetic.pieces].reshape(shape))


def operations(node: Node) -> int:
    """Gives about how many array operations a node's value takes, counting each scenario's."""
    return _operations(node, [])[0]


def _operations(node: Node, around: Sequence[Conditioned]) -> tuple[int, set[Conditioned]]:
    """Gives the operations, and those of the causes around the node whose scenarios it depends on."""
    if isinstance(node, Conditioned):
        count, causes = _operations(node.node, [*around, node])
        return count, causes - {node}
    if isinstance(node, Unit):
        own = 1
        members = [(0, {cause for cause in around if node in cause.devices})]
    elif isinstance(node, Group):
        own = node.m * (node.n - node.m + 1)
        members = [_operations(member, around) for member in node.channels]
    else:
        own = len(node.branches)
        members = [_operations(member, around) for member in node.inputs]
    causes = {cause for _, reaching in members for cause in reaching}
    scenarios = math.prod(max(len(cause.scenarios.weights), 2) for cause in causes)
    return own * scenarios + sum(count for count, _ in members), causes
