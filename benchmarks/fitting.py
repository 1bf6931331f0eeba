"""How often the fits' 95 % intervals hold the parameters of simulated fleets, and how long the fits take.

python benchmarks/fitting.py    # a few minutes
"""

import math
import sys
import time
from pathlib import Path

import numpy as np

from sis_reliability.fitting import FOUR_STATE_PARAMETERS, Estimate, fit_four_state, fit_lifetimes

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.reliability.fitting_fleets import four_state_fleet, inspected_fleet

TRUE = dict(
    zip(FOUR_STATE_PARAMETERS, [4e-5, 4e-6, 0.1, 0.05, 0.08, 0.15, 0.12, 0.2, 1.2, 1.3, 1.4, 1.02], strict=True)
)


def covered(estimates: list[Estimate], value: float) -> str:
    held = [(each.lower or 0) <= value <= (math.inf if each.upper is None else each.upper) for each in estimates]
    return f"{np.mean(held):.1%}"


def lifetimes(shape: float, units: int, late_entry: bool, fleets: int = 300) -> None:
    start = time.process_time()
    fits = [fit_lifetimes(inspected_fleet(seed, shape, 5e4, units, late_entry)) for seed in range(fleets)]
    rejected = np.mean([fit.constant_rate_test.verdict in ("increasing", "decreasing") for fit in fits])
    failures = np.mean([fit.failures for fit in fits])
    print(
        f"shape {shape}, {units} units, late entry {late_entry}: {failures:.0f} failures, "
        f"shape {covered([fit.weibull.shape for fit in fits], shape)}, "
        f"scale {covered([fit.weibull.scale for fit in fits], 5e4)}, constant rate rejected {rejected:.1%}, "
        f"{(time.process_time() - start) / fleets:.3f} s CPU a fit"
    )


def four_states(free: tuple[str, ...], fleets: int) -> None:
    fixed = {name: value for name, value in TRUE.items() if name not in free}
    data = [four_state_fleet(seed, TRUE, 400) for seed in range(fleets)]
    start = time.process_time()
    fits = [fit_four_state(fleet, "poor", fixed) for fleet in data]
    print(f"four-state, {len(free)} free, {fleets} fleet(s): {(time.process_time() - start) / fleets:.1f} s CPU a fit")
    for name in free:
        estimates = [fit.estimates[name] for fit in fits]
        print(f"  {name}: {covered(estimates, TRUE[name])}, no number in {sum(e.value is None for e in estimates)}")


if __name__ == "__main__":
    lifetimes(1, 12, False)
    lifetimes(1, 100, True)
    lifetimes(2.5, 100, False)
    four_states(("ageing_rate", "sudden_rate", "jump_good_failed"), 60)
    four_states(FOUR_STATE_PARAMETERS, 1)
