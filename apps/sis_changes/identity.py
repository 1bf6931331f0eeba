"""The password that a signature takes. Pages and the API check it here, and hand the result to the services."""

from django.contrib.auth import authenticate
from django.core.exceptions import ValidationError
from django.http import HttpRequest

from sis_changes.services import Signer
from sis_core.models import User


def confirm_password(request: HttpRequest, user: User, password: str) -> Signer:
    """Gives the user as a signer, if the password is theirs. Call it outside any transaction.

    It goes the way of a sign-in, so wrong guesses count toward the same lockout.
    """
    if not user.password or not user.has_usable_password():
        message = "Signing takes a password, and your account has none yet. Set one under your name in the sidebar."
        raise ValidationError({"password": message})
    request = getattr(request, "_request", request)  # the lockout marks Django's own request, not the API's wrapper
    confirmed = authenticate(request, username=user.get_username(), password=password)
    if getattr(request, "axes_locked_out", False):
        raise ValidationError({"password": "Too many wrong passwords. Nothing was signed. Try again in 15 minutes."})
    if confirmed != user:
        raise ValidationError({"password": "The password is wrong. Nothing was signed."})
    return Signer(user, "password entered again")
