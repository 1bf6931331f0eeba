"""Comparing tables with what a facility holds. The result is a plan; nothing here writes."""

from sis_exchange.checking.planning import Plan, make_plan

__all__ = ["Plan", "make_plan"]
