from sis_core.web.navigation import Entry

ENTRIES = [Entry("Analysis", 50, "Studies", "studies", "flask")]
