"""Tables of SIFs, from their figures in an assessment."""

from collections.abc import Iterable, Sequence

from sis_assessment.calculation import Outcome
from sis_assessment.calculation.forecast import FORECAST_YEARS
from sis_assessment.calculation.srs import calculated_trips
from sis_assessment.concerns import STATUSES
from sis_assessment.results import Indicator, SifFigures
from sis_core.formatting import MISSING, number, scientific, sil
from sis_core.web.tags import TONES
from sis_exchange.reports.document import Column, Row, Table, figure, verdict
from sis_exchange.reports.group_tables import indicator_columns, spread
from sis_register.wording import particulars

SIF = Column("SIF", "sif")
SRS = {
    "demands_per_year": "Real demands per year",
    "spurious_trips_per_year": "Spurious trips per year",
    "calculated_trips": "Calculated spurious trips per year",
    "repair_hours": "Repair time (h)",
}


def worst_first(sifs: Iterable[SifFigures]) -> list[SifFigures]:
    """Sorts SIFs by status, then with those that meet their requirement last, and then by name."""
    return sorted(sifs, key=lambda sif: (STATUSES.index(sif["status"]), sif["meets_requirement"] is True, sif["sif"]))


def status(sifs: Sequence[SifFigures]) -> Table:
    columns = [
        SIF,
        Column("Description", "description", share=1),
        Column("Status", "status", lambda name: TONES[name][0], tone=lambda row: row["status"]),
        Column("Required", "sil", sil),
        Column("Achieved", "sil_achieved", sil),
        Column("Measure", "judged_by"),
        figure("Design", "design", scientific),
        figure("Operational", "operational", scientific),
        figure("PFD as operated", "pfd_as_operated", scientific),
        figure("Limit", "requirement", scientific),
        verdict("Requirement", "meets_requirement"),
        figure("Chance of meeting it", "probability_of_meeting", printed=False),
        figure("Mission time (h)", "mission_hours", printed=False),
        Column("Why", "why", _first_reasons, share=2),
    ]
    rows = [
        {
            **sif,
            "design": sif["pfh_design"] if sif["judged_by"] == "PFH" else sif["pfd_design"],
            "operational": sif["pfh_operational"] if sif["judged_by"] == "PFH" else sif["pfd_operational"],
            "why": [reason["text"] for reason in sif["reasons"]],
        }
        for sif in sifs
    ]
    return Table("Status of each SIF", columns, rows, "The worst first. PFH is per hour.")


def _first_reasons(reasons: list[str]) -> str:
    """Gives up to three reasons in full, and of more than that the first two."""
    if len(reasons) > 3:
        reasons = [*reasons[:2], f"And {len(reasons) - 2} more, in the Excel report."]
    return " ".join(reasons) or MISSING


def ageing(sifs: Sequence[SifFigures]) -> list[Table]:
    """Builds the table of the SIFs that age, the first to miss its limit first; no table if none ages."""
    rows = sorted((sif for sif in sifs if sif["ages"]), key=lambda sif: sif["misses_limit_on"] or "never")
    when = Column("Misses its limit from", "misses_limit_on", lambda day: day or f"Not within {FORECAST_YEARS} years")
    columns = [SIF, Column("Description", "description", share=1), when]
    return (
        [Table("SIFs that age", columns, [{**sif} for sif in rows], "With today's intervals and overhauls.")]
        if rows
        else []
    )


def against_srs(sifs: Sequence[SifFigures]) -> Table:
    """Builds the table of indicators, for the SIFs whose SRS gives a limit for any of them."""
    columns = [SIF]
    for name, heading in SRS.items():
        columns += indicator_columns(name, heading, number)
    rows = []
    for sif in sifs:
        indicators = _srs_indicators(sif)
        if any(found["limit"] is not None for found in indicators.values()):
            rows.append({"sif": sif["sif"], **spread(indicators)})
    none = "No SIF states a demand rate, a spurious trip rate or a repair time."
    return Table("Indicators of SIFs", columns, rows, "What the SRS assumes stands in brackets.", none)


def _srs_indicators(sif: SifFigures) -> dict[str, Indicator]:
    return {
        "demands_per_year": sif["demands_per_year"],
        "spurious_trips_per_year": sif["spurious_trips_per_year"],
        "calculated_trips": calculated_trips(sif),
        "repair_hours": sif["repair_hours"],
    }


def structure(outcome: Outcome) -> Table:
    """Builds the table, for the spreadsheet alone, of each device in each SIF with its inputs."""
    rates = outcome.rates
    rows: list[Row] = []
    for sif in outcome.facts.register.sifs:
        for stage in outcome.stages[sif.pk]:
            subsystem = {"sif": sif.name, "subsystem": stage.name, "voting": stage.voting, "beta": stage.beta}
            for position, channel in enumerate(stage.channels, start=1):
                place = {**subsystem, "channel": position}
                for device in channel:
                    more = ", ".join(particulars(device))
                    rows.append({**place, **device._asdict(), "rate": rates[device.group_id], "particulars": more})
                rows += [{**place, "nested": name} for name in (stage.nested[position - 1] if stage.nested else ())]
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
        "nested": "Nested subsystem",
        "particulars": "Further inputs",
    }
    rows = [dict.fromkeys(headings) | dict(row) for row in rows]
    return Table("Inputs: SIF elements", [Column(text, key) for key, text in headings.items()], rows, printed=False)
