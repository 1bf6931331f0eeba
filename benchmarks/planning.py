"""Times `sisfollow plan` on made-up facilities of 500 SIFs and 40 groups, with start-up and reading the database.

    python benchmarks/planning.py [--seeds 1 2]

Each facility is planned as generated, where requirements are SIL bands, and again with every requirement just above
the SIF's own PFD, where all 500 bind. It fails if a plan is not proven optimal, or if the first takes over 3 s of CPU.
"""

import argparse
import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from facility_tables import LAST_DAY, write_facility

MANAGE = Path(__file__).resolve().parents[1] / "manage.py"
TARGET_SECONDS = 3
# Before the last month's unreviewed notifications, which would keep most groups from growing.
AS_OF = LAST_DAY.replace(month=10)


def sisfollow(home: Path, *arguments: object) -> str:
    environment = os.environ | {"SISFOLLOW_HOME": str(home), "DATABASE_URL": ""}
    command = [sys.executable, str(MANAGE), *map(str, arguments), "--facility", "BIG"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    return done.stdout if done.returncode == 0 else sys.exit(done.stderr)


def timed_plan(home: Path, label: str) -> tuple[dict[str, Any], float]:
    start, before = time.perf_counter(), os.times()
    plan = json.loads(sisfollow(home, "plan", "--as-of", AS_OF, "--format", "json"))
    seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
    bound = sum(bool(group["binding_sifs"]) for group in plan["groups"])
    longer = sum(group["months"] > group["months_before"] for group in plan["groups"])
    print(
        f"{label}: {seconds:.1f} s, {cpu:.1f} s of CPU. {len(plan['sifs'])} SIFs, {len(plan['groups'])} groups, "
        f"{longer} longer, {bound} bound by a SIF, cost {plan['cost_per_year']:,.0f}, optimal: {plan['optimal']}",
        flush=True,
    )
    if not plan["optimal"]:
        sys.exit("The plan is not proven optimal.")
    return plan, cpu


def tighten(home: Path, plan: dict[str, Any], seed: int) -> None:
    rng, table = random.Random(seed), home / "tight.csv"
    rows = [[sif["sif"], 1, min(sif["before"] * rng.uniform(1.05, 1.6), 0.1)] for sif in plan["sifs"]]
    with table.open("w", newline="") as file:
        csv.writer(file).writerows([["sif", "sil", "pfd_requirement"], *rows])
    sisfollow(home, "import", table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    for seed in parser.parse_args().seeds:
        with tempfile.TemporaryDirectory() as folder:
            home = Path(folder)
            sisfollow(home, "import", write_facility(home / "tables", seed=seed, settled=True))
            plan, cpu = timed_plan(home, f"Seed {seed}, SIL bands")
            tighten(home, plan, seed)
            timed_plan(home, f"Seed {seed}, every SIF tight")
            if cpu > TARGET_SECONDS:
                sys.exit(f"The plan took over {TARGET_SECONDS} s.")


if __name__ == "__main__":
    main()
