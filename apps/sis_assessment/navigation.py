from sis_core.web.navigation import COMPANY, Entry

ENTRIES = [
    Entry(COMPANY, 30, "Compare facilities", "compare", "chart-dots", dated=True),
    Entry("Status", 20, "Barriers", "barriers", "shield-check", dated=True),
    Entry("Status", 30, "Bypasses and failures", "impairments", "alert-triangle", dated=True),
    Entry("Status", 40, "Concerns", "concerns", "alert-circle", dated=True),
    Entry("Daily work", 20, "Tests due", "tests_due", "calendar-due", dated=True),
    Entry("Analysis", 10, "Rates and intervals", "rates", "chart-line", dated=True),
    Entry("Analysis", 60, "Indicators", "indicators", "scale", dated=True),
    Entry("Analysis", 70, "Bad actors", "outliers", "flag", dated=True),
    Entry("Analysis", 80, "Data quality", "quality", "list-check", dated=True),
]
