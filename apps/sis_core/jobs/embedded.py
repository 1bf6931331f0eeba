"""The workers of an installation without Redis: one child process for each queue, which polls the job table."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from django.db import DatabaseError, InterfaceError, connection
from django.db.models import QuerySet
from django.utils import timezone

from sis_core.database import is_outage
from sis_core.jobs.child import Child
from sis_core.jobs.queueing import hand_back, let_go, overstaying, requeue, time_out
from sis_core.jobs.registry import Queue, chores, time_limit_of
from sis_core.jobs.running import give_way, next_waiting, run_chore, run_job, worker_name
from sis_core.models import Job

log = logging.getLogger(__name__)

POLL_SECONDS = 0.1


def work(queue: str) -> None:
    """Runs one queue's jobs in a child process.

    It ends with its parent, however that ends, because the pipe between them closes.
    """
    # On Windows, loading a compiled library can hang for as long as a thread reads standard input itself.
    pipe = os.dup(sys.stdin.fileno())
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())

    def leave_with_parent() -> None:
        while os.read(pipe, 1024):
            pass
        os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    give_way([queue])
    while True:
        try:
            if job_id := next_waiting(queue):
                run_job(job_id)
            else:
                time.sleep(POLL_SECONDS)
        except (DatabaseError, InterfaceError) as error:
            log.warning("The %s worker cannot use the database: %s", queue, error)
            connection.close()
            time.sleep(1)


class Supervisor(threading.Thread):
    """Keeps a child alive for each of the queues, enforces time limits and cancelling, and does the chores."""

    def __init__(self, queues: Iterable[Queue]) -> None:
        super().__init__(daemon=True)
        self._queues = list(queues)
        self._children: dict[Queue, Child] = {}
        self._chores_done: dict[str, float] = {}
        self._stopping = threading.Event()
        self._starting_child = threading.Lock()

    def run(self) -> None:
        with suppress(DatabaseError, InterfaceError):  # the sweeper finds them too, only later
            _requeue_orphans()
        while not self._stopping.is_set():
            try:
                for queue in self._queues:
                    self._tend(queue)
                self._do_chores()
            except Exception as error:
                log.warning("Looking after the workers failed: %s", error, exc_info=not is_outage(error))
                connection.close()
                self._stopping.wait(2)
            self._stopping.wait(0.5)

    def stop(self) -> None:
        with self._starting_child:
            self._stopping.set()
        # All are ended first: on SQLite, one that is writing would hold up the handing back.
        children = list(self._children.values())
        for child in children:
            child.end()
        with suppress(DatabaseError, InterfaceError):
            for child in children:
                if _jobs_of(child).exists():
                    hand_back(_jobs_of(child))

    def _tend(self, queue: Queue) -> None:
        child = self._children.get(queue)
        if child is not None and child.is_alive:
            self._enforce_limits(child)
            self._enforce_cancelling(child)
            return
        if child is not None and not self._stopping.is_set():
            requeue(_jobs_of(child))
        # The other workers cost no memory until there is work for them.
        if queue is Queue.ASSESSMENTS or next_waiting(queue):
            self._start_child(queue)
        elif child is not None:
            del self._children[queue]

    def _start_child(self, queue: Queue) -> None:
        with self._starting_child:
            if self._stopping.is_set():
                return
            self._children[queue] = Child("embedded_worker", queue)

    def _enforce_limits(self, child: Child) -> None:
        for job in _jobs_of(child).defer("result", "arguments"):
            if job.started_at and (timezone.now() - job.started_at).total_seconds() > time_limit_of(job.kind):
                child.end()
                time_out(Job.objects.filter(pk=job.pk))

    def _enforce_cancelling(self, child: Child) -> None:
        worker = worker_name(child.pid)
        for job_id in overstaying(worker).values_list("pk", flat=True):
            # A child that is at another job has let go: an earlier process had the same id, or the note was lost.
            if not _jobs_of(child).exists():
                log.info("Job %s was cancelled and did not stop, so its process is ended", job_id)
                child.end()
                hand_back(_jobs_of(child))  # one that it took at the last moment
            let_go(job_id, worker)

    def _do_chores(self) -> None:
        for name, chore in chores().items():
            if time.monotonic() - self._chores_done.get(name, -float("inf")) >= chore.seconds:
                self._chores_done[name] = time.monotonic()
                run_chore(name)


def _requeue_orphans() -> None:
    """Queues this machine's running jobs again whose process is gone.

    After a crash of the whole server, they need not wait until the sweeper misses their heartbeat.
    """
    for pk, worker in Job.objects.filter(state=Job.State.RUNNING).values_list("pk", "worker"):
        pid = worker.rpartition(":")[2]
        if os.name == "posix" and pid.isdecimal() and worker == worker_name(int(pid)) and not _exists(int(pid)):
            requeue(Job.objects.filter(pk=pk, worker=worker))


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)  # sends nothing
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True


def _jobs_of(child: Child) -> QuerySet[Job]:
    return Job.objects.filter(state=Job.State.RUNNING, worker=worker_name(child.pid))
