from functools import partial
from typing import Any

from django import forms
from django.db.models import QuerySet

from sis_changes.models import Proposal
from sis_core.models import Facility
from sis_core.validators import Within
from sis_core.web.forms import LinesField
from sis_register.models import Group
from sis_studies.calculations.fits import FOUR_STATE_LABELS, label_with_unit
from sis_studies.calculations.options import QuantityField
from sis_studies.fit_inputs import OTHER_UNIT
from sis_studies.quantities import HOURS_IN


class StudyForm(forms.Form):
    """The name and the notes that are saved beside the editor's draft."""

    name = forms.CharField(label="Name of the study", max_length=100)
    notes = LinesField(required=False, max_length=5000, help_text="The question, the assumptions, what you concluded.")
    opened_version = forms.IntegerField(widget=forms.HiddenInput, required=False)


class ModelFileForm(forms.Form):
    file = forms.FileField(label="Model file", help_text="One model or a list of them, as a study or a SIF exports it.")


class AttachForm(forms.Form):
    proposal: forms.ModelChoiceField[Proposal] = forms.ModelChoiceField(
        None, label="Your draft proposal", empty_label=None
    )

    def __init__(self, data: Any, drafts: QuerySet[Proposal]) -> None:
        super().__init__(data)
        self.fields["proposal"].queryset = drafts  # type: ignore[attr-defined]


class FitForm(forms.Form):
    group: forms.ModelChoiceField[Group] = forms.ModelChoiceField(
        None, label="The records of the group", required=False, empty_label="None: I have a table"
    )
    file = forms.FileField(label="Or a table", required=False, help_text="CSV or Excel.")
    unit = forms.ChoiceField(
        label="The table's times are in",
        required=False,
        choices=[("", "As its headings say"), *((unit, unit) for unit in HOURS_IN), (OTHER_UNIT, "another unit")],
    )
    decimal = forms.ChoiceField(
        label="Its decimal mark",
        required=False,
        choices=[("", "Tell from the file"), ("point", "Point"), ("comma", "Comma")],
    )

    def __init__(self, *data: Any, facility: Facility, **options: Any) -> None:
        super().__init__(*data, **options)
        self.fields["group"].queryset = Group.objects.filter(facility=facility).order_by("key")  # type: ignore[attr-defined]

    def source_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.fields if name not in FOUR_STATE_LABELS]

    def clean(self) -> dict[str, object]:
        if not self.errors and bool(self.cleaned_data["group"]) == bool(self.cleaned_data["file"]):
            self.add_error("group", "Choose either a group or a table.")
        return self.cleaned_data


class FourStateForm(FitForm):
    """The form of a four-state fit. A parameter with a value is held at it, and an empty one is fitted."""

    repaired_to = forms.ChoiceField(
        label="A repair leaves a unit",
        choices=[("good", "Good: as good as new"), ("ok", "OK"), ("poor", "Poor: as bad as old")],
    )

    def __init__(self, *data: Any, **options: Any) -> None:
        super().__init__(*data, **options)
        for name in FOUR_STATE_LABELS:
            self.fields[name] = _parameter_field(name)

    def parameter_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in FOUR_STATE_LABELS]

    def fixed(self) -> dict[str, float]:
        return {name: self.cleaned_data[name] for name in FOUR_STATE_LABELS if self.cleaned_data[name] is not None}

    def clean(self) -> dict[str, object]:
        if not self.errors and len(self.fixed()) == len(FOUR_STATE_LABELS):
            self.add_error(None, "Leave at least one parameter empty, to be fitted.")
        return super().clean()


def _parameter_field(name: str) -> QuantityField:
    """Builds the field of a four-state parameter. Rates start empty, and the others where they have no effect."""
    field = partial(QuantityField, label=label_with_unit(name), required=False)
    if name.endswith("rate"):
        built = field("rate", validators=[Within(0, 1, "a rate per hour from 0 to 1")])
    elif name.startswith("jump"):
        built = field("fraction", initial=0, validators=[Within(0, 1, "a probability from 0 to 1")])
    else:
        built = field("wear", initial=1, validators=[Within(1, 100, "a multiplier from 1 to 100")])
    built.widget.attrs["placeholder"] = "Fit it"
    return built
