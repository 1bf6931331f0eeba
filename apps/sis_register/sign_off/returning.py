"""A group, tag or SIF that an undone import took away, and that is made again, is compared with what it was.

Otherwise undoing an import and importing it again would lengthen any interval unnoticed.
"""

from typing import Any, NamedTuple

from sis_core.models import Change, Facility, natural_key
from sis_register.models import Group, Sif, Tag, UnsignedChange
from sis_register.sign_off.limits import GroupLimits, Limits, SifLimits, Subject, TagLimits


class Removed(NamedTuple):
    pk: int
    key: str
    held: dict[str, Any]  # by attribute

    def limits(self, shape: Any) -> Any:
        return shape._make(self.held.get(name) for name in shape._fields)


def recall_removed(facility: Facility, old: Limits, new: Limits) -> None:
    """Adds to `old` what each record that only `new` has held when it was removed."""
    has_new = new.groups.keys() - old.groups or new.tags.keys() - old.tags or new.sifs.keys() - old.sifs
    if not has_new:
        return
    for pk, was in _returning(facility, Sif, old.sifs).items():
        old.sifs[pk] = was.limits(SifLimits)
    for pk, was in _returning(facility, Group, old.groups).items():
        old.groups[pk] = was.limits(GroupLimits)
        _share_past(Subject("group", pk), old, new)
    tags = _returning(facility, Tag, old.tags)
    groups = _stand_ins(facility, old) if tags else {}
    for pk, was in tags.items():
        group_id = was.held["group_id"]
        old.tags[pk] = was.limits(TagLimits)._replace(group_id=groups.get(group_id, group_id))
        _share_past(Subject("tag", pk), old, new)


def _returning(facility: Facility, model: Any, known: dict[int, Any]) -> dict[int, Removed]:
    """Gives, by the id of each new record that has the name of a removed one, what that held."""
    if not (agreed := _agreed(facility, model)):
        return {}
    stored = model.objects.filter(facility=facility).values_list("pk", "key")
    return {pk: agreed[key] for pk, key in stored if pk not in known and key in agreed}


def _agreed(facility: Facility, model: Any) -> dict[str, Removed]:
    """Gives the removed records by key. Of several with one name, it is the last that awaited no confirmation."""
    removed = _removed(facility, model)
    if not removed:
        return {}
    attribute = f"{model._meta.model_name}_id"
    unconfirmed = {each.held[attribute] for each in _removed(facility, UnsignedChange) if "settled_on" not in each.held}
    by_key: dict[str, Removed] = {}
    for each in removed:
        if each.key not in by_key or each.pk not in unconfirmed:
            by_key[each.key] = each
    return by_key


def _stand_ins(facility: Facility, old: Limits) -> dict[int, int]:
    """Gives, by the id of a removed group, that of the group which has its name. Adds the others to `old`."""
    stored = dict(Group.objects.filter(facility=facility).values_list("key", "pk"))
    agreed = _agreed(facility, Group)
    stand_ins = {}
    for each in _removed(facility, Group):
        if stored.get(each.key) in old.groups:
            stand_ins[each.pk] = stored[each.key]
        else:
            old.groups[each.pk] = agreed[each.key].limits(GroupLimits)
    return stand_ins


def _share_past(subject: Subject, old: Limits, new: Limits) -> None:
    """Keeps the earlier intervals that come back with a record from counting as new changes."""
    old.dated[subject] = {day: months for day, months in new.dated.get(subject, {}).items() if day <= new.today}


def _removed(facility: Facility, model: Any) -> list[Removed]:
    """Gives the model's deleted records as the history keeps them, the oldest first."""
    deletions = Change.objects.filter(model=model._meta.label_lower, action=Change.Action.DELETED)
    rows = deletions.filter(change_set__facility=facility).order_by("pk")
    return [
        Removed(pk, natural_key(label), {name: pair[0] for name, pair in values.items()} | (unshown or {}))
        for pk, label, values, unshown in rows.values_list("record_id", "label", "values", "unshown")
    ]
