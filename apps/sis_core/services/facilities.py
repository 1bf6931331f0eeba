from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from sis_core import access
from sis_core.models import Change, Facility, Role, User
from sis_core.services.writing import changing, log_event
from sis_core.signals import inputs_changed

# These decide who is trusted with what, so they are not for the people they apply to.
ADMIN_SETTINGS = ("allow_self_approval", "retired")


@transaction.atomic
def create_facility(user: User | None, code: str, reason: str = "", **values: Any) -> Facility:
    access.require_installation_admin(user)
    facility = Facility(code=code, **{"name": code, **values})
    facility.derive()
    facility.clean_fields(exclude=["key"])
    if problems := facility.problems():
        raise ValidationError(problems)
    if Facility.objects.with_code(code).exists():
        raise ValidationError({"code": f"The facility {code} exists already."})
    facility.save()
    Change.objects.create(
        change_set=log_event(user, f"Created facility {code}", reason, facility),
        model=Facility._meta.label_lower,
        record_id=facility.pk,
        label=facility.name,
        action=Change.Action.CREATED,
        values={name: [None, value] for name, value in {"code": code, **values}.items() if value != ""},
    )
    inputs_changed.send(Facility, facility=facility)
    return facility


def update_facility(
    user: User | None, facility: Facility, values: Mapping[str, object], reason: str, version: int | None = None
) -> Facility:
    reopening = values.get("retired") is False
    with changing(facility, user, reason, role=Role.RESPONSIBLE, even_if_retired=reopening) as writer:
        if any(name in values and values[name] != getattr(writer.facility, name) for name in ADMIN_SETTINGS):
            access.require(user, facility, Role.ADMIN)
        if values.get("code", facility.code) != facility.code:
            raise ValidationError({"code": "A facility's code cannot be changed."})
        return writer.update(facility, values, version=version)
