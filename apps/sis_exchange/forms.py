from typing import Any, NamedTuple

from django import forms

from sis_core.models import natural_key
from sis_core.tables import limits, units
from sis_core.tables.dates import ORDERS
from sis_core.tables.numbers import MARKS
from sis_core.web.forms import EffectiveField
from sis_exchange.kinds import KINDS, Column, Kind, Type
from sis_exchange.kinds.codes import OPEN_LISTS, code_for, known_values
from sis_exchange.kinds.headings import match_heading
from sis_exchange.kinds.helpers import TAG_LISTS
from sis_exchange.models import Mapping
from sis_exchange.reading.cells import shown
from sis_exchange.reading.layouts import ASKED, ASSET
from sis_exchange.reading.tables import FileColumn, ReadingJson
from sis_exchange.services.mappings import MappingValues

KIND_CHOICES = [(kind.name, kind.title) for kind in KINDS.values()]
FROM_FILE = ("", "From the file's evidence")
AS_EMPTY = "(empty)"


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.Field):
    def __init__(self, **options: Any) -> None:
        widget = FilesInput({"data-most-bytes": limits.MOST_FILE_BYTES})
        super().__init__(widget=widget, error_messages={"required": "Choose at least one file."}, **options)


class MoreFilesForm(forms.Form):
    tables = FilesField(label="More files, or mended ones")


class UploadForm(forms.Form):
    tables = FilesField(label="Files")
    kind = forms.ChoiceField(
        label="Kind of table", choices=[("", "Recognise it from the columns"), *KIND_CHOICES], required=False
    )


class StepForm(forms.Form):
    """Every button of the preview posts this."""

    step = forms.IntegerField(min_value=0)
    action = forms.ChoiceField(choices=[(name, name) for name in ("confirm", "check", "add", "discard")])
    why = forms.CharField(label="Note for the history", max_length=2000, required=False)
    effective = EffectiveField()


class UndoForm(forms.Form):
    step = forms.IntegerField(widget=forms.HiddenInput)
    why = forms.CharField(label="Reason", max_length=2000, help_text="Kept in the history, with all that is removed.")
    remove_failures = forms.BooleanField(
        label="The failures and open matters listed above were imported in error", required=False
    )


class _CodeTable(NamedTuple):
    """The code values found under one heading."""

    heading: str
    column: Column
    fields: list[tuple[str, str]]  # a value as written, and the name of the field for its meaning


class MappingForm(forms.Form):
    """Asks what the columns and code values of one file or sheet mean."""

    step = forms.IntegerField(widget=forms.HiddenInput)
    name = forms.CharField(label="Name of this mapping", max_length=100)
    date_order = forms.ChoiceField(
        choices=[FROM_FILE, *((order, words.capitalize()) for order, words in ORDERS.items())], required=False
    )
    decimal = forms.ChoiceField(
        label="Decimal mark", choices=[FROM_FILE, *((name, name.capitalize()) for name in MARKS)], required=False
    )

    def __init__(self, data: Any, kind: Kind, reading: ReadingJson, used: Mapping | None, step: int) -> None:
        if used:
            initial = {"step": step, "name": used.name, "date_order": used.date_order, "decimal": used.decimal}
        else:
            file_name = reading["source"].rpartition("/")[2]
            initial = {"step": step, "name": file_name[:100]}
        super().__init__(data, initial=initial)
        self.kind = kind
        self.saved_codes = used.codes if used and used.kind == kind.name else {}
        self.headings = [(n, each) for n, each in enumerate(reading["columns"]) if each["id"]]
        self.codes: list[_CodeTable] = []
        choices = [("", "Leave out"), *_column_choices(kind)]
        for n, each in self.headings:
            chosen = _current_choice(kind, each, read_as_this_kind=reading["kind"] == kind.name)
            label = f"Column for {each['heading']}"
            self.fields[f"column{n}"] = _select(label, choices, chosen)
            column = kind.column(chosen) if chosen in kind.headings else None
            if column and column.type in (Type.CODE, Type.FLAG) and known_values(column):
                fields = self._code_fields(n, column, each["values"])
                self.codes.append(_CodeTable(heading=each["heading"], column=column, fields=fields))

    def column_rows(self) -> list[tuple[FileColumn, forms.BoundField]]:
        return [(each, self[f"column{n}"]) for n, each in self.headings]

    def code_tables(self) -> list[tuple[str, list[tuple[str, forms.BoundField]]]]:
        """Gives each heading that has code values, with each value and the field for its meaning."""
        tables = []
        for table in self.codes:
            rows = [(value, self[name]) for value, name in table.fields]
            if rows:
                tables.append((table.heading, rows))
        return tables

    def clean(self) -> None:
        chosen = [self.cleaned_data.get(f"column{n}", "").partition(" ")[0] for n, _ in self.headings]
        if missing := [
            column.name for column in self.kind.lacking(chosen) if (self.kind.name, column.name) not in ASKED
        ]:
            self.add_error(None, f"Choose which of the file's columns holds: {', '.join(missing)}.")
        if twice := sorted({name for name in chosen if name and name not in TAG_LISTS and chosen.count(name) > 1}):
            self.add_error(None, f"Only one of the file's columns can be {', '.join(twice)}.")
        if not any(chosen) and not missing:
            self.add_error(None, "Choose at least one column.")

    def values(self) -> MappingValues:
        """Gives the mapping to save. Code values that this file happens to lack keep what was saved for them."""
        data = self.cleaned_data
        codes = {name: dict(saved) for name, saved in self.saved_codes.items()}
        for table in self.codes:
            for value, name in table.fields:
                meanings = codes.setdefault(table.column.name, {})
                meanings.pop(natural_key(value), None)
                if data[name]:
                    meanings[natural_key(value)] = "" if data[name] == AS_EMPTY else data[name]
        return {
            "kind": self.kind.name,
            "columns": {each["id"]: data[f"column{n}"] for n, each in self.headings},
            "codes": {name: mapped for name, mapped in codes.items() if mapped},
            "name": data["name"],
            "date_order": data["date_order"],
            "decimal": data["decimal"],
        }

    def _code_fields(self, n: int, column: Column, values: list[str]) -> list[tuple[str, str]]:
        """Adds a field for the meaning of each different value, and gives the values with their fields' names."""
        options = [(shown(value), _code_label(value, label)) for value, label in known_values(column).items()]
        if not column.required:
            options.append((AS_EMPTY, "Empty"))
        by_key = {natural_key(value): value for value in values}
        fields = []
        for turn, (key, value) in enumerate(by_key.items()):
            choices = [("", _unmapped_label(column, value)), *options]
            saved = self.saved_codes.get(column.name, {}).get(key)
            name = f"code{n}_{turn}"
            self.fields[name] = _select(f"Meaning of {value}", choices, AS_EMPTY if saved == "" else saved)
            fields.append((value, name))
        return fields


def _select(label: str, choices: list[tuple[str, str]], initial: str | None) -> forms.ChoiceField:
    widget = forms.Select({"aria-label": label})
    return forms.ChoiceField(label=label, choices=choices, initial=initial, required=False, widget=widget)


def _unmapped_label(column: Column, value: str) -> str:
    """Says what becomes of a code value if the user chooses no meaning for it."""
    code = code_for(column, value)
    if code is not None:
        return f"Recognised as {shown(code) or 'empty'}"
    return "Keep as written" if column.field in OPEN_LISTS else "Not known: choose its meaning"


def _code_label(value: object, label: str) -> str:
    if str(value).isupper() and str(value) not in label:
        return f"{value}: {label.lower()}"
    return label[0].upper() + label[1:]


def _column_choices(kind: Kind) -> list[tuple[str, str]]:
    """Lists what a heading can be mapped to: each column, in each unit that it can be given in."""
    choices = []
    for column in kind.readable:
        label = column.name
        if column.unit and column.unit.dimension == "rate":
            label += f", {column.unit.name}"
        if column.required:
            label += " (required)"
        choices.append((_choice(column, column.unit), label))
        others = units.alike(column.unit) if column.unit and not column.choices else []
        choices += [(_choice(column, unit), f"{column.name}, given as {unit.name}") for unit in others]
    if kind.name == "notifications":
        choices.append((ASSET, "tag, where the location is not one"))
    return choices


def _choice(column: Column, unit: units.Unit | None) -> str:
    """Gives a choice's value. It always says the unit, so that this holds whatever the heading seems to say."""
    return f"{column.name} ({unit.name})" if unit and not column.choices else column.name


def _current_choice(kind: Kind, heading: FileColumn, read_as_this_kind: bool) -> str:
    """Gives the choice that a heading starts with, which is "" if it names no column without fault."""
    if not read_as_this_kind:
        said = heading["heading"]
    elif heading["column"] == ASSET:
        return ASSET
    elif heading["unit"]:
        said = f"{heading['column']} ({heading['unit']})"
    else:
        said = heading["column"]
    match = match_heading(kind, said)
    if match is None or match.fault or heading.get("fault"):
        return ""
    return _choice(match.column, match.unit)
