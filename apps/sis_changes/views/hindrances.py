"""Stops and objections for a page. Dossiers hold no ids, so their links are found again here."""

from typing import NamedTuple

from sis_assessment.models import Assessment
from sis_assessment.results import Link
from sis_assessment.selectors import concerns_of
from sis_changes.contents import Contents
from sis_changes.forms import DraftForm
from sis_changes.models import Proposal
from sis_changes.review.hindrances import Hindrance, KeptConcern, refusals
from sis_changes.review.raising import CHANGE_INTERVALS
from sis_changes.views.shared import ids_by_name
from sis_core.models import NamedRecord
from sis_register.models import Group, Sif, Tag

# The pages that a proposal's own concerns link to.
NAMED: dict[str, type[NamedRecord]] = {"group": Group, "tag": Tag, "sif": Sif}


class ShownConcern(NamedTuple):
    text: str
    records: list[Link]
    settle: Link | None


def hindrances_context(
    proposal: Proposal, found: Contents, assessment: Assessment | None, form: DraftForm | None = None
) -> dict[str, object]:
    """Gives the context that shows the stops and objections of contents that rest on this assessment."""
    stops = found["stops"]
    objections = found["objections"]
    said = refusals(stops, objections, found["counted"])
    links = _Links(proposal, [*stops, *objections], assessment, editable=form is not None)
    files = {(each.title, each.sha256): each.pk for each in proposal.evidence.only("proposal", "title", "sha256")}
    shown = []
    for objection in objections:
        evidence_id = None
        if attachment := objection["attachment"]:
            evidence_id = files.get((attachment["title"], attachment["sha256"] or ""))
        fields = form.fields_for(objection["code"]) if form else []
        shown.append({**links.shown(objection), "evidence_id": evidence_id, "fields": fields})
    return {
        "stops": [links.shown(each) for each in stops],
        "objections": shown,
        "settled": found["settled"],
        "barred": bool(found["obstacles"]),
        "obstacles": [each for each in found["obstacles"] if each not in said],
    }


class _Links:
    """Finds the links of stored concerns again: in the assessment, or else by their records' names."""

    def __init__(
        self, proposal: Proposal, hindrances: list[Hindrance], assessment: Assessment | None, *, editable: bool
    ) -> None:
        self.draft_id = proposal.pk if editable else None
        assessed = concerns_of(assessment) if assessment and hindrances else []
        self.assessed = {(each["code"], each["subject"], each["text"]): each for each in assessed}
        records = [record for each in hindrances for kept in each["concerns"] for record in kept["records"]]
        self.ids = {}  # by page and name
        for page, model in NAMED.items():
            names = [each["label"] for each in records if each["page"] == page]
            self.ids[page] = ids_by_name(model, proposal.facility, names)

    def shown(self, hindrance: Hindrance) -> dict[str, object]:
        concerns = [self._concern(hindrance["code"], each) for each in hindrance["concerns"]]
        return {**hindrance, "concerns": concerns, "left_out": hindrance["count"] - len(concerns)}

    def _concern(self, code: str, kept: KeptConcern) -> ShownConcern:
        if whole := self.assessed.get((code, kept["subject"], kept["text"])):
            return ShownConcern(kept["text"], whole["records"][: len(kept["records"])], whole["settle"])
        records: list[Link] = []
        for record in kept["records"]:
            if pk := self.ids.get(record["page"], {}).get(record["label"]):
                records.append({**record, "id": pk})
        # One of the proposal's own is settled by other intervals, or on the page of its record.
        ids = {CHANGE_INTERVALS["page"]: self.draft_id} | {each["page"]: each["id"] for each in records}
        pk = ids.get(kept["settle"]["page"])
        return ShownConcern(kept["text"], records, {**kept["settle"], "id": pk} if pk else None)
