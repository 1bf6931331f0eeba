from django.http.response import HttpResponseBase
from django.urls import reverse

from sis_changes import selectors
from sis_core.formatting import counted
from sis_core.web.guards import Request, user_page
from sis_core.web.listing import Column, Filter, Listing

TASKS = {"submitted": "Sign off", "approved": "Implement", "draft": "Finish your draft"}
CONFIRM = "Confirm"
ACTION = "Follow up"
REVIEW = "Review"


@user_page
def awaiting(request: Request) -> HttpResponseBase:
    user, order = request.user, [*TASKS.values(), CONFIRM, ACTION, REVIEW]
    rows = [
        {"task": TASKS[each.state], "what": str(each), "url": each.get_absolute_url(), "due": None}
        | {"facility": each.facility.name, "who": str(each.author)}
        for each in selectors.proposals_awaiting(user).select_related("facility", "author").order_by("pk")
    ]
    rows += [
        {"task": ACTION, "what": each.title, "url": each.get_absolute_url(), "due": each.due}
        | {"facility": each.facility.name, "who": ""}
        for each in selectors.actions_awaiting(user).select_related("facility").order_by("due", "pk")
    ]
    rows += [
        {"task": REVIEW, "what": counted(each["count"], "notification"), "due": None, "who": ""}
        | {"facility": each["facility__name"], "url": reverse("review_queue", args=[each["facility__code"]])}
        for each in selectors.reviews_awaiting(user)
    ]
    rows += [
        {
            "task": CONFIRM,
            "what": f"{counted(each['count'], 'change')} without sign-off",
            "url": reverse("unsigned_changes", args=[each["facility__code"]]) + "?state=open",
            "facility": each["facility__name"],
            "who": "",
            "due": None,
        }
        for each in selectors.confirmations_awaiting(user)
    ]
    listing = Listing(
        request,
        sorted(rows, key=lambda row: order.index(str(row["task"]))),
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
