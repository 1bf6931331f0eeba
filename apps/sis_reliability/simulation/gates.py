"""Votes over parts, and the tree of them that one subsystem is."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from sis_reliability.model import Channel, ModelError, Subsystem, common_factor, paired_modes
from sis_reliability.simulation.blocks import DetectedFailures, HiddenMode, Outages
from sis_reliability.simulation.chain import Chain
from sis_reliability.simulation.part import DEFENSIVE, Flags, Floats, Indices, Part, Probes, ratio

_MOST_STORED_CHANCES = 50_000  # larger gates work theirs out for each batch of runs


class Gate(Part):
    """A part that is down while at least `needed` of its children are. One listed twice is two independent copies."""

    def __init__(self, children: Sequence[Part], needed: int) -> None:
        self._children = children
        self._needed = needed
        self._chances: Floats | None = None
        self.distinct = list(dict.fromkeys(children))
        self.steps = sum(child.steps for child in children)
        self.own_entries = sum(child.own_entries for child in self.distinct)
        self.feels_poisson_demands = any(child.feels_poisson_demands for child in children)

    def breaks(self) -> Floats:
        """Gives the times in hours at which any child's unavailability may jump."""
        return np.unique(np.concatenate([child.breaks() for child in self.distinct]))

    def prepare(self, edges: Floats) -> None:
        """Prepares the children, and combines their guesses into the gate's."""
        for child in self.distinct:
            child.prepare(edges)
        # With the likeliest first, few children are passed over, each of which costs a history of its own.
        self._children = sorted(self._children, key=lambda child: -child.guesses.sum())
        guesses = [child.guesses for child in self._children]
        self.guesses = self._combined(guesses)
        if not self.feels_poisson_demands and len(guesses) * self._needed * len(edges) <= _MOST_STORED_CHANCES:
            self._chances = self._chances_from(guesses)

    def guess(self, probes: Probes) -> Floats:
        """Gives the rough unavailability at each probe, from the children's where Poisson demands matter."""
        if self.feels_poisson_demands:
            return self._combined([child.guess(probes) for child in self._children])
        return super().guess(probes)

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        """Plays every child unforced, and says for each run whether enough of them are down."""
        down = np.zeros(len(probes), dtype=np.intp)
        for child in self._children:
            down += child.is_down(probes, rng)
        return down >= self._needed

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        """Draws which children are the first `needed` to be down, forces those, and gives the likelihood ratios.

        A child that is passed over must turn out to work. So the choices are disjoint events, and a history with
        more children down than needed is counted once.
        """
        if self._chances is None:
            chances = self._chances_from([child.guess(probes) for child in self._children])
            columns = np.arange(len(probes))
        else:
            chances = self._chances
            columns = probes.cell
        scores = np.ones(len(probes))
        missing = np.full(len(probes), self._needed)
        runs = np.arange(len(probes))
        for child, table in zip(self._children, chances, strict=True):
            active = _as_view(runs, len(probes))
            chance = table.take((missing[active] - 1) * table.shape[1] + columns[active])
            if chance.min(initial=1) == 1:
                down = runs
            else:
                chosen = rng.random(len(runs)) < chance
                # The chance where chosen, else 1 - chance, without the cost of a branch for each run.
                scores[active] /= np.abs(chance - ~chosen)
                down = runs.compress(chosen)
                working = runs.compress(~chosen)
                if len(working):
                    scores[working.compress(child.is_down(probes[working], rng))] = 0
            if len(down):
                active = _as_view(down, len(probes))
                scores[active] *= child.score(probes[down], rng)
                missing[active] -= 1
            runs = np.flatnonzero((missing > 0) & (scores > 0))
        scores[runs] = 0
        return scores

    def _chances_from(self, guesses: list[Floats]) -> Floats:
        """Gives the probability with which a child is chosen to be down, by [child, children missing - 1, column]."""
        later = _one_way(self._needed, len(guesses[0]))
        chances = np.empty((len(guesses), *later[1:].shape))
        for left, guess in enumerate(reversed(guesses), start=1):
            through = guess * later[:-1]
            past = later[1:]
            steered = ratio(through, through + past)
            blind = np.arange(1, self._needed + 1)[:, None] / left
            chances[-left] = np.where((through > 0) & (past > 0), steered + DEFENSIVE * (blind - steered), steered)
            later = _with_child(later, guess)
        return chances

    def _combined(self, guesses: list[Floats]) -> Floats:
        ways = _one_way(self._needed, len(guesses[0]))
        for guess in guesses:
            ways = _with_child(ways, guess)
        return np.minimum(ways[-1], 1.0)


def _as_view(runs: Indices, size: int) -> Indices | slice:
    """Gives an index that spares the copying when it takes every run."""
    return slice(None) if len(runs) == size else runs


def _one_way(needed: int, size: int) -> Floats:
    """Gives the table of ways for no children yet.

    Row k is to hold the sum, over all sets of k children, of the product of their guesses.
    """
    ways = np.zeros((needed + 1, size))
    ways[0] = 1
    return ways


def _with_child(ways: Floats, guess: Floats) -> Floats:
    extended = ways.copy()
    extended[1:] += guess * ways[:-1]
    return extended


def count_parts(part: Part) -> int:
    """Counts a part and all the distinct parts under it."""
    return 1 + sum(map(count_parts, part.distinct)) if isinstance(part, Gate) else 1


def build_subsystem(subsystem: Subsystem, mission: float) -> Part:
    """Builds the vote over the channels, in series with the blocks of their common causes, for `mission` hours."""
    channels = subsystem.all_channels
    factor = common_factor(subsystem)
    splits_hazard = factor > 0 and subsystem.ccf_model == "beta"

    pairings = paired_modes(subsystem) if factor * subsystem.beta else []
    common: list[Part] = [
        HiddenMode([(channels[c], channels[c].modes[m]) for c, m in members], factor * subsystem.beta, mission)
        for members in pairings
    ]
    mode_shares = {member: 1 - subsystem.beta for members in pairings for member in members} if splits_hazard else {}

    loads = [channel.detected.rate * channel.detected.restore_time for channel in channels if channel.detected]
    detected_share = 1.0
    if len(loads) > 1 and factor * subsystem.beta_detected:
        typical_load = float(np.prod(np.power(loads, 1 / len(loads))))
        common.append(DetectedFailures(factor * subsystem.beta_detected * typical_load))
        if splits_hazard:
            detected_share -= subsystem.beta_detected

    voters = []
    for index, channel in enumerate(channels[:1] if subsystem.channel else channels):
        shares = [mode_shares.get((index, position), 1.0) for position in range(len(channel.modes))]
        try:
            voters.append(_build_channel(channel, shares, detected_share, mission))
        except ModelError as error:
            raise error.within(subsystem.channel_field(index)) from None
    if subsystem.channel:
        voters *= subsystem.n
    vote = _gate(voters, needed=subsystem.n - subsystem.m + 1)
    return _gate([*common, vote], needed=1)


def _build_channel(channel: Channel, shares: list[float], detected_share: float, mission: float) -> Part:
    blocks: list[Part] = [Outages(channel.outages)] if channel.outages else []
    blocks += [HiddenMode([(channel, mode)], share, mission) for mode, share in zip(channel.modes, shares, strict=True)]
    if channel.detected:
        blocks.append(DetectedFailures(detected_share * channel.detected.rate * channel.detected.restore_time))
    if channel.markov:
        blocks.append(Chain(channel, channel.markov, mission))
    return _gate(blocks, 1)


def _gate(children: list[Part], needed: int) -> Part:
    return children[0] if len(children) == 1 else Gate(children, needed)
