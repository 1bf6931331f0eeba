"""Making and storing assessments."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby
from typing import Any

from django.db import transaction
from django.db.models import ProtectedError
from django.utils import timezone

from sis_assessment.calculation import Outcome, calculate, load_facts, status_counts
from sis_assessment.calculation.barriers import STATUSES
from sis_assessment.models import Assessment, GroupResult, ResultList, SifResult, Trend
from sis_core import jobs
from sis_core.database import consistent_read
from sis_core.dates import today
from sis_core.models import Facility, Job
from sis_register.selectors import devices_in, load_register
from sis_reliability.version import __version__

RETRY_FAILED_AFTER = timedelta(minutes=10)
TREND_MONTHS = 24
MOST_ROWS_OF_A_KIND = 5000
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
    """The stored assessment of the present data, made now if there is none."""
    day = as_of or today()
    facility.refresh_from_db(fields=["revision"])
    same = Assessment.objects.filter(facility=facility, as_of=day, revision=facility.revision)
    return same.filter(software_version=__version__).last() or _store(outcome_of(facility, day))


def _store(outcome: Outcome) -> Assessment:
    facts = outcome.facts
    ranked = sorted(outcome.sifs, key=lambda pk: _severity(outcome.sifs[pk]))
    sifs = [_sif_result(pk, rank, outcome) for rank, pk in enumerate(ranked)]
    lists = outcome.lists | {"findings": _capped(outcome.lists["findings"]), "srs": _srs_rows(outcome)}
    with transaction.atomic():
        assessment = Assessment.objects.create(
            facility=facts.facility,
            as_of=facts.day,
            made_on=today(),
            revision=facts.facility.revision,
            software_version=__version__,
            summary=outcome.summary,
        )
        for result in sifs:
            result.assessment = assessment
        SifResult.objects.bulk_create(sifs, batch_size=500)
        GroupResult.objects.bulk_create(
            GroupResult(assessment=assessment, group_id=pk, figures=figures, records=outcome.group_records[pk])
            for pk, figures in outcome.groups.items()
        )
        ResultList.objects.bulk_create(ResultList(assessment=assessment, name=k, rows=v) for k, v in lists.items())
    return assessment


def _severity(figures: dict[str, Any]) -> tuple[Any, ...]:
    return STATUSES.index(figures["status"]), figures["meets_requirement"] is True, -figures["sil"], figures["sif"]


def _sif_result(pk: int, rank: int, outcome: Outcome) -> SifResult:
    figures = outcome.sifs[pk]
    measure, stages = figures["judged_by"].lower(), outcome.facts.register.stages[pk]
    groups = {device.group_id for device in devices_in(stages)}
    return SifResult(
        sif_id=pk,
        rank=rank,
        severity=STATUSES.index(figures["status"]),
        status=figures["status"],
        reason=" ".join(reason["text"] for reason in figures["reasons"]),
        design=figures[f"{measure}_design"],
        operational=figures[f"{measure}_operational"],
        requirement=figures["requirement"],
        meets_requirement=figures["meets_requirement"],
        probability=figures["probability_of_meeting"],
        figures=figures,
        inputs={
            "stages": stages,
            "rates": {group: outcome.rates[group] for group in groups},
            "rates_70": {group: outcome.rates_70[group] for group in groups},
        },
    )


def _capped(findings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The summary keeps the full counts."""
    return [row for _, rows in groupby(findings, lambda row: row["kind"]) for row in list(rows)[:MOST_ROWS_OF_A_KIND]]


def _srs_rows(outcome: Outcome) -> list[dict[str, Any]]:
    names = ("demands_per_year", "spurious_trips_per_year", "repair_hours")
    return [
        {"sif_id": pk, "sif": figures["sif"], "years": figures["years_in_service"]}
        | {f"{name}_{part}": figures[name][part] for name in names for part in ("value", "limit", "holds")}
        | {"outside": any(figures[name]["holds"] is False for name in names)}
        for pk, figures in outcome.sifs.items()
    ]


def prune(facility: Facility) -> None:
    """Any of them can be made again from the records. Each month's last stays, as does one that a decision rests on."""
    now = timezone.now()
    rows = Assessment.objects.filter(facility=facility).order_by("-revision", "-pk")
    superseded_at: dict[Any, Any] = {}
    for pk, as_of, made_on, created_at in rows.values_list("pk", "as_of", "made_on", "created_at"):
        series = as_of if as_of != made_on else (as_of.year, as_of.month)
        expired = as_of != made_on and created_at < now - KEEP_LOOKING_BACK
        if expired or superseded_at.get(series, now) < now - KEEP_SUPERSEDED:
            try:
                Assessment.objects.filter(pk=pk).delete()
            except ProtectedError:
                continue
        superseded_at[series] = created_at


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
