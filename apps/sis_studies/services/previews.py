"""Previews too large for a request. They change no record, so a viewer may ask for one too."""

import hashlib
from dataclasses import asdict

from sis_core import jobs
from sis_core.errors import Refusal
from sis_core.models import Facility, Job, User
from sis_reliability.version import __version__
from sis_studies.cases import as_text
from sis_studies.presenting.live import Preview

JOB = "study_preview"
MOST_SECONDS = 1800


def preview_job(facility: Facility, user: User, preview: Preview) -> Job | None:
    """Gives the user's latest job for this very preview, if there is one."""
    return Job.objects.filter(subject=_subject(facility, user, preview)).first()


def request_preview(facility: Facility, user: User, preview: Preview) -> Job:
    """Queues a job for the preview, in place of any other that the user is waiting for."""
    if preview.seconds() > MOST_SECONDS:
        raise Refusal("This model is too large for the exact method. Save the study and simulate it.")
    cancel_previews(facility, user)
    arguments = {"text": as_text(asdict(preview))}
    subject = _subject(facility, user, preview)
    return jobs.enqueue(JOB, "Preview of a study", facility=facility, user=user, arguments=arguments, subject=subject)


def cancel_previews(facility: Facility, user: User) -> None:
    for job in Job.objects.filter(kind=JOB, facility=facility, user=user, state__in=Job.OPEN):
        jobs.cancel(user, job)


def _subject(facility: Facility, user: User, preview: Preview) -> str:
    digest = hashlib.sha256(as_text([__version__, asdict(preview)]).encode()).hexdigest()
    return f"preview {facility.pk} {user.pk} {digest}"
