"""The upper bounds that the plan shares with the assessment."""

from sis_assessment.calculation.ceilings import peak_ceiling, pfd_ceiling

__all__ = ["peak_ceiling", "pfd_ceiling"]
