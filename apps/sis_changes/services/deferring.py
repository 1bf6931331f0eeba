"""Deferring tests: one person asks, and another signs."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from sis_assessment.calculation.checks.tags import tag_state
from sis_assessment.calculation.deferred import Delay
from sis_assessment.calculation.facts import load_facts_of_tags
from sis_assessment.costs import Cost, deferral_costs
from sis_changes.services.deciding import Signer, checked
from sis_core.dates import today
from sis_core.errors import Conflict, Refusal
from sis_core.models import Facility, Role, User
from sis_core.services.writing import Writer, changing
from sis_events.models import Deferral
from sis_events.timeline import interval_days
from sis_register.models import Element, Tag

State = Deferral.State
MOST_TAGS = 500


def drafts(facility: Facility, tags: Sequence[Tag], kind: str, until: date) -> list[Deferral]:
    """Builds a deferral of each tag's next test of this kind, or says which tag's cannot be deferred to that day."""
    if until < today():
        raise ValidationError({"deferred_to": "Expected today or a later date."})
    if len(tags) > MOST_TAGS:
        raise ValidationError({"tags": f"Expected at most {MOST_TAGS} tags."})
    facts = load_facts_of_tags(facility, today(), [tag.pk for tag in tags])
    found = []
    for tag in dict.fromkeys(tags):
        known = facts.register.tags[tag.pk]
        due = next((each.due for each in tag_state(facts, known, today()).due if each.kind == kind), None)
        if due is None:
            raise ValidationError({"tags": f"No {kind} test of {tag} falls due, so there is none to defer."})
        latest = due + timedelta(interval_days(known.months if kind == "proof" else known.partial_months or 0))
        if until > latest:
            problem = f"Expected {latest} at the latest for {tag}. More than one interval takes a proposal."
            raise ValidationError({"deferred_to": problem})
        found.append(Deferral(tag=tag, kind=kind, due=due, deferred_to=until))
        if problems := found[-1].problems():
            raise ValidationError(problems)
    return found


def effects_of(facility: Facility, deferrals: Sequence[Deferral]) -> list[Cost]:
    delays = [Delay(each.tag_id, each.kind, (each.deferred_to - each.due).days) for each in deferrals]
    return deferral_costs(facility, delays)


def request_deferral(
    writer: Writer, tags: Sequence[Tag], kind: str, until: date, reason: str, measure: str = ""
) -> list[Deferral]:
    """Asks for these tags' next tests to be deferred. Nothing changes until it is signed."""
    if writer.user is None:
        raise Refusal("Only a signed-in user can ask for a deferral.")
    waiting = Deferral.objects.filter(facility=writer.facility, state=State.REQUESTED, kind=kind, tag__in=tags).first()
    if waiting:
        raise ValidationError({"tags": f"The deferral of {waiting} awaits a signature already."})
    asked = drafts(writer.facility, tags, kind, until)
    for each in asked:
        each.reason = reason
        each.compensating_measure = measure
        each.requested_by = writer.user
        writer.create(each)
    return asked


def together_with(deferral: Deferral) -> QuerySet[Deferral]:
    """Gives the deferrals of one request."""
    same_act = Deferral.objects.filter(facility=deferral.facility_id, created_in=deferral.created_in_id)
    return same_act.filter(kind=deferral.kind, deferred_to=deferral.deferred_to).select_related("tag").order_by("pk")


def own_request_problem(user: User, deferral: Deferral, facility: Facility) -> str | None:
    if user.pk != deferral.requested_by_id or facility.allow_self_approval:
        return None
    return "You asked for this deferral, so another SIS responsible must decide it."


def sign_deferral(signer: Signer, deferral: Deferral, comment: str, *, version: int | None = None) -> None:
    """Signs a request, and keeps its effect on each SIF as it then is. Going past a limit takes a comment."""
    facility = deferral.facility
    with changing(facility, signer.user, checked(comment) or "Deferral signed", role=Role.RESPONSIBLE) as writer:
        request = _to_decide(writer, signer, deferral, version)
        now = drafts(facility, [each.tag for each in request], deferral.kind, deferral.deferred_to)
        for asked, current in zip(request, now, strict=True):
            if asked.due != current.due:
                raise Conflict(f"The test of {asked.tag} is now due on {current.due}. Reject this, and ask again.")
        effects = effects_of(facility, request)
        if not comment.strip() and not all(each["holds"] for each in effects):
            raise ValidationError({"comment": "Say why this is acceptable: a SIF is not shown to keep its limit."})
        places = set(Element.objects.filter(tag__deferrals__in=request).values_list("tag", "subsystem__sif"))
        decided = {"state": State.SIGNED, "decided_by": signer.user, "comment": comment.strip(), "signed_on": today()}
        changes = {
            each.pk: decided | {"effects": [cost for cost in effects if (each.tag_id, cost["sif_id"]) in places]}
            for each in request
        }
        writer.update_many(Deferral, changes)


def reject_deferral(signer: Signer, deferral: Deferral, comment: str, *, version: int | None = None) -> None:
    if not checked(comment):
        raise ValidationError({"comment": "Say why it is rejected."})
    with changing(deferral.facility, signer.user, comment, role=Role.RESPONSIBLE) as writer:
        decided = {"state": State.REJECTED, "decided_by": signer.user, "comment": comment.strip()}
        writer.update_many(Deferral, {each.pk: decided for each in _to_decide(writer, signer, deferral, version)})


def withdraw_deferral(writer: Writer, deferral: Deferral, version: int | None = None) -> None:
    """Ends a request from today, signed or not. Its tests are then due as they were."""
    stored = writer.current(deferral, version)
    if stored.state not in (State.REQUESTED, State.SIGNED):
        raise Conflict(f"This deferral is {stored.state} already.")
    ended = {"state": State.WITHDRAWN, "withdrawn_on": today()}
    writer.update_many(Deferral, {each.pk: ended for each in together_with(stored)})


def _to_decide(writer: Writer, signer: Signer, deferral: Deferral, version: int | None) -> list[Deferral]:
    stored = writer.current(deferral, version)
    if stored.state != State.REQUESTED:
        raise Conflict(f"This deferral is {stored.state} already.")
    if problem := own_request_problem(signer.user, stored, writer.facility):
        raise Refusal(problem)
    return list(together_with(stored))
