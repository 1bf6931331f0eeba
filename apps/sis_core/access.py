"""Who may do what. A user of None is the command line or the product itself, which may do anything."""

from django.db.models import Q, QuerySet

from sis_core.errors import Forbidden, Refusal
from sis_core.models import Facility, Job, Role, User


def role_in(user: User | None, facility: Facility) -> Role | None:
    if user is None:
        return Role.ADMIN
    held = [user.roles[key] for key in (None, facility.pk) if key in user.roles]
    return max(held, key=lambda role: role.rank, default=None)


def may(user: User | None, facility: Facility, needed: Role) -> bool:
    role = role_in(user, facility)
    return role is not None and role.rank >= needed.rank


def require(user: User | None, facility: Facility, needed: Role) -> None:
    if not may(user, facility, needed):
        raise Forbidden(f"This needs the role “{needed.label}” in {facility}. An administrator can give it to you.")


def require_installation_admin(user: User | None) -> None:
    if user is not None and not user.runs_installation:
        raise Forbidden("This needs an administrator of all facilities.")


def members(facility: Facility, needed: Role = Role.VIEWER) -> QuerySet[User]:
    """Gives the active users who hold at least this role there."""
    roles = [role for role in Role if role.rank >= needed.rank]
    holds = Q(memberships__role__in=roles) & (Q(memberships__facility=facility) | Q(memberships__facility=None))
    return User.objects.filter(holds, is_active=True).distinct()


def visible_jobs(user: User) -> QuerySet[Job]:
    """Gives the jobs of the user's facilities, and the user's own that belong to none."""
    return Job.objects.filter(Q(facility__in=Facility.objects.visible_to(user)) | Q(facility=None, user=user))


def facility_by_code(code: str) -> Facility:
    """Gives the facility that a command names, or refuses with a list of those there are."""
    facility = Facility.objects.with_code(code).first()
    if facility is None:
        known = ", ".join(Facility.objects.values_list("code", flat=True)) or "none yet; `sisfollow import` makes one"
        raise Refusal(f"There is no facility {code!r}. Facilities: {known}.")
    return facility
