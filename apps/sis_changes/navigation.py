from sis_changes.selectors import awaiting_count
from sis_core.models import Role
from sis_core.web.navigation import COMPANY, Entry

ENTRIES = [
    Entry(COMPANY, 20, "Awaiting me", "awaiting", "inbox", Role.VIEWER, badge=lambda asked: awaiting_count(asked.user)),
    Entry("Analysis", 20, "Test plan", "plan", "route"),
    Entry("Analysis", 30, "Proposals", "proposals", "signature"),
]
