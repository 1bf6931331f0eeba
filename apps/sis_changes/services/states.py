"""What each step of a proposal starts from."""

from sis_changes.models import Proposal
from sis_core.errors import Conflict, Forbidden
from sis_core.services.writing import Writer


def require_state(proposal: Proposal, verb: str, *states: str) -> None:
    if proposal.state not in states:
        now = "a draft" if proposal.state == Proposal.State.DRAFT else proposal.state
        raise Conflict(f"{proposal.reference} is {now}, so it cannot be {verb}.")


def in_state(writer: Writer, proposal: Proposal, verb: str, *states: str, version: int | None = None) -> Proposal:
    """The proposal as it is stored now. The state is looked at first, since it says more than the version."""
    writer.require(Proposal)
    require_state(writer.current(proposal), verb, *states)
    return writer.current(proposal, version)


def own_draft(writer: Writer, proposal: Proposal, version: int | None = None) -> Proposal:
    """Only its author writes in a draft, or a signer could approve words of their own."""
    stored = in_state(writer, proposal, "changed", Proposal.State.DRAFT, version=version)
    if writer.user is not None and writer.user.pk != stored.author_id:
        raise Forbidden(f"Only its author, {stored.author}, can work on {stored.reference}.")
    return stored
