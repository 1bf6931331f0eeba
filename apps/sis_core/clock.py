"""Times of day. They are what the plant's clocks show, and the installation's time zone says when those change."""

from datetime import date, datetime, time, timedelta

from django.utils import timezone

_DAY = timedelta(1)


def now() -> datetime:
    """Gives what the clocks show now, in whole seconds."""
    return timezone.localtime().replace(microsecond=0, tzinfo=None)


def has_passed(day: date, at: time) -> bool:
    return datetime.combine(day, at) <= now()


def readings(day: date, at: time) -> tuple[float, float]:
    """Gives the earliest and the latest moment that a time can mean, as ordinal days of standard time.

    The two differ in the hour that a change of daylight saving repeats or skips.
    """
    shown = datetime.combine(day, at, timezone.get_current_timezone())
    since_midnight = timedelta(hours=at.hour, minutes=at.minute, seconds=at.second)
    shifts = [shown.replace(fold=fold).dst() or timedelta() for fold in (0, 1)]
    moments = [day.toordinal() + (since_midnight - shift) / _DAY for shift in shifts]
    return min(moments), max(moments)


def is_before(day: date, one: time | None, other: time | None) -> bool:
    """Says whether both times of that day are known, and the one comes first however they are read."""
    return one is not None and other is not None and readings(day, one)[1] < readings(day, other)[0]


def time_text(at: time) -> str:
    """Gives a time as 08:00, with its seconds only if it has any."""
    return f"{at:%H:%M:%S}" if at.second else f"{at:%H:%M}"


def moment_text(day: date, at: time | None) -> str:
    """Gives a day with its time, if that is known."""
    return str(day) if at is None else f"{day} {time_text(at)}"
