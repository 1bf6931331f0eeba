import re
from collections.abc import Container
from datetime import date

from django.db import models

from sis_core.models import NamedRecord, Record, Role, natural_key
from sis_core.validators import (
    CHANCE,
    FRACTION,
    MONTHS,
    NOT_NEGATIVE,
    PROBABILITY,
    RATE,
    RATE_OR_ZERO,
    REPAIR_HOURS,
    SCALE_YEARS,
    SHAPE,
    TEST_HOURS,
    YEARS,
    Within,
)
from sis_register.models.fields import area_field, day, optional_day, optional_number

TRAVEL_SECONDS = Within(0, 86_400, "a number of seconds from 0 to 86,400")
TRAVEL_LIMIT = Within(0.01, 86_400, "a number of seconds from 0.01 to 86,400")
AS_GROUP = "Empty: as its group."


class Group(NamedRecord):
    """Tags that are alike enough to share one failure rate."""

    write_role = Role.RESPONSIBLE
    page = "group"
    is_dated = True

    class DeviceType(models.TextChoices):
        A = "A", "Type A (simple)"
        B = "B", "Type B (complex)"

    class DetectedAction(models.TextChoices):
        TRIP = "trip", "Votes for the safe state"
        ALARM = "alarm", "Only gives an alarm"

    equipment_type = models.CharField(
        max_length=100,
        blank=True,
        help_text="Such as “shutdown valve”. Decides the suggested classes, and what it is compared with.",
    )
    description = models.TextField(blank=True, max_length=5000)
    design_rate = models.FloatField(
        "design DU rate (per hour)", validators=[RATE], help_text="Dangerous undetected failures, such as 2.9e-6."
    )
    design_interval_months = models.FloatField("design test interval (months)", validators=[MONTHS])
    interval_months = optional_number(
        "current test interval (months)",
        MONTHS,
        "Empty: as designed. Correct it here; a new interval goes through a proposal, which dates it.",
    )
    max_interval_months = optional_number("longest interval (months)", MONTHS, "Such as the vendor's limit.")
    pfd_budget = optional_number("PFD budget", PROBABILITY, "For one tag. With a budget, method M2 is used.")
    ff_limit = optional_number("failure fraction limit", FRACTION, "0.01 allows one failure in 100 proof tests.")
    generic_rate = optional_number("generic DU rate (per hour)", RATE, "From your handbook, to spot outliers.")
    test_cost = optional_number("cost of one test", NOT_NEGATIVE, "For one tag, in any unit. Empty: 1.")
    proof_test_coverage = optional_number("proof test coverage", FRACTION, "From 0 to 1. Empty: 1.")
    partial_interval_months = optional_number("partial test interval (months)", MONTHS, "For partial stroke tests.")
    partial_coverage = optional_number("partial test coverage", FRACTION, "The share of DU failures that it finds.")
    dd_rate = optional_number("DD rate (per hour)", RATE_OR_ZERO, "Dangerous failures found by diagnostics.")
    repair_hours = optional_number("repair time (hours)", REPAIR_HOURS, "Empty: that of each SIF.")
    device_type = models.CharField(max_length=1, choices=DeviceType, blank=True)
    safe_failure_fraction = optional_number("safe failure fraction", FRACTION, "From 0 to 1.")
    retired_on = optional_day("retired on", "All its tags must be out of service by then.")
    beta = optional_number("beta", FRACTION, "For redundant subsystems that state none. Empty: the facility's default.")
    useful_life_years = optional_number(
        "useful life (years)", YEARS, "From the vendor's safety manual. Empty: the group's PFD assumes 20."
    )
    sifs_are_typical = models.BooleanField(
        "its SIFs stand for all its tags",
        default=False,
        help_text="Its tags in no SIF serve like functions, so the SIFs' margin is theirs too.",
    )
    tested_with = models.CharField(
        max_length=400, blank=True, help_text="Groups that are tested in the same job, with commas between."
    )
    safe_rate = optional_number("safe failure rate (per hour)", RATE_OR_ZERO, "Gives its SIFs a spurious trip rate.")
    test_hours = optional_number(
        "time out of action in a proof test (hours)",
        TEST_HOURS,
        "While it is bypassed for the test with the plant running.",
    )
    test_miss = optional_number("chance that a test overlooks a failure", CHANCE, "Anew at each test, such as 0.05.")
    test_leaves_failed = optional_number(
        "chance that a proof test leaves it failed", CHANCE, "Such as an isolation valve left closed: 0.002."
    )
    detected_action = models.CharField(
        "what a DD failure does",
        max_length=5,
        choices=DetectedAction,
        blank=True,
        help_text="Not given: the PFD counts the device as down, and the PFH assumes the safe state.",
    )
    fixed_pfd = optional_number(
        "fixed PFD", PROBABILITY, "From a logic solver's certificate, for the design interval. It replaces the DU rate."
    )
    ageing_shape = optional_number(
        "wear-out shape", SHAPE, "Of a Weibull wear-out beside the constant rate, such as 3."
    )
    ageing_scale_years = optional_number(
        "wear-out scale (years)", SCALE_YEARS, "The age at which 63 % would have failed from wear-out alone."
    )
    test_wear = optional_number(
        "wear from each proof test", FRACTION, "0.01: each test adds 1 % of the rate that it had when new."
    )
    overhaul_years = optional_number(
        "overhaul interval (years)", YEARS, "An overhaul makes a tag as new. One that is overdue earns no credit."
    )

    class Meta:
        verbose_name = "equipment group"
        constraints = [models.UniqueConstraint(fields=["facility", "key"], name="group_name")]

    def problems(self) -> dict[str, str]:
        if self.ageing_shape is not None and self.ageing_scale_years is None:
            return {"ageing_scale_years": "Expected a scale, since there is a wear-out shape."}
        if self.ageing_scale_years is not None and self.ageing_shape is None:
            return {"ageing_shape": "Expected a shape, since there is a wear-out scale."}
        return partial_test_problems(self.partial_interval_months, self.partial_coverage, self.proof_test_coverage)

    def partner_names(self, known: Container[str]) -> list[str]:
        """Gives the names in `tested_with`. `known` holds the groups' keys, since a name may itself hold a comma."""
        if natural_key(self.tested_with) in known:
            return [self.tested_with]
        return [name.strip() for name in re.split("[,;]", self.tested_with) if name.strip()]


class Tag(NamedRecord):
    """A place in the plant, and whatever device fills it."""

    write_role = Role.RESPONSIBLE
    page = "tag"
    is_dated = True

    group = models.ForeignKey(Group, models.PROTECT, related_name="tags", verbose_name="equipment group")
    description = models.TextField(blank=True, max_length=5000)
    in_service = day("first day in service")
    out_of_service = optional_day("first day out of service", "Set this to retire the tag. Its history stays.")
    interval_months = optional_number("test interval (months)", MONTHS, AS_GROUP)
    proof_test_coverage = optional_number("proof test coverage", FRACTION, AS_GROUP)
    partial_interval_months = optional_number("partial test interval (months)", MONTHS, AS_GROUP)
    partial_coverage = optional_number("partial test coverage", FRACTION, AS_GROUP + " 0: no partial tests.")
    max_travel_seconds = optional_number(
        "longest travel time (seconds)", TRAVEL_LIMIT, "A slower test is a failed test, also one that is on record."
    )
    area = area_field("Empty: that of its SIFs.")
    manufacturer = models.CharField(max_length=100, blank=True)
    model = models.CharField(max_length=100, blank=True)
    serial = models.CharField("serial number", max_length=100, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["facility", "key"], name="tag_name")]
        indexes = [models.Index(fields=["facility", "area"], name="tags_by_area")]

    def problems(self) -> dict[str, str]:
        if self.out_of_service and self.out_of_service <= self.in_service:
            return {"out_of_service": f"Expected a date after the first day in service, {self.in_service}."}
        return {}

    def in_service_on(self, when: date) -> bool:
        return self.in_service <= when and (self.out_of_service is None or when < self.out_of_service)


class IntervalChange(Record):
    """A dated change of interval, which says what it was before.

    A group's or a tag's `interval_months` is the latest.
    """

    write_role = Role.RESPONSIBLE
    key_fields = ("group", "tag", "effective")

    group = models.ForeignKey(Group, models.PROTECT, related_name="interval_changes")
    tag = models.ForeignKey(Tag, models.PROTECT, null=True, blank=True, related_name="interval_changes")
    effective = day("in effect from")
    months_before = optional_number("interval before (months)", MONTHS)  # none: the tag followed its group
    months_after = optional_number("interval after (months)", MONTHS)
    reference = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return f"{self.tag or self.group} from {self.effective}"


def partial_test_problems(months: float | None, coverage: float | None, proof_coverage: float | None) -> dict[str, str]:
    if months is not None and coverage is None:
        return {"partial_coverage": "Expected a coverage, since there is a partial test interval."}
    if coverage and months is None:
        return {"partial_interval_months": "Expected an interval, since there is a partial test coverage."}
    if coverage and proof_coverage is not None and coverage > proof_coverage:
        return {"partial_coverage": f"Expected at most the proof test's coverage, {proof_coverage:g}."}
    return {}
