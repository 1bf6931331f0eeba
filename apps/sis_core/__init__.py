"""Facilities, roles, scoping, history, jobs, and the parts that all pages share."""
