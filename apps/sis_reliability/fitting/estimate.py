"""What the fits have in common: an estimate with its interval, and the refusal of impossible data."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

Floats = NDArray[np.float64]


class FitError(ValueError):
    """The data or the request are impossible. `row` counts from 0 and is None where no one row is at fault."""

    def __init__(self, field: str, reason: str, row: int | None = None) -> None:
        super().__init__(field, reason, row)
        self.field = field
        self.reason = reason
        self.row = row

    def __str__(self) -> str:
        record = "" if self.row is None else f"record {self.row + 1}: "
        return f"{record}{self.field}: {self.reason}"


@dataclass(frozen=True)
class Estimate:
    """A parameter and its interval. None is a value that the data do not identify, or an end that they leave open."""

    value: float | None
    lower: float | None = None
    upper: float | None = None
    #: Why there is no value, or what to know about the one given.
    reason: str | None = None

    @property
    def interval(self) -> list[float | None]:
        """Gives the lower and the upper end, in the parameter's unit."""
        return [self.lower, self.upper]

    def as_entries(self, name: str) -> dict[str, object]:
        """Gives the JSON keys NAME, NAME_interval and NAME_reason with their values."""
        return {name: self.value, f"{name}_interval": self.interval, f"{name}_reason": self.reason}


def allowed_drop(confidence: float) -> float:
    """Gives how far below its maximum the log-likelihood is at the ends of a profile interval.

    It is half the chi-square quantile with one degree of freedom.
    """
    if not 0.5 <= checked_number("confidence", confidence) <= 0.9999:
        raise FitError("confidence", f"must be from 0.5 to 0.9999, not {confidence!r}")
    return float(chdtri(1, 1 - confidence)) / 2


def checked_number(field: str, value: object, row: int | None = None) -> float:
    """Gives the value as a float, or raises FitError unless it is a finite number of 0 or more."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise FitError(field, f"must be a finite number of 0 or more, not {value!r}", row)
    return float(value)
