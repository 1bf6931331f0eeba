from sis_core.models import Role
from sis_core.web.navigation import COMPANY, Entry

ENTRIES = [
    Entry(COMPANY, 80, "Facilities", "facilities", "building-factory-2", Role.RESPONSIBLE),
    Entry(COMPANY, 90, "Administration", "administration", "users", installation=True),
    Entry("Facility", 60, "Members", "members", "users", Role.ADMIN),
    Entry("Facility", 70, "Audit log", "audit_log", "history"),
    Entry("Facility", 80, "Jobs", "jobs", "loader"),
    Entry("Facility", 90, "Settings", "facility_settings", "settings", Role.RESPONSIBLE),
]
