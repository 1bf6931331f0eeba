from sis_core.models import Role
from sis_core.web.navigation import Entry

ENTRIES = [Entry("Facility", 10, "Import and export", "import", "upload", Role.OPERATOR)]
