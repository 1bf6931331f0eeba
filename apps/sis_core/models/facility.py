from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.urls import reverse

from sis_core.dates import today
from sis_core.models.accounts import Role, User
from sis_core.models.records import Versioned, natural_key
from sis_core.validators import FRACTION, MONTHS, Within, plausible_date


def usual_intervals() -> list[float]:
    return [1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 60]


def interval_list(value: object) -> None:
    if not isinstance(value, list) or not 1 <= len(value) <= 30 or any(type(v) not in (int, float) for v in value):
        raise ValidationError("Expected from 1 to 30 numbers of months.")
    for months in value:
        MONTHS(months)


class FacilityQuerySet(models.QuerySet["Facility"]):
    def visible_to(self, user: User | None) -> "FacilityQuerySet":
        """Gives the facilities that the user has a role in. No user means the command line, which sees all."""
        return self if user is None or None in user.roles else self.filter(pk__in=list(user.roles))

    def with_code(self, code: str) -> "FacilityQuerySet":
        return self.filter(key=natural_key(code))


class Facility(Versioned):
    write_role = Role.RESPONSIBLE

    code = models.CharField(
        max_length=40,
        validators=[RegexValidator(r"^\w[\w.-]*\Z", "Expected letters, digits, dots, dashes and underscores.")],
        help_text="A short name for addresses and commands. It cannot be changed later.",
    )
    key = models.CharField(max_length=120, unique=True, editable=False)
    name = models.CharField(max_length=200)
    description = models.TextField(blank=True, max_length=5000)
    all_tags_tested = models.BooleanField(
        "test records are kept elsewhere",
        default=False,
        help_text="Declares that every tag is tested on time. Every result then says so.",
    )
    records_from = models.DateField(
        "failure records are complete from",
        null=True,
        blank=True,
        validators=[plausible_date],
        help_text="Neither operating time nor failures count before this day.",
    )
    default_beta = models.FloatField(
        default=0.1,
        validators=[FRACTION],
        help_text="For a redundant subsystem where neither it nor its group states one.",
    )
    look_back_months = models.PositiveSmallIntegerField(
        "look back (months)",
        default=36,
        validators=[Within(1, 600, "a number of months from 1 to 600")],
        help_text="PFD as operated is the mean over this time.",
    )
    test_grace_days = models.PositiveSmallIntegerField(
        "days of grace for tests",
        default=0,
        validators=[Within(0, 365, "a number of days from 0 to 365")],
        help_text="A test is overdue this many days after its due date.",
    )
    allowed_intervals = models.JSONField(
        "allowed test intervals", default=usual_intervals, validators=[interval_list], help_text="In months."
    )
    allow_self_approval = models.BooleanField(
        "authors may sign off their own proposals", default=False, help_text="The signed record then says so."
    )
    assumed_bypass_hours = models.FloatField(
        "assumed bypass time (hours)",
        default=8,
        validators=[Within(0.1, 24, "a number of hours from 0.1 to 24")],
        help_text="What a bypass within one day counts if its times are not known.",
    )
    retired = models.BooleanField(default=False, help_text="A retired facility can be read but not changed.")
    made_up = models.BooleanField(default=False, editable=False)
    # Counts the changes to what assessments are made from, so that a stored one knows whether it is current.
    revision = models.PositiveBigIntegerField(default=0, editable=False)

    objects = FacilityQuerySet.as_manager()

    class Meta:
        ordering = ["key"]
        verbose_name_plural = "facilities"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("facility", args=[self.code])

    def derive(self) -> None:
        self.key = natural_key(self.code)

    def problems(self) -> dict[str, str]:
        if self.records_from and self.records_from > today():
            return {"records_from": "Expected today or an earlier date."}
        return {}
