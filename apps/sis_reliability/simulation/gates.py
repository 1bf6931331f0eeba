"""Votes over parts, and the tree of them that one subsystem is."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from sis_reliability.model import Channel, ModelError, Subsystem, common_factor, paired_modes
from sis_reliability.simulation.blocks import DetectedFailures, HiddenMode, Outages
from sis_reliability.simulation.chain import Chain
from sis_reliability.simulation.part import DEFENSIVE, Flags, Floats, Part, Probes, ratio


class Gate(Part):
    """Down while at least `needed` of its children are. A child listed twice is two independent copies."""

    def __init__(self, children: Sequence[Part], needed: int) -> None:
        self._children = children
        self._needed = needed
        self.distinct = list(dict.fromkeys(children))
        self.steps = sum(child.steps for child in children)
        self.own_entries = sum(child.own_entries for child in self.distinct)
        self.feels_poisson_demands = any(child.feels_poisson_demands for child in children)

    def breaks(self) -> Floats:
        return np.unique(np.concatenate([child.breaks() for child in self.distinct]))

    def prepare(self, edges: Floats) -> None:
        for child in self.distinct:
            child.prepare(edges)
        self.guesses = self._combined([child.guesses for child in self._children])

    def guess(self, probes: Probes) -> Floats:
        if self.feels_poisson_demands:
            return self._combined([child.guess(probes) for child in self._children])
        return super().guess(probes)

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        down = np.zeros(len(probes), dtype=np.intp)
        for child in self._children:
            down += child.is_down(probes, rng)
        return down >= self._needed

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        """Draw which children are the first `needed` to be down, and force those.

        A child that is passed over must turn out to work. So the choices are disjoint events, and a history with
        more children down than needed is counted once.
        """
        guesses = [child.guess(probes) for child in self._children]
        ways = [_one_way(self._needed, len(probes))]
        for guess in reversed(guesses):
            ways.insert(0, _with_child(ways[0], guess))
        scores = (ways[0][-1] > 0).astype(float)
        missing = np.full(len(probes), self._needed)
        for position, child in enumerate(self._children):
            runs = np.flatnonzero((missing > 0) & (scores > 0))
            wanted, later = missing[runs], ways[position + 1]
            through, past = guesses[position][runs] * later[wanted - 1, runs], later[wanted, runs]
            chance = ratio(through, through + past)
            blind = wanted / (len(self._children) - position)
            chance = np.where((through > 0) & (past > 0), chance + DEFENSIVE * (blind - chance), chance)
            chosen = rng.random(len(runs)) < chance
            down, working = runs[chosen], runs[~chosen]
            if len(down):
                scores[down] *= child.score(probes[down], rng) / chance[chosen]
                missing[down] -= 1
            if len(working):
                scores[working] *= ~child.is_down(probes[working], rng) / (1 - chance[~chosen])
        return np.where(missing == 0, scores, 0.0)

    def _combined(self, guesses: list[Floats]) -> Floats:
        ways = _one_way(self._needed, len(guesses[0]))
        for guess in guesses:
            ways = _with_child(ways, guess)
        return np.minimum(ways[-1], 1.0)


def _one_way(needed: int, size: int) -> Floats:
    """Row k is to hold the sum, over all sets of k children, of the product of their guesses. This is for none."""
    ways = np.zeros((needed + 1, size))
    ways[0] = 1
    return ways


def _with_child(ways: Floats, guess: Floats) -> Floats:
    extended = ways.copy()
    extended[1:] += guess * ways[:-1]
    return extended


def count_parts(part: Part) -> int:
    return 1 + sum(map(count_parts, part.distinct)) if isinstance(part, Gate) else 1


def build_subsystem(subsystem: Subsystem, mission: float) -> Part:
    """The vote over the channels, in series with the blocks of their common causes."""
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
        detected_share -= subsystem.beta_detected * splits_hazard

    voters = []
    for index, channel in enumerate(channels[:1] if subsystem.channel else channels):
        shares = [mode_shares.get((index, position), 1.0) for position in range(len(channel.modes))]
        try:
            voters.append(_build_channel(channel, shares, detected_share, mission))
        except ModelError as error:
            raise error.within(subsystem.channel_field(index)) from None
    if subsystem.channel:
        voters *= subsystem.n
    return _gate([*common, _gate(voters, subsystem.n - subsystem.m + 1)], 1)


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
