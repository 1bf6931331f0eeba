from datetime import date

from django.http.response import HttpResponseBase
from django.urls import reverse

from sis_changes import selectors
from sis_core.formatting import counted
from sis_core.models import User
from sis_core.web.guards import Request, user_page
from sis_core.web.listing import Column, Filter, Listing

TASKS = {"submitted": "Sign off", "approved": "Implement", "draft": "Finish your draft"}
CONFIRM = "Confirm"
ACTION = "Follow up"
REVIEW = "Review"


@user_page
def awaiting(request: Request) -> HttpResponseBase:
    order = [*TASKS.values(), CONFIRM, ACTION, REVIEW]
    listing = Listing(
        request,
        sorted(things_to_do(request.user), key=lambda row: order.index(str(row["task"]))),
        [
            Column("To do", "task"),
            Column("What", "what", link=lambda row: row["url"], wide=True),
            Column("Facility", "facility"),
            Column("Author", "who"),
            Column("Due", "due"),
        ],
        search=["what", "facility"],
        filters=[Filter("task", "To do", [(task, task) for task in order])],
        empty="Nothing awaits you. What you have to sign, confirm, follow up or review appears here.",
    )
    return listing.respond("Awaiting me", "changes/awaiting.html")


def things_to_do(user: User) -> list[dict[str, object]]:
    """Gives a row for each thing that the user has to do."""
    rows = []

    def add(task: str, what: str, url: str, facility: str, *, who: str = "", due: date | None = None) -> None:
        row: dict[str, object] = {"task": task, "what": what, "url": url, "facility": facility, "who": who, "due": due}
        rows.append(row)

    for proposal in selectors.proposals_awaiting(user).select_related("facility", "author").order_by("pk"):
        url = proposal.get_absolute_url()
        add(TASKS[proposal.state], str(proposal), url, proposal.facility.name, who=str(proposal.author))
    for action in selectors.actions_awaiting(user).select_related("facility").order_by("due", "pk"):
        add(ACTION, action.title, action.get_absolute_url(), action.facility.name, due=action.due)
    for queue in selectors.reviews_awaiting(user):
        url = reverse("review_queue", args=[queue["facility__code"]])
        add(REVIEW, counted(queue["count"], "notification"), url, queue["facility__name"])
    for queue in selectors.confirmations_awaiting(user):
        url = reverse("unsigned_changes", args=[queue["facility__code"]]) + "?state=open"
        add(CONFIRM, f"{counted(queue['count'], 'change')} without sign-off", url, queue["facility__name"])
    for queue in selectors.deferrals_awaiting(user):
        url = reverse("deferrals", args=[queue["facility__code"]]) + "?state=requested"
        add(TASKS["submitted"], f"Deferral of {counted(queue['count'], 'test')}", url, queue["facility__name"])
    return rows
