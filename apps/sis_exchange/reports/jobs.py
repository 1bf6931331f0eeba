"""Reports written in the background. The file waits in the job's result, which every worker and server can reach."""

import base64
from datetime import date, timedelta
from typing import TypedDict

from django.utils import timezone
from django.utils.text import slugify

from sis_assessment.calculation import load_facts
from sis_assessment.services.assessing import outcome_of
from sis_changes.models import Proposal
from sis_core.jobs import Queue, Run, enqueue, job, periodic
from sis_core.models import Facility, Job, User
from sis_exchange.reports.span.days import Span
from sis_exchange.reports.span.scorecard import SpanFigures, span_figures
from sis_exchange.reports.writing import decision_report, facility_report

KIND = "report"
EXPORT = "export"
KINDS = (KIND, EXPORT)  # the jobs whose result is a file to fetch
PAGE = "page"  # the format whose result is a scorecard to show, and no file
KEPT = timedelta(days=2)


class ReportFile(TypedDict):
    name: str
    content: str  # in base64


def request_report(
    user: User,
    facility: Facility,
    kind: str,
    *,
    as_of: date | None = None,
    proposal: Proposal | None = None,
    first: date | None = None,
) -> Job:
    """Queues the report of a signed proposal, or else that of the facility as of a day, with the span from `first`."""
    about = f"Decision {proposal.reference}" if proposal else f"Follow-up report as of {as_of}"
    if first:
        about = f"Report for {first} to {as_of}"
    arguments = {
        "first": first.isoformat() if first else None,
        "kind": kind,
        "as_of": as_of.isoformat() if as_of else None,
        "proposal": proposal.pk if proposal else None,
    }
    subject = f"{KIND} {facility.pk} {user.pk} {about} {kind}"
    return enqueue(KIND, f"{about} ({kind})", facility=facility, user=user, arguments=arguments, subject=subject)


@job(KIND, queue=Queue.FILES, time_limit=900)
def write_report(
    run: Run, kind: str, as_of: str, proposal: int | None, first: str | None = None
) -> ReportFile | SpanFigures:
    facility = run.job.facility
    assert facility is not None
    first_day = date.fromisoformat(first) if first else None
    if kind == PAGE and first_day:
        span = Span(first_day, date.fromisoformat(as_of))
        return span_figures(load_facts(facility, span.last), span)
    if proposal:
        decided = Proposal.objects.get(facility=facility, pk=proposal)
        name = f"decision {decided.reference}"
        content = decision_report(decided, kind)
    else:
        run.progress(0.1, "Assessing the facility")
        outcome = outcome_of(facility, date.fromisoformat(as_of))
        run.progress(0.6, "Laying out the report")
        name = f"follow-up {first} to {as_of}" if first else f"follow-up {as_of}"
        content = facility_report(outcome, kind, first_day)
    stem = slugify(f"{facility.code} {name}")
    return {"name": f"{stem}.{kind}", "content": base64.b64encode(content).decode()}


def file_of(finished: Job) -> tuple[str, bytes]:
    """Gives the name and the content of the file that a job wrote."""
    assert finished.result is not None
    file: ReportFile = finished.result
    return file["name"], base64.b64decode(file["content"])


@periodic(seconds=6 * 3600)
def clear_old_reports() -> None:
    """Deletes old reports and exports, since any of them can be written again."""
    Job.objects.filter(kind__in=KINDS, finished_at__lt=timezone.now() - KEPT).delete()
