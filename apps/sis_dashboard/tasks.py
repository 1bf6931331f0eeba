from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from sis_core.jobs import Queue, Run, enqueue, job, periodic
from sis_core.models import Job
from sis_dashboard import digests
from sis_dashboard.models import Digest

RETRY_AFTER = timedelta(hours=1)


@job("digest", queue=Queue.FILES, time_limit=300)
def digest(run: Run) -> bool:
    wish = Digest.objects.filter(user=run.job.user_id or 0).first()
    return wish is not None and digests.send(wish)


@periodic(seconds=300)
def send_digests() -> None:
    if not settings.MAIL_CONFIGURED:
        return
    for wish in filter(digests.is_due, Digest.objects.select_related("user").defer("known")):
        subject = f"digest {wish.user_id}"
        last = Job.objects.filter(subject=subject).first()
        if last is None or (not last.is_open and last.created_at < timezone.now() - RETRY_AFTER):
            enqueue("digest", "Digest mail", user=wish.user, subject=subject)
