"""Field checks that forms, the API and the importer share. Each can say what it expects."""

from datetime import date

from django.core.exceptions import ValidationError
from django.utils.deconstruct import deconstructible


@deconstructible
class Within:
    """A closed range, which NaN is outside of."""

    def __init__(self, low: float, high: float, expected: str) -> None:
        self.low = low
        self.high = high
        self.expected = expected

    def __call__(self, value: float) -> None:
        if not self.low <= value <= self.high:
            raise ValidationError("Expected %(expected)s.", code="range", params={"expected": self.expected})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Within) and (self.low, self.high) == (other.low, other.high)


RATE = Within(1e-15, 1e-2, "a rate per hour above 0 and at most 0.01, such as 2.9e-6")
RATE_OR_ZERO = Within(0, 1e-2, "a rate per hour from 0 to 0.01, such as 2.9e-6")
FRACTION = Within(0, 1, "a fraction from 0 to 1, such as 0.1 for 10 %")
PROBABILITY = Within(1e-12, 1, "a number above 0 and at most 1, such as 0.01")
MONTHS = Within(0.2, 600, "a number of months from 0.2 to 600")
YEARS = Within(0.01, 100, "a number of years from 0.01 to 100")
REPAIR_HOURS = Within(0, 87_600, "a number of hours from 0 to 87,600")
TEST_HOURS = Within(0, 2190, "a number of hours from 0 to 2,190")
CHANCE = Within(0, 0.9, "a fraction from 0 to 0.9, such as 0.05 for 5 %")
SHAPE = Within(1, 20, "a Weibull shape from 1 to 20, such as 3")
SCALE_YEARS = Within(0.1, 100_000, "a number of years from 0.1 to 100,000")
NOT_NEGATIVE = Within(0, 1e12, "a number that is 0 or more")

FIRST_DAY = date(1900, 1, 1)
LAST_DAY = date(2199, 12, 31)


def plausible_date(value: date) -> None:
    if not FIRST_DAY <= value <= LAST_DAY:
        raise ValidationError("Expected a date from 1900 to 2199.", code="range")
