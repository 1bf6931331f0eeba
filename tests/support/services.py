"""A PostgreSQL and a Redis of the run's own, on free loopback ports.

`python -m tests.support.services COMMAND...` runs the command with TEST_DATABASE_URL naming such a PostgreSQL.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psycopg
import pytest
import redis

from tests.support.installation import wait_for


def program(name, *folders):
    """The path of a program that a test needs. CI must have it; elsewhere the test is skipped without."""
    if path := shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *map(str, folders)])):
        return path
    if os.environ.get("CI"):
        pytest.fail(f"{name} is not installed")
    pytest.skip(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Service:
    """Can be stopped and started again, on the same port and data."""

    crash_signal = signal.SIGKILL
    account = {}

    def __enter__(self):
        self.folder, self.port, self.process = Path(tempfile.mkdtemp(prefix="sisfollow-service-")), free_port(), None
        try:
            self.set_up()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.folder)

    def set_up(self):
        pass

    def start(self):
        log = self.folder / "log"
        with log.open("a") as output:
            self.process = subprocess.Popen(
                self.command(), stdout=output, stderr=output, cwd=self.folder, **self.account
            )

        def ready():
            assert self.process.poll() is None, log.read_text()
            return self.answers()

        wait_for(ready)

    def stop(self):
        """Without any orderly shutdown."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.crash_signal)
            self.process.wait(60)


class Postgres(Service):
    crash_signal = signal.SIGQUIT  # ends its children too, and leaves crash recovery to the next start

    def set_up(self):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self.programs = Path(program("initdb", *debian)).resolve().parent
        self.password = secrets.token_hex(16)
        (self.folder / "password").write_text(self.password)
        if os.geteuid() == 0:  # PostgreSQL does not run as root
            self.account = {"user": "nobody", "group": 65534, "extra_groups": []}
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, "nobody")
        locale = "en_US.UTF-8" if sys.platform == "darwin" else "C.UTF-8"
        options = f"-D data -U sisfollow -A scram-sha-256 --pwfile password -E UTF8 --locale {locale} --no-sync"
        done = subprocess.run(
            [self.programs / "initdb", *options.split()], capture_output=True, cwd=self.folder, **self.account
        )
        assert done.returncode == 0, done.stderr

    def command(self):
        # Without fsync a crash of the process still loses nothing; only one of the machine would.
        return [self.programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]

    def url(self, database="postgres"):
        return f"postgres://sisfollow:{self.password}@127.0.0.1:{self.port}/{database}"

    def answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self):
        name = f"db_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class Redis(Service):
    """Keeps nothing on disk, so a restart loses every message."""

    def command(self):
        return [program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    @property
    def client(self):
        return redis.Redis.from_url(self.url)

    def answers(self):
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False


def run_on_postgres(command):
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        with Postgres() as server:
            status = subprocess.run(command, env=os.environ | {"TEST_DATABASE_URL": server.url()}).returncode
    except pytest.skip.Exception:
        print("Skipped: PostgreSQL is not installed.")
        return 0
    return 0 if status == pytest.ExitCode.NO_TESTS_COLLECTED else status


if __name__ == "__main__":
    sys.exit(run_on_postgres(sys.argv[1:]))
