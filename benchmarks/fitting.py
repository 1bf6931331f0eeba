"""How long the fits take, in CPU time.

python benchmarks/fitting.py    # a minute
"""

import sys
import time
from pathlib import Path

from sis_reliability.fitting import FOUR_STATE_PARAMETERS, fit_four_state, fit_lifetimes

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.reliability.fitting_fleets import TRUE, four_state_fleet, inspected_fleet


def lifetimes(shape: float, units: int, late_entry: bool, fleets: int = 30) -> None:
    data = [inspected_fleet(seed, shape, 5e4, units, late_entry) for seed in range(fleets)]
    start = time.process_time()
    for fleet in data:
        fit_lifetimes(fleet)
    seconds = (time.process_time() - start) / fleets
    print(f"shape {shape}, {units} units, late entry {late_entry}: {seconds:.3f} s a fit")


def four_states(free: tuple[str, ...], fleets: int) -> None:
    fixed = {name: value for name, value in TRUE.items() if name not in free}
    data = [four_state_fleet(seed, TRUE, 400) for seed in range(fleets)]
    start = time.process_time()
    for fleet in data:
        fit_four_state(fleet, "poor", fixed)
    print(f"four-state, 400 units, {len(free)} free: {(time.process_time() - start) / fleets:.1f} s a fit")


if __name__ == "__main__":
    lifetimes(1, 12, False)
    lifetimes(1, 100, True)
    lifetimes(2.5, 100, False)
    four_states(("ageing_rate", "sudden_rate", "jump_good_failed"), 5)
    four_states(FOUR_STATE_PARAMETERS, 1)
