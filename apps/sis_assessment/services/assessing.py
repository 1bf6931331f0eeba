"""Making and storing assessments."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from django.db.models import PROTECT, ForeignObjectRel, ProtectedError
from django.utils import timezone

from sis_assessment.calculation import Outcome, calculate, load_facts, status_counts
from sis_assessment.models import Assessment, EventChange, Trend
from sis_assessment.services import storing
from sis_assessment.services.revising import revise
from sis_core import jobs
from sis_core.database import consistent_read
from sis_core.dates import today
from sis_core.memory import without_garbage_collection
from sis_core.models import Facility, Job
from sis_register.selectors import load_register
from sis_reliability.version import __version__

RETRY_FAILED_AFTER = timedelta(minutes=10)
TREND_MONTHS = 24
MOST_ROWS_OF_A_KIND = storing.MOST_ROWS_OF_A_KIND
KEEP_EVENT_CHANGES = 1000
# A page that has just picked an assessment must still find its rows.
KEEP_SUPERSEDED = timedelta(minutes=1)
KEEP_LOOKING_BACK = timedelta(days=7)


def job_subject(facility: Facility, as_of: date | None) -> str:
    return f"assess {facility.pk} {as_of or 'today'}"


def request_assessment(facility: Facility, as_of: date | None = None) -> Job:
    """Queue one, unless one is waiting already. No date means the day it runs."""
    title = f"Assessment as of {as_of}" if as_of else "Assessment"
    arguments = {"as_of": as_of and as_of.isoformat()}
    return jobs.enqueue("assess", title, facility=facility, arguments=arguments, subject=job_subject(facility, as_of))


def failed_lately(job: Job) -> bool:
    """Such a job is shown as failed, and not yet tried again."""
    return job.state == Job.State.FAILED and job.created_at > timezone.now() - RETRY_FAILED_AFTER


def outcome_of(facility: Facility, as_of: date | None = None) -> Outcome:
    """Calculated now from the stored data, and not stored."""
    return calculate(load_facts(facility, as_of or today()), today())


def assess(facility: Facility, as_of: date | None = None) -> Assessment:
    """The stored assessment of the present data, made now if there is none. Only what has changed is calculated."""
    day = as_of or today()
    facility.refresh_from_db(fields=["revision"])
    same = Assessment.objects.filter(facility=facility, as_of=day, revision=facility.revision)
    if stored := same.filter(software_version=__version__).last():
        return stored
    with without_garbage_collection():
        if revision := revise(facility, day):
            with suppress(storing.Pruned):
                return storing.store(*revision)
        return storing.store(outcome_of(facility, day))


def prune(facility: Facility) -> None:
    """Any of them can be made again from the records. Each month's last stays, as does one that a decision rests on."""
    now = timezone.now()
    rows = Assessment.objects.filter(facility=facility).order_by("-revision", "-pk")
    superseded_at: dict[Any, Any] = {}
    rested_on = _rested_on(facility)
    for pk, as_of, made_on, created_at in rows.values_list("pk", "as_of", "made_on", "created_at"):
        series = as_of if as_of != made_on else (as_of.year, as_of.month)
        expired = as_of != made_on and created_at < now - KEEP_LOOKING_BACK
        if expired or superseded_at.get(series, now) < now - KEEP_SUPERSEDED:
            if pk in rested_on:
                continue
            with suppress(ProtectedError):  # a decision has come to rest on it meanwhile
                Assessment.objects.filter(pk=pk).delete()
        superseded_at[series] = created_at
    EventChange.objects.filter(facility=facility, revision__lte=facility.revision - KEEP_EVENT_CHANGES).delete()


def _rested_on(facility: Facility) -> set[int]:
    """Over the years they become hundreds, too many to try to delete after every change."""
    links = [each for each in Assessment._meta.get_fields(include_hidden=True) if isinstance(each, ForeignObjectRel)]
    holders = [(link.field.model, link.field.name) for link in links if link.on_delete is PROTECT]
    return {
        pk
        for model, name in holders
        for pk in model._base_manager.filter(**{f"{name}__facility": facility}).values_list(name, flat=True)
    }


def update_trend(facility: Facility, run: jobs.Run | None = None) -> None:
    """Each month's end is assessed by the same rules as any other day."""
    day = today()
    facts = load_facts(facility, day)
    revision, months = facts.facility.revision, {}
    for count in range(TREND_MONTHS):
        if run:
            run.progress(count / TREND_MONTHS)
        day = day.replace(day=1) - timedelta(1)
        with consistent_read():
            register = load_register(facility, day)
        months[day.isoformat()] = status_counts(replace(facts, register=register))
    Trend.objects.update_or_create(
        facility=facility, defaults={"revision": revision, "made_on": today(), "months": months}
    )
