from datetime import date

from django.core.exceptions import ValidationError
from django.utils import timezone

from sis_core.validators import plausible_date


def today() -> date:
    return timezone.localdate()


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        raise ValidationError(f"Expected a date such as 2025-12-31, not {text[:40]!r}.") from None
    plausible_date(day)
    return day
