"""The pages that need no sign-in."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, views
from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from sis_core.disk import is_disk_full
from sis_core.errors import Forbidden
from sis_core.models import User
from sis_core.services import accounts, passwords
from sis_core.views.account_forms import FirstAdministratorForm, ForgottenForm, NewPasswordForm, SignInForm
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import public_page

BACKEND = "django.contrib.auth.backends.ModelBackend"


@public_page
def sign_in(request: HttpRequest) -> HttpResponseBase:
    context = {"no_users": not User.objects.exists(), "company": settings.OIDC_LABEL if settings.OIDC_ISSUER else ""}
    page = views.LoginView.as_view(template_name="accounts/login.html", form_class=SignInForm, extra_context=context)
    return page(request)


sign_out = public_page(views.LogoutView.as_view())


@public_page
def password_forgotten(request: HttpRequest) -> HttpResponse:
    form = ForgottenForm(posted(request))
    if passwords.can_mail() and form.is_valid():
        passwords.request_mail(form.cleaned_data["name"])
        messages.info(request, "If that account has an e-mail address, a link is on its way there. It works for a day.")
        return redirect("login")
    return render(request, "accounts/forgotten.html", {"form": form, "by_mail": passwords.can_mail()})


@public_page
def password_reset(request: HttpRequest) -> HttpResponse:
    key = request.GET.get("key", "")
    owner = passwords.owner_of(key)
    form = NewPasswordForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            passwords.reset(key, form.cleaned_data["password"])
            messages.success(request, "Your password is set. Sign in with it.")
            return redirect("login")
    return render(request, "accounts/reset.html", {"form": form, "owner": owner})


@public_page
def setup(request: HttpRequest) -> HttpResponse:
    key = request.GET.get("key", "")
    if not accounts.may_set_up(key):
        raise Forbidden("This link is not valid, or has been used. `sisfollow serve` prints the right one.")
    form = FirstAdministratorForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            user = accounts.add_first_administrator(key, form.cleaned_data["username"], form.cleaned_data["password"])
            login(request, user, backend=BACKEND)
            return redirect("home")
    return render(request, "accounts/setup.html", {"form": form})


@public_page
def health(request: HttpRequest) -> HttpResponse:
    try:
        User.objects.exists()
    except (DatabaseError, InterfaceError) as error:
        cause = "the disk is full" if is_disk_full(error) else "the database cannot be reached"
        return JsonResponse({"status": cause}, status=503)
    return JsonResponse({"status": "ok"})
