"""Studies and documents that the author attaches to a draft."""

import json
from typing import Any

from django.utils.http import url_has_allowed_host_and_scheme

from sis_changes.models import Evidence, Proposal, StoredDocument
from sis_changes.services.states import own_draft
from sis_core.documents import Document
from sis_core.errors import Refusal
from sis_core.services.writing import Writer

MOST_PIECES = 20
MOST_CHARACTERS = 2_000_000


def attach_evidence(
    writer: Writer, proposal: Proposal, *, title: str, summary: str, content: Any, url: str = ""
) -> Evidence:
    """Keeps a copy of a study with the author's draft.

    `content` is any JSON data, and `url` is a path within the product.
    """
    if url and not (url.startswith("/") and url_has_allowed_host_and_scheme(url, None)):
        raise Refusal("Evidence can link only to a page of this installation.")
    evidence = Evidence(title=title[:200], summary=summary, content=_frozen(content), url=url)
    return _attach(writer, proposal, evidence)


def attach_document(
    writer: Writer, proposal: Proposal, document: Document, *, title: str = "", summary: str = ""
) -> Evidence:
    """Keeps a file from `documents.read_document` with the author's draft. The title is by default its name."""
    evidence = Evidence(title=title.strip() or document.name, summary=summary)
    document.describe_in(evidence)
    _attach(writer, proposal, evidence)
    StoredDocument.objects.create(evidence=evidence, content=document.content)
    return evidence


def remove_evidence(writer: Writer, evidence: Evidence) -> None:
    """Takes it off the author's draft. A justification that rested on it is left lacking."""
    proposal = own_draft(writer, evidence.proposal)
    for justification in evidence.justifications.all():
        writer.update(justification, {"evidence": None})
    writer.delete(evidence)
    writer.annotate(proposal, "Evidence", evidence.title, "")


def _attach(writer: Writer, proposal: Proposal, evidence: Evidence) -> Evidence:
    proposal = own_draft(writer, proposal)
    evidence.proposal = proposal
    if proposal.evidence.count() >= MOST_PIECES:
        raise Refusal(f"A proposal holds at most {MOST_PIECES} pieces of evidence.")
    evidence.clean_fields(exclude=["facility", "created_in"])
    writer.create_many(Evidence, [evidence])  # which keeps the content out of the history
    writer.annotate(proposal, "Evidence", "", evidence.title)
    return evidence


def _frozen(content: Any) -> Any:
    """Gives a copy as plain JSON data, and refuses what a database could not keep."""
    try:
        text = json.dumps({} if content is None else content, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise Refusal(f"The evidence cannot be kept as JSON: {error}.") from error
    if len(text) > MOST_CHARACTERS:
        raise Refusal(f"The evidence is larger than {MOST_CHARACTERS:,} characters.")
    if "\\u0000" in text.replace("\\\\", ""):
        raise Refusal("The evidence holds a null character.")
    return json.loads(text)
