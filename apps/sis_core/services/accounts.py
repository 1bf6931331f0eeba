import hashlib
import secrets

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.crypto import constant_time_compare, salted_hmac

from sis_core import access
from sis_core.errors import Refusal
from sis_core.models import ApiToken, Facility, Membership, Role, User
from sis_core.services.writing import log_event


@transaction.atomic
def add_user(by: User | None, username: str, password: str, **details: str) -> User:
    access.require_installation_admin(by)
    user = User(username=username, of_demo=settings.DEMO, **details)
    user.clean_fields(exclude=["password"])
    if User.objects.filter(username__iexact=username).exists():
        raise ValidationError({"username": f"The user {username} exists already."})
    _check_password(user, password)
    user.set_password(password)
    user.save()
    log_event(by, f"Added user {username}")
    return user


@transaction.atomic
def set_password(by: User | None, user: User, password: str) -> None:
    if by != user:
        access.require_installation_admin(by)
    _check_password(user, password)
    user.set_password(password)
    user.save(update_fields=["password"])
    log_event(by, f"Set the password of {user.username}")


@transaction.atomic
def set_role(by: User | None, user: User, facility: Facility | None, role: Role | None, reason: str = "") -> None:
    """Give, change or (with None) take away a role. No facility means all of them."""
    if facility is None:
        access.require_installation_admin(by)
    else:
        access.require(by, facility, Role.ADMIN)
    was_administered = has_administrator()
    if role is None:
        Membership.objects.filter(user=user, facility=facility).delete()
    else:
        Membership.objects.update_or_create(user=user, facility=facility, defaults={"role": role})
    if was_administered and not has_administrator():
        raise Refusal(f"{user.username} is the last administrator of all facilities. Name another one first.")
    vars(user).pop("roles", None)
    given = f"the role {role.label}" if role else "no role"
    log_event(by, f"Gave {user.username} {given} in {facility or 'all facilities'}", reason, facility)


@transaction.atomic
def issue_token(by: User | None, user: User, label: str = "") -> str:
    """The token itself is returned this once."""
    if by != user:
        access.require_installation_admin(by)
    secret = secrets.token_hex(20)
    token = ApiToken.objects.create(user=user, label=label[:100], prefix=secret[:6], digest=token_digest(secret))
    log_event(by, f"Made {token} for {user.username}")
    return secret


def token_digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def has_administrator() -> bool:
    return Membership.objects.filter(facility=None, role=Role.ADMIN, user__is_active=True).exists()


def setup_key() -> str:
    """Proves access to the server's console, where it is printed while there is no administrator."""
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
