from datetime import timedelta

from django.db.models import Exists, F, OuterRef
from django.utils import timezone

from sis_core.jobs import Queue, Run, enqueue, job, periodic
from sis_core.models import Facility, Job
from sis_events.models import Learning, Notification
from sis_events.services import learning
from sis_reliability.version import __version__

# After each job it rests this many times as long, so that an afternoon of reviews keeps no worker busy.
REST = 3
RETRY_AFTER = timedelta(minutes=10)


@job("learn", queue=Queue.TRENDS)
def learn(run: Run) -> None:
    assert run.job.facility is not None
    learning.refresh(run.job.facility, run.progress)


@periodic(seconds=10)
def learn_what_is_new() -> None:
    """Queues the learning for each facility that has notifications, and has changed since it last ran."""
    current = Learning.objects.filter(revision=F("facility__revision"), software_version=__version__)
    in_use = Facility.objects.filter(Exists(Notification.objects.filter(facility=OuterRef("pk"))), retired=False)
    for facility in in_use.exclude(pk__in=current.values("facility")):
        subject = f"learn {facility.pk}"
        last = Job.objects.filter(subject=subject).first()
        if last is None or _has_rested(last):
            enqueue("learn", "Learning from the reviews", facility=facility, subject=subject)


def _has_rested(last: Job) -> bool:
    if last.is_open:
        return False
    ended = last.finished_at or last.created_at
    rest = REST * (ended - (last.started_at or ended)) if last.state == Job.State.DONE else RETRY_AFTER
    return ended + rest <= timezone.now()
