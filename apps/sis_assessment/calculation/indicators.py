"""A measured value beside its requirement. `holds` is None where either is missing: no data is never a pass."""

from collections.abc import Iterable
from datetime import date

from sis_assessment.results import Indicator
from sis_events.timeline import Note
from sis_events.vocabulary import DANGEROUS
from sis_reliability.followup import HOURS_PER_DAY


def indicator(value: float | None, limit: float | None, *, at_least: bool = False) -> Indicator:
    """Sets a value against its limit, which is an upper one unless `at_least`."""
    if value is None or limit is None:
        return {"value": value, "limit": limit, "holds": None}
    holds = value >= limit if at_least else value <= limit
    return {"value": value, "limit": limit, "holds": holds}


def repair_time(notes: Iterable[Note], day: date, limit: float | None) -> Indicator:
    """Gives the mean hours from finding a dangerous failure to its repair, over the repairs done by that day."""
    days = [
        (note.repaired - note.date).days
        for note in notes
        if note.classification in DANGEROUS and note.repaired and note.repaired <= day
    ]
    mean = HOURS_PER_DAY * sum(days) / len(days) if days else None
    result = indicator(mean, limit)
    result["repairs"] = len(days)
    # Dates are whole days, so a mean within a day of the limit may lie on either side of it.
    if mean is not None and limit is not None and abs(mean - limit) < HOURS_PER_DAY:
        result["holds"] = None
    return result
