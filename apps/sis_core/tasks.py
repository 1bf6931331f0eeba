import logging
from datetime import timedelta

from celery import shared_task
from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import InterfaceError, OperationalError, connection
from django.utils import timezone

from sis_core import logs
from sis_core.jobs import Queue, Run, job, periodic, queueing, running
from sis_core.jobs.celery_parts import JobRequest
from sis_core.models import Job, User
from sis_core.services import passwords

log = logging.getLogger(__name__)

KEEP_JOBS = timedelta(days=30)


@shared_task(name="sisfollow.run_job", Request=JobRequest)
def run_job(job_id: int) -> None:
    try:
        running.run_job(job_id)
    except (OperationalError, InterfaceError) as error:
        log.warning("Job %s is left to the sweeper: %s", job_id, error)
        connection.close()


@shared_task(name="sisfollow.run_chore", time_limit=600)
def run_chore(name: str) -> None:
    running.run_chore(name)


@job("password-mail", queue=Queue.FILES, time_limit=120)
def password_mail(run: Run, user: int) -> None:
    passwords.mail_link(User.objects.get(pk=user))


@periodic(seconds=5)
def sweep() -> None:
    queueing.sweep()


@periodic(seconds=24 * 3600)
def tidy() -> None:
    """Deletes old sessions, jobs and logs. Whatever a job makes that must last, it stores in a record of its own."""
    SessionStore.clear_expired()
    Job.objects.filter(finished_at__lt=timezone.now() - KEEP_JOBS).delete()
    logs.delete_old(settings.LOG_FOLDER, settings.LOG_DAYS)
