"""What Celery's worker and beat need to know about jobs and chores."""

import logging
import os
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from billiard.exceptions import WorkerLostError
from celery.beat import Scheduler, SchedulingError
from celery.bootsteps import StartStopStep
from celery.worker import state
from celery.worker.request import Request
from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from django.db.models import QuerySet

from sis_core.jobs import queueing
from sis_core.jobs.registry import CHORES_QUEUE, chores
from sis_core.jobs.running import worker_name
from sis_core.models import Job

log = logging.getLogger(__name__)

WATCH_SECONDS = 1


class JobRequest(Request):
    """Settles a job whose process is gone. It lives in the worker's main process, which learns of that first."""

    def on_timeout(self, soft: bool, timeout: float) -> None:
        if not soft:
            self._settle(queueing.time_out)
        super().on_timeout(soft, timeout)

    def on_failure(self, exc_info: Any, *args: Any, **options: Any) -> Any:
        if issubclass(exc_info.type, WorkerLostError):
            self._settle(queueing.requeue)  # before Celery hands the message back
        return super().on_failure(exc_info, *args, **options)

    def _settle(self, action: Callable[[QuerySet[Job]], None]) -> None:
        try:
            action(Job.objects.filter(pk=self.args[0]))
        except (DatabaseError, InterfaceError) as error:
            log.warning("Job %s is left to the sweeper: %s", self.args[0], error)
        finally:
            connection.close()  # this process forks


class CancelWatch(StartStopStep):
    """Ends the process of a cancelled job that does not stop, and the pool replaces it.

    It runs in the worker's main process, since a computation can hold up every thread of its own.
    """

    _timer: Any = None

    def start(self, parent: Any) -> None:
        self._timer = parent.timer.call_repeatedly(WATCH_SECONDS, self._look, (parent.pool,))

    def stop(self, parent: Any) -> None:
        if self._timer:
            self._timer.cancel()

    def _look(self, pool: Any) -> None:
        running = [request for request in state.active_requests if isinstance(request, JobRequest)]
        try:
            for request in running:
                job_id = request.args[0]
                worker = worker_name(request.worker_pid)
                has_own_process = request.worker_pid != os.getpid()
                if has_own_process and queueing.overstaying(worker).filter(pk=job_id).exists():
                    log.info("Job %s was cancelled and did not stop, so its process is ended", job_id)
                    request.terminate(pool, "KILL")
                    queueing.let_go(job_id, worker)
        except (DatabaseError, InterfaceError) as error:
            log.debug("Cancelled jobs cannot be looked for: %s", error)
        finally:
            connection.close()  # this process forks


class ChoreScheduler(Scheduler):
    """Beat's schedule is the `@periodic` chores. It keeps no state: each is due at the start."""

    max_interval = 5

    def setup_schedule(self) -> None:
        self.merge_inplace(
            {
                name: {
                    "task": "sisfollow.run_chore",
                    "args": [name],
                    "schedule": chore.seconds,
                    "last_run_at": self.app.now() - timedelta(seconds=chore.seconds),
                    "options": {"queue": CHORES_QUEUE, "expires": max(chore.seconds, 30)},
                }
                for name, chore in chores().items()
            }
        )

    def apply_entry(self, entry: Any, producer: Any = None) -> None:
        """Sends a chore. An outage of Redis gives a line for each, where Celery would give a traceback."""
        try:
            self.apply_async(entry, producer=producer, advance=False)
        except SchedulingError as error:
            log.warning("%s", error)

    def tick(self, *args: Any, **options: Any) -> Any:
        (settings.DATA_FOLDER / "beat.alive").touch()  # for a health check
        return super().tick(*args, **options)
