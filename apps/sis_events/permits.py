"""Bypasses that have passed the time that their permits allow."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from django.db.models import Q

from sis_core import clock
from sis_core.dates import today
from sis_core.models import Facility
from sis_events.models import Bypass
from sis_events.spells import Down
from sis_reliability.followup import HOURS_PER_DAY

_A_SECOND = 1 / 3600  # in hours


class Overrun(NamedTuple):
    bypass: Bypass
    hours: float  # past the allowed time


def hours_over(down: Down, day: date) -> float:
    """Gives how far a bypass is past its allowed time at the end of a day or, if that is today, now."""
    if down.allowed_hours is None:
        return 0
    start, end = down.span(day)
    now = clock.now()
    if day >= now.date():
        end = min(end, clock.readings(now.date(), now.time())[1])
    over = (end - start) * HOURS_PER_DAY - down.allowed_hours
    return over if over > _A_SECOND / 2 else 0


def spell_of(bypass: Bypass, assumed_hours: float) -> Down:
    return Down(
        "bypass",
        bypass.pk,
        "",
        bypass.start,
        bypass.end,
        start_time=bypass.start_time,
        end_time=bypass.end_time,
        assumed_hours=assumed_hours,
        allowed_hours=bypass.allowed_hours,
    )


def overruns(facilities: Iterable[Facility], day: date | None = None) -> list[Overrun]:
    """Gives the bypasses that are still in place past their allowed time, the worst first.

    It reads the records and the clock, so an overrun shows from its first minute and awaits no assessment.
    """
    day = day or today()
    permitted = Bypass.objects.filter(facility__in=facilities, allowed_hours__isnull=False, start__lte=day)
    found = []
    for bypass in permitted.filter(Q(end=None) | Q(end__gte=day)).select_related("tag", "facility"):
        down = spell_of(bypass, bypass.facility.assumed_bypass_hours)
        if down.covers(day) and (hours := hours_over(down, day)):
            found.append(Overrun(bypass, hours))
    return sorted(found, key=lambda each: (-each.hours, each.bypass.pk))
