"""Runs the `sisfollow` command as a user would."""

import os
import re
import subprocess
import sys
import time

from tests.support import PASSWORD, ROOT
from tests.support.forking import run_forked

TIMEOUT = 300


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


class Installation:
    def __init__(self, home, **environment):
        self.home = home
        home.mkdir(parents=True, exist_ok=True)
        inherited = {k: v for k, v in os.environ.items() if k not in ("DJANGO_SETTINGS_MODULE", "DATABASE_URL")}
        self.environment = inherited | {"SISFOLLOW_HOME": str(home), "SISFOLLOW_PASSWORD": PASSWORD} | environment
        self.command = [sys.executable, str(ROOT / "manage.py")]
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            process.wait(30)

    def run(self, *arguments, check=True):
        done = self._complete([str(each) for each in arguments])
        assert "Traceback" not in done.stderr, done.stderr
        assert not check or done.returncode == 0, done.stderr
        return done

    def _complete(self, arguments):
        return subprocess.run(
            [*self.command, *arguments],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=TIMEOUT,
            cwd=self.home,
        )

    def add_user(self, name, role, facility=None):
        self.run("user", "add", name, "--role", role, *(["--facility", facility] if facility else []))

    def start(self, command, **options):
        """Starts a process that ends with the test. Returns it, with the file that holds its output."""
        log = self.home / f"process-{len(self.processes)}.log"
        with log.open("w") as output:
            options |= {"env": self.environment, "stdout": output, "stderr": output, "cwd": self.home}
            process = subprocess.Popen(command, **options)
        self.processes.append(process)
        return process, log

    def serve(self, command="serve", port=0):
        """Returns the address, which ends with a slash. `server` and `log` are then its process and output."""
        self.server, self.log = self.start([*self.command, command, "--port", str(port)])

        def address():
            assert self.server.poll() is None, self.log.read_text()
            return re.search(r"http://127\.0\.0\.1:\d+/", self.log.read_text())

        return wait_for(address, 120)[0]


class QuickInstallation(Installation):
    """Hashes passwords cheaply, and `run` forks. Servers and workers still start from nothing."""

    def __init__(self, home, **environment):
        super().__init__(home, **{"DJANGO_SETTINGS_MODULE": "tests.support.quick_settings"} | environment)

    def _complete(self, arguments):
        return run_forked(arguments, self.environment, self.home, TIMEOUT)
