import hashlib
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from axes.models import AccessAttempt
from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac

from sis_core import access
from sis_core.errors import Forbidden, Refusal
from sis_core.models import ApiToken, ChangeSet, Facility, Membership, Role, User
from sis_core.services.writing import log_event
from sis_core.web.clients import lockout_name

MOST_TOKENS = 50


def log_access(by: User | None, summary: str, reason: str = "", facility: Facility | None = None) -> None:
    log_event(by, summary, reason, facility, ChangeSet.Topic.ACCESS)


@transaction.atomic
def add_user(by: User | None, username: str, password: str | None, reason: str = "", **details: str) -> User:
    """Adds a user.

    Without a password, the user signs in only after following a password link, or through the company's provider.
    """
    access.require_installation_admin(by)
    user = User(username=User.normalize_username(username), of_demo=settings.DEMO, **details)
    user.clean_fields(exclude=["password"])
    if User.objects.filter(username__iexact=user.username).exists():
        raise ValidationError({"username": f"The user {username} exists already."})
    if password is not None:
        _check_password(user, password)
    user.set_password(password)
    user.save()
    log_access(by, f"Added user {user.username}", reason)
    return user


@transaction.atomic
def set_details(by: User | None, user: User, *, first_name: str, last_name: str, email: str) -> None:
    access.require_installation_admin(by)
    before = f"{user} <{user.email}>"
    user.first_name = first_name
    user.last_name = last_name
    user.email = email
    user.clean_fields(exclude=["password"])
    user.save(update_fields=["first_name", "last_name", "email"])
    after = f"{user} <{user.email}>"
    if before != after:
        log_access(by, f"Changed {before} to {after}")


@transaction.atomic
def set_password(by: User | None, user: User, password: str) -> None:
    """Sets a password, which ends the user's sessions and any lockout."""
    if by != user:
        access.require_installation_admin(by)
    _check_password(user, password)
    user.set_password(password)
    user.save(update_fields=["password"])
    _failed_attempts(user).delete()
    log_access(by, f"Set the password of {user.username}")


@transaction.atomic
def set_active(by: User | None, user: User, active: bool, reason: str = "") -> None:
    """Activates or deactivates an account.

    Users are never deleted, since the history names them. Tokens do not come back with the account.
    """
    access.require_installation_admin(by)
    with _keeping_an_administrator(user):
        changed = User.objects.filter(pk=user.pk).exclude(is_active=active).update(is_active=active)
    user.is_active = active
    if not active:
        user.tokens.all().delete()
    if changed:
        log_access(by, f"{'Activated' if active else 'Deactivated'} {user.username}", reason)


@transaction.atomic
def set_role(by: User | None, user: User, facility: Facility | None, role: Role | None, reason: str = "") -> None:
    """Gives, changes or (with None) takes away a role. No facility means all of them."""
    if facility is None:
        access.require_installation_admin(by)
    else:
        access.require(by, facility, Role.ADMIN)
    with _keeping_an_administrator(user):
        held = Membership.objects.filter(user=user, facility=facility)
        if held.values_list("role", flat=True).first() == role:
            return
        if role is None:
            held.delete()
        else:
            Membership.objects.update_or_create(user=user, facility=facility, defaults={"role": role})
    given = f"the role {role.label}" if role else "no role"
    log_access(by, f"Gave {user.username} {given} in {facility or 'all facilities'}", reason, facility)


@contextmanager
def _keeping_an_administrator(user: User) -> Iterator[None]:
    """Refuses a change inside it that leaves the installation without an administrator."""
    # The lock stops two administrators from removing each other at the same moment.
    list(Membership.objects.filter(facility=None, role=Role.ADMIN).order_by("pk").select_for_update())
    was_administered = has_administrator()
    yield
    if was_administered and not has_administrator():
        raise Refusal(f"{user.username} is the last administrator of all facilities. Name another one first.")
    vars(user).pop("roles", None)


def locked_names() -> set[str]:
    """Gives the usernames that are locked out at some address, as `lockout_name` spells them."""
    recent = AccessAttempt.objects.filter(
        attempt_time__gte=timezone.now() - timedelta(hours=settings.AXES_COOLOFF_TIME)
    )
    counts = recent.values("username", "ip_address").annotate(failures=Sum("failures_since_start"))
    return {str(row["username"]) for row in counts.filter(failures__gte=settings.AXES_FAILURE_LIMIT)}


@transaction.atomic
def unlock(by: User | None, user: User) -> None:
    access.require_installation_admin(by)
    deleted, _ = _failed_attempts(user).delete()
    if deleted:
        log_access(by, f"Unlocked {user.username}")


def _failed_attempts(user: User) -> QuerySet[AccessAttempt]:
    return AccessAttempt.objects.filter(username=lockout_name(user.username))


@transaction.atomic
def issue_token(by: User | None, user: User, label: str = "") -> str:
    """Makes an API token and gives its secret, which can be had only this once."""
    if by not in (None, user):
        raise Forbidden("What is done with a token is done in its owner's name, so nobody else can make one.")
    if not user.is_active:
        raise Refusal(f"{user.username} is deactivated.")
    if by and user.tokens.count() >= MOST_TOKENS:
        raise Refusal(f"You have {MOST_TOKENS} tokens already. Revoke one first.")
    secret = secrets.token_hex(20)
    token = ApiToken.objects.create(user=user, label=label[:100], prefix=secret[:6], digest=token_digest(secret))
    log_access(by, f"Made {token} for {user.username}")
    return secret


@transaction.atomic
def revoke_token(by: User | None, token: ApiToken) -> None:
    if by != token.user:
        access.require_installation_admin(by)
    token.delete()
    log_access(by, f"Revoked {token} of {token.user.username}")


def token_digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def has_administrator() -> bool:
    return Membership.objects.filter(facility=None, role=Role.ADMIN, user__is_active=True).exists()


def refuse_demo_accounts() -> None:
    """Refuses the demo's data, for whatever serves real data."""
    if settings.DEMO or User.objects.filter(of_demo=True).exists():
        raise Refusal(
            "This is the demo's data, whose passwords everyone knows. Open it with `sisfollow demo`, "
            "and set SISFOLLOW_HOME to another folder for real data."
        )


def refuse_real_data() -> None:
    """Refuses real data, for the demo, which adds its accounts to what it finds and may empty it."""
    if (User.objects.exists() or Facility.objects.exists()) and not User.objects.filter(of_demo=True).exists():
        raise Refusal(f"{settings.DATA_FOLDER} holds real data, so the demo leaves it alone. Set SISFOLLOW_HOME.")


def setup_key() -> str:
    """Gives the key to becoming the first administrator.

    It proves access to the server's console, where it is printed while there is no administrator.
    """
    return salted_hmac("first administrator", "", algorithm="sha256").hexdigest()[:32]


def may_set_up(key: str) -> bool:
    return constant_time_compare(key, setup_key()) and not has_administrator()


@transaction.atomic
def add_first_administrator(key: str, username: str, password: str) -> User:
    if not may_set_up(key):
        raise Refusal("This link is not valid, or has been used.")
    user = add_user(None, username, password)
    set_role(None, user, None, Role.ADMIN, "First administrator")
    return user


def _check_password(user: User, password: str) -> None:
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise ValidationError({"password": error.messages}) from error
