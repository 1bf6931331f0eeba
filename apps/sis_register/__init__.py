"""Equipment groups, tags, SIFs and their SRS data."""
