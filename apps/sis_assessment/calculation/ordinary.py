"""A plain subsystem as the engine's quickest route takes it, with common causes split off as in the general one."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from sis_register.modelling import Block, Part, coverage_cuts, partners_at
from sis_register.models import parse_voting
from sis_reliability.exact.periodic import NEVER, Channels, Hazard, Vote, Voting, vote_if_ordinary
from sis_reliability.followup import HOURS_PER_MONTH
from sis_reliability.model import PDS_FACTORS


@lru_cache(maxsize=20_000)
def ordinary_vote(part: Part) -> Vote | None:
    """Gives a part's vote, or None if it takes the general engine."""
    if (part.staggered and len(part.channels) > 1) or not part.is_plain:
        return None
    needed, count = parse_voting(part.voting)
    voting = _in_series(part) if needed == count else _redundant(part, needed)
    return voting and vote_if_ordinary(voting)


def _in_series(part: Part) -> Voting:
    hazards = [
        _layer(block, low, high)
        for channel in part.channels
        for position, block in enumerate(channel)
        for low, high in pairwise(coverage_cuts(partners_at(part, position)))
    ]
    detected = math.expm1(sum(math.log1p(_detected(channel)) for channel in part.channels))
    return Voting(1, (Channels(1, tuple(hazards), detected),))


def _redundant(part: Part, needed: int) -> Voting | None:
    kinds = Counter(part.channels)
    is_pds = part.ccf_model == "pds"
    if len(kinds) > 2 or (is_pds and part.voting not in PDS_FACTORS):
        return None
    factor = PDS_FACTORS[part.voting] if is_pds else 1
    own: dict[tuple[Block, ...], list[Hazard]] = {kind: [] for kind in kinds}
    common = []
    strikes = []
    for position in range(max(map(len, kinds))):
        members = [kind for kind in kinds if position < len(kind)]
        copies = [kinds[kind] for kind in members]
        beta = part.beta if sum(copies) > 1 else 0
        for low, high in pairwise(coverage_cuts(kind[position] for kind in members)):
            layers = [_layer(kind[position], low, high) for kind in members]
            for kind, layer in zip(members, layers, strict=True):
                own[kind].append(layer if is_pds else layer.at_rate(layer.rate * (1 - beta)))
            if not beta:
                continue
            rate = factor * beta * _geometric_mean([layer.rate for layer in layers], copies)
            first = layers[0].at_rate(rate)
            last = layers[-1].at_rate(rate)
            if first == last:
                common.append(first)
            elif part.ccf_repair == "each":
                strikes.append((first, last))
            else:
                return None

    watched = [kind for kind in kinds if any(block.unsafe_dd_rate for block in kind)]
    copies = [kinds[kind] for kind in watched]
    beta = part.beta_detected if sum(copies) > 1 else 0
    common_detected = factor * beta * _geometric_mean([_detected(kind) for kind in watched], copies)
    kept = 1 if is_pds else 1 - beta
    channels = tuple(Channels(count, tuple(own[kind]), kept * _detected(kind)) for kind, count in kinds.items())
    return Voting(needed, channels, Channels(1, tuple(common), common_detected), tuple(strikes))


def _layer(block: Block, low: float, high: float) -> Hazard:
    """Gives the share of a device's failures between two coverages."""
    rate = block.rate * (high - low)
    if high > block.coverage:
        return Hazard(rate, NEVER, NEVER, 0.0)
    proof = block.months * HOURS_PER_MONTH
    partial = (
        block.partial_months * HOURS_PER_MONTH if block.partial_months and high <= block.partial_coverage else proof
    )
    return Hazard(rate, proof if proof % partial else partial, partial, block.repair_hours)


def _detected(channel: Sequence[Block]) -> float:
    return sum(block.unsafe_dd_rate * block.repair_hours for block in channel)


def _geometric_mean(values: Sequence[float], copies: Sequence[int]) -> float:
    if len(values) == 1:
        return values[0]
    return math.prod(value ** (count / sum(copies)) for value, count in zip(values, copies, strict=True))
