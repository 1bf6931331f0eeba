"""Telling the Celery workers that a job waits. The row is the truth, so a message may be lost or come twice."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from celery import current_app
from django.conf import settings
from django.db.models.functions import Now

from sis_core.jobs.registry import Queue, time_limit_of
from sis_core.models import Job

log = logging.getLogger(__name__)

IMPATIENT = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 1}
# One request may queue many jobs, and must not wait for a dead Redis once for each.
PAUSE_SECONDS = 3
ON_ITS_WAY = timedelta(seconds=2)
MOST_AT_ONCE = 500

_paused_until = 0.0


def announce(job: Job) -> None:
    """Tells the workers that a job waits. It never raises: if Redis is down, the row waits for `announce_missing`."""
    global _paused_until
    if not settings.REDIS_URL or time.monotonic() < _paused_until:
        return
    try:
        with _redis() as broker:
            _send(broker, job)
    except Exception as error:
        _paused_until = time.monotonic() + PAUSE_SECONDS
        log.warning("Job %s waits: Redis cannot be reached (%s)", job.pk, error)


def announce_missing() -> None:
    """Tops each queue up to one message for each waiting job, so messages cannot pile up behind busy workers."""
    if not settings.REDIS_URL:
        return
    waiting = Job.objects.filter(state=Job.State.QUEUED, created_at__lt=Now() - ON_ITS_WAY).only("kind", "queue")
    for queue in Queue:
        jobs = list(waiting.filter(queue=queue).order_by("pk")[:MOST_AT_ONCE])
        if not jobs:
            continue
        try:
            with _redis() as broker:
                missing = len(jobs) - broker.default_channel.client.llen(queue.value)
                for job in jobs[: max(missing, 0)]:
                    _send(broker, job)
        except Exception as error:
            log.warning("Jobs wait: Redis cannot be reached (%s)", error)
            return


def is_reachable() -> bool:
    try:
        with _redis() as broker:
            return bool(broker.default_channel.client.ping())
    except Exception:
        return False


@contextmanager
def _redis() -> Iterator[Any]:
    with current_app.connection_for_write(transport_options=IMPATIENT) as broker:
        broker.ensure_connection(max_retries=0)
        yield broker


def _send(broker: Any, job: Job) -> None:
    current_app.send_task(
        "sisfollow.run_job",
        [job.pk],
        queue=str(job.queue),
        time_limit=time_limit_of(job.kind),
        connection=broker,
        retry=False,
        ignore_result=True,
    )
