"""Shortens the mission of a model whose U(t) comes to repeat itself.

With constant rates and periodic tests that reveal every mode, a mode forgets its past at each test, unless the test
misses or the mode fails within the repair time after it. So the start is forgotten at a known geometric pace. Once what
remains of it is negligible, one common cycle of the tests stands for all later ones.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from sis_reliability.model import PDS_FACTORS, Channel, Model

#: The relative error that a fold may bring, well below that of the integration.
_LOG_ERROR = math.log(1e-11)
#: A common cause has at most this many times the highest rate of its devices.
_MOST_COMMON = max(PDS_FACTORS.values())


class Fold(NamedTuple):
    """The hours that are evaluated, of which those from `repeats_from` count `repeats` more times."""

    horizon: float
    repeats_from: float
    repeats: int


def fold_of(model: Model, most_scale: float = 1) -> Fold | None:
    """Gives the shortest horizon that stands for the whole mission, or None if that is the mission itself.

    It holds for up to `most_scale` times the model's rates.
    """
    channels = model.every_channel
    if not all(map(_is_periodic, channels)):
        return None
    cycle = _common_cycle(frozenset([test.interval for channel in channels for test in channel.tests.values()]))
    if 2 * cycle > model.mission_time:
        return None
    repeats = math.floor(max(model.mission_time - _settling_time(channels, most_scale) - cycle, 0) / cycle + 1e-9)
    horizon = model.mission_time - repeats * cycle
    return Fold(horizon, max(horizon - cycle, 0), repeats) if repeats else None


def _is_periodic(channel: Channel) -> bool:
    if channel.wear or channel.markov or channel.outages or channel.renewals:
        return False
    if any(test.interval is None or test.leaves_failed for test in channel.tests.values()):
        return False
    return all(mode.shape == 1 and mode.revealed_by for mode in channel.modes)


@lru_cache(maxsize=4096)
def _common_cycle(intervals: frozenset[float]) -> float:
    """Gives the hours after which tests at these intervals repeat; infinity if they are no simple fractions."""
    fractions = [Fraction(interval).limit_denominator(1000) for interval in intervals]
    pairs = zip(fractions, intervals, strict=True)
    if not intervals or any(abs(fraction - interval) > 1e-15 * interval for fraction, interval in pairs):
        return math.inf
    numerator = math.lcm(*(fraction.numerator for fraction in fractions))
    return numerator / math.gcd(*(fraction.denominator for fraction in fractions)) if numerator < 1e18 else math.inf


def _settling_time(channels: Sequence[Channel], most_scale: float) -> float:
    """Gives the hours after which the start of the mission no longer shows."""
    modes = [(mode, channel.tests) for channel in channels for mode in channel.modes]
    tests = [test for channel in channels for test in channel.tests.values()]
    # Time 0 is like a test that takes no time.
    lead = max(
        test.duration + (test.first or test.interval or 0) if test.first or test.duration else 0 for test in tests
    )
    if not modes:
        return lead
    longest_repair = max([mode.repair_time for mode, _ in modes])
    highest_rate = most_scale * max([mode.rate * mode.share for mode, _ in modes])
    remembered = _MOST_COMMON * highest_rate * longest_repair + max([test.miss for test in tests])
    if remembered >= 0.5:
        return math.inf
    rounds = math.ceil(_LOG_ERROR / math.log(remembered)) if remembered else 0
    gap = max([min([own[name].interval or 0 for name in mode.revealed_by]) for mode, own in modes])
    round_time = gap * max(math.ceil(longest_repair / gap), 1)
    return lead + rounds * round_time + longest_repair
