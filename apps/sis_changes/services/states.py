"""What each step of a proposal starts from."""

from collections.abc import Callable
from typing import TypeVar

from sis_assessment.services.assessing import assess
from sis_changes import chain
from sis_changes.contents import Person
from sis_changes.models import Proposal
from sis_changes.review.case import Case, targets_of
from sis_core import access
from sis_core.errors import Conflict, Forbidden
from sis_core.models import Facility, Role, User
from sis_core.services.writing import Writer, changing

Judged = TypeVar("Judged")
Written = TypeVar("Written")

ATTEMPTS = 4


def require_state(proposal: Proposal, verb: str, *states: str) -> None:
    """Refuses a proposal that is in none of these states. `verb` ends the message, as in "cannot be rejected"."""
    if proposal.state not in states:
        now = "a draft" if proposal.state == Proposal.State.DRAFT else proposal.state
        raise Conflict(f"{proposal.reference} is {now}, so it cannot be {verb}.")


def in_state(writer: Writer, proposal: Proposal, verb: str, *states: str, version: int | None = None) -> Proposal:
    """Gives the proposal as it is stored now, if it is in one of these states and has that version.

    The state is looked at first, since it says more than the version.
    """
    writer.require(Proposal)
    require_state(writer.current(proposal), verb, *states)
    return writer.current(proposal, version)


def own_draft(writer: Writer, proposal: Proposal, version: int | None = None) -> Proposal:
    """Gives the stored draft, if the writer is its author. Otherwise a signer could approve words of their own."""
    stored = in_state(writer, proposal, "changed", Proposal.State.DRAFT, version=version)
    require_author(writer.user, stored)
    return stored


def require_author(user: User | None, proposal: Proposal) -> None:
    if user is not None and user.pk != proposal.author_id:
        raise Forbidden(f"Only its author, {proposal.author}, can work on {proposal.reference}.")


def current_case(proposal: Proposal) -> Case:
    """Lays the proposal against today's assessment."""
    return Case(assess(proposal.facility), targets_of(proposal), proposal)


def judged_then_written(
    facility: Facility,
    user: User,
    reason: str,
    judge: Callable[[], Judged],
    write: Callable[[Writer, Judged], Written],
) -> Written:
    """Judges without the lock, and writes only if neither the records nor the decisions have moved meanwhile."""
    access.require(user, facility, Role.RESPONSIBLE)
    for _ in range(ATTEMPTS):
        facility.refresh_from_db(fields=["revision"])
        seen = facility.revision, chain.head(facility)
        judged = judge()
        with changing(facility, user, reason, role=Role.RESPONSIBLE) as writer:
            if (writer.facility.revision, chain.head(facility)) == seen:
                return write(writer, judged)
    raise Conflict("The facility's records kept changing while this was checked. Nothing was saved: try again.")


def fresh(proposal: Proposal) -> Proposal:
    """Reads the proposal again from the database."""
    return Proposal.objects.select_related("facility", "author", "dossier").get(pk=proposal.pk)


def person(user: User) -> Person:
    return {"username": user.username, "name": user.get_full_name()}
