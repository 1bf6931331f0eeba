from typing import Any

from sis_assessment.selectors import standing
from sis_assessment.services.assessing import failed_lately
from sis_changes import selectors
from sis_changes.models import Proposal
from sis_changes.planning import Wishes
from sis_changes.services import mail, plans
from sis_core.jobs import Queue, Run, job, periodic
from sis_core.models import Facility


@job("plan", queue=Queue.STUDIES, time_limit=900)
def plan(run: Run, **wishes: Any) -> dict[str, int]:
    def on_round(count: int) -> None:
        run.progress(count / (count + 4), f"Round {count}: checking a plan against every SIF")

    assert run.job.facility is not None
    return {"plan": plans.make_plan(run.job.facility, run.job.user, Wishes(**wishes), on_round).pk}


@job("proposal_mail", queue=Queue.FILES, time_limit=300)
def proposal_mail(run: Run, proposal: int, state: str) -> dict[str, int]:
    return {"sent": mail.send_news(Proposal.objects.get(pk=proposal), state, run.job.user_id)}


@periodic(seconds=120)
def plan_what_is_stale() -> None:
    """Queues a new plan for each facility whose plan is out of date.

    This is not done after each change, since a plan takes seconds and a review session makes many changes.
    """
    for facility in Facility.objects.filter(retired=False):
        found = selectors.plan_standing(facility)
        busy = found.job is not None and (found.job.is_open or failed_lately(found.job))
        if found.stale and not busy and not standing(facility).stale:
            plans.request_plan(facility)
