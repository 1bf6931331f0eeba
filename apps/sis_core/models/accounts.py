from functools import cached_property

from django.contrib.auth.models import AbstractUser
from django.db import models


class Role(models.TextChoices):
    """Each role may do all that the ones before it may."""

    VIEWER = "viewer", "Viewer"
    OPERATOR = "operator", "Operator"
    RESPONSIBLE = "responsible", "SIS responsible"
    ADMIN = "admin", "Administrator"

    @property
    def rank(self) -> int:
        return list(Role).index(self)


class User(AbstractUser):
    # The issuer and subject by which the company's OpenID Connect provider knows this user.
    identity = models.CharField(max_length=600, null=True, unique=True, editable=False)  # noqa: DJ001
    # The demo prints its passwords, so data that holds such an account is never served or restored as real.
    of_demo = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["username"]

    def __str__(self) -> str:
        full_name = self.get_full_name()
        return f"{full_name} ({self.username})" if full_name else self.username

    @cached_property
    def roles(self) -> dict[int | None, Role]:
        """Gives the user's role by facility id. The key None is a role in every facility."""
        if not self.is_active:
            return {}
        return {facility: Role(role) for facility, role in self.memberships.values_list("facility_id", "role")}

    @property
    def runs_installation(self) -> bool:
        return self.roles.get(None) == Role.ADMIN


class Membership(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    facility = models.ForeignKey(
        "sis_core.Facility", models.CASCADE, null=True, blank=True, related_name="memberships"
    )  # none: every facility, present and future
    role = models.CharField(max_length=20, choices=Role)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["user", "facility"], name="one_role_per_facility"),
            models.UniqueConstraint(fields=["user"], condition=models.Q(facility=None), name="one_role_everywhere"),
        ]

    def __str__(self) -> str:
        return f"{self.user.username} in {self.facility or 'all facilities'}"


class ApiToken(models.Model):
    """A user's key to the API. Only a digest is kept, so that a copy of the database opens nothing."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    label = models.CharField(max_length=100, blank=True)
    prefix = models.CharField(max_length=8)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"{self.label or 'Token'} ({self.prefix}…)"
