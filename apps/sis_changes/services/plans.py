"""Solving plans, and keeping them for the pages."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Q

from sis_assessment.calculation import load_facts
from sis_assessment.selectors import standing
from sis_assessment.services.assessing import assess
from sis_changes.models import Plan, Proposal
from sis_changes.planning import Wishes, plan_for
from sis_changes.planning.choices import variables_of
from sis_changes.planning.results import PlanResult
from sis_changes.review.case import Target
from sis_changes.services.drafting import create_proposal
from sis_changes.situation import Situation
from sis_core import access, formatting, jobs
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Facility, Job, Role, User
from sis_register.models import Group
from sis_register.selectors import load_register
from sis_reliability.version import __version__

KEPT = 5  # for each user, so that a page left open can still propose the plan that it shows


def solve_plan(
    facility: Facility, as_of: date | None = None, wishes: Wishes | None = None, **options: Any
) -> PlanResult:
    """Solves a plan from the stored data without storing it, as `sisfollow plan --format json` does."""
    facts = load_facts(facility, as_of or today())
    found = plan_for(Situation.of_facts(facts), facts.register, facts.facility.allowed_intervals, wishes, **options)
    return {"facility": facility.code, "software_version": __version__, **found}


def plan_subject(facility: Facility, user: User | None) -> str:
    """Gives the subject of the jobs that solve this user's plan, or with no user the facility's own."""
    return f"plan {facility.pk} {user.pk if user else 'own'}"


def request_plan(facility: Facility, user: User | None = None, wishes: Wishes | None = None) -> Job:
    """Queues the job that solves a plan. Without wishes it is the facility's own plan.

    Wishes that cannot be met are refused here, not in the job.
    """
    access.require(user, facility, Role.RESPONSIBLE)
    if not wishes:
        return jobs.enqueue("plan", "Test plan", facility=facility, user=user, subject=plan_subject(facility, None))
    if assessment := standing(facility).assessment:
        variables_of(Situation.of_assessment(assessment), facility.allowed_intervals, wishes, {})
    subject = plan_subject(facility, user)
    with transaction.atomic():
        for earlier in Job.objects.filter(subject=subject, state__in=Job.OPEN):
            jobs.cancel(user, earlier)
        title = "Test plan with pins and ties"
        return jobs.enqueue("plan", title, facility=facility, user=user, arguments=wishes.as_json(), subject=subject)


def make_plan(
    facility: Facility,
    user: User | None = None,
    wishes: Wishes | None = None,
    on_round: Callable[[int], None] | None = None,
) -> Plan:
    """Solves a plan on today's assessment and stores it. Only the latest few are kept."""
    assessment = assess(facility)
    register = load_register(facility, assessment.as_of, tags=Q())
    situation = Situation.of_assessment(assessment)
    found = plan_for(situation, register, facility.allowed_intervals, wishes, on_round=on_round)
    result: PlanResult = {"facility": facility.code, "software_version": __version__, **found}
    owner = user if wishes else None
    with transaction.atomic():
        plan = Plan.objects.create(
            facility=facility,
            user=owner,
            as_of=assessment.as_of,
            revision=assessment.revision,
            software_version=__version__,
            wishes=wishes.as_json() if wishes else {},
            result=result,
        )
        older = Plan.objects.filter(facility=facility, user=owner).order_by("-pk").values_list("pk", flat=True)[KEPT:]
        Plan.objects.filter(pk__in=list(older)).delete()
    return plan


def propose_plan(user: User, plan: Plan) -> Proposal:
    """Drafts a proposal of the plan's intervals. It is judged on today's records, whatever the plan was solved on."""
    result = plan.result
    groups = {group.name: group for group in Group.objects.filter(facility=plan.facility)}
    changed = [row for row in result["groups"] if row["months"] != row["months_before"]]
    if missing := [row["group"] for row in changed if row["group"] not in groups]:
        raise Refusal(f"{formatting.listed(missing)} is no longer in the register. Solve the plan again.")
    before = formatting.number(result["cost_per_year_before"], 0)
    after = formatting.number(result["cost_per_year"], 0)
    quality = "cheapest" if result["optimal"] else "best known"
    wishes = ", with pins and ties" if plan.wishes else ""
    return create_proposal(
        user,
        plan.facility,
        [Target(groups[row["group"]], row["months"]) for row in changed],
        title=f"Test plan of {plan.as_of}",
        rationale=(
            f"The {quality} plan by method M3 as of {plan.as_of}{wishes}. "
            f"The yearly cost of testing goes from {before} to {after}."
        ),
    )
