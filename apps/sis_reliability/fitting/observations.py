"""Inspection records, checked and gathered into arrays."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sis_reliability.fitting.estimate import FitError, Floats, checked_number

MAX_DISTINCT_RECORDS = 100_000
_LARGEST = 1e100


class Observation(NamedTuple):
    """`count` units that worked at age `last_ok` and were found failed at age `found_failed`, or still work (None).

    Equal ages are a failure seen as it happened. `entry` is the age at which records begin, for units that would not
    be in them had they failed earlier. Ages are in any one unit; a count may be fractional.
    """

    last_ok: float
    found_failed: float | None = None
    count: float = 1.0  # type: ignore[assignment]  # hides tuple.count, to keep the name of the table's column
    entry: float = 0.0


@dataclass(frozen=True)
class Sample:
    """Distinct records with a positive count, in a fixed order. `found` is infinite for units that still work."""

    entry: Floats
    last_ok: Floats
    found: Floats
    count: Floats

    @property
    def failures(self) -> float:
        """Gives the number of units that failed."""
        return float(self.count[self.found < np.inf].sum())

    @property
    def longest(self) -> float:
        """Gives the highest age in the records, in their own unit."""
        return float(np.where(self.found < np.inf, self.found, self.last_ok).max())


def gather(observations: Iterable[Observation]) -> Sample:
    """Checks the records and merges equal ones into a sample. Raises FitError."""
    counts: dict[tuple[float, float, float], float] = defaultdict(float)
    for row, observation in enumerate(observations):
        entry, last_ok, found, count = _checked(Observation(*observation), row)
        if count:
            counts[entry, last_ok, found] += count
        if len(counts) > MAX_DISTINCT_RECORDS:
            raise FitError("observations", f"there are more than the limit of {MAX_DISTINCT_RECORDS} distinct records")
    if not counts:
        raise FitError("observations", "there is no unit to fit")
    rows = [(*ages, count) for ages, count in sorted(counts.items())]
    columns = np.array(rows).T.copy()
    return Sample(entry=columns[0], last_ok=columns[1], found=columns[2], count=columns[3])


def _checked(observation: Observation, row: int) -> tuple[float, float, float, float]:
    for field, value in observation._asdict().items():
        if field == "found_failed" and value is None:
            continue
        number = checked_number(field, value, row)
        if number != 0 and not 1 / _LARGEST <= value <= _LARGEST:
            raise FitError(field, f"must be 0 or from {1 / _LARGEST:g} to {_LARGEST:g}, not {value:g}", row)
    last_ok, found, count, entry = observation
    if entry > last_ok:
        raise FitError("entry", f"{entry:g} is after last_ok, {last_ok:g}", row)
    if found is not None and found < last_ok:
        raise FitError("found_failed", f"{found:g} is before last_ok, {last_ok:g}", row)
    if found == 0 and count:
        raise FitError("found_failed", "must be above 0: a unit that never worked has no lifetime", row)
    return float(entry), float(last_ok), np.inf if found is None else float(found), float(count)
