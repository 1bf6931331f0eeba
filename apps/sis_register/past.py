"""What the register held before its modifications."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import Any, Literal, NamedTuple, TypeVar

from django.db.models import Q, QuerySet

from sis_core.models import Facility
from sis_register.models import Modification
from sis_register.models.modifications import ADDED, STRUCTURE, SUBJECTS, element_values, from_text

Kind = Literal["group", "tag", "sif"]
T = TypeVar("T")

# The columns whose whole course a day's results rest on. Of the others they take only that day's value.
FOLLOWED = (
    "group",
    "interval_months",
    "design_interval_months",
    "proof_test_coverage",
    "manufacturer",
    "model",
    STRUCTURE,
)


class FormerElement(NamedTuple):
    tag_id: int | None
    values: dict[str, Any]  # its place, and the values of its subsystem


def held_on(changes: Iterable[tuple[date, T]], day: date, latest: T) -> T:
    """Gives the value on a day. Each change is the day from which it holds and the value before, in date order."""
    for effective, before in changes:
        if effective > day:
            return before
    return latest


class Past:
    """Modifications, as the value before each by subject and column."""

    def __init__(self, modifications: QuerySet[Modification]) -> None:
        self._changes: dict[tuple[Kind, int], dict[str, list[tuple[date, Any]]]] = defaultdict(dict)
        columns = ("modified_from", "column", "group", "tag", "sif", "value_before")
        for row in modifications.order_by("modified_from", "element", "pk").values_list(*columns):
            self._add(*row)

    @classmethod
    def for_day(cls, facility: Facility, day: date, scope: Q | None = None) -> "Past":
        """Reads what it takes to calculate a day's results."""
        needed = Q(modified_from__gt=day) | Q(column__in=FOLLOWED)
        return cls(Modification.objects.filter(needed, scope or Q(), facility=facility))

    @classmethod
    def of_columns(cls, facility: Facility | int, *columns: str) -> "Past":
        return cls(Modification.objects.filter(facility=facility, column__in=columns))

    def modified(self, kind: Kind) -> set[int]:
        """Gives the ids of the groups, tags or SIFs that have any of these modifications."""
        return {pk for own, pk in self._changes if own == kind}

    def changes(self, kind: Kind, pk: int, column: str) -> list[tuple[date, Any]]:
        own = self._changes.get((kind, pk))
        return own.get(column, []) if own else []

    def value(self, kind: Kind, pk: int, column: str, day: date, latest: T) -> T:
        return held_on(self.changes(kind, pk, column), day, latest)

    def differences(self, kind: Kind, pk: int, day: date) -> dict[str, Any]:
        """Gives a record's values on a day where they are not the latest, by column. A group is given as its id."""
        own = self._changes.get((kind, pk), {})
        later = {column: changes for column, changes in own.items() if changes[-1][0] > day}
        return {column: held_on(each, day, None) for column, each in later.items() if column not in (ADDED, STRUCTURE)}

    def structure(self, sif_id: int, day: date) -> list[FormerElement] | None:
        """Gives a SIF's elements on a day, or None if they are still the same."""
        return self.value("sif", sif_id, STRUCTURE, day, None)

    def added_after(self, kind: Kind, day: date) -> set[int]:
        return {pk for pk in self.modified(kind) if any(added > day for added, _ in self.changes(kind, pk, ADDED))}

    def _add(self, day: date, column: str, group: int, tag: int, sif: int | None, text: str) -> None:
        subject: tuple[Kind, int] = ("sif", sif) if sif else ("tag", tag) if tag else ("group", group)
        changes = self._changes[subject].setdefault(column, [])
        if column == STRUCTURE:
            if not changes or changes[-1][0] != day:
                changes.append((day, []))
            if text:
                changes[-1][1].append(FormerElement(tag, element_values(text)))
        elif column in (ADDED, "group"):
            changes.append((day, group))
        else:
            changes.append((day, from_text(_field(subject[0], column), text)))


@cache
def _field(kind: Kind, column: str) -> Any:
    return SUBJECTS[kind]._meta.get_field(column)
