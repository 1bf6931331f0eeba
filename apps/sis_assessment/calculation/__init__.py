"""From the register and the events to every figure of an assessment. Only `facts` reads the database."""

from sis_assessment.calculation.facts import Facts, load_facts
from sis_assessment.calculation.whole import Outcome, calculate, status_counts

__all__ = ["Facts", "Outcome", "calculate", "load_facts", "status_counts"]
