"""U(t) of a batch of like models, on the pieces between their events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sis_reliability.exact.ages import growth
from sis_reliability.exact.arithmetic import Chances, at_least, either
from sis_reliability.exact.arranging import Shared, Voted, arranged, linked
from sis_reliability.exact.arrays import Floats, Indices
from sis_reliability.exact.blocks import Named, Splitter, Vote
from sis_reliability.exact.chain import Chain
from sis_reliability.exact.folding import Fold
from sis_reliability.exact.limits import too_much
from sis_reliability.exact.nodes import Conditioned, Group, Node, Selection, Unit, operations, value_of
from sis_reliability.exact.units import UnitBuilder
from sis_reliability.model import Model, ModelError
from sis_reliability.model.layout import Gate, layout

__all__ = ["MAX_WORK", "Group", "Selection", "System", "Unit", "at_least", "either"]

#: Pieces × modes of one model.
MAX_WORK = 3e7
#: Pieces × operations on the structure.
MAX_OPERATIONS = 5e8
#: Pieces × operations at a time, which bounds the memory of the intermediate values.
_AT_ONCE = 400_000


class System:
    """U(t) of models that differ only in their numbers, or of one model under many `scales`.

    The scales are columns of draws, by mode group. With `folds`, each model's mission is cut short as its fold says.
    `edges` are the ends of the pieces, in hours; the ascending `cuts` are among them. `rows` is for one
    model whose numbers are `Column`s.
    """

    def __init__(
        self,
        models: Sequence[Model],
        scales: Mapping[str, Floats] | None = None,
        wear_is_retroactive: bool = False,
        folds: Sequence[Fold] | None = None,
        cuts: Sequence[float] = (),
        rows: int | None = None,
    ) -> None:
        horizons = [fold.horizon for fold in folds] if folds else [model.mission_time for model in models]
        splitter = Splitter(horizons, scales or {})
        votes = _votes(splitter, models)
        layouts = [layout(model) for model in models] if models[0].devices else []
        named = splitter.named(layouts, len(models[0].devices or ())) if layouts else Named([], [])
        repeats_from = splitter.timeline.listed([[fold.repeats_from] for fold in folds]) if folds else None
        if cuts:
            splitter.timeline.listed([cuts])
        splitter.timeline.close()
        self.edges = splitter.timeline.edges
        self.tests = splitter.tests
        self.rows = len(next(iter(scales.values()))) if scales else rows or len(models)
        self.pieces = self.edges.shape[1] - 1
        devices = [*named.devices, *(channel for vote in votes.values() for channel in vote.channels)]
        modes = sum(len(device.modes) + 1 for device in devices)
        if self.pieces * modes > MAX_WORK:
            raise too_much(f"{self.pieces} events × {modes} blocks is past the limit of {MAX_WORK:g}")

        builder = UnitBuilder(self.edges / splitter.mission_time, self.rows, wear_is_retroactive)
        widths = (self.edges[:, 1:] - self.edges[:, :-1]) / self.edges[:, -1:]
        #: The start and length of each piece, as fractions of the mission, or of the fold's horizon.
        self.start = builder.start
        self.width = builder.flat(widths)
        #: The share of the whole mission that each piece stands for.
        self.weight = self.width
        if folds and repeats_from:
            repeats = np.array([[fold.repeats] for fold in folds])
            counted = widths * (1 + repeats * repeats_from.counts(self.pieces))
            self.weight = builder.flat(counted / counted.sum(axis=1, keepdims=True))

        nodes = {index: _own_group(vote, builder) for index, vote in votes.items()}
        #: The independent parts of the function, which are in series.
        self.parts = list(nodes.values())
        if layouts:
            gates = {index: gate for index, gate in enumerate(layouts[0].gates) if index not in votes}
            self._add_named(nodes, gates, named, builder)
        #: Each subsystem on its own.
        self.groups = [nodes[index] for index in range(len(nodes))]
        self.units = builder.units
        self.chains = [unit.chain for unit in self.units if unit.chain]
        self._operations = sum(map(operations, {*self.groups, *self.parts}))
        if self._operations > _AT_ONCE or self.pieces * self._operations > MAX_OPERATIONS:
            raise too_much("the votings and common causes combine in too many ways")

    def _add_named(self, nodes: dict[int, Node], gates: dict[int, Gate], named: Named, builder: UnitBuilder) -> None:
        """Adds the nodes of the subsystems that vote over named devices."""
        units = [builder.device(series) for series in named.devices]
        causes = []
        for cause, series in named.causes:
            unit, scenarios = builder.cause(series)
            causes.append(Shared(unit, {units[number]: place for place, number in enumerate(cause.devices)}, scenarios))
        votings = [_voted(gate, units) for gate in gates.values()]
        alone = [arranged(voted, causes) for voted in votings]
        nodes.update(zip(gates, alone, strict=True))
        for positions in linked(votings, causes):
            if len(positions) == 1:
                self.parts.append(alone[positions[0]])
            else:
                self.parts.append(arranged(Voted(1, [votings[position] for position in positions]), causes))

    def down(self, pieces: Selection, fractions: Floats) -> Floats:
        """Gives u of the whole function, then of each subsystem: (1 + subsystems, times, pieces).

        `fractions` (times, pieces or 1) says how far into each piece to look.
        """
        return self.in_portions(self._down, pieces, fractions)

    def _down(self, pieces: Selection, fractions: Floats) -> Floats:
        elapsed = fractions * self.width[pieces]
        chances = Chances(pieces, lambda unit: self.unit_down(unit, pieces, elapsed))
        result = np.empty((1 + len(self.groups), *elapsed.shape))
        known = {}
        for index, group in enumerate(self.groups, start=1):
            known[group] = result[index] = value_of(group, chances)
        result[0] = at_least(1, [known[part] if part in known else value_of(part, chances) for part in self.parts])
        return result

    def in_portions(
        self, function: Callable[[Selection, Floats], Floats], pieces: Selection, fractions: Floats
    ) -> Floats:
        """Gives a function of the structure, (values, times, pieces), taking few pieces at a time if that is large."""
        count = len(self.width[pieces])
        step = _AT_ONCE // self._operations
        if count <= step:
            return function(pieces, fractions)
        numbers = self._numbers(pieces)
        fractions = np.broadcast_to(fractions, (len(fractions), count))
        portions = (slice(begin, begin + step) for begin in range(0, count, step))
        return np.concatenate([function(numbers[portion], fractions[:, portion]) for portion in portions], axis=2)

    def unit_down(self, unit: Unit, pieces: Selection, elapsed: Floats) -> Floats:
        """Gives the probability that a unit is down, `elapsed` fractions of the mission into each piece."""
        down = np.expm1(self.log_working(unit, pieces, elapsed))
        np.negative(down, out=down)
        if unit.chain is None:
            return down
        phases, offsets = self._phases(unit.chain, pieces)
        return either(down, unit.chain.failed(phases, offsets + elapsed * self.edges[0, -1]))

    def log_working(self, unit: Unit, pieces: Selection, elapsed: Floats) -> Floats:
        """Gives the logarithm of the probability that all of a unit works, apart from its chain."""
        total = -unit.level[pieces]
        for slope, shape, ages, powers in unit.terms:
            grown = elapsed
            if shape is not None:
                grown = growth(shape[pieces], [age[pieces] for age in ages], [each[pieces] for each in powers], elapsed)
            total = total - slope[pieces] * grown
        return total if unit.terms else np.broadcast_to(total, elapsed.shape)

    def _numbers(self, pieces: Selection) -> Indices:
        return np.arange(*pieces.indices(len(self.width))) if isinstance(pieces, slice) else pieces

    def _phases(self, chain: Chain, pieces: Selection) -> tuple[Indices, Floats]:
        """Gives the chain's phase that holds each piece, and the hours from its start to the piece's."""
        starts = self.edges[0, self._numbers(pieces) % self.pieces]
        phases = chain.edges.searchsorted(starts, side="right") - 1
        return phases, starts - chain.edges[phases]

    def stiffness(self) -> Floats | None:
        """Gives the most jumps that a chain can expect in each piece; None without chains."""
        if not self.chains:
            return None
        rates = np.max([chain.rates[self._phases(chain, slice(None))[0]] for chain in self.chains], axis=0)
        return rates * self.width * self.edges[0, -1]


def _votes(splitter: Splitter, models: Sequence[Model]) -> dict[int, Vote]:
    """Gives the blocks of the subsystems that have channels of their own, by index."""
    votes = {}
    for index, alike in enumerate(zip(*[model.subsystems for model in models], strict=True)):
        if alike[0].of is None:
            try:
                votes[index] = splitter.vote(alike)
            except ModelError as error:
                raise error if error.field == "subsystems" else error.within(f"subsystems[{index}]") from None
    return votes


def _own_group(vote: Vote, builder: UnitBuilder) -> Node:
    channels = [builder.device(series) for series in vote.channels]
    common, scenarios = builder.cause(vote.common) if vote.common else (None, None)
    if scenarios is None:
        return Group(vote.m, vote.n, list(channels), common)
    # Scenarios tell identical channels apart.
    channels = [replace(unit) for unit in channels * (vote.n // len(channels))]
    devices = {unit: place for place, unit in enumerate(channels)}
    return Group(1, 1, [Conditioned(Group(vote.m, vote.n, list(channels)), scenarios, devices)], common)


def _voted(gate: Gate, units: Sequence[Unit]) -> Voted:
    members = [_voted(member, units) if isinstance(member, Gate) else units[member] for member in gate.members]
    return Voted(len(members) - gate.needed + 1, members)
