"""The script that docs/api.md shows, against the real server."""

import csv
import re
import subprocess
import sys

from sis_core.dates import today
from tests.support import DATA, ROOT


def test_the_documented_sync_runs(installation, tmp_path):
    [script] = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.DOTALL)
    installation.run("import", DATA / "facility", "--facility", "REF")
    installation.add_user("sync", "operator", "REF")
    environment = installation.environment | {
        "SISFOLLOW_TOKEN": installation.run("user", "token", "sync").stdout.strip()
    }
    command = [sys.executable, "-I", "-S", "-c", script, installation.serve(), "REF", tmp_path]

    def sync(result):
        (tmp_path / "tests.csv").write_text(f"tag,date,result\n20-PT-0001,{today()},{result}\n")
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)

    notes = f"notification,tag,date,text\n900,20-PT-0001,{today()},Drift\n901,PUMP-7,{today()},Noise\n"
    (tmp_path / "notifications.csv").write_text(notes)
    refused = sync("perhaps")
    assert (refused.returncode, refused.stderr) == (1, "tests[0].result: Expected pass or fail.\n")
    assert sync("pass").stdout.splitlines() == [
        "notifications: 1 new, 0 changed, 1 skipped",
        "tests: 1 new, 0 changed, 0 skipped",
        "Not in the register: PUMP-7",
        "Waiting for review: 2",
    ]
    due = [row["tag"] for row in csv.DictReader((tmp_path / "due.csv").read_text().splitlines())]
    assert len(set(due)) > 100 and "20-PT-0002" in due and "20-PT-0001" not in due
    assert sync("pass").stdout.count(" 0 new, 0 changed") == 2
