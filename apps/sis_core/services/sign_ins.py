"""Sign-ins, and attempts that failed, in the audit log."""

import logging
from typing import Any

import axes.signals  # noqa: F401  (its receivers go first, so that ours know of a lockout)
from django.contrib.auth.signals import user_logged_in, user_logged_out, user_login_failed
from django.dispatch import receiver
from django.http import HttpRequest

from sis_core.models import ChangeSet, User
from sis_core.web.clients import Credentials, address_of

log = logging.getLogger(__name__)


@receiver(user_logged_in)
def _signed_in(request: HttpRequest, user: User, **signal: Any) -> None:
    _note(request, user, ChangeSet.Topic.SIGN_IN, "Signed in")


@receiver(user_logged_out)
def _signed_out(request: HttpRequest, user: User | None, **signal: Any) -> None:
    if user:
        _note(request, user, ChangeSet.Topic.SIGN_IN, "Signed out")


@receiver(user_login_failed)
def _failed(credentials: Credentials, request: HttpRequest | None = None, **signal: Any) -> None:
    if request is None:
        return
    user = User.objects.filter(username__iexact=credentials.get("username", "")).first()
    if getattr(request, "axes_locked_out", False):
        cause = "locked after too many wrong passwords"
    elif user is None:
        cause = "no such user"
    elif user.is_active:
        cause = "wrong password"
    else:
        cause = "deactivated"
    note_failure(request, user, cause)


def note_failure(request: HttpRequest, user: User | None, cause: str) -> None:
    _note(request, user, ChangeSet.Topic.FAILED_SIGN_IN, f"Sign-in refused: {cause}")


def _note(request: HttpRequest, user: User | None, topic: ChangeSet.Topic, summary: str) -> None:
    # A name that is nobody's is not kept: it is often a password typed into the wrong field.
    actor = user.username if user else "unknown"
    address = address_of(request) or "an unknown address"
    ChangeSet.objects.create(topic=topic, user=user, actor=actor, summary=summary, reason=f"From {address}")
    log.info("%s user=%s from=%s", summary, actor, address)
