"""Rewrites nested votings, with shared devices and common causes, as a tree of independent nodes.

A voting whose devices occur nowhere else is a module, and is evaluated on its own. A module within which devices are
shared becomes a decision diagram. A common cause's scenarios are summed at the smallest module with all its devices.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sis_reliability.exact.diagram import DiagramBuilder
from sis_reliability.exact.nodes import Conditioned, Decision, Group, Node, Unit
from sis_reliability.exact.scenarios import Scenarios


class Voted(NamedTuple):
    """A voting as the model states it: down while `lost` of its members are. A unit may stand in several places."""

    lost: int
    members: "Sequence[Unit | Voted]"


class Shared(NamedTuple):
    """A common cause. Its `unit` fails all its devices, each of which has a column in the scenarios."""

    unit: Unit
    devices: Mapping[Unit, int]
    scenarios: Scenarios | None = None


def arranged(voted: Voted, causes: Sequence[Shared]) -> Node:
    """Gives the node of a voting under these common causes, of which it may have all devices, some or none."""
    present = _places(voted)
    reaching = [cause for cause in causes if not present.keys().isdisjoint(cause.devices)]
    whole = _with_causes(voted, reaching)
    return _Modules(_places(whole), reaching).node(whole)


def linked(votings: Sequence[Voted], causes: Sequence[Shared]) -> list[list[int]]:
    """Gives the positions of the votings, in sets that have no device or common cause in common with other sets."""
    sets: list[tuple[list[int], set[Unit]]] = []
    for position, voted in enumerate(votings):
        positions = [position]
        units = set(_places(voted))
        units |= {cause.unit for cause in causes if not units.isdisjoint(cause.devices)}
        for other in [other for other in sets if not units.isdisjoint(other[1])]:
            sets.remove(other)
            positions += other[0]
            units |= other[1]
        sets.append((sorted(positions), units))
    return [positions for positions, _ in sets]


def _places(member: Unit | Voted) -> Counter[Unit]:
    """Counts the places of each unit."""
    return Counter(_units(member))


def _units(member: Unit | Voted) -> Iterable[Unit]:
    if isinstance(member, Unit):
        return [member]
    return [unit for inner in member.members for unit in _units(inner)]


def _with_causes(member: Unit | Voted, causes: Sequence[Shared]) -> Unit | Voted:
    """Puts each cause's unit in series with the largest parts that it fails on its own, which keeps modules whole."""
    units = set(_units(member))
    failing = []
    others = []
    for cause in causes:
        if units.isdisjoint(cause.devices):
            continue
        if _is_down(member, cause.devices):
            failing.append(cause.unit)
        else:
            others.append(cause)
    if others and isinstance(member, Voted):
        member = Voted(member.lost, [_with_causes(inner, others) for inner in member.members])
    return Voted(1, [*failing, member]) if failing else member


def _is_down(member: Unit | Voted, down: Mapping[Unit, int]) -> bool:
    if isinstance(member, Unit):
        return member in down
    return sum(_is_down(inner, down) for inner in member.members) >= member.lost


class _Modules:
    """Builds the node of each module, innermost first."""

    def __init__(self, places: Counter[Unit], causes: Sequence[Shared]) -> None:
        self._places = places
        self._unsummed = [cause for cause in causes if cause.scenarios]

    def node(self, module: Unit | Voted) -> Node:
        """Gives the node of a module."""
        node: Node
        if isinstance(module, Unit):
            node = module
        elif all(map(self._is_module, module.members)):
            count = len(module.members)
            node = Group(count - module.lost + 1, count, [self.node(member) for member in module.members])
        else:
            node = self._decision(module)
        return self._conditioned(node, module) if self._unsummed else node

    def _is_module(self, member: Unit | Voted) -> bool:
        return all(self._places[unit] == count for unit, count in _places(member).items())

    def _decision(self, module: Voted) -> Decision:
        builder = DiagramBuilder()
        inputs: dict[Node, int] = {}

        def function(member: Unit | Voted) -> int:
            if isinstance(member, Voted) and (member is module or not self._is_module(member)):
                return builder.at_least(member.lost, [function(inner) for inner in member.members])
            node = member if isinstance(member, Unit) else self.node(member)
            return builder.input(inputs.setdefault(node, len(inputs)))

        return Decision(builder.branches(function(module)), list(inputs))

    def _conditioned(self, node: Node, module: Unit | Voted) -> Node:
        inside = _places(module)
        unsummed = []
        for cause in self._unsummed:
            if cause.scenarios and all(unit in inside for unit in cause.devices if unit in self._places):
                node = Conditioned(node, cause.scenarios, cause.devices)
            else:
                unsummed.append(cause)
        self._unsummed = unsummed
        return node
