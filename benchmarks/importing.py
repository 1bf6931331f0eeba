"""Times `sisfollow import` and `export` on made-up facilities, each run in a process of its own.

    python benchmarks/importing.py [--scales 1 10]

It uses a temporary SQLite database, or the PostgreSQL database in DATABASE_URL, to which it adds facilities.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from facility_tables import write_facility

MANAGE = Path(__file__).resolve().parents[1] / "manage.py"


def run(home: Path, *arguments: object) -> str:
    """Wall time, CPU time and peak memory of the command."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        command = [sys.executable, str(MANAGE), *map(str, arguments)]
        process = subprocess.Popen(
            command, env=os.environ | {"SISFOLLOW_HOME": str(home)}, stdout=output, stderr=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        if status:
            output.seek(0)
            sys.exit(output.read()[-3000:])
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{seconds:6.1f} s, {usage.ru_utime + usage.ru_stime:6.1f} s of CPU, {megabytes:4.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scales", type=float, nargs="+", default=[1, 10])
    for scale in parser.parse_args().scales:
        with tempfile.TemporaryDirectory() as folder:
            home, tables = Path(folder) / "home", write_facility(Path(folder) / "tables", scale)
            facility = ("--facility", f"BENCH-{time.time_ns()}")
            run(home, "migrate")
            print(f"scale {scale:g}, first import:   {run(home, 'import', tables, *facility)}", flush=True)
            print(f"scale {scale:g}, the same again: {run(home, 'import', tables, *facility)}", flush=True)
            print(
                f"scale {scale:g}, export:         {run(home, 'export', Path(folder) / 'out', *facility)}", flush=True
            )


if __name__ == "__main__":
    main()
