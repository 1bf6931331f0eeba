"""Making and storing assessments."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta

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
    """Queues an assessment, unless one is waiting already. No date means the day on which it runs."""
    title = f"Assessment as of {as_of}" if as_of else "Assessment"
    arguments = {"as_of": as_of.isoformat() if as_of else None}
    return jobs.enqueue("assess", title, facility=facility, arguments=arguments, subject=job_subject(facility, as_of))


def failed_lately(job: Job) -> bool:
    """Says whether the job failed so recently that it is shown as failed, and not yet tried again."""
    return job.state == Job.State.FAILED and job.created_at > timezone.now() - RETRY_FAILED_AFTER


def outcome_of(facility: Facility, as_of: date | None = None) -> Outcome:
    """Calculates a full assessment of the present data, without storing it."""
    return calculate(load_facts(facility, as_of or today()), today())


def assess(facility: Facility, as_of: date | None = None) -> Assessment:
    """Gives the stored assessment of the present data, made now if there is none. Only what changed is calculated."""
    day = as_of or today()
    facility.refresh_from_db(fields=["revision"])
    same = Assessment.objects.filter(facility=facility, as_of=day, revision=facility.revision)
    if stored := same.filter(software_version=__version__).last():
        return stored
    with without_garbage_collection():
        if revision := revise(facility, day):
            outcome, earlier = revision
            with suppress(storing.Pruned):
                return storing.store(outcome, earlier)
        return storing.store(outcome_of(facility, day))


def prune(facility: Facility) -> None:
    """Deletes the assessments that are superseded, and those that looked back and have expired.

    Each month's last stays, as does one that a decision rests on.
    """
    now = timezone.now()
    newest_first = Assessment.objects.filter(facility=facility).order_by("-revision", "-pk")
    # An assessment is superseded by the next of its series: its month, or the day that it looks back at.
    superseded_at: dict[date | tuple[int, int], datetime] = {}
    rested_on = _rested_on(facility)
    for pk, as_of, made_on, created_at in newest_first.values_list("pk", "as_of", "made_on", "created_at"):
        looks_back = as_of != made_on
        series = as_of if looks_back else (as_of.year, as_of.month)
        expired = looks_back and created_at < now - KEEP_LOOKING_BACK
        superseded = superseded_at.get(series, now) < now - KEEP_SUPERSEDED
        if expired or superseded:
            if pk in rested_on:
                continue
            with suppress(ProtectedError):  # a decision has come to rest on it meanwhile
                Assessment.objects.filter(pk=pk).delete()
        superseded_at[series] = created_at
    EventChange.objects.filter(facility=facility, revision__lte=facility.revision - KEEP_EVENT_CHANGES).delete()


def _rested_on(facility: Facility) -> set[int]:
    """Gives the ids of the assessments that a protected reference holds.

    Over the years they become hundreds, too many to try to delete after every change.
    """
    ids: set[int] = set()
    for link in Assessment._meta.get_fields(include_hidden=True):
        if isinstance(link, ForeignObjectRel) and link.on_delete is PROTECT:
            name = link.field.name
            holders = link.field.model._base_manager.filter(**{f"{name}__facility": facility})
            ids.update(holders.values_list(name, flat=True))
    return ids


def update_trend(facility: Facility, run: jobs.Run | None = None) -> None:
    """Stores how many SIFs had each status at each past month's end, by the same rules as on any other day."""
    day = today()
    facts = load_facts(facility, day)
    revision = facts.facility.revision
    months = {}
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
