from sis_core.web.navigation import COMPANY, Entry

ENTRIES = [
    Entry(COMPANY, 10, "Barrier status", "status", "shield", dated=True),
    Entry("Status", 10, "Overview", "facility", "layout-dashboard", dated=True),
]
