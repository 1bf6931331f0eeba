"""The bases of all API views. A view that has neither is refused by the middleware."""

from typing import Any, cast

from rest_framework.exceptions import NotFound
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.views import APIView

from sis_core import access
from sis_core.models import Facility, Role, User
from sis_core.web.guards import Access


class UserApiView(APIView):
    """A view for any signed-in user. It must itself limit what it returns to the user's facilities."""

    access = Access("user")

    @property
    def user(self) -> User:
        return cast(User, self.request.user)


class FacilityApiView(UserApiView):
    """A view under `facilities/<code>/`. To an outsider the facility does not exist."""

    access = Access("facility", read=Role.VIEWER, write=Role.OPERATOR)
    facility: Facility

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        facility = Facility.objects.visible_to(self.user).with_code(kwargs["code"]).first()
        if facility is None:
            raise NotFound(f"There is no facility {kwargs['code']!r} that you may see.")
        needed = self.access.read if request.method in SAFE_METHODS else self.access.write
        access.require(self.user, facility, needed)
        self.facility = facility
