"""U(t) of a batch of like models, on the pieces between their events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices, Values, key_of
from sis_reliability.exact.blocks import Series, Splitter, Vote
from sis_reliability.exact.chain import Chain
from sis_reliability.exact.renewal import level_and_slope
from sis_reliability.model import Model, ModelError

#: Pieces × modes of one model.
MAX_WORK = 3e7
#: Which pieces to evaluate; they are numbered row by row.
Selection = Indices | slice


@dataclass(slots=True)
class Unit:
    """A channel, or a subsystem's common blocks. `renewal` says what level and slope are; a shape of None is 1."""

    level: Floats
    terms: list[tuple[Floats, Floats | None]]
    chain: Chain | None


@dataclass(slots=True)
class Group:
    """A subsystem. `channels` has one entry where all N are identical."""

    m: int
    n: int
    channels: list[Unit]
    common: Unit | None


class System:
    """U(t) of models that differ only in their numbers, or of one model under many `scales`.

    The scales are columns of draws, by mode group. `edges` are the ends of the pieces, in hours.
    """

    def __init__(
        self, models: Sequence[Model], scales: Mapping[str, Floats] | None = None, wear_is_retroactive: bool = False
    ) -> None:
        splitter = Splitter([model.mission_time for model in models], scales or {})
        votes = []
        for index, alike in enumerate(zip(*(model.subsystems for model in models), strict=True)):
            try:
                votes.append(splitter.vote(alike))
            except ModelError as error:
                raise error if error.field == "subsystems" else error.within(f"subsystems[{index}]") from None
        splitter.timeline.close()
        self.edges = splitter.timeline.edges
        self.tests = splitter.tests
        self.rows = len(next(iter(scales.values()))) if scales else len(models)
        self.pieces = self.edges.shape[1] - 1
        modes = sum(len(channel.modes) + 1 for vote in votes for channel in vote.channels)
        if self.pieces * modes > MAX_WORK:
            raise ModelError("subsystems", f"{self.pieces} events × {modes} blocks is past the limit of {MAX_WORK:g}")
        self._ages = self.edges / splitter.mission_time
        self._wear_is_retroactive = wear_is_retroactive
        #: The start and length of each piece, as fractions of the mission.
        self.start = self._flat(self._ages[:, :-1])
        self.width = self._flat((self.edges[:, 1:] - self.edges[:, :-1]) / self.edges[:, -1:])
        self.groups = [self._group(vote) for vote in votes]
        self.chains = [unit.chain for group in self.groups for unit in group.channels if unit.chain]

    def _flat(self, values: Values) -> Floats:
        flat = np.empty((self.rows, self.pieces))
        flat[:] = values
        return flat.reshape(-1)

    def _group(self, vote: Vote) -> Group:
        channels = [self._unit(channel) for channel in vote.channels]
        common = self._unit(vote.common) if vote.common else None
        return Group(m=vote.m, n=vote.n, channels=channels, common=common)

    def _unit(self, series: Series) -> Unit:
        level: Values = 0.0 if series.detected is None else np.log1p(series.detected)
        slopes: dict[float | bytes, tuple[Values, Values]] = {}
        for block in series.modes:
            block_level, slope = level_and_slope(block, self._ages, self._wear_is_retroactive)
            level = level + block_level
            key = key_of(block.shape)
            if key in slopes:
                slope = slopes[key][0] + slope
            slopes[key] = (slope, block.shape)
        if series.outages:
            starts, ends = series.outages
            level = np.where(starts.counts(self.pieces) > ends.counts(self.pieces), np.inf, level)
        terms = [(self._flat(slope), None if key == 1 else self._flat(shape)) for key, (slope, shape) in slopes.items()]
        return Unit(self._flat(level), terms, series.chain)

    def down(self, pieces: Selection, fractions: Floats) -> Floats:
        """Gives u of the whole function, then of each subsystem: (1 + subsystems, times, pieces).

        `fractions` (times, pieces or 1) says how far into each piece to look.
        """
        elapsed = fractions * self.width[pieces]
        result = np.empty((1 + len(self.groups), *elapsed.shape))
        for index, group in enumerate(self.groups, start=1):
            channels = [self.unit_down(unit, pieces, elapsed) for unit in group.channels]
            down = at_least(group.n - group.m + 1, channels * (group.n // len(channels)))
            result[index] = either(down, self.unit_down(group.common, pieces, elapsed)) if group.common else down
            result[0] = result[1] if index == 1 else either(result[0], result[index])
        return result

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
        for slope, shape in unit.terms:
            growth = elapsed if shape is None else _power_growth(self.start[pieces], elapsed, shape[pieces])
            total = total - slope[pieces] * growth
        return total if unit.terms else np.broadcast_to(total, elapsed.shape)

    def _phases(self, chain: Chain, pieces: Selection) -> tuple[Indices, Floats]:
        """Gives the chain's phase that holds each piece, and the hours from its start to the piece's."""
        numbers = np.arange(*pieces.indices(len(self.width))) if isinstance(pieces, slice) else pieces
        starts = self.edges[0, numbers % self.pieces]
        phases = chain.edges.searchsorted(starts, side="right") - 1
        return phases, starts - chain.edges[phases]

    def stiffness(self) -> Floats | None:
        """Gives the most jumps that a chain can expect in each piece; None without chains."""
        if not self.chains:
            return None
        rates = np.max([chain.rates[self._phases(chain, slice(None))[0]] for chain in self.chains], axis=0)
        return rates * self.width * self.edges[0, -1]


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


def _power_growth(start: Floats, elapsed: Floats, shape: Floats) -> Floats:
    """Gives (start + elapsed)^shape - start^shape, without cancellation."""
    return (start + elapsed) ** shape * -np.expm1(-shape * np.log1p(elapsed / np.maximum(start, 1e-300)))
