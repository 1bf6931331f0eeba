"""What an import wrote, read from the history."""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import QuerySet

from sis_core.models import Change, ChangeSet, Facility, Record
from sis_exchange.kinds import KINDS
from sis_exchange.models import Upload
from sis_register.models import Element, Subsystem, UnsignedChange

Action = Change.Action
Model = Any  # the class of a record, or `Facility`


class Reversal(NamedTuple):
    """A record as it is stored, and the values that it had before the import, by attribute."""

    record: Any
    before: dict[str, Any]

    def restored(self) -> Any:
        """Gives a copy of the record as the undo would leave it."""
        record = copy(self.record)
        for name, value in self.before.items():
            setattr(record, name, value)
        return record


def imported_models() -> list[Model]:
    """Gives the models whose records an import can create, each after those that it refers to."""
    models = list(dict.fromkeys(kind.model for kind in KINDS.values() if kind.model is not Facility))
    models.insert(models.index(Element), Subsystem)
    return models


@dataclass
class Footprint:
    """The records that an import created, changed and deleted. What has been deleted since is left out."""

    facility: Facility
    act: ChangeSet

    @cached_property
    def counts(self) -> dict[Model, int]:
        """Gives how many records it created, of each model that has any."""
        counts = {model: self.created(model).count() for model in imported_models()}
        return {model: count for model, count in counts.items() if count}

    def created(self, model: Model) -> QuerySet[Any]:
        rows: QuerySet[Any] = model.objects.filter(facility=self.facility, created_in=self.act)
        return rows

    @cached_property
    def changed(self) -> dict[Model, dict[int, Reversal]]:
        """Gives the records that were there before and that it changed, by model and id."""
        earliest: dict[Model, dict[int, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
        for change in self._changes.filter(action=Action.CHANGED).order_by("-pk").iterator():
            model = apps.get_model(change.model)
            earliest[model][change.record_id].update(_before(model, change))
        changed = {}
        for model, values in earliest.items():
            references = [field.name for field in model._meta.fields if field.is_relation and field.editable]
            rows = model.objects.select_related(*references) if references else model.objects.all()
            stored = rows.in_bulk(list(values))
            older = {pk: each for pk, each in stored.items() if getattr(each, "created_in_id", None) != self.act.pk}
            changed[model] = {pk: Reversal(older[pk], values[pk]) for pk in sorted(older)}
        return {model: reversals for model, reversals in changed.items() if reversals}

    def reversals(self, model: Model) -> list[Reversal]:
        return list(self.changed.get(model, {}).values())

    @cached_property
    def deleted(self) -> list[Record]:
        """Gives the records that it deleted, as they were, in the order in which they can be put back."""
        records = []
        for change in self._changes.filter(action=Action.DELETED).order_by("-pk"):
            model = apps.get_model(change.model)
            records.append(model(pk=change.record_id, **_before(model, change)))
        return [record for record in records if record.created_in_id != self.act.pk]

    @property
    def is_exact(self) -> bool:
        """Says whether the history holds all that it overwrote, which that of earlier versions does not."""
        return not self._changes.filter(unshown__isnull=True).exists()

    @cached_property
    def later(self) -> QuerySet[ChangeSet]:
        """Gives the acts since, but for the imports that have been undone and the undoing of those."""
        undone = Upload.objects.filter(facility=self.facility, change_set__gt=self.act).exclude(undone_in=None)
        since = ChangeSet.objects.filter(facility=self.facility, pk__gt=self.act.pk)
        return since.exclude(pk__in=undone.values("change_set")).exclude(pk__in=undone.values("undone_in"))

    def later_changes(self, model: Model) -> QuerySet[Change]:
        return Change.objects.filter(change_set__in=self.later, model=model._meta.label_lower)

    def created_later(self, model: Model) -> QuerySet[Any]:
        rows: QuerySet[Any] = model.objects.filter(facility=self.facility, created_in__in=self.later)
        return rows

    @property
    def _changes(self) -> QuerySet[Change]:
        # Unsigned changes are never taken back: the writer settles them, or makes new ones.
        return self.act.changes.exclude(model=UnsignedChange._meta.label_lower)


def _before(model: Model, change: Change) -> dict[str, Any]:
    """Gives the values that a change overwrote, by attribute."""
    fields = {field.name: field for field in model._meta.fields if not field.is_relation}
    shown = {name: fields[name].to_python(pair[0]) for name, pair in change.values.items() if name in fields}
    return shown | dict(change.unshown or {})
