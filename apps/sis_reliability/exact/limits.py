"""The refusal of a model that is valid, but has no exact answer within the limits."""

from sis_reliability.model import ModelError


def too_much(reason: str) -> ModelError:
    """Gives the error that says so, and offers the simulation."""
    return ModelError("subsystems", f"{reason} for the exact method; use `monte-carlo`")
