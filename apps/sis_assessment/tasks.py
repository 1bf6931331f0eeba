from datetime import date
from typing import Any

from sis_assessment.models import Assessment
from sis_assessment.services import assessing
from sis_core.dates import today
from sis_core.jobs import Queue, Run, enqueue, job, periodic
from sis_core.models import Facility, Job
from sis_reliability.version import __version__


@job("assess", queue=Queue.ASSESSMENTS)
def assess(run: Run, as_of: str | None = None) -> dict[str, Any]:
    facility = run.job.facility
    assert facility is not None
    assessment = assessing.assess(facility, date.fromisoformat(as_of) if as_of else None)
    if as_of is None:
        enqueue("trend", "Trend by month", facility=facility, subject=f"trend {facility.pk}")
    return {"assessment": assessment.pk}


@job("trend", queue=Queue.TRENDS, time_limit=3600)
def trend(run: Run) -> None:
    assert run.job.facility is not None
    assessing.prune(run.job.facility)
    assessing.update_trend(run.job.facility, run)


@periodic(seconds=30)
def assess_what_is_stale() -> None:
    """The nightly assessment, since tests fall due as the date changes; also after an upgrade or a cancelled job."""
    for facility in Facility.objects.all():
        current = Assessment.objects.filter(facility=facility, revision=facility.revision, software_version=__version__)
        if current.filter(as_of=today()).exists():
            continue
        recent = Job.objects.filter(subject=assessing.job_subject(facility, None)).first()
        if recent is None or not (recent.is_open or assessing.failed_lately(recent)):
            assessing.request_assessment(facility)
