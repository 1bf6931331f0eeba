"""Every view says who may use it. The middleware refuses one that does not."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal

from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase

from sis_core import access
from sis_core.models import Facility, Role, User

View = Callable[..., HttpResponseBase]


class Request(HttpRequest):
    """The request of a signed-in user."""

    user: User
    facility: Facility


@dataclass(frozen=True)
class Access:
    scope: Literal["public", "user", "facility", "installation"]
    read: Role = Role.VIEWER
    write: Role = Role.OPERATOR


def public_page(view: View) -> View:
    """Opens a view to everyone, signed in or not."""
    return _guarded(view, Access("public"))


def user_page(view: View) -> View:
    """Opens a view to any signed-in user. It must itself limit what it shows to the user's facilities."""
    return _guarded(view, Access("user"))


def installation_page(view: View) -> View:
    """Opens a view to the administrators of all facilities."""
    return _guarded(view, Access("installation"))


def facility_page(read: Role = Role.VIEWER, write: Role = Role.OPERATOR) -> Callable[[View], View]:
    """Opens a view under `f/<code>/` to the facility's members. The view gets the facility in place of its code.

    `read` is the role that GET needs. Other methods need `write` as well. To an outsider the page does not exist.
    """
    higher = max(read, write, key=lambda role: role.rank)
    rule = Access("facility", read=read, write=higher)
    return lambda view: _guarded(view, rule)


def _guarded(view: View, rule: Access) -> View:
    @wraps(view)
    def guarded(request: Request, **arguments: Any) -> HttpResponseBase:
        if rule.scope != "public" and not request.user.is_authenticated:
            return redirect_to_login(request.get_full_path())
        if rule.scope == "installation":
            access.require_installation_admin(request.user)
        if rule.scope != "facility":
            return view(request, **arguments)
        facility = Facility.objects.visible_to(request.user).with_code(arguments.pop("code")).first()
        if facility is None:
            raise Http404
        request.facility = facility
        needed = rule.read if request.method in ("GET", "HEAD") else rule.write
        access.require(request.user, facility, needed)
        return view(request, facility, **arguments)

    vars(guarded)["access"] = rule
    return guarded


def access_of(view: View) -> Access | None:
    """Gives the rule that a view declares, or None if it declares none."""
    rule = getattr(view, "access", None) or getattr(getattr(view, "cls", None), "access", None)
    return rule if isinstance(rule, Access) else None
