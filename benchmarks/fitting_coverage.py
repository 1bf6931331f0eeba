"""How often the fits' 95 % intervals hold the parameters of simulated fleets. Fleet n has the seed n.

python benchmarks/fitting_coverage.py [lifetimes] [test] [four-state] [large]    # some minutes each
"""

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from sis_reliability.fitting import Estimate, History, Observation, fit_four_state, fit_lifetimes, judge_constant_rate
from sis_reliability.fitting.correction import widened_drop
from sis_reliability.fitting.histories import STATES, gather_histories
from sis_reliability.fitting.search import Search

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.reliability.fitting_fleets import TRUE, four_state_fleet, inspected_fleet, repaired_fleet, watched_fleet

Fleet = Callable[[int, float, float], list[Observation]]  # from the seed, the shape and the scale
THREE = ("ageing_rate", "sudden_rate", "jump_good_failed")
LIFETIMES: list[tuple[str, float, float, Fleet]] = [
    ("12 units, own intervals", 1, 5e4, partial(inspected_fleet, units=12)),
    ("100 units, own intervals, late entry", 1, 5e4, partial(inspected_fleet, units=100, late_entry=True)),
    ("40 tags, 6 yearly tests from new", 1, 60, partial(repaired_fleet, units=40, tests=6)),
    ("40 tags, 6 yearly tests from new", 2.5, 15, partial(repaired_fleet, units=40, tests=6)),
    ("40 tags, 5 yearly tests from ages 0 to 15", 2, 30, partial(repaired_fleet, units=40, tests=5, entry=(0, 15))),
    ("50 units, failures seen at once", 1.5, 1, partial(watched_fleet, units=50, end=0.15)),
    ("5 units, all seen to fail", 1, 1, partial(watched_fleet, units=5)),
]


def coverage(estimates: Sequence[Estimate], value: float) -> str:
    """Gives the share of intervals that hold the value, and those wholly below and above it. An open end holds it."""
    below = np.mean([each.upper is not None and each.upper < value for each in estimates])
    above = np.mean([(each.lower or 0) > value for each in estimates])
    return f"{1 - below - above:.1%} (below {below:.1%}, above {above:.1%})"


def lifetimes(fleets: int = 400) -> None:
    for name, shape, scale, fleet in LIFETIMES:
        fits = [fit_lifetimes(fleet(seed, shape, scale)) for seed in range(fleets)]
        print(f"{name}, shape {shape}: {np.mean([fit.failures for fit in fits]):.1f} failures, {fleets} fleets")
        print(f"  shape {coverage([fit.weibull.shape for fit in fits], shape)}")
        print(f"  scale {coverage([fit.weibull.scale for fit in fits], scale)}")
        if shape == 1:
            rejected = np.mean([fit.constant_rate_test.verdict in ("increasing", "decreasing") for fit in fits])
            print(f"  rate {coverage([fit.exponential.rate for fit in fits], 1 / scale)}, rejected {rejected:.1%}")


def false_alarms(fleets: int = 2000) -> None:
    """Prints how often a true constant rate is rejected, which is how often the shape's interval leaves out 1.

    The test is quick, so it can take more fleets.
    """
    for name, shape, scale, fleet in LIFETIMES[:2]:
        verdicts = [judge_constant_rate(fleet(seed, shape, scale)).verdict for seed in range(fleets)]
        rising, falling = (verdicts.count(verdict) / fleets for verdict in ("increasing", "decreasing"))
        print(f"{name}, {fleets} fleets: called rising {rising:.1%}, falling {falling:.1%}")


def held(free: Sequence[str]) -> dict[str, float]:
    return {name: value for name, value in TRUE.items() if name not in free}


def small_four_state(fleets: int = 200) -> None:
    designs = [("12 units, pass or fail", 12, False), ("5 units, graded", 5, True)]
    for name, units, graded in designs:
        free = THREE[:2]
        data = [four_state_fleet(seed, TRUE, units, demands=0, graded=graded) for seed in range(fleets)]
        fits = [fit_four_state(fleet, "poor", held(free)) for fleet in data]
        print(f"Four-state, {name}: {np.mean([fit.failures for fit in fits]):.1f} failures, {fleets} fleets")
        for parameter in free:
            print(f"  {parameter} {coverage([fit.estimates[parameter] for fit in fits], TRUE[parameter])}")


def holds_truth(fleet: list[History]) -> list[bool]:
    """Says for each of THREE whether its profile at the true value is within the interval's fall.

    That takes a sixth of the time that it takes to find the ends.
    """
    search = Search(gather_histories(fleet), STATES.index("poor"), held(THREE), list(THREE), None)

    def coordinate(index: int) -> float:
        true = math.log(TRUE[THREE[index]])
        return float(brentq(lambda x: math.log(search.reported(index, x)) - true, 1e-6, search.surface.upper[index]))

    truth = np.array([coordinate(index) for index in range(len(THREE))])
    lowest = search.surface.climb(truth).height - widened_drop(0.95, search.signs, len(THREE))
    return [search.surface.climb(truth, index).height >= lowest for index in range(len(THREE))]


def large_four_state(fleets: int = 600) -> None:
    shares = np.mean([holds_truth(four_state_fleet(seed, TRUE, 400)) for seed in range(fleets)], axis=0)
    print(f"Four-state, 400 units with demands: {fleets} fleets")
    for parameter, share in zip(THREE, shares, strict=True):
        print(f"  {parameter} {share:.1%}")


if __name__ == "__main__":
    parts = {"lifetimes": lifetimes, "test": false_alarms, "four-state": small_four_state, "large": large_four_state}
    for part in sys.argv[1:] or parts:
        parts[part]()
