"""Reading the history and the accounts."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypedDict

from django.apps import apps
from django.core.exceptions import FieldDoesNotExist
from django.utils.text import capfirst

from sis_core.models import Change, ChangeSet, Record, User, Versioned
from sis_core.services.accounts import locked_names
from sis_core.web.clients import lockout_name


@dataclass
class HistoryEntry:
    change_set: ChangeSet
    action: str
    label: str = ""
    values: list[tuple[str, Any, Any]] = field(default_factory=list)  # field, before, after


class UserRow(TypedDict):
    pk: int
    username: str
    name: str
    email: str
    state: str
    last_login: datetime | None
    roles: str


def entry_of(change: Change) -> HistoryEntry:
    values = [(_field_label(change.model, name), before, after) for name, (before, after) in change.values.items()]
    return HistoryEntry(change.change_set, change.action, change.label, values)


def history_of(record: Versioned, limit: int = 50) -> list[HistoryEntry]:
    """Gives the record's latest changes, the newest first, and its creation."""
    changes = Change.objects.filter(model=record._meta.label_lower, record_id=record.pk).select_related("change_set")
    entries = [entry_of(change) for change in changes[:limit]]
    if isinstance(record, Record) and not any(entry.action == Change.Action.CREATED for entry in entries):
        entries.append(HistoryEntry(record.created_in, Change.Action.CREATED))
    return entries


def user_rows() -> list[UserRow]:
    """Gives every user with state and roles, for administrators of all facilities."""
    locked = locked_names()
    return [
        {
            "pk": user.pk,
            "username": user.username,
            "name": user.get_full_name(),
            "email": user.email,
            "state": state_of(user, locked),
            "last_login": user.last_login,
            "roles": "; ".join(
                f"{held.get_role_display()} in {held.facility or 'all facilities'}" for held in user.memberships.all()
            ),
        }
        for user in User.objects.prefetch_related("memberships__facility")
    ]


def state_of(user: User, locked: set[str]) -> str:
    if not user.is_active:
        return "deactivated"
    return "locked" if lockout_name(user.username) in locked else "active"


def _field_label(model: str, name: str) -> str:
    try:
        found = apps.get_model(model)._meta.get_field(name)
    except (LookupError, FieldDoesNotExist):  # history outlives fields
        return name
    return str(capfirst(getattr(found, "verbose_name", name)))
