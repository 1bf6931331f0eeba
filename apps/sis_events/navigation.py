from sis_core.models import Role
from sis_core.web.guards import Request
from sis_core.web.navigation import Entry
from sis_events.selectors import awaiting_review


def _waiting(request: Request) -> int:
    return awaiting_review(request.facility).count()


ENTRIES = [
    Entry("Daily work", 10, "Review queue", "review_queue", "inbox", Role.OPERATOR, badge=_waiting),
    Entry("Daily work", 30, "Enter tests", "campaign", "clipboard-check", Role.OPERATOR),
    Entry("Records", 10, "Notifications", "notifications", "bell"),
    Entry("Records", 20, "Tests", "tests", "checklist"),
    Entry("Records", 30, "Demands", "demands", "bolt"),
    Entry("Records", 40, "Bypasses", "bypasses", "plug-connected-x"),
    Entry("Records", 50, "Standby", "standbys", "player-pause"),
    Entry("Facility", 60, "Classification rules", "rules", "adjustments"),
]
