"""Tables of SIFs, from their figures in an assessment."""

from collections.abc import Iterable, Sequence

from sis_assessment.calculation import Outcome
from sis_assessment.calculation.barriers import STATUSES
from sis_core.formatting import MISSING, number, scientific, sil
from sis_core.web.tags import TONES
from sis_exchange.reports.document import Column, Row, Table, figure, verdict
from sis_exchange.reports.group_tables import indicator_columns, spread

SIF = Column("SIF", "sif")
SRS = {
    "demands_per_year": "Real demands per year",
    "spurious_trips_per_year": "Spurious trips per year",
    "repair_hours": "Repair time (h)",
}


def worst_first(sifs: Iterable[Row]) -> list[Row]:
    return sorted(sifs, key=lambda sif: (STATUSES.index(sif["status"]), sif["meets_requirement"] is True, sif["sif"]))


def status(sifs: Sequence[Row]) -> Table:
    columns = [
        SIF,
        Column("Description", "description", share=1),
        Column("Status", "status", lambda name: TONES[name][0], tone=lambda row: row["status"]),
        Column("Required", "sil", sil),
        Column("Achieved", "sil_achieved", sil),
        Column("Measure", "judged_by"),
        figure("Design", "design", scientific),
        figure("Operational", "operational", scientific),
        figure("Limit", "requirement", scientific),
        verdict("Requirement", "meets_requirement"),
        figure("Chance of meeting it", "probability_of_meeting", printed=False),
        figure("Mission time (h)", "mission_hours", printed=False),
        Column("Why", "why", _first_reasons, share=2),
    ]
    rows = [
        sif
        | {basis: sif[f"{sif['judged_by'].lower()}_{basis}"] for basis in ("design", "operational")}
        | {"why": [reason["text"] for reason in sif["reasons"]]}
        for sif in sifs
    ]
    return Table("Status of each SIF", columns, rows, "The worst first. PFH is per hour.")


def _first_reasons(reasons: list[str]) -> str:
    more = [f"And {len(reasons) - 2} more, in the Excel report."]
    return " ".join(reasons if len(reasons) < 4 else reasons[:2] + more) or MISSING


def against_srs(sifs: Sequence[Row]) -> Table:
    columns = [SIF, *(column for name, heading in SRS.items() for column in indicator_columns(name, heading, number))]
    rows = [
        {"sif": sif["sif"]} | spread({name: sif[name] for name in SRS})
        for sif in sifs
        if any(sif[name]["limit"] is not None for name in SRS)
    ]
    none = "No SIF states a demand rate, a spurious trip rate or a repair time."
    return Table("Indicators of SIFs", columns, rows, "What the SRS assumes stands in brackets.", none)


def structure(outcome: Outcome) -> Table:
    register = outcome.facts.register
    rows = [
        {"sif": sif.name, "subsystem": stage.name, "voting": stage.voting, "beta": stage.beta, "channel": position}
        | device._asdict()
        | {"rate": outcome.rates[device.group_id]}
        for sif in register.sifs
        for stage in register.stages[sif.pk]
        for position, channel in enumerate(stage.channels, start=1)
        for device in channel
    ]
    headings = {
        "sif": "SIF",
        "subsystem": "Subsystem",
        "voting": "Voting",
        "beta": "Beta",
        "channel": "Channel",
        "tag": "Tag",
        "group": "Group",
        "rate": "Updated rate (/h)",
        "months": "Interval (months)",
        "coverage": "Proof test coverage",
        "partial_months": "Partial test interval (months)",
        "partial_coverage": "Partial test coverage",
        "dd_rate": "DD rate (/h)",
        "repair_hours": "Repair time (h)",
    }
    return Table("Inputs: SIF elements", [Column(text, key) for key, text in headings.items()], rows, printed=False)
