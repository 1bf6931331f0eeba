"""Reading stored assessments."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from typing import Any, cast

from sis_assessment import stored
from sis_assessment.models import Assessment, GroupResult, SifResult
from sis_assessment.results import Concern, GroupFigures
from sis_assessment.services.assessing import failed_lately, job_subject, request_assessment
from sis_core.dates import today
from sis_core.models import Facility, Job
from sis_register.selectors import Stage
from sis_reliability.version import __version__


@dataclass
class Standing:
    """The latest assessment there is for a day, and how far it can be trusted."""

    facility: Facility
    as_of: date | None  # None: today
    assessment: Assessment | None
    job: Job | None = None  # the one that brings it up to date, or that failed to

    @property
    def day(self) -> date:
        return self.as_of or today()

    @property
    def stale(self) -> bool:
        found = self.assessment
        return (
            found is None
            or found.revision < self.facility.revision
            or (found.as_of, found.software_version) != (self.day, __version__)
        )

    @property
    def summary(self) -> dict[str, Any]:
        return self.assessment.summary if self.assessment else {}

    def rows(self, name: str) -> list[dict[str, Any]]:
        """The rows may be shared with other requests, so they must not be changed."""
        if self.assessment and name == "due":
            return list(_tests_due(self.assessment, self.assessment.created_at))
        return rows_of(self.assessment, name) if self.assessment else []

    def groups(self) -> dict[int, GroupFigures]:
        return groups_of(self.assessment)


def groups_of(assessment: Assessment | None) -> dict[int, GroupFigures]:
    """The figures by group id, in the order of the names."""
    results = GroupResult.objects.filter(assessment=assessment).order_by("group__key")
    return {pk: stored.group_figures_of(figures) for pk, figures in results.values_list("group_id", "figures")}


def concerns_of(assessment: Assessment) -> list[Concern]:
    """Every stop and objection."""
    return cast(list[Concern], rows_of(assessment, "concerns"))


def rows_of(assessment: Assessment, name: str) -> list[dict[str, Any]]:
    found = assessment.lists.filter(name=name).first()
    return found.rows if found else []


@lru_cache(maxsize=2)
def _tests_due(assessment: Assessment, created_at: datetime) -> list[dict[str, Any]]:
    """By far the longest list, kept while someone searches and pages. After a restore an id may name another."""
    return rows_of(assessment, "due")


def standing(facility: Facility, as_of: date | None = None) -> Standing:
    """Today's is kept current by the workers. Another day's is asked for here, when someone wants to see it."""
    as_of = None if as_of == today() else as_of
    made = Assessment.objects.filter(facility=facility).order_by("as_of", "revision", "pk")
    made = made.filter(as_of=as_of) if as_of else made.filter(as_of__lte=today())
    found = Standing(facility, as_of, made.last())
    if found.stale:
        job = Job.objects.filter(subject=job_subject(facility, as_of)).first()
        if job and (job.is_open or failed_lately(job)):
            found.job = job
        elif as_of:
            found.job = request_assessment(facility, as_of)
    return found


def stages_of(result: SifResult) -> list[Stage]:
    """The subsystems and devices that stood in the register when the result was calculated."""
    return stored.stages_in(result.inputs)
