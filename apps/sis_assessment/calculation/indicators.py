"""A measured value beside its requirement. `holds` is None where either is missing: no data is never a pass."""

from collections.abc import Iterable
from datetime import date

from sis_assessment.results import Indicator
from sis_events.spells import Down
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
    repairs = [
        Down(note.classification, note.id, note.name, note.date, note.repaired, False, note.time, note.repaired_time)
        for note in notes
        if note.classification in DANGEROUS and note.repaired and note.repaired <= day
    ]
    mean = sum(repair.hours(day) for repair in repairs) / len(repairs) if repairs else None
    result = indicator(mean, limit)
    result["repairs"] = len(repairs)
    if mean is not None and limit is not None:
        # A repair without its times may be a day longer or shorter, and the mean then on the limit's other side.
        untimed = sum(repair.start_time is None or repair.end_time is None for repair in repairs)
        if abs(mean - limit) < HOURS_PER_DAY * untimed / len(repairs):
            result["holds"] = None
    return result
