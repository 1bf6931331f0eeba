"""The form that edits several groups, tags or SIFs. It is made from the form that edits one."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError

from sis_core.models import Facility, NamedRecord
from sis_core.tables.base import shorten
from sis_core.web.forms import EffectiveField, RecordForm
from sis_core.web.tags import plain

ONE_EACH = ("name", "serial")  # no two records share these
UNCHANGED = "Leave as it is"
MOST_VALUES_SHOWN = 3


class Row(NamedTuple):
    field: forms.BoundField
    now: str  # the values that the records have, in words
    emptying: forms.BoundField | None


class Section(NamedTuple):
    heading: str
    rows: list[Row]
    is_open: bool


def read_versions(text: str) -> dict[int, int]:
    """Reads the version of each record that the user saw, by its id."""
    return {int(pk): int(version) for pk, version in re.findall(r"\b([0-9]{1,18}):([0-9]{1,9})\b", text)}


class BulkForm(forms.Form):
    """A field that is left empty changes nothing. Emptying a value takes a tick of its own."""

    opened = forms.CharField(widget=forms.HiddenInput)
    why = forms.CharField(label="Reason for the change", max_length=2000, help_text="Kept in the history of each.")

    def __init__(self, data: Any, single: type[RecordForm], facility: Facility, records: Sequence[NamedRecord]) -> None:
        super().__init__(data, initial={"opened": " ".join(f"{each.pk}:{each.version}" for each in records)})
        self.single = single(facility=facility)
        self.records = records
        self.names = [name for name in self.single._meta.fields or () if name not in ONE_EACH]
        self.fields["effective"] = EffectiveField()
        for name in self.names:
            own = self.single.fields[name]
            if not own.required and not isinstance(own, forms.BooleanField):
                label = f"Empty {own.label} in all"
                widget = forms.CheckboxInput({"aria-label": label})
                self.fields[f"empty_{name}"] = forms.BooleanField(label=label, required=False, widget=widget)
            self.fields[name] = _optional(own)

    def sections(self) -> list[Section]:
        sections = []
        for heading, names in self.single.sections.items():
            rows = [self._row(name) for name in names if name in self.names]
            is_touched = any(row.field.data or (row.emptying and row.emptying.data) for row in rows)
            sections.append(Section(heading, rows, is_open=is_touched or heading not in self.single.folded))
        return sections

    def clean(self) -> None:
        for name in self.names:
            if self._is_given(name) and self.cleaned_data.get(f"empty_{name}"):
                self.add_error(name, "Give a new value, or tick “Empty it”, but not both.")
        if not self.errors and not self.values():
            raise ValidationError("Give a new value in at least one field.")

    def values(self) -> dict[str, object]:
        """Gives the values that are to change, by field."""
        values = {}
        for name in self.names:
            if self._is_given(name):
                values[name] = self.cleaned_data[name]
            elif self.cleaned_data.get(f"empty_{name}"):
                values[name] = None if self.records[0]._meta.get_field(name).null else ""
        return values

    def _is_given(self, name: str) -> bool:
        return self.cleaned_data.get(name) not in (None, "")

    def _row(self, name: str) -> Row:
        shown = f"get_{name}_display"
        held = [getattr(each, shown)() if hasattr(each, shown) else getattr(each, name) for each in self.records]
        counts = Counter("empty" if value in (None, "") else shorten(plain(value), 40) for value in held)
        words = [f"{text} ({count:,})" if len(counts) > 1 else text for text, count in counts.most_common()]
        now = ", ".join(words[:MOST_VALUES_SHOWN]) + (", …" if len(words) > MOST_VALUES_SHOWN else "")
        can_be_emptied = f"empty_{name}" in self.fields and list(counts) != ["empty"]
        return Row(self[name], now, emptying=self[f"empty_{name}"] if can_be_emptied else None)


def _optional(field: forms.Field) -> forms.Field:
    """Gives a field of the single form as one that can be left as it is."""
    if isinstance(field, forms.BooleanField):
        choices = [("", UNCHANGED), ("yes", "Yes"), ("no", "No")]
        field = forms.TypedChoiceField(
            label=field.label, help_text=field.help_text, choices=choices, coerce="yes".__eq__
        )
    elif isinstance(field, forms.ModelChoiceField):
        field.empty_label = UNCHANGED
    elif isinstance(field, forms.ChoiceField):
        offered: Any = field.choices
        field.choices = [("", UNCHANGED), *(choice for choice in offered if choice[0] != "")]
    field.required = False
    field.initial = None
    # These explain an empty value, which here means no change.
    field.help_text = re.sub(r"(Empty|Not given): .*?(\.(?= |$)|$)", "", str(field.help_text)).strip()
    return field
