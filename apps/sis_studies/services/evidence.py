"""Frozen copies of studies and fits, for interval proposals."""

from dataclasses import dataclass
from typing import TypedDict

from sis_changes.models import Evidence, Proposal
from sis_changes.services import attach_evidence
from sis_core import formatting
from sis_core.errors import Refusal
from sis_core.services.writing import Writer
from sis_reliability.version import __version__
from sis_studies import selectors
from sis_studies.models import Calculation, Study
from sis_studies.presenting.sheet import Table


class FrozenTable(TypedDict):
    """A table of a result, with each row by heading."""

    title: str
    rows: list[dict[str, object]]


class FrozenResult(TypedDict):
    """What a finished calculation showed."""

    title: str
    answer: str
    figures: list[list[str]]  # label and value
    warnings: list[str]
    tables: list[FrozenTable]
    software_version: str


class FrozenCalculation(FrozenResult):
    """A calculation as evidence on its own: what it showed, and its inputs as text."""

    inputs: str


class FrozenStudy(TypedDict):
    """A study as evidence."""

    study: str
    version: int
    origin: str
    notes: str
    target: float | None
    model_file: str
    cases: list[dict[str, object]]
    remarks: list[dict[str, object]]  # each case's spurious trips per hour, and its warnings
    calculations: list[FrozenResult]
    software_version: str


@dataclass(frozen=True)
class Snapshot:
    """Evidence that is ready to be attached to a proposal."""

    title: str
    summary: str
    content: FrozenStudy | FrozenCalculation
    url: str


def snapshot_of_study(study: Study) -> Snapshot:
    """Freezes the cases with their results, and the finished calculations made on them as they are now."""
    averages = selectors.averages(study)
    lines = [f"Target PFD: {formatting.scientific(study.target)}."] if study.target else []
    for name, pfd, sil, meets, _ in averages.rows:
        if pfd is None:
            lines.append(name)
        else:
            lines.append(f"{name}: average PFD {formatting.scientific(pfd)}, {formatting.sil(sil)}{_verdict(meets)}.")
    remarks = selectors.remarks(study)
    for case in remarks:
        if case.spurious_trip_rate is not None:
            lines.append(f"{case.case}: spurious trip rate {formatting.rate(case.spurious_trip_rate)}.")
        lines += [f"Warning on {case.case}. {warning}" for warning in case.warnings]
    calculations = [
        _frozen(each.calculation) for each in selectors.calculations_of(study) if each.outcome and not each.outdated
    ]
    lines += [f"{each['title']}. {each['answer']}" for each in calculations]
    content: FrozenStudy = {
        "study": study.name,
        "version": study.version,
        "origin": study.origin,
        "notes": study.notes,
        "target": study.target,
        "model_file": study.contents.text,  # as text, which keeps the order of its keys
        "cases": _rows(averages),
        "remarks": [case._asdict() for case in remarks],
        "calculations": calculations,
        "software_version": __version__,
    }
    summary = "\n".join(lines)[:10_000]
    return Snapshot(title=f"Study: {study}", summary=summary, content=content, url=study.get_absolute_url())


def snapshot_of_calculation(calculation: Calculation) -> Snapshot:
    """Freezes a finished calculation or fit with its inputs. Raises Refusal if it has no result."""
    content: FrozenCalculation = {**_frozen(calculation), "inputs": calculation.inputs.text}
    figures = [f"{label}: {value}" for label, value in content["figures"]]
    summary = "\n".join([content["answer"], *figures, *content["warnings"]])[:10_000]
    return Snapshot(title=calculation.title, summary=summary, content=content, url=calculation.get_absolute_url())


def attach(writer: Writer, proposal: Proposal, snapshot: Snapshot) -> Evidence:
    """Stores the snapshot as evidence in the author's draft proposal."""
    return attach_evidence(
        writer, proposal, title=snapshot.title, summary=snapshot.summary, content=snapshot.content, url=snapshot.url
    )


def _verdict(meets: bool | None) -> str:
    if meets is None:
        return ""
    return ", meets the target" if meets else ", misses the target"


def _frozen(calculation: Calculation) -> FrozenResult:
    state = selectors.state_of(calculation)
    if state.outcome is None or state.sheet is None:
        raise Refusal(f"{calculation} has no result yet.")
    return {
        "title": calculation.title,
        "answer": state.outcome.answer,
        "figures": [[tile.label, tile.value] for tile in state.sheet.tiles],
        "warnings": state.sheet.warnings,
        "tables": [{"title": table.title, "rows": _rows(table)} for table in state.sheet.tables if not table.folded],
        "software_version": state.outcome.software_version,
    }


def _rows(table: Table) -> list[dict[str, object]]:
    return [dict(zip(table.headings, row, strict=True)) for row in table.rows]
