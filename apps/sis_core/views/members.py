"""The roles in one facility. Its administrator sees nothing here of any other facility."""

from django.contrib import messages
from django.db.models import Q
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import urlencode

from sis_core import access
from sis_core.models import Facility, Membership, Role, User
from sis_core.services import accounts
from sis_core.views.account_forms import MemberForm
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing


@facility_page(read=Role.ADMIN)
def members(request: Request, facility: Facility) -> HttpResponseBase:
    form = MemberForm(posted(request), initial=request.GET.dict())
    if form.is_valid():
        with errors_into(form):
            user = form.cleaned_data["username"]
            role = form.chosen_role()
            accounts.set_role(request.user, user, facility, role, form.cleaned_data["why"])
            if (in_force := access.role_in(user, facility)) and in_force != role:
                messages.warning(request, f"Saved, but {user.username} is still {in_force.label} in all facilities.")
            else:
                messages.success(request, f"{user.username} now has {role.label if role else 'no role'} here.")
            still_admin = access.may(User.objects.get(pk=request.user.pk), facility, Role.ADMIN)
            return redirect("members", facility.code) if still_admin else redirect("home")
    here = reverse("members", args=[facility.code])
    held = Membership.objects.filter(Q(facility=facility) | Q(facility=None)).select_related("user")
    rows = [
        {
            "username": each.user.username,
            "name": each.user.get_full_name(),
            "role": each.get_role_display(),
            "scope": "This facility" if each.facility_id else "All facilities",
            "active": each.user.is_active,
            "link": _link_to_change(each, here),
        }
        for each in held.order_by("user__username", "pk")
    ]
    columns = [
        Column("Username", "username", link=lambda row: row["link"]),
        Column("Name", "name"),
        Column("Role", "role"),
        Column("Given for", "scope"),
        Column("Active", "active"),
    ]
    by_role = Filter("holds", "Role", [(label, label) for label in Role.labels], "role")
    listing = Listing(request, rows, columns, search=["username", "name"], filters=[by_role])
    return listing.respond("Members", "accounts/members.html", form=form, lead="Who may do what in this facility.")


def _link_to_change(held: Membership, page: str) -> str | None:
    """Gives the address that fills in the form for this role. A role in all facilities is not changed here."""
    if not held.facility_id:
        return None
    return f"{page}?{urlencode({'username': held.user.username, 'role': held.role})}"
