"""Runs the command in a fork of a process that has the libraries loaded, since loading is most of a short command."""

import multiprocessing
import os
import sys
from pathlib import Path
from subprocess import CompletedProcess
from tempfile import TemporaryDirectory

# None of them reads the settings or the environment of an installation.
LOADED = [
    "celery.app.base",
    "django.contrib.admin",
    "django.core.management.base",
    "django.db.migrations.executor",
    "django.test",
    "psycopg",
    "pytest",
    "scipy.integrate",
    "scipy.optimize",
    "sis_reliability.exact",
    "sis_reliability.followup",
    "xlsxwriter",
]
_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(LOADED)


def run_forked(arguments, environment, folder, timeout):
    with TemporaryDirectory() as scratch:
        outputs = [Path(scratch, name) for name in ("stdout", "stderr")]
        process = _forks.Process(target=_become_command, args=(arguments, environment, folder, outputs))
        process.start()
        try:
            process.join(timeout)
            assert not process.is_alive(), f"{arguments} did not end"
        finally:
            process.kill()
        return CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in outputs))


def _become_command(arguments, environment, folder, outputs):
    for stream, path in zip((sys.stdout, sys.stderr), outputs, strict=True):
        with path.open("w") as file:
            os.dup2(file.fileno(), stream.fileno())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    from sisfollow.cli import main

    sys.exit(main(arguments))
