"""Groups that are tested with each other."""

from collections.abc import Container

from django.core.exceptions import ValidationError

from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_register.models import Group


def tie_problem(group: Group, known: Container[str]) -> str | None:
    """Says what is wrong with the group's `tested_with`. `known` holds the keys of the facility's groups."""
    for name in group.partner_names(known):
        if natural_key(name) == natural_key(group.name):
            return "Expected other groups, not the group itself."
        if natural_key(name) not in known:
            return f"Expected names of this facility's groups, with commas between. There is no group “{name}”."
    return None


def check_ties(group: Group) -> None:
    if group.tested_with and (problem := tie_problem(group, _keys(group))):
        raise ValidationError({"tested_with": problem})


def keep_ties(writer: Writer, renamed: Group, old_key: str) -> None:
    """Puts a group's new name in the `tested_with` of the groups that name it."""
    keys = _keys(renamed)
    old_keys = keys - {renamed.key} | {old_key}
    for other in Group.objects.filter(facility=writer.facility).exclude(tested_with="").exclude(pk=renamed.pk):
        before = other.partner_names(old_keys)
        names = [renamed.name if natural_key(name) == old_key else name for name in before]
        if names == before:
            continue
        other.tested_with = ", ".join(names)
        if other.partner_names(keys) != names:
            problem = f"{other} lists it under “tested with”, so its name cannot hold a comma or a semicolon."
            raise ValidationError({"name": problem})
        writer.update(other, {"tested_with": other.tested_with})


def _keys(group: Group) -> set[str]:
    return set(Group.objects.filter(facility=group.facility_id).values_list("key", flat=True))
