"""The signed-in user's own account."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from sis_core.models import ApiToken, ChangeSet
from sis_core.services import accounts
from sis_core.views.account_forms import PasswordChangeForm, TokenForm
from sis_core.web.editing import next_url
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, user_page


@user_page
def account(request: Request) -> HttpResponse:
    topics = [ChangeSet.Topic.SIGN_IN, ChangeSet.Topic.FAILED_SIGN_IN]
    context = {
        "title": "Your account",
        "memberships": request.user.memberships.select_related("facility"),
        "sign_ins": ChangeSet.objects.filter(user=request.user, topic__in=topics)[:10],
        "company": settings.OIDC_LABEL if settings.OIDC_ISSUER else "",
    }
    return render(request, "accounts/account.html", context)


@user_page
def password_change(request: Request) -> HttpResponse:
    form = PasswordChangeForm(posted(request), request)
    if form.is_valid():
        with errors_into(form):
            accounts.set_password(request.user, request.user, form.cleaned_data["password"])
            update_session_auth_hash(request, request.user)
            messages.success(request, "Your password is changed, and you are signed out everywhere else.")
            return redirect("account")
    return render(
        request, "core/form.html", {"title": "Change your password", "form": form, "back": reverse("account")}
    )


@user_page
def tokens(request: Request) -> HttpResponse:
    form = TokenForm(posted(request))
    secret = ""
    if form.is_valid():
        with errors_into(form):
            # Shown in this answer and stored nowhere, not even in a message on its way to the next page.
            secret = accounts.issue_token(request.user, request.user, form.cleaned_data["label"])
            form = TokenForm()
    context = {"title": "API tokens", "form": form, "secret": secret, "tokens": request.user.tokens.order_by("-pk")}
    return render(request, "accounts/tokens.html", context)


@user_page
@require_POST
def token_revoke(request: Request, pk: int) -> HttpResponse:
    token = get_object_or_404(ApiToken.objects if request.user.runs_installation else request.user.tokens, pk=pk)
    accounts.revoke_token(request.user, token)
    messages.success(request, f"{token} is revoked.")
    return redirect(next_url(request, reverse("tokens")))
