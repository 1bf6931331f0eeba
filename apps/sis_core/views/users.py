"""All accounts, for administrators of all facilities."""

from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from sis_core import selectors
from sis_core.errors import Refusal
from sis_core.models import ChangeSet, User
from sis_core.services import accounts, identities, passwords
from sis_core.views.account_forms import DetailsForm, NewUserForm, RoleAnywhereForm
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, installation_page
from sis_core.web.listing import Button, Column, Filter, Listing
from sis_core.web.tags import status

TONES = {"active": "ok", "locked": "attention", "deactivated": "unknown"}


def _badge(state: str) -> str:
    return status(TONES[state], state.capitalize())


@installation_page
def administration(request: Request) -> HttpResponse:
    return redirect("users")


@installation_page
def user_list(request: Request) -> HttpResponseBase:
    listing = Listing(
        request,
        selectors.user_rows(),
        [
            Column("Username", "username", link=lambda row: reverse("user", args=[row["pk"]])),
            Column("Name", "name"),
            Column("E-mail address", "email"),
            Column("Roles", "roles", lambda roles: roles or "None yet", wide=True),
            Column("State", "state", _badge),
            Column("Last sign-in", "last_login"),
        ],
        search=["username", "name", "email", "roles"],
        filters=[Filter("state", "State", [(state, state.capitalize()) for state in TONES])],
    )
    buttons = [Button("New user", reverse("user_new"))]
    return listing.respond("Users", "accounts/list.html", buttons=buttons, lead="Who can sign in, and to what.")


@installation_page
def user_new(request: Request) -> HttpResponse:
    form = NewUserForm(posted(request))
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form), transaction.atomic():
            details = {name: data[name] for name in DetailsForm.base_fields}
            user = accounts.add_user(request.user, data["username"], None, data["why"], **details)
            accounts.set_role(request.user, user, form.chosen_facility(), form.chosen_role(), data["why"])
            return _show_link(request, user)
    lead = "You get a link to hand over, with which the user chooses a password."
    context = {"title": "New user", "lead": lead, "form": form, "back": reverse("users"), "submit": "Add the user"}
    return render(request, "core/form.html", context)


@installation_page
def user_detail(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    form = RoleAnywhereForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            accounts.set_role(request.user, user, form.chosen_facility(), form.chosen_role(), form.cleaned_data["why"])
            messages.success(request, "The role is saved.")
            stepped_down = not User.objects.get(pk=request.user.pk).runs_installation
            return redirect("home") if stepped_down else redirect("user", pk)
    state = selectors.state_of(user, accounts.locked_names())
    context = {
        "title": str(user),
        "person": user,
        "state": state,
        "badge": _badge(state),
        "form": form,
        "memberships": user.memberships.select_related("facility"),
        "tokens": user.tokens.order_by("-pk"),
        "acts": ChangeSet.objects.filter(user=user)[:10],
    }
    return render(request, "accounts/user.html", context)


@installation_page
def user_edit(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    form = DetailsForm(posted(request), initial={name: getattr(user, name) for name in DetailsForm.base_fields})
    if form.is_valid():
        with errors_into(form):
            accounts.set_details(request.user, user, **form.cleaned_data)
            return redirect("user", pk)
    context = {"title": f"Edit {user.username}", "form": form, "back": reverse("user", args=[pk])}
    return render(request, "core/form.html", context)


@installation_page
@require_POST
def user_act(request: Request, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    match request.POST.get("act"):
        case "password-link":
            return _show_link(request, user)
        case "unlock":
            accounts.unlock(request.user, user)
            messages.success(request, f"{user.username} can sign in again.")
        case "disconnect":
            identities.unlink(request.user, user)
            messages.success(request, f"{user.username} is no longer connected to a company account.")
        case "activate" | "deactivate" as act:
            accounts.set_active(request.user, user, act == "activate")
            messages.success(request, f"{user.username} is {act}d.")
        case _:
            raise Refusal("Use one of the buttons on the user's page.")
    return redirect("user", pk)


def _show_link(request: Request, user: User) -> HttpResponse:
    path = passwords.issue_link(request.user, user)
    link = settings.SITE_URL + path if settings.SITE_URL else request.build_absolute_uri(path)
    context = {"title": f"Password link for {user.username}", "person": user, "link": link}
    return render(request, "accounts/link.html", context)
