"""Writing an outcome into the tables of an assessment."""

from collections.abc import Iterator
from itertools import groupby

from django.db import transaction

from sis_assessment import stored
from sis_assessment.calculation import Outcome
from sis_assessment.concerns import STATUSES
from sis_assessment.models import Assessment, GroupResult, ResultList, SifResult
from sis_assessment.results import FindingRow
from sis_core.database import copy_rows, insert_rows
from sis_core.dates import today
from sis_reliability.version import __version__

MOST_ROWS_OF_A_KIND = 5000
# The findings past that limit. No page reads them, but the next assessment may take them over.
FURTHER_FINDINGS = "further findings"


class Pruned(Exception):
    """The assessment to take results over from is gone."""


def store(outcome: Outcome, earlier: Assessment | None = None) -> Assessment:
    """Stores an outcome as a new assessment. The SIFs that the outcome leaves out are copied from `earlier`."""
    facts = outcome.facts
    with transaction.atomic():
        assessment = Assessment.objects.create(
            facility=facts.facility,
            as_of=facts.day,
            made_on=earlier.made_on if earlier else today(),
            revision=facts.facility.revision,
            software_version=__version__,
            summary=outcome.summary,
        )
        insert_rows(SifResult, _sif_rows(assessment, outcome))
        if earlier:
            others = earlier.sifs.exclude(sif__in=assessment.sifs.values("sif"))
            copied = copy_rows(others, assessment_id=assessment.pk)
            if copied + len(outcome.sifs) != outcome.summary["sifs"]:
                raise Pruned
        GroupResult.objects.bulk_create(
            GroupResult(assessment_id=assessment.pk, group_id=pk, figures=figures, records=outcome.group_records[pk])
            for pk, figures in outcome.groups.items()
        )
        lists = {**outcome.lists, **_split_findings(outcome.lists["findings"])}
        list_rows = [{"assessment_id": assessment.pk, "name": name, "rows": rows} for name, rows in lists.items()]
        insert_rows(ResultList, list_rows)
    return assessment


def _sif_rows(assessment: Assessment, outcome: Outcome) -> Iterator[dict[str, object]]:
    """Yields the field values of each SIF's `SifResult`, by name."""
    facts = outcome.facts
    by_demand = sorted(facts.register.sifs, key=lambda sif: (-sif.sil, sif.name))
    places = {sif.pk: place for place, sif in enumerate(by_demand)}
    for pk, figures in outcome.sifs.items():
        by_pfh = figures["judged_by"] == "PFH"
        severity = STATUSES.index(figures["status"])
        # Within a status, those that meet their requirement come last.
        tier = 2 * severity + (1 if figures["meets_requirement"] else 0)
        outlooks = {group: outcome.outlooks[group] for group in sorted(facts.groups_by_sif[pk])}
        yield {
            "assessment_id": assessment.pk,
            "sif_id": pk,
            # It depends on no other SIF's result, so a row that is copied keeps it.
            "rank": tier * len(places) + places[pk],
            "severity": severity,
            "status": figures["status"],
            "reason": " ".join(reason["text"] for reason in figures["reasons"]),
            "design": figures["pfh_design"] if by_pfh else figures["pfd_design"],
            "operational": figures["pfh_operational"] if by_pfh else figures["pfd_operational"],
            "requirement": figures["requirement"],
            "meets_requirement": figures["meets_requirement"],
            "probability": figures["probability_of_meeting"],
            "sil": figures["sil"],
            "by_pfh": by_pfh,
            "figures": figures,
            "inputs": stored.inputs_of(
                figures,
                facts.register.stages[pk],
                outcome.stages[pk],
                rates={group: outlook["rate"] for group, outlook in outlooks.items()},
                decision_rates={group: outlook["decision_rate"] for group, outlook in outlooks.items()},
            ),
            "reasons": stored.linked_reasons(outcome.reasons[pk]),
        }


def _split_findings(findings: list[FindingRow]) -> dict[str, list[FindingRow]]:
    """Splits the sorted findings into the first of each kind and the rest. The summary keeps the full counts."""
    kinds = [list(rows) for _, rows in groupby(findings, lambda row: row["kind"])]
    return {
        "findings": [row for rows in kinds for row in rows[:MOST_ROWS_OF_A_KIND]],
        FURTHER_FINDINGS: [row for rows in kinds for row in rows[MOST_ROWS_OF_A_KIND:]],
    }
