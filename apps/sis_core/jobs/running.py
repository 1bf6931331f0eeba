"""Running one job: claim it, keep its heartbeat, store how it ended."""

import logging
import os
import socket
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, TypedDict

from django.core.exceptions import ValidationError
from django.db import InterfaceError, OperationalError, connection
from django.db.models import F, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from sis_core.database import is_outage
from sis_core.disk import DISK_FULL, is_disk_full
from sis_core.errors import Refusal, sentences
from sis_core.jobs.queueing import fail, let_go, requeue
from sis_core.jobs.registry import Queue, chores, kind_of
from sis_core.models import Job

log = logging.getLogger(__name__)

PULSE_SECONDS = 0.4
HEARTBEAT_SECONDS = 3


class Stopped(Exception):
    """The job was cancelled, or given to another worker."""


class _News(TypedDict, total=False):
    """The fields of a job that its next heartbeat stores."""

    progress: float
    message: str
    result: object


class Run:
    """What a handler knows of its job."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._unsaved: _News = {}
        self._stopped = False

    def progress(self, fraction: float, message: str = "", result: Any = None) -> None:
        """Reports how far the job is, and raises if it is to stop.

        It is cheap, and safe inside a transaction. `result` is a result so far.
        """
        if self._stopped:
            raise Stopped
        news: _News = {"progress": min(max(fraction, 0), 1), "message": message}
        if result is not None:
            news["result"] = result
        self._unsaved = self._unsaved | news

    @property
    def row(self) -> QuerySet[Job]:
        """Gives the job's row, for as long as it is still this run's."""
        return Job.objects.filter(pk=self.job.pk, state=Job.State.RUNNING, attempts=self.job.attempts)

    @contextmanager
    def beating(self) -> Iterator[None]:
        """Stores the heartbeat and the progress from a thread, while the block runs."""
        finished = threading.Event()
        if not connection.in_atomic_block:  # else no other connection can see the job
            threading.Thread(target=self._beat, args=[finished], daemon=True).start()
        try:
            yield
        finally:
            finished.set()

    def _beat(self, finished: threading.Event) -> None:
        last = time.monotonic()
        while not finished.wait(PULSE_SECONDS):
            news, self._unsaved = self._unsaved, {}
            if not news and time.monotonic() - last < HEARTBEAT_SECONDS:
                continue
            try:
                self._stopped = not self.row.update(heartbeat_at=Now(), suspected_at=None, **news)
                last = time.monotonic()
            except (OperationalError, InterfaceError):
                connection.close()
            except Exception:  # news that cannot be stored must not silence the heartbeat
                log.exception("The progress of job %s cannot be stored", self.job.pk)
        connection.close()


def give_way(queues: Collection[str]) -> None:
    """Lowers the priority of a worker for trends, which nobody waits for; less so if it serves studies too."""
    if Queue.TRENDS in queues and set(queues) <= {Queue.STUDIES, Queue.TRENDS} and hasattr(os, "nice"):
        os.nice(5 if Queue.STUDIES in queues else 15)


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


def run_job(job_id: int) -> None:
    """Claims a waiting job and runs it.

    Only one caller gets past the claim, so a message that arrives twice is harmless.
    """
    claimed = Job.objects.filter(pk=job_id, state=Job.State.QUEUED).update(
        state=Job.State.RUNNING,
        attempts=F("attempts") + 1,
        worker=worker_name(os.getpid()),
        started_at=Now(),
        heartbeat_at=Now(),
    )
    if not claimed:
        return
    run = Run(Job.objects.get(pk=job_id))
    started = time.monotonic()
    try:
        with run.beating():
            result = kind_of(run.job.kind).handler(run, **run.job.arguments)
        run.row.update(state=Job.State.DONE, progress=1, message="", result=result, finished_at=timezone.now())
    except Stopped:
        pass
    except Refusal as error:
        fail(run.row, str(error))
    except ValidationError as error:
        fail(run.row, sentences(error))
    except Exception as error:
        if is_disk_full(error):
            log.error("Job %s found the disk full: %s", job_id, error)
            fail(run.row, DISK_FULL)  # if there is no room even for this, the sweeper queues it again
        elif is_outage(error):
            log.warning("Job %s lost the database: %s", job_id, error)
            connection.close()
            requeue(run.row)  # if this fails too, the sweeper does it
        else:
            log.exception("Job %s failed", job_id)
            fail(run.row, "An error in sisfollow stopped this job. The server's log has the details.")
    let_go(job_id, run.job.worker)
    _log_end(job_id, time.monotonic() - started)


def _log_end(job_id: int, seconds: float) -> None:
    for row in Job.objects.filter(pk=job_id).values_list("kind", "state", "facility__code", "user__username"):
        kind, state, facility, user = (value or "-" for value in row)
        log.info(
            "job=%s kind=%s state=%s facility=%s user=%s ms=%.0f", job_id, kind, state, facility, user, seconds * 1e3
        )


def run_chore(name: str) -> None:
    """Runs one chore. One that fails holds up no other, and comes round again."""
    try:
        chores()[name].run()
    except Exception as error:
        log.warning("The chore %s failed: %s", name, error, exc_info=not is_outage(error))
        connection.close()


def next_waiting(queue: str | None = None) -> int | None:
    waiting = Job.objects.filter(state=Job.State.QUEUED)
    if queue:
        waiting = waiting.filter(queue=queue)
    return waiting.order_by("pk").values_list("pk", flat=True).first()


def run_pending() -> None:
    """Runs every waiting job here and now."""
    while job_id := next_waiting():
        run_job(job_id)
