"""Putting jobs in the queue, taking them out, and finding those that a fault left behind."""

import logging
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from sis_core import access
from sis_core.errors import Forbidden
from sis_core.jobs import broker
from sis_core.jobs.registry import kind_of, time_limit_of
from sis_core.models import Facility, Job, Role, User

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 3
SILENCE = timedelta(seconds=15)
SECOND_LOOK = timedelta(seconds=5)
# How long a cancelled job has to stop by itself, which spares starting a new process.
GRACE = timedelta(seconds=2)


def enqueue(
    kind: str,
    title: str,
    *,
    facility: Facility | None = None,
    user: User | None = None,
    arguments: Mapping[str, object] | None = None,
    subject: str = "",
) -> Job:
    """Queues a job, or gives the one with the same `subject` that is waiting already.

    It is written in the caller's transaction, so the job exists exactly if the change that needs it does.
    """
    with transaction.atomic():
        if subject:
            # The lock keeps a worker from starting it before the caller's change can be seen.
            waiting = Job.objects.select_for_update().filter(subject=subject, state=Job.State.QUEUED).first()
            if waiting:
                return waiting
        job = Job.objects.create(
            kind=kind,
            title=title[:200],
            queue=kind_of(kind).queue,
            facility=facility,
            user=user,
            arguments=arguments or {},
            subject=subject,
        )
        transaction.on_commit(lambda: broker.announce(job))
        return job


def cancel(user: User | None, job: Job) -> None:
    """Cancels a job, which its owner or an SIS responsible may.

    A running one stops when it next reports progress. If that is not soon, its process is ended.
    """
    if user is not None and job.user_id != user.pk:
        if job.facility is None:
            raise Forbidden("Only the one who started this job can cancel it.")
        access.require(user, job.facility, Role.RESPONSIBLE)
    Job.objects.filter(pk=job.pk, state__in=Job.OPEN).update(state=Job.State.CANCELLED, finished_at=Now())


def overstaying(worker: str) -> QuerySet[Job]:
    """Gives the cancelled jobs that this worker has not let go of within the grace."""
    return Job.objects.filter(state=Job.State.CANCELLED, worker=worker, finished_at__lt=Now() - GRACE)


def let_go(job_id: int, worker: str) -> None:
    """Notes, if the job was cancelled, that this worker is no longer at it."""
    held = Job.objects.filter(pk=job_id, state=Job.State.CANCELLED, worker=worker)
    if held.exists():  # on SQLite even an update of nothing waits for its turn to write
        held.update(worker="")


def fail(jobs: QuerySet[Job], message: str) -> None:
    jobs.filter(state=Job.State.RUNNING).update(
        state=Job.State.FAILED, message=message.replace("\0", ""), finished_at=timezone.now()
    )


def time_out(jobs: QuerySet[Job]) -> None:
    """Fails running jobs whose worker was ended at their time limit."""
    for pk, kind in jobs.values_list("pk", "kind"):
        log.warning("Job %s ran past its time limit", pk)
        fail(jobs.filter(pk=pk), f"It ran past its time limit of {time_limit_of(kind):,} seconds.")


def requeue(jobs: QuerySet[Job]) -> None:
    """Queues running jobs again whose worker is gone. One that keeps killing its worker is given up."""
    fail(jobs.filter(attempts__gte=MOST_ATTEMPTS), f"Its worker stopped {MOST_ATTEMPTS} times while running it.")
    if count := _back_in_queue(jobs):
        log.warning("%s job(s) lost their worker and wait again", count)


def hand_back(jobs: QuerySet[Job]) -> None:
    """Queues running jobs again whose worker was ended on purpose, which is not held against them."""
    _back_in_queue(jobs, attempts=F("attempts") - 1)


def _back_in_queue(jobs: QuerySet[Job], **more: Any) -> int:
    running = jobs.filter(state=Job.State.RUNNING)
    return running.update(state=Job.State.QUEUED, suspected_at=None, progress=0, message="", **more)


def sweep() -> None:
    """Queues jobs again whose heartbeat has stopped, and announces those that the broker has lost."""
    # Two looks: on SQLite a long write silences a healthy heartbeat, which gets through before the second.
    silent = Job.objects.filter(state=Job.State.RUNNING, heartbeat_at__lt=Now() - SILENCE)
    if silent.exists():
        requeue(silent.filter(suspected_at__lt=Now() - SECOND_LOOK))
        silent.filter(suspected_at=None).update(suspected_at=Now())
    broker.announce_missing()
