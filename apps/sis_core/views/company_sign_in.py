"""Signing in through an OpenID Connect provider. The library for it is optional, so it is loaded on use."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_GET

from sis_core.errors import Refusal
from sis_core.models import User
from sis_core.services import identities, sign_ins
from sis_core.views.account_forms import PresentPasswordForm
from sis_core.views.signing_in import BACKEND
from sis_core.web.forms import posted
from sis_core.web.guards import Request, public_page, user_page

CONNECTING = "oidc_connecting"


@public_page
@require_GET
def start(request: HttpRequest) -> HttpResponseBase:
    _require_provider()
    from sis_core.web import oidc

    return oidc.send_to_provider(request)


@public_page
@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    _require_provider()
    from sis_core.web import oidc

    connecting = request.session.pop(CONNECTING, None)
    try:
        claims = oidc.verified_claims(request)
        if isinstance(request.user, User) and connecting and connecting == request.GET["state"]:
            identities.link(request.user, claims)
            messages.success(request, f"From now on you can sign in with {settings.OIDC_LABEL}.")
            return redirect("account")
        user = identities.account_for(claims)
    except Refusal as error:
        sign_ins.note_failure(request, None, f"company account: {error}")
        raise
    target = request.session.pop("oidc_login_next", None)
    login(request, user, backend=BACKEND)
    if target and target.startswith("/"):
        return redirect(target)
    return redirect("home" if user.roles else "account")


@user_page
def connect(request: Request) -> HttpResponse:
    """Asks for the password, or anyone passing an unlocked screen could add a way in of their own."""
    _require_provider()
    from sis_core.web import oidc

    title = f"Connect to {settings.OIDC_LABEL}"
    form = PresentPasswordForm(posted(request), request)
    if form.is_valid():
        # A link to follow: the content security policy lets no form lead to another host.
        address, request.session[CONNECTING] = oidc.address_and_state(request)
        return render(request, "accounts/connect.html", {"title": title, "address": address})
    context = {"title": title, "form": form, "back": reverse("account"), "submit": "Continue"}
    return render(request, "core/form.html", context)


def _require_provider() -> None:
    if not settings.OIDC_ISSUER:
        raise Http404
