"""Signing a proposal off, rejecting it and withdrawing it."""

from collections.abc import Collection
from typing import NamedTuple

from django.core.exceptions import ValidationError

from sis_changes import chain
from sis_changes.contents import Act, AtSigning, Contents, Decision, Findings, SignedEvidence
from sis_changes.models import Evidence, Proposal, SignedRecord
from sis_changes.review import hindrances
from sis_changes.review.dossier import Standing, checklist_of, objections_of, standing_of
from sis_changes.services import mail
from sis_changes.services.states import current_case, fresh, in_state, judged_then_written, person, require_state
from sis_core import access, formatting
from sis_core.errors import Refusal
from sis_core.models import Facility, Role, User
from sis_core.services.writing import Writer, changing

State = Proposal.State
LONGEST_COMMENT = 5000


class Signer(NamedTuple):
    """A user who has just proved who they are, and how: see `sis_changes.identity`."""

    user: User
    confirmed_by: str


def self_approval_problem(user: User, proposal: Proposal, facility: Facility) -> str | None:
    """Gives the reason why this user may not sign as the proposal's author, or None."""
    if user.pk != proposal.author_id or facility.allow_self_approval:
        return None
    return f"You wrote {proposal.reference}, so another SIS responsible must sign it off."


def approve(
    signer: Signer, proposal: Proposal, comment: str = "", *, version: int | None = None, accepted: Collection[str] = ()
) -> SignedRecord:
    """Signs it off. `version` is the one that the signer read, `accepted` the codes of the objections they accept."""

    def judge() -> tuple[Proposal, Standing]:
        stored = fresh(proposal)
        require_state(stored, "signed off", State.SUBMITTED)
        if problem := self_approval_problem(signer.user, stored, stored.facility):
            raise Refusal(problem)
        return stored, standing_of(stored, current_case(stored))

    def write(writer: Writer, judged: tuple[Proposal, Standing]) -> SignedRecord:
        seen, standing = judged
        stored = in_state(writer, seen, "signed off", State.SUBMITTED, version=seen.version)
        writer.current(stored, version)
        if problem := self_approval_problem(signer.user, stored, writer.facility):
            raise Refusal(problem)
        if standing.obstacles:
            raise Refusal(f"{stored.reference} cannot be signed off. {' '.join(standing.obstacles)}")
        _require_acceptance(seen, standing, accepted)
        at_signing: AtSigning = {
            "effects": standing.effects,
            "counted": standing.counted,
            "stops": standing.stops,
            "objections": [{**each, "accepted_by": person(signer.user)} for each in standing.objections],
            "settled": standing.settled,
            "checklist": standing.checklist,
        }
        return _sign(writer, signer, stored, State.APPROVED, comment, at_signing)

    reason = checked(comment) or "Signed off"
    return judged_then_written(proposal.facility, signer.user, reason, judge, write)


def _require_acceptance(proposal: Proposal, standing: Standing, accepted: Collection[str]) -> None:
    """Refuses unless the signer accepts every objection that still stands.

    One that was settled after the signer read it needs no acceptance, and may have one.
    """
    known = {each["code"] for each in proposal.dossier.content.get("objections", [])}
    if unknown := sorted(set(accepted) - known):
        raise ValidationError({"accepted": f"{proposal.reference} has no objection {formatting.listed(unknown)}."})
    left = [f"“{each['title']}” ({each['code']})" for each in standing.objections if each["code"] not in accepted]
    if left:
        raise Refusal(
            f"{proposal.reference} cannot be signed off until you accept each objection. "
            f"Not accepted: {formatting.listed(left, len(left))}."
        )


def reject(signer: Signer, proposal: Proposal, comment: str, *, version: int | None = None) -> SignedRecord:
    """Signs the rejection of a submitted proposal. The comment must say why."""
    access.require(signer.user, proposal.facility, Role.RESPONSIBLE)
    if not checked(comment):
        raise ValidationError({"comment": "Say why it is rejected, so that its author can do better."})
    with changing(proposal.facility, signer.user, comment) as writer:
        stored = in_state(writer, proposal, "rejected", State.SUBMITTED, version=version)
        if self_approval_problem(signer.user, stored, writer.facility):
            raise Refusal(f"You wrote {stored.reference}. Withdraw it, or take it back to draft.")
        return _sign(writer, signer, stored, State.REJECTED, comment, {})


def withdraw(writer: Writer, proposal: Proposal, version: int | None = None) -> Proposal:
    """Withdraws an open proposal, for the writer's reason. Any SIS responsible may.

    An approval stays in the chain, followed by its withdrawal.
    """
    stored = in_state(writer, proposal, "withdrawn", *Proposal.OPEN, version=version)
    if not writer.reason or writer.user is None:
        raise Refusal("Withdrawing a proposal takes a user and a reason.")
    if stored.state == State.APPROVED:
        chain.append(writer, stored, State.WITHDRAWN, Act(by=person(writer.user), comment=writer.reason))
    withdrawn = writer.update(stored, {"state": State.WITHDRAWN})
    mail.announce(writer, withdrawn)
    return withdrawn


def checked(comment: str) -> str:
    """Gives the comment without surrounding space, and refuses one that cannot be stored."""
    if len(comment) > LONGEST_COMMENT or "\0" in comment:
        raise ValidationError({"comment": f"Expected a text of at most {LONGEST_COMMENT:,} characters."})
    return comment.strip()


def contents_of(proposal: Proposal) -> Contents:
    """Gives the proposal in full, as a signed record holds it."""
    dossier = proposal.dossier.content
    findings: Findings = dossier  # its objections and its checklist are replaced below
    objections = objections_of(proposal)
    submitted_at = proposal.submitted_at
    contents: Contents = {
        **findings,
        "objections": objections,
        "obstacles": dossier["obstacles"] + hindrances.refusals([], objections, []),
        "title": proposal.title,
        "rationale": proposal.rationale,
        "author": person(proposal.author),
        "submitted_at": submitted_at.isoformat(timespec="seconds") if submitted_at else None,
        "checklist": checklist_of(proposal),
        "evidence": [_as_signed(piece) for piece in proposal.evidence.order_by("pk")],
    }
    # An earlier version's dossier looked for no objections, and must not seem to have found none.
    if "objections" not in dossier:
        del contents["objections"]
    return contents


def _as_signed(evidence: Evidence) -> SignedEvidence:
    """Gives the evidence as it is signed: a study in full, and a document by its hash."""
    piece: SignedEvidence = {"title": evidence.title, "summary": evidence.summary, "content": evidence.content}
    if evidence.sha256:
        piece["document"] = {"name": evidence.file_name, "size": evidence.size, "sha256": evidence.sha256}
    return piece


def _sign(
    writer: Writer, signer: Signer, proposal: Proposal, act: str, comment: str, at_signing: AtSigning
) -> SignedRecord:
    """Appends the decision to the chain, gives the proposal its new state, and tells its author."""
    decision: Decision = {
        **contents_of(proposal),
        **at_signing,
        "by": person(signer.user),
        "confirmed_by": signer.confirmed_by,
        "self_approved": signer.user.pk == proposal.author_id,
        "comment": comment.strip(),
        "facility_name": writer.facility.name,
        "obstacles": [],
    }
    record = chain.append(writer, proposal, act, decision)
    decided = writer.update(proposal, {"state": act})
    mail.announce(writer, decided)
    return record
