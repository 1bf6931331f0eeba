"""The whole facility as tables, written in the background and kept as a report is."""

import base64
import io

from sis_core.jobs import Queue, Run, enqueue, job
from sis_core.models import Facility, Job, User
from sis_exchange.exporting import export_file
from sis_exchange.reports.jobs import EXPORT, ReportFile


def request_export(user: User, facility: Facility, as_workbook: bool) -> Job:
    """Queues the export, or gives the same one if it is waiting already."""
    kind = "xlsx" if as_workbook else "zip"
    title = f"Export of {facility} ({kind})"
    subject = f"{EXPORT} {facility.pk} {user.pk} {kind}"
    return enqueue(EXPORT, title, facility=facility, user=user, arguments={"kind": kind}, subject=subject)


@job(EXPORT, queue=Queue.FILES)
def write_export(run: Run, kind: str) -> ReportFile:
    assert run.job.facility is not None
    file = io.BytesIO()
    name = export_file(run.job.facility, file, as_workbook=kind == "xlsx", progress=run.progress)
    return {"name": name, "content": base64.b64encode(file.getvalue()).decode()}
