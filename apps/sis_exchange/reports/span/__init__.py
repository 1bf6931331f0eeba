"""The report for a span, such as a year: a scorecard by area against the year before, and the span's records."""
