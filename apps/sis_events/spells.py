"""The spells in which a tag cannot do its job, and how long they last."""

import datetime
from datetime import date, timedelta
from typing import NamedTuple

from sis_core import clock
from sis_reliability.followup import HOURS_PER_DAY


class Moment(NamedTuple):
    day: date
    time: datetime.time | None = None

    def earliest(self) -> float:
        """Gives the earliest that it can be, in ordinal days. Without a time that is the start of its day."""
        return self.day.toordinal() if self.time is None else clock.readings(self.day, self.time)[0]

    def latest(self) -> float:
        """Gives the later of its two readings where the clocks change, and else the same as `earliest`."""
        return self.day.toordinal() if self.time is None else clock.readings(self.day, self.time)[1]


class Down(NamedTuple):
    """A spell in which a tag cannot do its job. It is up again by the end of the day `end`."""

    kind: str  # bypass, DU, DD or failed test
    record_id: int
    name: str
    start: date
    end: date | None
    presumed: bool = False
    start_time: datetime.time | None = None
    end_time: datetime.time | None = None
    assumed_hours: float = 0  # how long it lasted at least, where a time is missing
    earlier_hours: float = 0  # those assumed for the tag's earlier bypasses of that day
    allowed_hours: float | None = None  # by a bypass's permit

    @property
    def since(self) -> str:
        return clock.moment_text(self.start, self.start_time)

    def covers(self, day: date) -> bool:
        """Says whether the tag is down at the end of the day or, if that is today, now."""
        if day == self.end and self.end_time is not None:
            return day == clock.now().date() and not clock.has_passed(day, self.end_time)
        return self.start <= day and (self.end is None or day < self.end)

    def touches(self, day: date) -> bool:
        """Says whether the tag was down for any part of the day."""
        return day == self.start or self.covers(day) or (day == self.end and self.end_time is not None)

    def span(self, last: date) -> tuple[float, float]:
        """Gives its start and its end in ordinal days, with the end no later than that of the day `last`."""
        stop = (last + timedelta(1)).toordinal()
        start = Moment(self.start, self.start_time).earliest()
        if self.end is None:
            return start, stop
        end = Moment(self.end, self.end_time).latest()
        if self.start_time is None or self.end_time is None:
            assumed = self.assumed_hours / HOURS_PER_DAY
            if self.start == self.end and self.end_time is not None:
                start = max(start, end - assumed)
            else:
                start += self.earlier_hours / HOURS_PER_DAY
                end = max(end, min(start + assumed, self.end.toordinal() + 1))
        end = min(end, stop)
        return min(start, end), end

    def hours(self, last: date) -> float:
        """Gives how long it lasted, until the end of the day `last`."""
        start, end = self.span(last)
        return (end - start) * HOURS_PER_DAY


def hours_down(downs: list[Down], first: date, last: date) -> float:
    """Counts the hours of the days from `first` to `last` that any of the spells covers."""
    days = 0.0
    reached = float(first.toordinal())
    for start, end in sorted(down.span(last) for down in downs):
        days += max(end - max(start, reached), 0)
        reached = max(reached, end)
    return days * HOURS_PER_DAY
