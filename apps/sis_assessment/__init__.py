"""Observation periods, failure rates, indicators, barrier status, and the stored assessments."""
