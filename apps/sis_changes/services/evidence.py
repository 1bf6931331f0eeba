import json
from typing import Any

from django.utils.http import url_has_allowed_host_and_scheme

from sis_changes.models import Evidence, Proposal
from sis_changes.services.states import own_draft
from sis_core.errors import Refusal
from sis_core.services.writing import Writer

MOST_PIECES = 20
MOST_CHARACTERS = 2_000_000


def attach_evidence(
    writer: Writer, proposal: Proposal, *, title: str, summary: str, content: Any, url: str = ""
) -> Evidence:
    """For the author's draft. `content` is any JSON data, and is copied; `url` is a path within the product."""
    proposal = own_draft(writer, proposal)
    if proposal.evidence.count() >= MOST_PIECES:
        raise Refusal(f"A proposal holds at most {MOST_PIECES} pieces of evidence.")
    if url and not (url.startswith("/") and url_has_allowed_host_and_scheme(url, None)):
        raise Refusal("Evidence can link only to a page of this installation.")
    evidence = Evidence(proposal=proposal, title=title[:200], summary=summary, content=_frozen(content), url=url)
    evidence.clean_fields(exclude=["facility", "created_in"])
    writer.create_many(Evidence, [evidence])  # which keeps the content out of the history
    writer.annotate(proposal, "Evidence", "", evidence.title)
    return evidence


def remove_evidence(writer: Writer, evidence: Evidence) -> None:
    proposal = own_draft(writer, evidence.proposal)
    writer.delete(evidence)
    writer.annotate(proposal, "Evidence", evidence.title, "")


def _frozen(content: Any) -> Any:
    try:
        text = json.dumps({} if content is None else content, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise Refusal(f"The evidence cannot be kept as JSON: {error}.") from error
    if len(text) > MOST_CHARACTERS:
        raise Refusal(f"The evidence is larger than {MOST_CHARACTERS:,} characters.")
    if "\\u0000" in text.replace("\\\\", ""):
        raise Refusal("The evidence holds a null character.")
    return json.loads(text)
