from sis_core.web.navigation import Entry

ENTRIES = [
    Entry("Register", 10, "SIFs", "sifs", "sitemap"),
    Entry("Register", 20, "Equipment groups", "groups", "category"),
    Entry("Register", 30, "Tags", "tags", "tag"),
]
