"""The rules for notifications, bypasses, demands and standby spells."""

import re
from typing import Any

from sis_core.models import natural_key
from sis_core.tables.base import shorten
from sis_events.models import Notification
from sis_exchange.checking.days import DayMatcher, Fit, TimedMatcher, contradict
from sis_exchange.checking.matching import Matcher, Values
from sis_exchange.kinds.codes import OPEN_LISTS
from sis_exchange.reading import ABSENT
from sis_exchange.reading.cells import shown
from sis_register.models import Tag

SAP_NUMBER_WIDTH = 12
FACTS = ("tag", "date", "text")
MOST_NOTE_CHARACTERS = 5000
_NUMBER = re.compile(r"\d+|\d{1,3}( \d{3})+")


class BypassMatcher(DayMatcher):
    may_skip_tags = True
    kept_if_empty = ("end", "compensating_measure")
    also_stored = ("version",)
    spell = ("start", "start_time", "end", "end_time")

    def fit(self, row: Values, record: Values) -> Fit:
        """Takes a row for another bypass only if one of the two was over within the day, and they disagree."""
        day = record["start"]
        end = row.get("end")
        has_time = row.get("start_time") is not None
        same_time = has_time and row["start_time"] == record["start_time"]
        if not same_time and day in (end, record["end"]):
            # Had this open row been its source, the end would have come as a later change.
            came_ended = "end" in row and end is None and record.get("version") == 1
            if came_ended or contradict(row, record, "reason") or (has_time and contradict(row, record, "end")):
                return None
        return end == record["end"], record["end"] is None

    def can_recur(self, row: Values) -> bool:
        return row.get("end") == row["start"] and row.get("end_time") is None


class DemandMatcher(DayMatcher):
    def fit(self, row: Values, record: Values) -> Fit:
        return ()


class StandbyMatcher(Matcher):
    may_skip_tags = True
    kept_if_empty = ("end",)


class NotificationMatcher(TimedMatcher):
    may_skip_tags = True
    kept_if_empty = ("repaired", "compensating_measure")
    also_stored = ("reviewed_at", "source_change", "source_values")
    spell = ("date", "time", "repaired", "repaired_time")

    def prepare(self) -> None:
        super().prepare()
        self._drop_padding()
        self._fall_back_on_assets()

    def merge(self, first: int, other: int) -> None:
        """Joins the rows of one notification from another system: SAP lists it once for each of its items."""
        for field, widest in (("time", min), ("repaired_time", max)):
            times = self.columns.get(field, [])
            if known := [times[at] for at in (first, other) if times and times[at] not in (None, ABSENT)]:
                times[first] = times[other] = widest(known)
        table = self.rows.locate(first)[0]
        if not table.from_other_system or table is not self.rows.locate(other)[0]:
            super().merge(first, other)
            return
        for field, values in self.columns.items():
            column = self.fields[field]
            ours = values[first]
            theirs = values[other]
            if field == "name" or theirs in (ours, column.empty):
                continue
            if ours == column.empty:
                values[first] = theirs
            elif field == "failure_mode":
                modes = {*ours.split(", "), theirs}
                values[first] = ", ".join(sorted(modes))
            elif field == "text":
                values[first] = ours if theirs in ours.split("\n") else f"{ours}\n{theirs}"
            else:
                self.conflict(first, other, field)
            most = column.model_field.max_length or 400
            if isinstance(values[first], str) and len(values[first]) > most:
                self.refuse(other, field, "Together, the items of this notification are too long for this column.")

    def collected(self) -> None:
        """Warns of each detection method and failure mode that is not a known one."""
        for field, known in OPEN_LISTS.items():
            values = self.columns.get(field, [])
            texts = {value for value in set(values) if isinstance(value, str) and value}
            strange = {text for text in texts if any(code not in known for code in text.split(", "))}
            if not strange:
                continue
            message = f"This {self.fields[field].label} is not a known one. It is kept as written."
            for index in self.new.values():
                if values[index] in strange:
                    self.warn(index, field, message)

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        """Keeps a review that was made in the product, and notes what has changed in the source since."""
        super().revise(index, stored, changes)
        said = self._review_columns(index)
        notes = [self._note(field, stored[field], changes[field]) for field in FACTS if field in changes]
        if stored["reviewed_at"]:
            notes += self._keep_review(stored, said, changes)
        elif not stored["classification"] or "classification" in said:
            notes = []  # nobody has reviewed it, or the file is itself the review
            if changes.get("classification") == "":
                self.warn(index, "classification", "It had a class from an earlier file, and becomes unreviewed.")
        if notes:
            all_notes = "\n".join(filter(None, [stored["source_change"], *notes]))
            changes["source_change"] = all_notes[-MOST_NOTE_CHARACTERS:]
        if changes:
            remembered = self._without_empty(stored["source_values"] | said)
            if remembered != stored["source_values"]:
                changes["source_values"] = remembered

    def complete(self, index: int) -> Values:
        values = super().complete(index)
        values["source_values"] = self._without_empty(self._review_columns(index))
        return values

    def _keep_review(self, stored: Values, said: Values, changes: Values) -> list[str]:
        """Takes the review's fields out of `changes`, and gives a note for each that the source has changed."""
        notes = []
        for field in said:
            if field not in changes:
                continue
            now = changes.pop(field)
            before = stored["source_values"].get(field, self.fields[field].empty)
            if now != before:
                kept = shorten(shown(stored[field]), 200) or "empty"
                notes.append(f"{self._note(field, before, said[field])} The review stands: {kept}.")
        return notes

    def _review_columns(self, index: int) -> Values:
        """Gives what the row says about the fields that a review decides."""
        values = {field: self.columns[field][index] for field in Notification.REVIEW_FIELDS if field in self.columns}
        return {field: value for field, value in values.items() if value is not ABSENT}

    def _without_empty(self, values: Values) -> Values:
        return {field: value for field, value in values.items() if value != self.fields[field].empty}

    def _note(self, field: str, before: Any, after: Any) -> str:
        if field == "tag":
            spellings = self.context.names(Tag).spellings
            before = spellings[before]
            after = spellings[after]
        label = self.fields[field].label.capitalize()
        return f"{label} changed in the source from {_quoted(before)} to {_quoted(after)}."

    def _fall_back_on_assets(self) -> None:
        """Takes a row's asset as its tag, where the asset is in the register and the location is not."""
        known = self.context.names(Tag).spellings
        for table, span in self.rows.spans():
            for index, asset in zip(span, table.assets or (), strict=False):
                location = natural_key(shown(self.columns["tag"][index]))
                if location not in known and isinstance(asset, str) and natural_key(asset) in known:
                    self.columns["tag"][index] = asset

    def _drop_padding(self) -> None:
        """Makes numbers that differ only in leading zeros name one notification.

        SAP pads numbers with zeros in some exports, and Excel strips them or parts the thousands.
        """
        names = self.columns["name"]
        numeric = [index for index, name in enumerate(names) if isinstance(name, str) and _NUMBER.fullmatch(name)]
        if not numeric:
            return
        keys = self.context.stored(Notification).values_list("key", flat=True)
        stored = {key for key in keys if _NUMBER.fullmatch(key)}
        for table, span in self.rows.spans():
            for index in set(numeric).intersection(span) if table.from_other_system else ():
                if names[index] not in stored:
                    names[index] = natural_key(names[index]).replace(" ", "")
        unmatched = stored - {names[index] for index in numeric}
        twins = {key.lstrip("0"): key for key in sorted(unmatched)}
        for index in numeric:
            name = names[index]
            table = self.rows.locate(index)[0]
            if name in stored:
                continue
            is_padded = table.from_other_system or (len(name) == SAP_NUMBER_WIDTH and not table.verbatim)
            if twin := twins.get(name.lstrip("0")):
                names[index] = twin
                if not is_padded:
                    self.warn(index, "name", f"Leading zeros aside it is the stored “{twin}”, and is taken for that.")
            elif is_padded:
                names[index] = name.lstrip("0") or "0"


def _quoted(value: Any) -> str:
    text = shown(value)
    return f"“{shorten(text, 300)}”" if text else "empty"
