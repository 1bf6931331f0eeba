"""E-mail about proposals, sent by a job so that a slow mail server holds up no signature."""

import smtplib

from django.conf import settings
from django.core.mail import send_mass_mail

from sis_changes.models import Proposal
from sis_core import access, jobs
from sis_core.errors import Refusal
from sis_core.formatting import one_line
from sis_core.models import Role
from sis_core.services.writing import Writer

State = Proposal.State
NEWS: dict[str, str] = {
    State.SUBMITTED: "awaits your sign-off",
    State.APPROVED: "is approved, and can be implemented",
    State.REJECTED: "is rejected",
    State.IMPLEMENTED: "is implemented",
    State.WITHDRAWN: "is withdrawn",
}


def announce(writer: Writer, proposal: Proposal) -> None:
    """Queues an e-mail about the proposal's new state, where mail is set up."""
    if settings.MAIL_CONFIGURED:
        arguments = {"proposal": proposal.pk, "state": str(proposal.state)}
        title = f"E-mail about {proposal.reference}"
        jobs.enqueue("proposal_mail", title, facility=writer.facility, user=writer.user, arguments=arguments)


def send_news(proposal: Proposal, state: str, actor_id: int | None) -> int:
    """Mails the news of this state, and gives the number of messages sent.

    It goes to the signers of a submitted proposal, else to its author; never to the one who acted.
    """
    if state == State.SUBMITTED and proposal.state != state:
        return 0
    people = access.members(proposal.facility, Role.RESPONSIBLE).exclude(pk=actor_id or 0).exclude(email="")
    if state != State.SUBMITTED:
        people = people.filter(pk=proposal.author_id)
    subject = one_line(f"{proposal.facility}: {proposal.reference} {NEWS[state]}")
    where = settings.SITE_URL + proposal.get_absolute_url() if settings.SITE_URL else "Open sisfollow to see it."
    body = f"The interval proposal {proposal} {NEWS[state]}.\n\n{where}\n"
    try:
        return send_mass_mail([(subject, body, None, [each.email]) for each in people])
    except (OSError, smtplib.SMTPException) as error:
        raise Refusal(f"The mail server did not take the message: {error}") from error
