from typing import Any

from django import forms

from sis_core.models import natural_key
from sis_core.tables import limits, units
from sis_core.tables.dates import ORDERS
from sis_core.tables.numbers import MARKS
from sis_exchange.kinds import KINDS, Column, Kind, Type
from sis_exchange.kinds.codes import OPEN_LISTS, code_for, known_values
from sis_exchange.kinds.headings import match_heading
from sis_exchange.models import Mapping
from sis_exchange.reading.cells import shown
from sis_exchange.reading.layouts import ASSET

KIND_CHOICES = [(kind.name, kind.title) for kind in KINDS.values()]
FROM_FILE = ("", "From the file's evidence")
AS_EMPTY = "(empty)"


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.Field):
    def __init__(self, **options: Any) -> None:
        widget = FilesInput({"data-most-bytes": limits.MOST_FILE_BYTES})
        super().__init__(widget=widget, error_messages={"required": "Choose at least one file."}, **options)


class UploadForm(forms.Form):
    tables = FilesField(label="Files")
    kind = forms.ChoiceField(
        label="Kind of table", choices=[("", "Recognise it from the columns"), *KIND_CHOICES], required=False
    )


class StepForm(forms.Form):
    """Every button of the preview posts this."""

    step = forms.IntegerField(min_value=0)
    action = forms.ChoiceField(choices=[(name, name) for name in ("confirm", "check", "discard")])
    why = forms.CharField(max_length=2000, required=False)


class MappingForm(forms.Form):
    """For one file or sheet of an upload, as `Reading` describes it."""

    step = forms.IntegerField(widget=forms.HiddenInput)
    name = forms.CharField(label="Name of this mapping", max_length=100)
    date_order = forms.ChoiceField(
        choices=[FROM_FILE, *((order, words.capitalize()) for order, words in ORDERS.items())], required=False
    )
    decimal = forms.ChoiceField(
        label="Decimal mark", choices=[FROM_FILE, *((name, name.capitalize()) for name in MARKS)], required=False
    )

    def __init__(self, data: Any, kind: Kind, reading: dict[str, Any], used: Mapping | None, step: int) -> None:
        initial = {"step": step, "name": used.name if used else reading["source"].rpartition("/")[2][:100]}
        initial |= {"date_order": used.date_order, "decimal": used.decimal} if used else {}
        super().__init__(data, initial=initial)
        self.kind = kind
        self.saved_codes = used.codes if used and used.kind == kind.name else {}
        self.headings = [(n, each) for n, each in enumerate(reading["columns"]) if each["id"]]
        self.codes: list[tuple[str, Column, list[tuple[str, str]]]] = []  # heading, column, [(value, field's name)]
        choices = [("", "Leave out"), *_column_choices(kind)]
        for n, each in self.headings:
            chosen = _current_choice(kind, each, reading["kind"] == kind.name)
            label = f"Column for {each['heading']}"
            self.fields[f"column{n}"] = _select(label, choices, chosen)
            column = kind.column(chosen) if chosen in kind.headings else None
            if column and column.type in (Type.CODE, Type.FLAG) and known_values(column):
                self.codes.append((each["heading"], column, self._code_fields(n, column, each["values"])))

    def column_rows(self) -> list[tuple[dict[str, Any], forms.BoundField]]:
        return [(each, self[f"column{n}"]) for n, each in self.headings]

    def code_tables(self) -> list[tuple[str, list[tuple[str, forms.BoundField]]]]:
        return [
            (heading, [(value, self[name]) for value, name in fields]) for heading, _, fields in self.codes if fields
        ]

    def clean(self) -> None:
        chosen = [self.cleaned_data.get(f"column{n}", "").partition(" ")[0] for n, _ in self.headings]
        if missing := [column.name for column in self.kind.required if column.name not in chosen]:
            self.add_error(None, f"Choose which of the file's columns holds: {', '.join(missing)}.")
        if twice := sorted({name for name in chosen if name and chosen.count(name) > 1}):
            self.add_error(None, f"Only one of the file's columns can be {', '.join(twice)}.")
        if not any(chosen) and not missing:
            self.add_error(None, "Choose at least one column.")

    def values(self) -> dict[str, Any]:
        """Code values that this file happens to lack keep what was saved for them."""
        data = self.cleaned_data
        codes = {name: dict(saved) for name, saved in self.saved_codes.items()}
        for _, column, fields in self.codes:
            for value, name in fields:
                codes.setdefault(column.name, {}).pop(natural_key(value), None)
                if data[name]:
                    codes[column.name][natural_key(value)] = "" if data[name] == AS_EMPTY else data[name]
        return {
            "kind": self.kind.name,
            "columns": {each["id"]: data[f"column{n}"] for n, each in self.headings},
            "codes": {name: mapped for name, mapped in codes.items() if mapped},
            **{name: data[name] for name in ("name", "date_order", "decimal")},
        }

    def _code_fields(self, n: int, column: Column, values: list[str]) -> list[tuple[str, str]]:
        options = [(shown(value), _code_label(value, label)) for value, label in known_values(column).items()]
        options += [] if column.required else [(AS_EMPTY, "Empty")]
        fields = []
        for turn, value in enumerate({natural_key(value): value for value in values}.values()):
            code = code_for(column, value)
            unmapped = "Keep as written" if column.field in OPEN_LISTS else "Not known: choose its meaning"
            first = unmapped if code is None else f"Recognised as {shown(code) or 'empty'}"
            saved = self.saved_codes.get(column.name, {}).get(natural_key(value))
            name = f"code{n}_{turn}"
            self.fields[name] = _select(
                f"Meaning of {value}", [("", first), *options], AS_EMPTY if saved == "" else saved
            )
            fields.append((value, name))
        return fields


def _select(label: str, choices: list[tuple[str, str]], initial: str | None) -> forms.ChoiceField:
    widget = forms.Select({"aria-label": label})
    return forms.ChoiceField(label=label, choices=choices, initial=initial, required=False, widget=widget)


def _code_label(value: Any, label: str) -> str:
    return (
        f"{value}: {label.lower()}"
        if str(value).isupper() and str(value) not in label
        else label[0].upper() + label[1:]
    )


def _column_choices(kind: Kind) -> list[tuple[str, str]]:
    choices = []
    for column in kind.columns:
        own = f", {column.unit.name}" if column.unit and column.unit.dimension == "rate" else ""
        choices.append((_choice(column, column.unit), f"{column.name}{own}{' (required)' * column.required}"))
        others = units.alike(column.unit) if column.unit and not column.choices else []
        choices += [(_choice(column, unit), f"{column.name}, given as {unit.name}") for unit in others]
    return choices + [(ASSET, "tag, where the location is not one")] * (kind.name == "notifications")


def _choice(column: Column, unit: units.Unit | None) -> str:
    """The unit is always said, so that it holds whatever the heading seems to say."""
    return f"{column.name} ({unit.name})" if unit and not column.choices else column.name


def _current_choice(kind: Kind, heading: dict[str, Any], read_as_this_kind: bool) -> str:
    if heading["column"] == ASSET and read_as_this_kind:
        return ASSET
    said = f"{heading['column']} ({heading['unit']})" if heading["unit"] else heading["column"]
    match = match_heading(kind, said if read_as_this_kind else heading["heading"])
    return _choice(match.column, match.unit) if match and not match.fault and not heading.get("fault") else ""
