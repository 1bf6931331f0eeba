"""Links that let a user choose a new password. One works once, and for a day."""

import smtplib
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.tokens import default_token_generator
from django.core.mail import send_mail
from django.db import transaction
from django.db.models import Q
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from sis_core import access, jobs
from sis_core.errors import Refusal
from sis_core.models import Job, User
from sis_core.services import accounts

BETWEEN_MAILS = timedelta(minutes=5)


def can_mail() -> bool:
    """Says whether links can be mailed.

    That takes the site's address too: a link in a mail never takes its host from the request, which a stranger may have
    made.
    """
    return bool(settings.MAIL_CONFIGURED and settings.SITE_URL)


def issue_link(by: User | None, user: User) -> str:
    """Gives the path of a password link, for an administrator to hand over."""
    access.require_installation_admin(by)
    if not user.is_active:
        raise Refusal(f"{user.username} is deactivated. Activate the account first.")
    accounts.log_access(by, f"Made a password link for {user.username}")
    return _path(user)


@transaction.atomic
def request_mail(name_or_address: str) -> None:
    """Queues a mail with a link for each account with this name or address.

    Mail goes by a job, so neither the answer nor its speed says whether the account exists.
    """
    named = Q(username__iexact=name_or_address) | Q(email__iexact=name_or_address)
    for user in User.objects.filter(named, is_active=True).exclude(email=""):
        if user.identity and not user.has_usable_password():
            continue  # a password would outlive the company account
        subject = f"password mail {user.pk}"
        if not Job.objects.filter(subject=subject, created_at__gt=timezone.now() - BETWEEN_MAILS).exists():
            jobs.enqueue("password-mail", "Mail with a password link", arguments={"user": user.pk}, subject=subject)


def mail_link(user: User) -> None:
    text = render_to_string("accounts/reset_mail.txt", {"user": user, "link": settings.SITE_URL + _path(user)})
    try:
        send_mail("Choose a new password for sisfollow", text, None, [user.email])
    except (smtplib.SMTPException, OSError) as error:
        raise Refusal(f"The mail to {user.username} could not be sent: {error}") from error
    accounts.log_access(user, f"Mailed a password link to {user.username}")


def owner_of(key: str) -> User:
    """Gives the user whose password link has this key, and refuses one that is used or too old."""
    number, _, token = key.partition(".")
    users = User.objects.filter(is_active=True)
    user = users.filter(pk=int(number)).first() if number.isdecimal() and len(number) < 18 else None
    if user is None or not default_token_generator.check_token(user, token):
        raise Refusal("This link has been used, or is more than a day old. Ask for a new one.")
    return user


@transaction.atomic
def reset(key: str, password: str) -> User:
    User.objects.select_for_update(no_key=True).get(pk=owner_of(key).pk)
    user = owner_of(key)  # again, now that no other use of the link can come between
    accounts.set_password(user, user, password)
    return user


def _path(user: User) -> str:
    # In the query, which the logs leave out.
    return f"{reverse('password_reset')}?key={user.pk}.{default_token_generator.make_token(user)}"
