"""A worker's process, as the server that started it sees it."""

import os
import signal
import subprocess
import sys
from contextlib import suppress


class Child:
    """A `sisfollow` command in a process of its own.

    On Windows a virtual environment's python.exe only launches the interpreter and waits for it. So the id is the one
    that the interpreter reports, and not that of the process started.
    """

    def __init__(self, *arguments: str) -> None:
        self._started = subprocess.Popen(
            [sys.executable, "-m", "sisfollow.child", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
            # Ctrl-C is for the parent, which then stops the children in order. Each system heeds one of these.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._started.stdout
        with self._started.stdout as output:
            # Something that Python loads as it starts may print first.
            self.pid = next((int(line) for line in output if line.strip().isdigit()), self._started.pid)

    @property
    def is_alive(self) -> bool:
        return self._started.poll() is None

    def end(self) -> None:
        """Ends the interpreter, and returns once it is gone."""
        if self.is_alive:
            with suppress(OSError):  # it has just ended
                os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))  # on Windows, SIGTERM kills
        assert self._started.stdin
        self._started.stdin.close()
        self._started.wait()
