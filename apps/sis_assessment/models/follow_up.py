from django.db import models

from sis_core.models import Record, Role
from sis_core.validators import RATE
from sis_register.models import Group, Tag
from sis_register.models.fields import day, optional_day, optional_number


class Period(Record):
    """The start of an observation period. It lasts until the group's next start."""

    write_role = Role.RESPONSIBLE
    key_fields = ("group", "start")

    group = models.ForeignKey(Group, models.PROTECT, related_name="periods", verbose_name="equipment group")
    start = day("first day")
    input_rate = optional_number(
        "input rate (per hour)", RATE, "Empty: the rate of the period before, or for the first the design rate."
    )
    cautious_rate = optional_number(
        "cautious estimate (per hour)",
        RATE,
        "Above the input rate; the closer, the more the past weighs. Empty: the previous 90 % value, or twice design.",
    )
    override_reason = models.TextField("reason for these rates", blank=True, max_length=5000)

    class Meta:
        verbose_name = "observation period"
        constraints = [models.UniqueConstraint(fields=["group", "start"], name="one_period_per_day")]

    def __str__(self) -> str:
        return f"{self.group} from {self.start}"

    def get_absolute_url(self) -> str:
        return self.group.get_absolute_url()

    def problems(self) -> dict[str, str]:
        if (self.input_rate or self.cautious_rate) and not self.override_reason.strip():
            return {"override_reason": "Expected a reason, since a rate is overridden."}
        if self.input_rate and self.cautious_rate and self.cautious_rate <= self.input_rate:
            return {"cautious_rate": "Expected a rate above the input rate."}
        return {}


class Action(Record):
    """What is being done about a bad actor or a group that stands out."""

    feeds_assessment = False
    page = "action"

    class State(models.TextChoices):
        OPEN = "open", "Open"
        IN_PROGRESS = "in progress", "In progress"
        DONE = "done", "Done"
        DROPPED = "dropped", "Dropped"

    UNFINISHED = (State.OPEN, State.IN_PROGRESS)

    group = models.ForeignKey(Group, models.PROTECT, related_name="actions", verbose_name="equipment group")
    tag = models.ForeignKey(Tag, models.PROTECT, null=True, blank=True, related_name="actions")
    title = models.CharField("what is to be done", max_length=200)
    owner = models.ForeignKey("sis_core.User", models.PROTECT, related_name="+")
    state = models.CharField(max_length=20, choices=State, default=State.OPEN)
    due = optional_day("due")
    note = models.TextField("findings", blank=True, max_length=5000)

    class Meta:
        verbose_name = "follow-up action"

    def __str__(self) -> str:
        return self.title

    def problems(self) -> dict[str, str]:
        if self.state not in self.UNFINISHED and not self.note.strip():
            return {"note": "Expected what was found or done, since the action is being closed."}
        if self.tag and self.tag.group_id != self.group_id:
            return {"tag": f"Expected a tag of {self.group}."}
        return {}
