"""Reading stored assessments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from typing import Literal, Never, cast, overload

from sis_assessment import stored
from sis_assessment.models import Assessment, GroupResult, SifResult
from sis_assessment.results import (
    AgeingRow,
    BadActorRow,
    Concern,
    DueRow,
    FindingRow,
    GroupFigures,
    ImpairmentRow,
    SlowingRow,
    SrsRow,
    Summary,
)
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
        """Says whether there is no assessment, or the data, the day or the software has moved on since."""
        found = self.assessment
        return (
            found is None
            or found.revision < self.facility.revision
            or found.as_of != self.day
            or found.software_version != __version__
        )

    @property
    def summary(self) -> Summary | dict[str, Never]:
        """Gives the assessment's summary, or an empty dict if there is none. That of 0.2.0 has no `concerns`."""
        return self.assessment.summary if self.assessment else {}

    @overload
    def rows(self, name: Literal["impairments"]) -> list[ImpairmentRow]: ...
    @overload
    def rows(self, name: Literal["due"]) -> list[DueRow]: ...
    @overload
    def rows(self, name: Literal["bad_actors"]) -> list[BadActorRow]: ...
    @overload
    def rows(self, name: Literal["findings"]) -> list[FindingRow]: ...
    @overload
    def rows(self, name: Literal["srs"]) -> list[SrsRow]: ...
    @overload
    def rows(self, name: Literal["concerns"]) -> list[Concern]: ...
    @overload
    def rows(self, name: Literal["ageing"]) -> list[AgeingRow]: ...
    @overload
    def rows(self, name: Literal["slowing"]) -> list[SlowingRow]: ...

    def rows(self, name: str) -> Sequence[Mapping[str, object]]:
        """Gives one of the assessment's lists. Its rows may be shared with other requests, so do not change them."""
        if self.assessment is None:
            return []
        if name == "due":
            return list(_tests_due(self.assessment, self.assessment.created_at))
        return rows_of(self.assessment, name)

    def groups(self) -> dict[int, GroupFigures]:
        return groups_of(self.assessment)


def groups_of(assessment: Assessment | None) -> dict[int, GroupFigures]:
    """Gives an assessment's figures by group id, in the order of the groups' names."""
    results = GroupResult.objects.filter(assessment=assessment).order_by("group__key")
    return {pk: stored.group_figures_of(figures) for pk, figures in results.values_list("group_id", "figures")}


def concerns_of(assessment: Assessment) -> list[Concern]:
    """Gives every stop and objection of an assessment."""
    return cast(list[Concern], rows_of(assessment, "concerns"))


def rows_of(assessment: Assessment, name: str) -> Sequence[Mapping[str, object]]:
    """Reads the list with this name, as it was stored. `results.Lists` has the names and their rows."""
    found = assessment.lists.filter(name=name).first()
    return found.rows if found else []


@lru_cache(maxsize=2)
def _tests_due(assessment: Assessment, created_at: datetime) -> Sequence[Mapping[str, object]]:
    """Reads the tests due, by far the longest list, and keeps them while someone searches and pages.

    `created_at` is part of the cache's key, since after a restore an id may name another assessment.
    """
    return rows_of(assessment, "due")


def standing(facility: Facility, as_of: date | None = None) -> Standing:
    """Finds the latest assessment for a day, with the job that brings it up to date if it is stale.

    Today's is kept current by the workers. Another day's is asked for here, when someone wants to see it.
    """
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
    """Gives the subsystems and devices that stood in the register when the result was calculated."""
    return stored.stages_in(result.inputs)
