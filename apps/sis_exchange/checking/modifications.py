"""The rules for replacements, and for the modifications that an export carries along."""

from collections import defaultdict
from datetime import date
from typing import Any

from sis_core import access
from sis_core.models import natural_key
from sis_exchange.checking.context import Context
from sis_exchange.checking.matching import Matcher, Values
from sis_exchange.reading.cells import shown
from sis_register.models import Modification, Subsystem, Tag
from sis_register.models.modifications import STRUCTURE, element_values, from_text
from sis_register.models.replacements import DEVICE_FIELDS
from sis_register.nesting import nesting_problem


class ReplacementMatcher(Matcher):
    kept_if_empty = DEVICE_FIELDS

    def finish(self) -> None:
        """Leaves to a new replacement what the tags table says of its device too, so that it holds from its day."""
        tags = self.context.matchers.get(Tag)
        keys = self.context.names(Tag).keys
        updates = {keys[update.pk]: update for update in tags.updates} if tags else {}
        for (tag, _), index in self.new.items():
            stated = self.given(index)
            update = updates.get(tag)
            for field in DEVICE_FIELDS:
                if update and stated.get(field) and update.values.get(field) == stated[field]:
                    del update.values[field], update.before[field]
        if tags:
            tags.updates = [update for update in tags.updates if update.values]
        self._check_moves()

    def _check_moves(self) -> None:
        context = self.context
        if context.facility is None or access.may(context.user, context.facility, Tag.write_role):
            return
        groups = dict(context.stored(Tag).values_list("key", "group__key"))
        for (tag, _), index in self.new.items():
            if self.given(index).get("group") not in (None, groups.get(tag)):
                self.refuse(index, "group", f"Moving a tag to another group needs the role “{Tag.write_role.label}”.")


class ModificationMatcher(Matcher):
    """An import may bring a register's past along, but does not alter the past that is stored."""

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        for field in changes:
            self.refuse(index, field, f"A modification cannot be altered. Expected “{shown(stored[field])}”.")

    def finish(self) -> None:
        structures = defaultdict(list)
        for index in self.new.values():
            values = self.complete(index)
            if values["sif"] and values["column"] == STRUCTURE:
                structures[values["sif"], values["modified_from"]].append(index)
        stored = set(
            self.context.stored(Modification).filter(column=STRUCTURE).values_list("sif__key", "modified_from")
        )
        for key, rows in structures.items():
            if key in stored:
                self.refuse(rows[0], "element", "The structure before that day is stored already, without this row.")
            elif self.refused.isdisjoint(rows) and (problem := self._structure_problem(rows)):
                self.refuse(rows[0], "value_before", problem)

    def _structure_problem(self, rows: list[int]) -> str | None:
        subsystems: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for text in filter(None, (self.complete(index)["value_before"] for index in rows)):
            element = element_values(text)
            subsystems[natural_key(element["name"])].append(element)
        outline = {}
        for key, elements in subsystems.items():
            if len({each["voting"] for each in elements}) > 1:
                return "The rows of one subsystem must agree in its voting."
            if problem := Subsystem(voting=elements[0]["voting"]).channel_problem(
                [each["channel"] for each in elements]
            ):
                return problem
            nested = [natural_key(each["nested"]) for each in elements if each["nested"]]
            outline[key] = (len(elements) - len(nested), nested)
        found = nesting_problem(outline)
        return found[1] if found else None


def values_before(context: Context, column: str) -> dict[str, list[tuple[date, Any]]]:
    """Gives, by tag key, each day from which a tag's column is modified and its value before, after the import."""
    field = Tag._meta.get_field(column)
    stored = context.stored(Modification).filter(column=column, sif=None).exclude(tag=None)
    rows = list(stored.values_list("tag__key", "modified_from", "value_before"))
    if matcher := context.matchers.get(Modification):
        for values in (matcher.complete(index) for index in matcher.new.values() if index not in matcher.refused):
            if values["column"] == column and values["tag"] and not values["sif"]:
                rows.append((values["tag"], values["modified_from"], values["value_before"]))
    changes = defaultdict(list)
    for key, day, text in sorted(rows):
        changes[key].append((day, from_text(field, text)))
    if context.effective and (tags := context.matchers.get(Tag)):
        for update in tags.updates:
            if column in update.before:
                changes[context.names(Tag).keys[update.pk]].append((context.effective, update.before[column]))
    return dict(changes)
