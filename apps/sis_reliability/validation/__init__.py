"""The engine against reference values and the figures that its sources print."""

from sis_reliability.validation.cases import Case, Cell, iec_cells, reference_cases
from sis_reliability.validation.page import Validation, validate

__all__ = ["Case", "Cell", "Validation", "iec_cells", "reference_cases", "validate"]
