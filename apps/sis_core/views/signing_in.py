from django import forms
from django.conf import settings
from django.contrib.auth import login, views
from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from sis_core.errors import Forbidden
from sis_core.models import User
from sis_core.services import accounts
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import public_page


class FirstAdministratorForm(forms.Form):
    username = forms.CharField(max_length=150, widget=forms.TextInput({"autofocus": True}))
    password = forms.CharField(widget=forms.PasswordInput, strip=False, help_text="At least 8 characters.")
    again = forms.CharField(label="Password again", widget=forms.PasswordInput, strip=False)

    def clean_again(self) -> str:
        if self.cleaned_data["again"] != self.cleaned_data.get("password"):
            raise forms.ValidationError("The two passwords differ.")
        return str(self.cleaned_data["again"])


@public_page
def sign_in(request: HttpRequest) -> HttpResponseBase:
    context = {"no_users": not User.objects.exists(), "mail": settings.MAIL_CONFIGURED}
    return views.LoginView.as_view(template_name="accounts/login.html", extra_context=context)(request)


sign_out = public_page(views.LogoutView.as_view())


@public_page
def setup(request: HttpRequest) -> HttpResponse:
    key = request.GET.get("key", "")
    if not accounts.may_set_up(key):
        raise Forbidden("This link is not valid, or has been used. `sisfollow serve` prints the right one.")
    form = FirstAdministratorForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            user = accounts.add_first_administrator(key, form.cleaned_data["username"], form.cleaned_data["password"])
            login(request, user, backend="django.contrib.auth.backends.ModelBackend")
            return redirect("home")
    return render(request, "accounts/setup.html", {"form": form})


@public_page
def health(request: HttpRequest) -> HttpResponse:
    try:
        User.objects.exists()
    except (DatabaseError, InterfaceError):
        return JsonResponse({"status": "the database cannot be reached"}, status=503)
    return JsonResponse({"status": "ok"})
