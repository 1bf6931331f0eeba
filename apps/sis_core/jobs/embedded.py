"""The workers of an installation without Redis: one child process for each queue, which polls the job table."""

import logging
import os
import subprocess
import sys
import threading
import time

from django.db import DatabaseError, InterfaceError, connection
from django.db.models import QuerySet
from django.utils import timezone

from sis_core import tasks
from sis_core.jobs.queueing import fail, requeue
from sis_core.jobs.registry import Queue, chores, kind_of
from sis_core.jobs.running import next_waiting, worker_name
from sis_core.models import Job

log = logging.getLogger(__name__)

POLL_SECONDS = 0.1


def work(queue: str) -> None:
    """The child's life. It ends with its parent, however that ends, because the pipe between them closes."""

    def leave_with_parent() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    if queue == Queue.TRENDS and hasattr(os, "nice"):
        os.nice(15)  # nobody waits for these
    while True:
        try:
            if job_id := next_waiting(queue):
                tasks.run_job.apply([job_id], throw=True)
            else:
                time.sleep(POLL_SECONDS)
        except (DatabaseError, InterfaceError) as error:
            log.warning("The %s worker cannot reach the database: %s", queue, error)
            connection.close()
            time.sleep(1)


class Supervisor(threading.Thread):
    """Keeps the children alive, enforces the time limits that `apply()` ignores, and does the chores."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self._children: dict[Queue, subprocess.Popen[bytes]] = {}
        self._chores_done: dict[str, float] = {}
        self._stopping = threading.Event()

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                for queue in Queue:
                    self._tend(queue)
                self._do_chores()
            except Exception:
                log.exception("Looking after the workers failed; trying again")
                connection.close()
            self._stopping.wait(0.5)

    def stop(self) -> None:
        self._stopping.set()
        self.join(timeout=2)
        for child in self._children.values():
            child.kill()
            child.wait()
            requeue(_jobs_of(child))

    def _tend(self, queue: Queue) -> None:
        child = self._children.get(queue)
        if child is not None and child.poll() is None:
            self._enforce_limits(child)
            return
        if child is not None:
            requeue(_jobs_of(child))
        # The other workers cost no memory until there is work for them.
        if queue is Queue.ASSESSMENTS or child is not None or next_waiting(queue):
            self._children[queue] = subprocess.Popen(
                [sys.executable, "-m", "sisfollow", "embedded_worker", queue],
                stdin=subprocess.PIPE,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
                start_new_session=True,  # Ctrl-C is for the parent, which then stops the children in order
            )

    def _enforce_limits(self, child: subprocess.Popen[bytes]) -> None:
        for job in _jobs_of(child).defer("result", "arguments"):
            limit = kind_of(job.kind).time_limit
            if job.started_at and (timezone.now() - job.started_at).total_seconds() > limit:
                child.kill()
                child.wait()
                fail(Job.objects.filter(pk=job.pk), f"It ran past its time limit of {limit:,} seconds.")

    def _do_chores(self) -> None:
        for name, chore in chores().items():
            if time.monotonic() - self._chores_done.get(name, -float("inf")) >= chore.seconds:
                self._chores_done[name] = time.monotonic()
                chore.run()


def _jobs_of(child: subprocess.Popen[bytes]) -> QuerySet[Job]:
    return Job.objects.filter(state=Job.State.RUNNING, worker=worker_name(child.pid))
