"""The hash chain of a facility's signed records: each holds the SHA-256 of the one before it."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC

from django.utils import timezone

from sis_changes.contents import Act, Contents, Frame, SignedEvidence
from sis_changes.models import Proposal, SignedRecord, StoredDocument
from sis_core.database import consistent_read
from sis_core.models import Change, Facility
from sis_core.services.writing import Writer
from sis_reliability.version import __version__

FORMAT = 1
NO_RECORD = "0" * 64
# The label under which the audit log keeps each hash, as a second witness.
WITNESS = "Signed record"
State = Proposal.State
NEEDED_ACTS = {
    State.APPROVED: [State.APPROVED],
    State.REJECTED: [State.REJECTED],
    State.IMPLEMENTED: [State.APPROVED, State.IMPLEMENTED],
}


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def head(facility: Facility) -> tuple[int, str]:
    """Gives the number and the hash of the latest record."""
    return SignedRecord.objects.filter(facility=facility).values_list("sequence", "digest").last() or (0, NO_RECORD)


def append(writer: Writer, proposal: Proposal, act: str, content: Act) -> SignedRecord:
    """Signs the content as the next record of the facility's chain.

    The writer holds the facility's lock, so no other record can take the same place.
    """
    sequence, previous = head(writer.facility)
    frame: Frame = {
        "format": FORMAT,
        "facility": writer.facility.code,
        "sequence": sequence + 1,
        "previous": previous,
        "proposal": proposal.reference,
        "act": str(act),
        "at": timezone.now().astimezone(UTC).isoformat(timespec="seconds"),
        "software_version": __version__,
    }
    text = json.dumps({**content, **frame}, sort_keys=True, separators=(",", ":"), allow_nan=False)
    record = SignedRecord.objects.create(
        facility=writer.facility, sequence=sequence + 1, proposal=proposal, act=act, text=text, digest=digest_of(text)
    )
    writer.annotate(proposal, WITNESS, "", record.digest)
    return record


@dataclass
class Verification:
    digests: list[str]
    faults: list[str]

    @property
    def head(self) -> str | None:
        return self.digests[-1] if self.digests else None


def verify(facility: Facility) -> Verification:
    """Checks the chain against itself, the proposals and their documents, and the hashes in the audit log."""
    found = Verification(digests=[], faults=[])
    acts: dict[int, list[str]] = {}
    with consistent_read():
        records = SignedRecord.objects.filter(facility=facility).select_related("proposal")
        expected = 1
        for record in records.iterator(chunk_size=20):
            faults = _faults(record, facility, expected, found.head or NO_RECORD)
            found.faults += [f"Record {record.sequence} ({record.proposal.reference}) {fault}." for fault in faults]
            found.digests.append(record.digest)
            acts.setdefault(record.proposal_id, []).append(record.act)
            expected = record.sequence + 1
        for proposal in Proposal.objects.filter(facility=facility).order_by("number"):
            own = acts.get(proposal.pk, [])
            needed = NEEDED_ACTS.get(State(proposal.state), [])
            if proposal.state == State.WITHDRAWN and own:  # only the withdrawal of an approval is signed
                needed = [State.APPROVED, State.WITHDRAWN]
            if own != needed:
                signed = ", ".join(own) or "nothing"
                found.faults.append(f"{proposal.reference} is marked {proposal.state}, but the chain says {signed}.")
        logged = Change.objects.filter(model=Proposal._meta.label_lower, change_set__facility=facility)
        witnessed = {values[WITNESS][1] for values in logged.values_list("values", flat=True) if WITNESS in values}
    chained = set(found.digests)
    found.faults += [f"The audit log has a record {each} that the chain lacks." for each in sorted(witnessed - chained)]
    found.faults += [f"The chain has a record {each} that the audit log lacks." for each in sorted(chained - witnessed)]
    return found


def matches_signature(proposal: Proposal, signed: Contents) -> bool:
    """Says whether the stored proposal still has the intervals and the title that were signed.

    Names may be corrected later, so only what a proposal does is compared.
    """
    stored = [(tag is not None, months or 0) for tag, months in proposal.intervals.values_list("tag", "months")]
    changes = [(each["tag"] is not None, 0 if each["follows_group"] else each["months"]) for each in signed["changes"]]
    return sorted(stored) == sorted(changes) and proposal.title == signed["title"]


def _faults(record: SignedRecord, facility: Facility, sequence: int, previous: str) -> Iterator[str]:
    if record.sequence != sequence:
        yield f"comes where record {sequence} should be"
    if digest_of(record.text) != record.digest:
        yield "has been altered: its text does not give its hash"
        return
    try:
        content = record.content
        if content["previous"] != previous:
            yield "does not follow from the record before it"
        if (
            content["facility"] != facility.code
            or content["sequence"] != record.sequence
            or content["act"] != record.act
            or content["proposal"] != record.proposal.reference
        ):
            yield "is filed as something other than what its text says"
        if record.act in (State.APPROVED, State.REJECTED) and not matches_signature(record.proposal, content):
            yield "differs from the proposal as it is stored now"
        yield from _document_faults(record.proposal, content.get("evidence", []))
    except (ValueError, KeyError, TypeError):
        yield "cannot be read"


def _document_faults(proposal: Proposal, evidence: list[SignedEvidence]) -> Iterator[str]:
    """Names each signed document that is no longer stored under its name with the bytes that give its hash."""
    signed = [piece["document"] for piece in evidence if "document" in piece]
    if not signed:
        return
    files = StoredDocument.objects.filter(evidence__proposal=proposal).values_list("evidence__file_name", "content")
    stored = [(name, hashlib.sha256(content).hexdigest()) for name, content in files.iterator(chunk_size=1)]
    for document in signed:
        key = (document["name"], document["sha256"])
        if key in stored:
            stored.remove(key)
        else:
            yield f"has a document, {document['name']}, that is missing or no longer has its signed hash"
