"""What Windows does otherwise, as far as it can be brought about here."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from sis_core.jobs.child import Child
from sis_core.listening import bound_sockets
from tests.support import ROOT


def test_a_worker_behind_a_launcher_is_known_and_ended_by_its_own_id(tmp_path, monkeypatch):
    launcher = tmp_path / "python"
    launcher.write_text(f'#!/bin/sh\necho $$ > "{tmp_path}/launcher"\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    child = Child("calc", "-")  # which waits for its input
    assert child.is_alive and child.pid != int((tmp_path / "launcher").read_text())
    os.kill(child.pid, 0)
    child.end()
    with pytest.raises(ProcessLookupError):
        os.kill(child.pid, 0)


def test_redirected_output_is_utf_8_whatever_the_code_page():
    program = "import sys; from sisfollow.cli import main; main(['version']); print('λ ≤'); sys.exit('τ')"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, cwd=ROOT)
    assert done.stdout.decode().endswith("λ ≤\n") and done.stderr.decode() == "τ\n"


def test_a_port_is_not_shared():
    [first] = bound_sockets("127.0.0.1", 0)
    with first:
        first.listen()
        with pytest.raises(OSError, match="in use"):
            bound_sockets(*first.getsockname())


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a clone")
def test_a_clone_with_autocrlf_has_the_line_ends_that_each_script_needs(tmp_path):
    scripts = ["scripts/run", "scripts/install", "scripts/run.cmd"]
    command = ["git", "-c", "core.autocrlf=true", "checkout-index", f"--prefix={tmp_path}/", *scripts]
    subprocess.run(command, cwd=ROOT, check=True)
    assert [b"\r\n" in Path(tmp_path, each).read_bytes() for each in scripts] == [False, False, True]
