"""A valve's travel times, and the date on which a slowing one will pass its limit."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sis_register.selectors import TagFacts
from sis_reliability.drift import Line, rising_line

YEARS_AHEAD = 10
DAYS_PER_YEAR = 365
MENDED = 0.9  # a reading at most this share of one above the limit shows a repair


class Reading(NamedTuple):
    day: date
    kind: str  # a partial stroke is shorter, so each kind has its own trend
    seconds: float


class Slowing(NamedTuple):
    passes_on: date
    kind: str
    last: Reading
    line: Line  # in ordinal days and seconds

    @property
    def seconds_per_year(self) -> float:
        return self.line.slope * DAYS_PER_YEAR


def slowing(tag: TagFacts, readings: Sequence[Reading], limit: float | None, day: date) -> Slowing | None:
    """Gives when the tag's travel time will pass the limit, if its readings up to the day put that within reach."""
    if limit is None:
        return None
    found = []
    for kind in ("proof", "partial"):
        own = _comparable(tag, [each for each in readings if each.kind == kind and each.day <= day], limit)
        line = rising_line([each.day.toordinal() for each in own], [each.seconds for each in own])
        if line is None or line.reaches(limit) > day.toordinal() + YEARS_AHEAD * DAYS_PER_YEAR:
            continue
        last = own[-1]
        if last.seconds <= limit:  # else it has failed, which is no forecast
            passes_on = max(math.floor(line.reaches(limit) + 1e-6), last.day.toordinal() + 1)
            found.append(Slowing(date.fromordinal(passes_on), kind, last, line))
    return min(found, default=None)


def _comparable(tag: TagFacts, readings: list[Reading], limit: float) -> list[Reading]:
    """Gives each day's slowest reading since the device was new, or was mended of being too slow."""
    kept: list[Reading] = []
    for reading in readings:
        # One on the day of a replacement may be of either device.
        if reading.day < tag.new_since or reading.day in tag.renewed:
            continue
        if kept and kept[-1].day == reading.day:  # the slower is how it was found
            kept[-1] = max(kept[-1], reading)
        elif kept and kept[-1].seconds > limit and reading.seconds <= MENDED * kept[-1].seconds:
            kept = [reading]
        else:
            kept.append(reading)
    return kept
