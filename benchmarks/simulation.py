"""Speed, memory and precision of the simulation, and how often its 95 % interval holds the true value.

    python benchmarks/simulation.py              # the targets, about 10 s
    python benchmarks/simulation.py --coverage   # also the coverage, a few minutes

Exits non-zero if a target is missed. The simulation uses one thread, so speed is judged by CPU time.
"""

import argparse
import resource
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from sis_reliability import exact
from sis_reliability.model import Model, parse_model
from sis_reliability.simulation import simulate

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.reliability.random_structures import random_plant
from tests.reliability.simulation_models import POISSON_CASES, four_state, poisson_case, random_model


def one_subsystem(voting: str, channel: dict[str, Any]) -> Model:
    return parse_model({"mission_time": 43800, "subsystems": [{"voting": voting, "channel": channel}]})


def valve(rate: float) -> dict[str, Any]:
    return {"tests": {"proof": {"interval": 8760}}, "modes": [{"rate": rate, "revealed_by": ["proof"]}]}


DAN_LIU = {
    "tests": {"proof": {"interval": 8760, "first": 4380}},
    "modes": [
        {"rate": 4e-6, "shape": 3, "revealed_by": ["proof"], "repair_time": 730},
        {"rate": 1e-6, "revealed_by": ["proof"], "repair_time": 730},
    ],
}
DEMANDS = {"count": 3, "jumps": {"good": {"ok": 0.01}}, "wear": {"good": 1.03, "ok": 1.05, "poor": 1.07}}
CHAIN = {"tests": {"proof": {"interval": 720}}, "markov": four_state(2e-7, 2e-9, DEMANDS, "poor")}
RARE = {
    "1oo2": one_subsystem("1oo2", valve(2e-7)),
    "4oo8": one_subsystem("4oo8", valve(4.8e-6)),
    "four-state chain": one_subsystem("1oo1", CHAIN),
}


def timed(name: str, model: Model, runs: int) -> tuple[float, float, bool]:
    """Prints one line. Returns CPU seconds, the interval's relative half-width, and whether it agrees with exact."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = simulate(model, runs)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    expected = exact.pfd_avg(model)
    margin, off = 1.96 * result.standard_error / expected, (result.pfd_avg - expected) / result.standard_error
    print(f"{name:18} {runs:.0e} runs {wall:5.2f} s ({cpu:5.2f} s CPU)  {expected:.3e} ±{margin:.3%}, {off:+.1f} s.e.")
    return cpu, margin, abs(off) < 4


def targets() -> bool:
    cpu, _, agrees = timed("Dan and Liu, 1oo2", one_subsystem("1oo2", DAN_LIU), 10_000_000)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"peak memory of the process: {megabytes:.0f} MB")
    rare = [timed(name, model, 1_000_000) for name, model in RARE.items()]
    return cpu < 10 and megabytes < 500 and agrees and all(margin < 0.01 and close for _, margin, close in rare)


def coverage(name: str, cases: Iterable[tuple[Model, float]], runs: int) -> bool:
    pairs = [(simulate(model, runs, seed), expected) for seed, (model, expected) in enumerate(cases)]
    off = np.array([(result.pfd_avg - expected) / result.standard_error for result, expected in pairs])
    margins = [1.96 * result.standard_error / expected for result, expected in pairs]
    covered, warned = int((np.abs(off) < 1.96).sum()), sum(bool(result.warnings) for result, _ in pairs)
    print(
        f"{name:36} {covered}/{len(off)} covered ({covered / len(off):.1%}), {warned} warned, worst "
        f"{np.abs(off).max():.1f} s.e., median ±{np.median(margins):.1%}, widest ±{max(margins):.1%}"
    )
    return bool(covered >= stats.binom.ppf(0.001, len(off), 0.95))


def coverages() -> bool:
    models = [parse_model(random_model(seed)) for seed in range(1000, 1400)]
    held = [coverage("random models", ((model, exact.pfd_avg(model)) for model in models), 10_000)]
    for name, scale in {"random structures": 1, "random structures, rare": 1e-3}.items():
        models = [parse_model(random_plant(seed, scale)) for seed in range(1000, 1300)]
        held.append(coverage(name, ((model, exact.pfd_avg(model)) for model in models), 20_000))
    for name, arguments in POISSON_CASES.items():
        data, expected = poisson_case(*arguments)
        held.append(coverage(f"Poisson: {name}", [(parse_model(data), expected)] * 30, 20_000))
    return all(held)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Benchmark the monte-carlo method.")
    parser.add_argument("--coverage", action="store_true")
    with_coverage = parser.parse_args().coverage
    met = [targets(), not with_coverage or coverages()]
    print("all targets met" if all(met) else "A TARGET WAS MISSED")
    sys.exit(not all(met))
