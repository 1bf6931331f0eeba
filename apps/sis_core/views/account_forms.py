from typing import Any

from django import forms
from django.contrib.auth import authenticate
from django.contrib.auth.forms import AuthenticationForm

from sis_core.models import Facility, Role, User
from sis_core.web.guards import Request

PASSWORD_RULES = "At least 8 characters, not only digits, and not a common one."


def _password_field(label: str, purpose: str = "new-password", **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": purpose})
    return forms.CharField(label=label, widget=widget, strip=False, max_length=1000, **options)


class SignInForm(AuthenticationForm):
    error_messages = AuthenticationForm.error_messages | {"invalid_login": "The username or the password is wrong."}

    def clean_username(self) -> str:
        """Gives the username as it is stored, so that letter case makes no difference."""
        typed: str = self.cleaned_data["username"]
        return User.objects.filter(username__iexact=typed).values_list("username", flat=True).first() or typed


class NewPasswordForm(forms.Form):
    password = _password_field("New password", help_text=PASSWORD_RULES)
    again = _password_field("Password again")

    def clean_again(self) -> str:
        if self.cleaned_data["again"] != self.cleaned_data.get("password"):
            raise forms.ValidationError("The two passwords differ.")
        return str(self.cleaned_data["again"])


class FirstAdministratorForm(NewPasswordForm):
    username = forms.CharField(max_length=150, widget=forms.TextInput({"autofocus": True}))
    password = _password_field("Password", help_text=PASSWORD_RULES)
    field_order = ["username"]


class PresentPasswordForm(forms.Form):
    """Asks for the user's password. Wrong guesses count towards the lockout, as they do at sign-in."""

    present = _password_field("Present password", "current-password")
    field_order = ["present"]

    def __init__(self, data: Any, request: Request) -> None:
        super().__init__(data)
        self.request = request

    def clean_present(self) -> None:
        if not authenticate(self.request, username=self.request.user.username, password=self.cleaned_data["present"]):
            raise forms.ValidationError("This is not your present password.")


class PasswordChangeForm(PresentPasswordForm, NewPasswordForm):
    pass


class ForgottenForm(forms.Form):
    name = forms.CharField(label="Username or e-mail address", max_length=254)


class TokenForm(forms.Form):
    label = forms.CharField(label="What it is for", max_length=100, help_text="Such as the name of the script.")


class DetailsForm(forms.Form):
    first_name = forms.CharField(max_length=150, required=False)
    last_name = forms.CharField(max_length=150, required=False)
    email = forms.EmailField(label="E-mail address", required=False, help_text="For password links and reminders.")


class RoleForm(forms.Form):
    role = forms.ChoiceField(choices=[*Role.choices, ("none", "No role")])
    why = forms.CharField(label="Reason", max_length=2000, required=False)

    def chosen_role(self) -> Role | None:
        return None if self.cleaned_data["role"] == "none" else Role(self.cleaned_data["role"])


class RoleAnywhereForm(RoleForm):
    facility = forms.ChoiceField()
    field_order = ["facility"]

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self._facilities = {str(facility.pk): facility for facility in Facility.objects.all()}
        # Never the first choice, so that a role everywhere is not given by oversight.
        choices = [("", "Choose…"), *self._facilities.items(), ("all", "All facilities, present and future")]
        self.fields["facility"] = forms.ChoiceField(choices=choices)

    def chosen_facility(self) -> Facility | None:
        return self._facilities.get(self.cleaned_data["facility"])


class NewUserForm(DetailsForm, RoleAnywhereForm):
    username = forms.CharField(max_length=150, help_text="Letters, digits and @ . + - _. It cannot be changed later.")
    field_order = ["username", "first_name", "last_name", "email", "facility"]


class MemberForm(RoleForm):
    """Gives a user a role. The name is typed, not chosen: a list would show who works in other facilities."""

    username = forms.CharField(max_length=150)
    field_order = ["username"]

    def clean_username(self) -> User:
        user = User.objects.filter(username__iexact=self.cleaned_data["username"]).first()
        if user is None:
            raise forms.ValidationError("There is no such user. An administrator of all facilities can add one.")
        return user
