"""What Celery's worker and beat need to know about jobs and chores."""

import logging
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from billiard.exceptions import WorkerLostError
from celery.beat import Scheduler, SchedulingError
from celery.worker.request import Request
from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from django.db.models import QuerySet

from sis_core.jobs import queueing
from sis_core.jobs.registry import CHORES_QUEUE, chores
from sis_core.models import Job

log = logging.getLogger(__name__)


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
