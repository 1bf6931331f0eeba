import re
from functools import cache

from django.core.exceptions import ValidationError
from django.db import models

from sis_core.dates import today
from sis_core.models import NamedRecord, Record, Role, natural_key
from sis_core.validators import FRACTION, NOT_NEGATIVE, PROBABILITY, RATE, REPAIR_HOURS, YEARS
from sis_register.models.equipment import Tag
from sis_register.models.fields import area_field, optional_day, optional_number
from sis_register.rrf import rrf_of
from sis_reliability.model.limits import MAX_CHANNELS
from sis_reliability.sil import pfd_limit, pfh_limit

MOST_SUBSYSTEMS = 64


@cache
def parse_voting(text: str) -> tuple[int, int]:
    """Gives M and N of a voting "MooN": the channels that must work, and all channels."""
    match = re.fullmatch(r"([1-9][0-9]?)oo([1-9][0-9]?)", text)
    if not match or not int(match[1]) <= int(match[2]) <= MAX_CHANNELS:
        message = f"Expected a voting such as 1oo2 or 2oo3, with at most {MAX_CHANNELS} channels."
        raise ValidationError(message, code="voting")
    return int(match[1]), int(match[2])


def valid_voting(text: str) -> None:
    parse_voting(text)


class Sif(NamedRecord):
    """A safety instrumented function, with what its safety requirement specification (SRS) says."""

    write_role = Role.RESPONSIBLE
    page = "sif"
    is_dated = True

    class DemandMode(models.TextChoices):
        LOW = "low", "Low demand"
        HIGH = "high", "High demand"
        CONTINUOUS = "continuous", "Continuous"

    description = models.TextField(blank=True, max_length=5000)
    sil = models.PositiveSmallIntegerField("required SIL", choices=[(n, f"SIL {n}") for n in range(1, 5)])
    demand_mode = models.CharField(
        max_length=10, choices=DemandMode, default=DemandMode.LOW, help_text="Low demand is judged by PFD, else PFH."
    )
    pfd_requirement = optional_number("PFD requirement", PROBABILITY, "Empty: the upper limit of the SIL band.")
    pfh_requirement = optional_number("PFH requirement (per hour)", RATE, "Empty: the upper limit of the SIL band.")
    demands_per_year = optional_number("assumed demands per year", NOT_NEGATIVE)
    spurious_trips_per_year = optional_number("allowed spurious trips per year", NOT_NEGATIVE)
    response_time_seconds = optional_number("response time (seconds)", NOT_NEGATIVE)
    safe_state = models.TextField(blank=True, max_length=2000)
    repair_hours = optional_number("repair time (hours)", REPAIR_HOURS, "For groups that state none of their own.")
    mission_years = optional_number("mission time (years)", YEARS, "Empty: whole test cycles that cover 20 years.")
    retired_on = optional_day("retired on", "From this day it is left out of assessments. Its history stays.")
    area = area_field("Such as a process unit or a deck. Empty: that of its tags.")

    class Meta:
        verbose_name = "SIF"
        verbose_name_plural = "SIFs"
        constraints = [models.UniqueConstraint(fields=["facility", "key"], name="sif_name")]

    @property
    def rrf(self) -> float | None:
        return rrf_of(self.pfd_requirement)

    @property
    def judged_by_pfh(self) -> bool:
        return self.demand_mode != self.DemandMode.LOW

    @property
    def requirement(self) -> float:
        """Gives the highest PFD, or PFH, that it may have: the lower of what is stated and its SIL's upper limit."""
        if self.judged_by_pfh:
            stated = self.pfh_requirement
            band = pfh_limit(self.sil)
        else:
            stated = self.pfd_requirement
            band = pfd_limit(self.sil)
        return min(stated or band, band)


class Subsystem(NamedRecord):
    """Channels that vote. A SIF's subsystems are in series, but for those that stand in another's channel."""

    write_role = Role.RESPONSIBLE
    key_fields = ("sif", "key")

    class CommonCause(models.TextChoices):
        BETA = "beta", "Beta factor"
        PDS = "pds", "PDS"

    class Repair(models.TextChoices):
        EACH = "each", "A test mends only its own channel"
        ALL = "all", "A finding has all channels mended"

    sif = models.ForeignKey(Sif, models.PROTECT, related_name="subsystems", verbose_name="SIF")
    position = models.PositiveSmallIntegerField(default=0)
    voting = models.CharField(max_length=6, validators=[valid_voting])
    beta = optional_number("beta", FRACTION, "The share of DU failures that hit all channels.")
    beta_detected = optional_number("beta for DD failures", FRACTION)
    ccf_model = models.CharField("common cause model", max_length=4, choices=CommonCause, default=CommonCause.BETA)
    staggered = models.BooleanField("tests are staggered", default=False)
    beta_reassessed_on = optional_day("beta reassessed on", "Common cause failures up to this day are accounted for.")
    beta_reassessment = models.TextField("what the reassessment found", blank=True, max_length=5000)
    ccf_repair = models.CharField(
        "when a test finds a common cause failure", max_length=4, choices=Repair, default=Repair.EACH
    )
    common_cause = models.CharField(
        "shared common cause",
        max_length=100,
        blank=True,
        help_text="Redundant subsystems of one SIF with the same name here fail together, group by group.",
    )

    class Meta:
        constraints = [models.UniqueConstraint(fields=["sif", "key"], name="subsystem_name")]

    def problems(self) -> dict[str, str]:
        needed, count = parse_voting(self.voting)
        if self.ccf_model == self.CommonCause.PDS and needed < count and count > 6:
            return {"ccf_model": "Expected beta: the PDS factors go up to 6 channels."}
        if self.beta_reassessed_on and not self.beta_reassessment.strip():
            return {"beta_reassessment": "Expected what the reassessment found, since it has a date."}
        if self.beta_reassessed_on and self.beta_reassessed_on > today():
            return {"beta_reassessed_on": "Expected today or an earlier date."}
        return {}

    def channel_problem(self, channels: list[str]) -> str | None:
        """Says what is wrong with these channel names, one for each of its tags, or gives None."""
        _, expected = parse_voting(self.voting)
        found = len({natural_key(name) for name in channels})
        return None if found == expected else f"Expected {expected} channel(s) for {self.voting}, not {found}."


class Element(Record):
    """The place of a tag, or of a nested subsystem, in a subsystem. What stands in one channel is in series."""

    write_role = Role.RESPONSIBLE
    key_fields = ("subsystem", "tag", "nested", "place")

    subsystem = models.ForeignKey(Subsystem, models.PROTECT, related_name="elements")
    channel = models.CharField(max_length=40)
    tag = models.ForeignKey(Tag, models.PROTECT, null=True, blank=True, related_name="elements")
    # A name and not a reference, so that a table may name it before its own rows.
    nested = models.CharField(
        "nested subsystem", max_length=100, blank=True, help_text="In place of a tag: another subsystem of the SIF."
    )
    # Tells apart the places of one tag, or one nested subsystem, in several channels.
    place = models.PositiveSmallIntegerField(default=0, editable=False)

    class Meta:
        verbose_name = "SIF element"
        constraints = [models.UniqueConstraint(fields=["subsystem", "tag", "place"], name="tag_once_per_place")]

    def __str__(self) -> str:
        return f"{self.tag or self.nested} in {self.subsystem.sif}, {self.subsystem}"
