"""The days of a span, and the span that it is compared with."""

from datetime import date
from typing import NamedTuple

from sis_core.errors import Refusal


class Span(NamedTuple):
    first: date
    last: date

    @classmethod
    def checked(cls, first: date, last: date) -> "Span":
        if first > last:
            raise Refusal(f"A span cannot start on {first}, after its last day, {last}.")
        return cls(first, last)

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last

    def year_before(self) -> "Span":
        """Gives the same days a year earlier, or as many years as it takes for the two not to overlap."""
        years = 1
        while _years_before(self.last, years) >= self.first:
            years += 1
        return Span(_years_before(self.first, years), _end_years_before(self.last, years))


def _years_before(day: date, years: int) -> date:
    if (day.month, day.day) == (2, 29):
        day = day.replace(day=28)
    return day.replace(year=day.year - years)


def _end_years_before(day: date, years: int) -> date:
    """Keeps the last day of February the last."""
    following = date.fromordinal(day.toordinal() + 1)
    if (following.month, following.day) != (3, 1):
        return _years_before(day, years)
    return date.fromordinal(_years_before(following, years).toordinal() - 1)
