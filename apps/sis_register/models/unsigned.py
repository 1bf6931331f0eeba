import math
from datetime import date

from django.db import models

from sis_core import formatting
from sis_core.dates import today
from sis_core.models import Record, Role
from sis_register.models.equipment import Group, Tag
from sis_register.models.fields import day, optional_day
from sis_register.models.functions import Sif


class UnsignedChange(Record):
    """An interval, or a limit on intervals, that was loosened outside a proposal.

    It belongs to one group, tag or SIF, and stands until a second SIS responsible confirms it or it is undone.
    """

    write_role = Role.RESPONSIBLE
    page = "unsigned_change"

    class What(models.TextChoices):
        INTERVAL = "interval", "test interval"
        PARTIAL_INTERVAL = "partial interval", "partial test interval"
        MAXIMUM = "maximum", "longest interval"
        BUDGET = "budget", "PFD budget"
        REQUIREMENT = "requirement", "PFD requirement"
        PFH_REQUIREMENT = "pfh requirement", "PFH requirement"
        SIL = "sil", "required SIL"  # kept as the upper PFD of its band, so that a higher value is looser here too
        USEFUL_LIFE = "useful life", "useful life"
        DEMAND_RATE = "demand rate", "assumed demand rate"

    group = models.ForeignKey(Group, models.PROTECT, null=True, blank=True, related_name="+")
    tag = models.ForeignKey(Tag, models.PROTECT, null=True, blank=True, related_name="+")
    sif = models.ForeignKey(Sif, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="SIF")
    what = models.CharField(max_length=20, choices=What)
    before = models.FloatField()
    after = models.FloatField(null=True, blank=True)  # none: it was removed, or the SIF's measure changed
    made_by = models.ForeignKey("sis_core.User", models.PROTECT, null=True, blank=True, related_name="+")
    made_on = day("made on")
    confirmed_by = models.ForeignKey("sis_core.User", models.PROTECT, null=True, blank=True, related_name="+")
    comment = models.TextField("why it is right", blank=True, max_length=5000)
    settled_on = optional_day("confirmed or undone on")

    class Meta:
        verbose_name = "unsigned change"

    def __str__(self) -> str:
        return f"{self.get_what_display()} of {self.subject}"

    @property
    def subject(self) -> Group | Tag | Sif:
        subject = self.tag or self.group or self.sif
        assert subject is not None
        return subject

    def stands_on(self, when: date) -> bool:
        return self.made_on <= when and (self.settled_on is None or when < self.settled_on)

    @property
    def state(self) -> str:
        if self.stands_on(today()):
            return "open"
        return "confirmed" if self.confirmed_by_id else "undone"

    def shown(self, value: float | None) -> str:
        """Gives its `before` or `after` as text, with the unit."""
        if value is None:
            return "none"
        if self.what == self.What.USEFUL_LIFE:
            return formatting.counted(value, "year")
        if self.what == self.What.DEMAND_RATE:
            return f"{formatting.number(value)} a year"
        if self.what == self.What.SIL:
            return f"SIL {round(-math.log10(value))}"
        if self.what == self.What.PFH_REQUIREMENT:
            return formatting.rate(value)
        is_probability = self.what in (self.What.BUDGET, self.What.REQUIREMENT)
        return formatting.scientific(value) if is_probability else formatting.months(value)

    def in_words(self) -> str:
        """Gives a sentence such as "The test interval of ESV went from 12 months to 24 months"."""
        if self.what in (self.What.REQUIREMENT, self.What.PFH_REQUIREMENT) and self.after is None:
            return f"The {self}, {self.shown(self.before)}, no longer applies since its demand mode was changed"
        return f"The {self} went from {self.shown(self.before)} to {self.shown(self.after)}"
