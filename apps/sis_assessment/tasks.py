from datetime import date, timedelta
from typing import TypedDict

from django.db.models import F
from django.utils import timezone

from sis_assessment.models import Assessment, Trend
from sis_assessment.services import assessing
from sis_core.dates import today
from sis_core.jobs import Queue, Run, enqueue, job, periodic
from sis_core.models import Facility, Job
from sis_reliability.version import __version__

# A trend costs as much as a dozen assessments, so it waits for a pause in the changes, but not for ever.
PAUSE = timedelta(seconds=20)
LONGEST_WAIT = timedelta(minutes=10)


class AssessmentMade(TypedDict):
    assessment: int  # its id


@job("assess", queue=Queue.ASSESSMENTS)
def assess(run: Run, as_of: str | None = None) -> AssessmentMade:
    """Makes the job's assessment, prunes old ones, and asks for the facility's first trend."""
    facility = run.job.facility
    assert facility is not None
    assessment = assessing.assess(facility, date.fromisoformat(as_of) if as_of else None)
    assessing.prune(facility)
    if not Trend.objects.filter(facility=facility).exists():
        _request_trend(facility)
    return {"assessment": assessment.pk}


@job("trend", queue=Queue.TRENDS, time_limit=3600)
def trend(run: Run) -> None:
    assert run.job.facility is not None
    assessing.update_trend(run.job.facility, run)


@periodic(seconds=30)
def assess_what_is_stale() -> None:
    """Queues an assessment for each facility that has no current one.

    That is needed every night, since tests fall due as the date changes, and after an upgrade or a cancelled job.
    """
    for facility in Facility.objects.all():
        current = Assessment.objects.filter(facility=facility, revision=facility.revision, software_version=__version__)
        if current.filter(as_of=today()).exists():
            continue
        recent = Job.objects.filter(subject=assessing.job_subject(facility, None)).first()
        if recent is None or not (recent.is_open or assessing.failed_lately(recent)):
            assessing.request_assessment(facility)


@periodic(seconds=15)
def renew_stale_trends() -> None:
    """Queues a trend for each facility that has no current one, once its changes pause or the wait is too long."""
    now = timezone.now()
    current = Trend.objects.filter(revision=F("facility__revision"), made_on=today())
    for facility in Facility.objects.exclude(pk__in=current.values("facility")):
        last = Job.objects.filter(subject=_trend_subject(facility)).first()
        if last and (last.is_open or assessing.failed_lately(last)):
            continue
        busy = Job.objects.filter(subject=assessing.job_subject(facility, None), created_at__gt=now - PAUSE).exists()
        waited_long = last is not None and last.created_at < now - LONGEST_WAIT
        if not busy or waited_long:
            _request_trend(facility)


def _request_trend(facility: Facility) -> None:
    enqueue("trend", "Trend by month", facility=facility, subject=_trend_subject(facility))


def _trend_subject(facility: Facility) -> str:
    return f"trend {facility.pk}"
