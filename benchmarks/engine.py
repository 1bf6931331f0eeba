"""Speed of the exact engine, beside RePyability on a 2oo3 + 1oo1 + 1oo2 loop.

    pip install repyability      # for this benchmark only
    python benchmarks/engine.py

Exits non-zero if a target is missed or the two tools disagree.
"""

import importlib.util
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from engine_models import Loop, ageing_valves, four_state_valve, loop_model, nested_sif, register_sif

from sis_reliability import exact
from sis_reliability.calc import calculate
from sis_reliability.model import parse_model

LIST_LENGTH = 20_000
PEER_SAMPLE = 100


class Timing(NamedTuple):
    wall: float
    cpu: float


def cpu_time() -> float:
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def best_of(repeats: int, work: Callable[[], Any], items: int = 1) -> Timing:
    """The fastest of several runs, in seconds per item."""
    timings = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), cpu_time()
        work()
        timings.append(((time.perf_counter() - wall) / items, (cpu_time() - cpu) / items))
    return Timing(*map(min, zip(*timings, strict=True)))


def show(label: str, timing: Timing, note: str = "") -> None:
    print(f"{label:62}{timing.wall * 1e3:10.3f}{timing.cpu * 1e3:10.3f}  {note}".rstrip())


def random_loops(count: int) -> list[Loop]:
    """Loops that differ in every rate, in their betas and in their test intervals."""
    draw = random.Random(1)
    return [
        Loop(
            rates=[rate * draw.uniform(0.3, 3) for rate in (5e-7, 1e-8, 2e-6)],
            intervals=[730.0 * draw.choice((6, 12, 24)) for _ in range(3)],
            beta=draw.uniform(0.02, 0.15),
        )
        for _ in range(count)
    ]


def peer_pfd(loop: Loop) -> float:
    """RePyability's long-run value, its fastest exact route. The mission is whole test cycles, so it is the same."""
    from repyability import BetaFactor, CCFGroup, RepairableRBD
    from surpyval import Exponential

    sensors, valves = ["s1", "s2", "s3"], ["v1", "v2"]
    edges = [edge for s in sensors for edge in (("in", s), (s, "logic"))]
    edges += [edge for v in valves for edge in (("logic", v), (v, "out"))]
    components = {}
    for names, rate, interval in zip((sensors, ["logic"], valves), loop.rates, loop.intervals, strict=True):
        life = Exponential.from_params([rate])
        for name in names:
            components[name] = {"reliability": life, "repairability": "instant", "inspection": {"interval": interval}}
    groups = [CCFGroup(names, BetaFactor(loop.beta)) for names in (sensors, valves)]
    return float(RepairableRBD(edges, components, k={"logic": 2}, ccf_groups=groups).mean_unavailability())


def time_the_command(models: list[dict[str, Any]]) -> tuple[Timing, list[float]]:
    """`sisfollow calc` on a list, from the start of the process to its last byte of output."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "loops.json"), Path(folder, "results.json")
        source.write_text(json.dumps(models))

        def run() -> None:
            with target.open("w") as output:
                command = [sys.executable, "-m", "sisfollow", "calc", str(source), "--format", "json"]
                subprocess.run(command, stdout=output, check=True)

        return best_of(3, run, len(models)), [result["pfd_avg"] for result in json.loads(target.read_text())]


def beside_the_peer() -> bool:
    loops = random_loops(LIST_LENGTH)
    models = [loop_model(loop) for loop in loops]
    sample = models[:PEER_SAMPLE]
    single = best_of(5, lambda: [exact.pfd_avg(parse_model(model)) for model in sample], PEER_SAMPLE)
    listed, ours = time_the_command(models)
    show("One loop: parse_model and pfd_avg", single)
    show("One loop with peak, bands and PFH: calculate", best_of(3, lambda: list(map(calculate, sample)), PEER_SAMPLE))
    show(f"Per loop: sisfollow calc on a list of {LIST_LENGTH:,}", listed)
    if importlib.util.find_spec("repyability") is None:
        print("RePyability is not installed, so the targets against it are not checked.")
        return False
    theirs = [peer_pfd(loop) for loop in loops[:PEER_SAMPLE]]
    peer = best_of(3, lambda: list(map(peer_pfd, loops[:PEER_SAMPLE])), PEER_SAMPLE)
    show(f"One loop: RePyability {version('repyability')}, build and mean_unavailability", peer)
    difference = np.abs(np.array(ours[:PEER_SAMPLE]) / theirs - 1).max()
    print(f"  largest relative difference over {PEER_SAMPLE} loops: {difference:.1e}")
    for label, timing, target in (("one loop", single, 5), ("in a list", listed, 100)):
        ratios = f"{peer.wall / timing.wall:.1f} times faster by the clock, {peer.cpu / timing.cpu:.1f} by CPU time"
        print(f"  {label}: {ratios} (target {target})")
    return bool(difference < 1e-9 and peer.cpu / single.cpu >= 5 and peer.cpu / listed.cpu >= 100)


def on_its_own() -> bool:
    demands = best_of(3, lambda: exact.pfd_avg(parse_model(four_state_valve(demands=20))))
    show("Four-state valve, 20 demands, 60 tests", demands, "(target 1000)")
    grid = [ageing_valves(rate, delay) for rate in np.linspace(1e-6, 8e-6, 50) for delay in np.linspace(24, 4000, 50)]
    show("50 × 50 grid of ageing 1oo2 valves", best_of(3, lambda: exact.pfd_avg_many(list(map(parse_model, grid)))))
    draws = np.random.default_rng(1).gamma(3, 1 / 3, (3, 2000))
    scales = dict(zip(("sensors", "logic", "valves"), draws, strict=True))
    loop = parse_model(loop_model(Loop([5e-7, 1e-8, 2e-6], [8760, 17520, 4380], 0.1), years=20))
    show("2,000 draws of a loop over 20 years", best_of(5, lambda: exact.pfd_avg_scaled(loop, scales)))
    sif = parse_model(register_sif(years=20, valves=2))
    show(
        "2,000 draws with monthly partial tests and repair times", best_of(3, lambda: exact.pfd_avg_scaled(sif, scales))
    )
    large = parse_model(register_sif(years=60, valves=8))
    show("60 years, 8 staggered valves with monthly partial tests", best_of(3, lambda: exact.pfd_avg(large)))
    nested = best_of(5, lambda: exact.pfd_avg(parse_model(nested_sif())))
    show("A nested SIF of 30 devices", nested, "(target 20)")
    return demands.cpu < 1 and nested.cpu < 0.02


if __name__ == "__main__":
    print(f"{'':62}{'wall ms':>10}{'CPU ms':>10}")
    sys.exit(0 if all([beside_the_peer(), on_its_own()]) else 1)
