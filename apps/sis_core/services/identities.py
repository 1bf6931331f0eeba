"""Accounts that sign in through the company's OpenID Connect provider.

An account is found by the provider's issuer and subject alone. Names and mail addresses can be changed or reused
there, so they never open an account, and nothing the provider says gives a role.
"""

import re
from collections.abc import Mapping

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction

from sis_core import access
from sis_core.errors import Refusal
from sis_core.models import User
from sis_core.services import accounts

Claims = Mapping[str, object]  # whatever the provider sends


@transaction.atomic
def account_for(claims: Claims) -> User:
    """Gives the account that the claims belong to. Someone who comes for the first time gets one without any role."""
    user = User.objects.filter(identity=_identity(claims)).first()
    if user is None:
        user = _new_account(claims)
    if not user.is_active:
        raise Refusal("Your account in sisfollow is deactivated. An administrator can activate it.")
    if not user.get_full_name() and any(names := _names(claims)):
        user.first_name, user.last_name = names
        user.save(update_fields=["first_name", "last_name"])
        accounts.log_access(user, f"Took the name of {user.username} from the company account")
    return user


@transaction.atomic
def link(user: User, claims: Claims) -> None:
    """Connects a user to a company account, just after proving both the password here and the account there."""
    if User.objects.filter(identity=_identity(claims)).exclude(pk=user.pk).exists():
        raise Refusal("That company account belongs to another user here. An administrator can disconnect it.")
    user.identity = _identity(claims)
    user.save(update_fields=["identity"])
    accounts.log_access(user, f"Connected {user.username} to a company account")


@transaction.atomic
def unlink(by: User | None, user: User) -> None:
    access.require_installation_admin(by)
    if User.objects.filter(pk=user.pk).exclude(identity=None).update(identity=None):
        accounts.log_access(by, f"Disconnected {user.username} from the company account")


def _identity(claims: Claims) -> str:
    return f"{claims['iss']} {claims['sub']}"


def _text(claims: Claims, name: str) -> str:
    return str(claims.get(name) or "").replace("\0", "").strip()[:150]


def _names(claims: Claims) -> tuple[str, str]:
    """Gives the first and last name. Entra ID sends only `name`, which stays whole since its order is not known."""
    given, family, whole = (_text(claims, name) for name in ("given_name", "family_name", "name"))
    return (whole, "") if whole and not (given and family) else (given, family)


def _new_account(claims: Claims) -> User:
    wanted = _text(claims, "preferred_username") or _text(claims, "email") or _text(claims, "sub")
    name = re.sub(r"[^\w.@+-]", "_", User.normalize_username(wanted))
    if User.objects.filter(username__iexact=name[:150]).exists():
        raise Refusal(
            f"There is already an account {name} here. If it is yours, sign in with its password, "
            "and connect it to your company account under “Your account”."
        )
    first_name, last_name = _names(claims)
    details = {"first_name": first_name, "last_name": last_name, "email": _mail_address(_text(claims, "email"))}
    return accounts.add_user(
        None, name[:150], None, reason="First sign-in with a company account", identity=_identity(claims), **details
    )


def _mail_address(text: str) -> str:
    try:
        validate_email(text)
    except ValidationError:
        return ""
    return text
