from django.db import models

from sis_core.dates import today
from sis_core.models import Record
from sis_register.models.equipment import Group, Tag
from sis_register.models.fields import day

# What a replacement can say of the new device. One that is left empty stays as it was.
DEVICE_FIELDS = ("group", "manufacturer", "model", "serial")


class Replacement(Record):
    """A tag's device is replaced or overhauled, and so is as new from that day. The tag keeps its history."""

    key_fields = ("tag", "date")
    page = "replacement"

    class Kind(models.TextChoices):
        REPLACED = "replaced", "Replaced"
        OVERHAULED = "overhauled", "Overhauled"

    tag = models.ForeignKey(Tag, models.PROTECT, related_name="replacements")
    date = day("date")
    kind = models.CharField(max_length=10, choices=Kind)
    group = models.ForeignKey(
        Group,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="equipment group",
        help_text="If the new device belongs in another. Earlier hours and failures stay with the old one.",
    )
    manufacturer = models.CharField(max_length=100, blank=True)
    model = models.CharField(max_length=100, blank=True)
    serial = models.CharField("serial number", max_length=100, blank=True)
    note = models.TextField(blank=True, max_length=5000)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tag", "date"], name="one_replacement_per_day")]

    def __str__(self) -> str:
        return f"{self.tag}, {self.kind} {self.date}"

    def problems(self) -> dict[str, str]:
        if self.date > today():
            return {"date": "Expected today or an earlier date. Record it once it is done."}
        return {}
