"""Frozen copies of studies and fits, for interval proposals."""

from dataclasses import dataclass
from typing import Any

from sis_changes.models import Evidence, Proposal
from sis_changes.services import attach_evidence
from sis_core import formatting
from sis_core.errors import Refusal
from sis_core.services.writing import Writer
from sis_reliability.version import __version__
from sis_studies import selectors
from sis_studies.models import Calculation, Study
from sis_studies.presenting.sheet import Table


@dataclass(frozen=True)
class Snapshot:
    title: str
    summary: str
    content: dict[str, Any]
    url: str


def snapshot_of_study(study: Study) -> Snapshot:
    """The cases with their results, and the finished calculations that were made on them as they are now."""
    averages = selectors.averages(study)
    lines = [f"Target PFD: {formatting.scientific(study.target)}."] if study.target else []
    for name, pfd, sil, meets, _ in averages.rows:
        verdict = "" if meets is None else ", meets the target" if meets else ", misses the target"
        lines.append(
            name
            if pfd is None
            else f"{name}: average PFD {formatting.scientific(pfd)}, {formatting.sil(sil)}{verdict}."
        )
    calculations = [
        _frozen(each.calculation) for each in selectors.calculations_of(study) if each.outcome and not each.outdated
    ]
    lines += [f"{each['title']}. {each['answer']}" for each in calculations]
    content = {
        "study": study.name,
        "version": study.version,
        "origin": study.origin,
        "notes": study.notes,
        "target": study.target,
        "model_file": study.contents.text,  # as text, which keeps the order of its keys
        "cases": _rows(averages),
        "calculations": calculations,
        "software_version": __version__,
    }
    return Snapshot(f"Study: {study}", "\n".join(lines)[:10_000], content, study.get_absolute_url())


def snapshot_of_calculation(calculation: Calculation) -> Snapshot:
    content: dict[str, Any] = _frozen(calculation) | {"inputs": calculation.inputs.text}
    summary = "\n".join(
        [content["answer"], *(f"{label}: {value}" for label, value in content["figures"]), *content["warnings"]]
    )
    return Snapshot(calculation.title, summary[:10_000], content, calculation.get_absolute_url())


def attach(writer: Writer, proposal: Proposal, snapshot: Snapshot) -> Evidence:
    return attach_evidence(writer, proposal, **vars(snapshot))


def _frozen(calculation: Calculation) -> dict[str, Any]:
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


def _rows(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table.headings, row, strict=True)) for row in table.rows]
