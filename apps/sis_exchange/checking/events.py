"""The rules for notifications, bypasses and standby spells."""

from typing import Any

from sis_core.models import natural_key
from sis_core.tables.base import shorten
from sis_events.models import Notification
from sis_exchange.checking.matching import Matcher, Values
from sis_exchange.kinds.codes import OPEN_LISTS
from sis_exchange.reading import ABSENT
from sis_exchange.reading.cells import shown
from sis_register.models import Tag

SAP_NUMBER_WIDTH = 12
FACTS = ("tag", "date", "text")
MOST_NOTE_CHARACTERS = 5000


class BypassMatcher(Matcher):
    may_skip_tags = True
    kept_if_empty = ("end", "compensating_measure")


class StandbyMatcher(Matcher):
    may_skip_tags = True
    kept_if_empty = ("end",)


class NotificationMatcher(Matcher):
    may_skip_tags = True
    kept_if_empty = ("repaired", "compensating_measure")
    also_stored = ("reviewed_at", "source_change", "source_values")

    def prepare(self) -> None:
        super().prepare()
        self._drop_padding()
        known = self.context.names(Tag).spellings
        for table, span in self.rows.spans():
            for index, asset in zip(span, table.assets or (), strict=False):
                location = natural_key(shown(self.columns["tag"][index]))
                if location not in known and isinstance(asset, str) and natural_key(asset) in known:
                    self.columns["tag"][index] = asset

    def merge(self, first: int, other: int) -> None:
        """SAP lists a notification once for each of its items."""
        table = self.rows.locate(first)[0]
        if not table.from_other_system or table is not self.rows.locate(other)[0]:
            super().merge(first, other)
            return
        for field, values in self.columns.items():
            ours, theirs = values[first], values[other]
            if field == "name" or theirs in (ours, self.fields[field].empty):
                continue
            if ours == self.fields[field].empty:
                values[first] = theirs
            elif field == "failure_mode":
                values[first] = ", ".join(sorted({*ours.split(", "), theirs}))
            elif field == "text":
                values[first] = ours if theirs in ours.split("\n") else f"{ours}\n{theirs}"
            else:
                self.conflict(first, other, field)
            if isinstance(values[first], str) and len(values[first]) > (
                self.fields[field].model_field.max_length or 400
            ):
                self.refuse(other, field, "Together, the items of this notification are too long for this column.")

    def collected(self) -> None:
        for field, known in OPEN_LISTS.items():
            values = self.columns.get(field, [])
            strange = {
                value
                for value in set(values)
                if isinstance(value, str) and value and not known.keys() >= set(value.split(", "))
            }
            for index in self.new.values() if strange else ():
                if values[index] in strange:
                    self.warn(
                        index, field, f"This {self.fields[field].label} is not a known one. It is kept as written."
                    )

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        super().revise(index, stored, changes)
        said = self._review_columns(index)
        notes = [self._note(field, stored[field], changes[field]) for field in FACTS if field in changes]
        if stored["reviewed_at"]:
            for field in [field for field in said if field in changes]:
                before = stored["source_values"].get(field, self.fields[field].empty)
                if changes.pop(field) != before:
                    kept = shorten(shown(stored[field]), 200) or "empty"
                    notes.append(f"{self._note(field, before, said[field])} The review stands: {kept}.")
        elif not stored["classification"] or "classification" in said:
            notes = []  # nobody has reviewed it, or the file is itself the review
            if changes.get("classification") == "":
                self.warn(index, "classification", "It had a class from an earlier file, and becomes unreviewed.")
        if notes:
            changes["source_change"] = "\n".join(filter(None, [stored["source_change"], *notes]))[
                -MOST_NOTE_CHARACTERS:
            ]
        if changes and (remembered := self._without_empty(stored["source_values"] | said)) != stored["source_values"]:
            changes["source_values"] = remembered

    def complete(self, index: int) -> Values:
        return super().complete(index) | {"source_values": self._without_empty(self._review_columns(index))}

    def _review_columns(self, index: int) -> Values:
        fields = (field for field in Notification.REVIEW_FIELDS if field in self.columns)
        return {field: value for field in fields if (value := self.columns[field][index]) is not ABSENT}

    def _without_empty(self, values: Values) -> Values:
        return {field: value for field, value in values.items() if value != self.fields[field].empty}

    def _note(self, field: str, before: Any, after: Any) -> str:
        if field == "tag":
            before, after = (self.context.names(Tag).spellings[key] for key in (before, after))
        old, new = (f"“{shorten(text, 300)}”" if (text := shown(value)) else "empty" for value in (before, after))
        return f"{self.fields[field].label.capitalize()} changed in the source from {old} to {new}."

    def _drop_padding(self) -> None:
        """SAP pads numbers with zeros in some exports and Excel strips them: either way it is one notification."""
        names = self.columns["name"]
        numeric = [index for index, name in enumerate(names) if isinstance(name, str) and name.isdecimal()]
        if not numeric:
            return
        stored = {key for key in self.context.stored(Notification).values_list("key", flat=True) if key.isdecimal()}
        twins = {key.lstrip("0"): key for key in sorted(stored - {names[index] for index in numeric})}
        for index in numeric:
            name, table = names[index], self.rows.locate(index)[0]
            if name in stored:
                continue
            is_padded = table.from_other_system or (len(name) == SAP_NUMBER_WIDTH and not table.verbatim)
            if twin := twins.get(name.lstrip("0")):
                names[index] = twin
                if not is_padded:
                    self.warn(index, "name", f"Leading zeros aside it is the stored “{twin}”, and is taken for that.")
            elif is_padded:
                names[index] = name.lstrip("0") or "0"
