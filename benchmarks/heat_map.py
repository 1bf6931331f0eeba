"""Times a 50 × 50 heat map of the HIPPS valves of Dan and Liu: `python benchmarks/heat_map.py`."""

import sys
import time

from sis_reliability.exploring import grid, heat_map_row, parameters_of
from sis_reliability.validation import reference_cases

LIMIT_SECONDS = 2
RATE = "subsystems[0].channel.modes[0].rate", 1e-7, 1e-5
MAPS = {
    "wear-out rate × repair delay": (RATE, ("all.repair_time", 0, 1460)),
    "test interval × wear-out rate": (("subsystems[0].channel.tests.proof.interval", 730, 17520), RATE),
}


def main() -> int:
    model = next(case.model for case in reference_cases() if case.name == "Dan and Liu table 2, 1oo2, 8760 h")
    slowest = 0.0
    for title, ((x_key, *x_range), (y_key, *y_range)) in MAPS.items():
        start, start_cpu = time.perf_counter(), time.process_time()
        parameters = parameters_of(model)
        across, up = parameters[x_key], parameters[y_key]
        rows = [heat_map_row(model, across, grid(across, *x_range, 50), up, at) for at in grid(up, *y_range, 50)]
        seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
        assert sum(value is not None for row in rows for value in row) == 2500
        print(f"{title}: {seconds:.2f} s ({cpu:.2f} s of CPU); the limit is {LIMIT_SECONDS} s")
        slowest = max(slowest, seconds)
    return int(slowest >= LIMIT_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
