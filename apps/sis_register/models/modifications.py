import json
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from sis_core.dates import today
from sis_core.models import Record, Role
from sis_register.models.equipment import Group, Tag
from sis_register.models.fields import day
from sis_register.models.functions import Element, Sif, Subsystem

ADDED = "added"
STRUCTURE = "structure"
SUBJECTS: dict[str, Any] = {"group": Group, "tag": Tag, "sif": Sif}
# What a former element holds beside its tag: its place, and the values of its subsystem.
PLACE_FIELDS = ("channel", "nested")
SUBSYSTEM_FIELDS = tuple(
    field.name for field in Subsystem._meta.fields if field.editable and field.name not in ("id", "sif", "position")
)


class Modification(Record):
    """What one value of a group, a tag or a SIF was before the plant was modified. The record holds the latest.

    It is about its `sif` if it has one, else its `tag`, else its `group`. So a tag's former group stands in `group`,
    and a SIF's former structure has a row for each element, with that element's tag in `tag`.
    """

    write_role = Role.RESPONSIBLE
    key_fields = ("group", "tag", "sif", "modified_from", "column", "element")

    modified_from = day("modified from")
    column = models.CharField(max_length=40, help_text=f"A column of the record's table, “{STRUCTURE}” or “{ADDED}”.")
    group = models.ForeignKey(Group, models.PROTECT, null=True, blank=True, related_name="+")
    tag = models.ForeignKey(Tag, models.PROTECT, null=True, blank=True, related_name="+")
    sif = models.ForeignKey(Sif, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="SIF")
    value_before = models.TextField(blank=True, max_length=40_000)
    element = models.PositiveSmallIntegerField(default=0, help_text="Numbers the rows of one structure.")

    def __str__(self) -> str:
        return f"{self.subject} from {self.modified_from}"

    @property
    def subject(self) -> Group | Tag | Sif:
        subject = self.sif or self.tag or self.group
        assert subject is not None
        return subject

    def problems(self) -> dict[str, str]:
        # An import checks its rows before the references are ids.
        has = {name: bool(vars(self).get(name) or vars(self).get(f"{name}_id")) for name in SUBJECTS}
        kind = next((name for name in reversed(SUBJECTS) if has[name]), None)
        if kind is None:
            return {"tag": "Expected the group, the tag or the SIF that was modified."}
        if self.modified_from > today():
            return {"modified_from": "Expected today or an earlier date."}
        if (kind, self.column) == ("tag", "group"):
            return {} if has["group"] else {"group": "Expected the group that the tag was in before."}
        try:
            if (kind, self.column) == ("sif", STRUCTURE):
                _check_element(self.value_before, has["tag"])
            elif self.column in dated_fields(SUBJECTS[kind]):
                field = SUBJECTS[kind]._meta.get_field(self.column)
                field.clean(from_text(field, self.value_before), None)
            elif self.column != ADDED:
                return {"column": f"Expected a column of the table of {SUBJECTS[kind]._meta.verbose_name_plural}."}
        except ValidationError as error:
            return {"value_before": error.messages[0]}
        return {}


def dated_fields(model: Any) -> list[str]:
    """Gives the names of the fields that a modification can change."""
    return [field.name for field in model._meta.fields if field.editable and not field.primary_key]


def as_text(value: object) -> str:
    return "" if value is None else str(value)


def from_text(field: Any, text: str) -> Any:
    return None if field.null and not text else field.to_python(text)


def element_values(text: str) -> dict[str, Any]:
    """Reads the place of a former element, and the values of its subsystem, by field."""
    stated = json.loads(text)
    fields = [*map(Subsystem._meta.get_field, SUBSYSTEM_FIELDS), *map(Element._meta.get_field, PLACE_FIELDS)]
    return {field.name: _stated_or_default(field, stated) for field in fields}


def _stated_or_default(field: Any, stated: dict[str, str]) -> Any:
    return from_text(field, stated[field.name]) if field.name in stated else field.get_default()


def _check_element(text: str, has_tag: bool) -> None:
    """Refuses text that is no former element. Empty text stands for a SIF that had none."""
    if not text and not has_tag:
        return
    try:
        stated = json.loads(text)
    except (ValueError, RecursionError):
        stated = None
    if not isinstance(stated, dict) or not all(isinstance(value, str) for value in stated.values()):
        raise ValidationError("Expected an element as an export writes it.")
    values = element_values(text)
    if has_tag == bool(values["nested"]):
        raise ValidationError("Expected an element with either a tag or a nested subsystem.")
    for name, value in values.items():
        field: Any = (Element if name in PLACE_FIELDS else Subsystem)._meta.get_field(name)
        field.clean(value, None)
    for problem in Subsystem(**{name: values[name] for name in SUBSYSTEM_FIELDS}).problems().values():
        raise ValidationError(problem)
