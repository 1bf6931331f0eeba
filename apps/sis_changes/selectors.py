"""Reading plans, proposals and what awaits a user."""

from dataclasses import dataclass
from typing import Any, TypedDict

from django.db.models import Count, Q, QuerySet

from sis_assessment.models import Action
from sis_changes.contents import ChangedTag, Contents
from sis_changes.models import Plan, Proposal, SignedRecord
from sis_changes.services.deciding import contents_of
from sis_changes.services.plans import plan_subject
from sis_core.dates import today
from sis_core.models import Facility, Job, Role, User
from sis_events.models import Deferral, Notification
from sis_events.selectors import awaiting_review_among
from sis_register.sign_off.confirming import confirmable_by
from sis_reliability.version import __version__

State = Proposal.State
CHANGE_LIST = {
    "tag": "Tag",
    "group": "Group",
    "months_before": "Interval before (months)",
    "months": "New interval (months)",
    "effective": "In effect from",
    "last_test": "Last proof test",
    "due_before": "Was due",
    "due": "Now due",
    "proposal": "Decision",
}


class ChangeListRow(ChangedTag):
    effective: str
    proposal: str


class Waiting(TypedDict):
    """How many records of one kind await a user in one facility."""

    facility__code: str
    facility__name: str
    count: int


@dataclass
class PlanStanding:
    facility: Facility
    plan: Plan | None
    job: Job | None  # the latest that was to solve it

    @property
    def stale(self) -> bool:
        now = (self.facility.revision, today(), __version__)
        return self.plan is None or (self.plan.revision, self.plan.as_of, self.plan.software_version) != now


def plan_standing(facility: Facility, user: User | None = None) -> PlanStanding:
    """Gives the facility's own latest plan, or the one with this user's pins and ties."""
    plan = Plan.objects.filter(facility=facility, user=user).order_by("pk").last()
    return PlanStanding(facility, plan, Job.objects.filter(subject=plan_subject(facility, user)).first())


def contents(proposal: Proposal, records: list[SignedRecord] | None = None) -> Contents:
    """Gives the changes, effects, checklist and evidence: once signed, from the signed text and nothing else."""
    if records is None:
        records = list(proposal.signed_records.all())
    found: Contents = records[0].content if records else contents_of(proposal)
    return {"stops": [], "objections": [], "settled": [], **found}  # which 0.2.0 and earlier did not store


def change_list(record: SignedRecord) -> list[ChangeListRow]:
    """Gives the rows of an implementation's record, with the keys of CHANGE_LIST."""
    content = record.content
    return [{**row, "effective": content["effective"], "proposal": content["proposal"]} for row in content["tags"]]


def open_proposals(facility: Facility, group_id: int) -> QuerySet[Proposal]:
    found = Proposal.objects.filter(facility=facility, state__in=Proposal.OPEN, intervals__group=group_id)
    return found.distinct().order_by("number")


def proposals_awaiting(user: User) -> QuerySet[Proposal]:
    """Gives the user's drafts, what they can sign, and what is approved and not yet implemented."""
    may_sign = Q(state=State.SUBMITTED) & (~Q(author=user) | Q(facility__allow_self_approval=True))
    waiting = Q(state=State.DRAFT, author=user) | may_sign | Q(state=State.APPROVED)
    return Proposal.objects.filter(waiting, _where(user, Role.RESPONSIBLE))


def actions_awaiting(user: User) -> QuerySet[Action]:
    return Action.objects.filter(_where(user, Role.VIEWER), owner=user, state__in=Action.UNFINISHED)


def reviews_awaiting(user: User) -> list[Waiting]:
    """Counts the notifications that the user may review, in each facility that has any."""
    return _by_facility(awaiting_review_among(Notification.objects.filter(_where(user, Role.OPERATOR))))


def confirmations_awaiting(user: User) -> list[Waiting]:
    """Counts the unsigned changes that the user may confirm, in each facility that has any."""
    return _by_facility(confirmable_by(user).filter(_where(user, Role.RESPONSIBLE)))


def deferrals_awaiting(user: User) -> list[Waiting]:
    """Counts the deferred tests that the user may sign, in each facility that has any."""
    may_sign = ~Q(requested_by=user) | Q(facility__allow_self_approval=True)
    return _by_facility(
        Deferral.objects.filter(may_sign, _where(user, Role.RESPONSIBLE), state=Deferral.State.REQUESTED)
    )


def awaiting_count(user: User) -> int:
    """Counts the user's things to do. Each of a facility's queues counts as one."""
    queues = len(reviews_awaiting(user)) + len(confirmations_awaiting(user)) + len(deferrals_awaiting(user))
    return proposals_awaiting(user).count() + actions_awaiting(user).count() + queues


def _by_facility(waiting: QuerySet[Any]) -> list[Waiting]:
    counts = waiting.values("facility__code", "facility__name").annotate(count=Count("pk"))
    return list(counts.order_by("facility__code"))


def _where(user: User, needed: Role) -> Q:
    """Gives the filter for records of the facilities in use where the user has at least this role."""
    held = [pk for pk, role in user.roles.items() if role.rank >= needed.rank]
    facilities = Facility.objects.filter(retired=False)
    if None not in held:  # which stands for a role in every facility
        facilities = facilities.filter(pk__in=[pk for pk in held if pk])
    return Q(facility__in=facilities)
