from datetime import timedelta

from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore
from django.utils import timezone

from sis_core.jobs import periodic, queueing, running
from sis_core.models import Job

KEEP_JOBS = timedelta(days=30)


@shared_task(name="sisfollow.run_job")
def run_job(job_id: int) -> None:
    running.run_job(job_id)


@periodic(seconds=5)
def sweep() -> None:
    queueing.sweep()


@periodic(seconds=24 * 3600)
def tidy() -> None:
    """Whatever a job makes that must last, it stores in a record of its own."""
    SessionStore.clear_expired()
    Job.objects.filter(finished_at__lt=timezone.now() - KEEP_JOBS).delete()
