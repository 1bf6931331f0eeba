"""Forms for records: with the version that was opened, and the reason for the change."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time
from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from sis_core import documents
from sis_core.clock import time_text
from sis_core.dates import today
from sis_core.errors import Forbidden, Refusal
from sis_core.models import Facility, NamedRecord, natural_key
from sis_core.validators import plausible_date


class DayInput(forms.DateInput):
    input_type = "date"


class ClockInput(forms.TimeInput):
    input_type = "time"

    def format_value(self, value: Any) -> str | None:
        return time_text(value) if isinstance(value, time) else super().format_value(value)


class FigureInput(forms.NumberInput):
    def format_value(self, value: Any) -> str | None:
        """Writes a number as people do: 12 and 5e-7, not 12.0 and 5e-07."""
        if type(value) is float:
            return repr(value).removesuffix(".0").replace("e-0", "e-")
        return super().format_value(value)


class DayField(forms.DateField):
    widget = DayInput
    default_validators = [plausible_date]


def not_in_future(day: Any) -> None:
    if day > today():
        raise ValidationError("Expected today or an earlier date.")


class EffectiveField(DayField):
    """The choice between a correction, where it is left empty, and a modification from a day."""

    default_validators = [plausible_date, not_in_future]

    def __init__(self) -> None:
        about = "If the plant was changed: results of earlier dates then stay. Empty: a correction, for all dates."
        super().__init__(label="Modification from", required=False, help_text=about)


class LinesField(forms.CharField):
    """Text of several lines. Browsers send line breaks as CRLF, which would show as a change that nobody made."""

    def __init__(self, *, rows: int = 2, **options: Any) -> None:
        super().__init__(**{**options, "widget": forms.Textarea({"rows": rows})})

    def to_python(self, value: Any) -> str | None:
        text = super().to_python(value)
        return text.replace("\r\n", "\n") if text else text


class NameField(forms.CharField):
    """A record chosen by typing its name, for registers too long for a drop-down list."""

    def __init__(self, model: type[NamedRecord], facility: Facility, **options: Any) -> None:
        super().__init__(**options)
        self.records = model._default_manager.filter(facility=facility)
        self.noun = model._meta.verbose_name
        suggestions = reverse(f"{model.page}_names", args=[facility.code])
        self.widget.attrs |= {"data-suggest": suggestions, "autocomplete": "off"}

    def prepare_value(self, value: Any) -> Any:
        return self.records.filter(pk=value).first() if isinstance(value, int) else value

    def clean(self, value: Any) -> Any:
        name = super().clean(value)
        record = self.records.filter(key=natural_key(name)).first() if name else None
        if name and record is None:
            raise ValidationError(f"The register has no {self.noun} “{name}”.")
        return record


class DocumentField(forms.FileField):
    """Gives a checked `documents.Document`, or None."""

    def __init__(self, label: str, required: bool = False) -> None:
        about = f"{documents.KINDS_IN_WORDS}; {documents.LIMIT_IN_WORDS}."
        super().__init__(label=label, required=required, allow_empty_file=True, help_text=about, widget=forms.FileInput)
        self.widget.attrs |= {
            "accept": ",".join(documents.KINDS),
            "data-most-bytes": documents.MOST_BYTES,
            "data-too-large": documents.TOO_LARGE,
        }

    def clean(self, data: Any, initial: Any = None) -> documents.Document | None:
        file = super().clean(data, initial)
        return documents.read_document(file) if file else None


def _form_field(field: models.Field[Any, Any], **options: Any) -> forms.Field | None:
    """Builds the form field for a model's field, with our own widgets and wording."""
    if isinstance(field, models.DateField):
        options["form_class"] = DayField
    elif isinstance(field, models.TimeField):
        options["widget"] = ClockInput
    elif isinstance(field, models.FloatField) and not field.choices:
        options["widget"] = FigureInput
    elif isinstance(field, models.TextField):
        options["form_class"] = LinesField
    elif field.choices and (field.blank or not field.has_default()):
        options["choices"] = field.get_choices(blank_choice=[("", "Not given" if field.blank else "Choose…")])
    return field.formfield(**options)


class RecordForm(forms.ModelForm[Any]):
    """Gathers values. Saving them is for a service: see `sis_core.web.editing`."""

    # Headings with their fields. Without any, the form is one block.
    sections: ClassVar[dict[str, list[str]]] = {}
    # The headings of the sections that few need. Each is closed while its fields are empty.
    folded: ClassVar[tuple[str, ...]] = ()

    opened_version = forms.IntegerField(widget=forms.HiddenInput)
    why = forms.CharField(label="Reason for the change", max_length=2000, help_text="Kept in the history.")

    class Meta:
        formfield_callback = _form_field

    def __init__(self, *args: Any, facility: Facility | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial["opened_version"] = self.instance.version
        if self.instance.pk is None:
            self.fields["why"].required = self.fields["opened_version"].required = False
            self.fields["why"].label = "Note for the history"
            self.fields["why"].help_text = ""
        if getattr(self.instance, "is_dated", False):
            self.fields["effective"] = EffectiveField()
        if facility:
            self.fit_to(facility)

    def fit_to(self, facility: Facility) -> None:
        """Limits the choices to the facility's own."""

    def blocks(self) -> list[tuple[str, list[forms.BoundField]]]:
        """Gives each section's heading with its fields."""
        sections = self.sections or {"": list(self._meta.fields or ())}
        return [(title, [self[name] for name in names if name in self.fields]) for title, names in sections.items()]

    def closed(self) -> list[str]:
        """Gives the headings of the folded sections that have neither a value nor an error."""
        return [
            title
            for title, fields in self.blocks()
            if title in self.folded
            and not any(field.errors or field.value() not in (None, "", False) for field in fields)
        ]

    def values(self) -> dict[str, object]:
        """Gives the checked values of the record's fields, without the disabled ones."""
        names = [name for name in self._meta.fields or () if name in self.fields and not self.fields[name].disabled]
        return {name: self.cleaned_data[name] for name in names}


@contextmanager
def errors_into(form: forms.BaseForm) -> Iterator[None]:
    """Shows what a service refuses on the form, with all that the user typed still in it."""
    try:
        yield
    except ValidationError as error:
        by_field = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
        for name, messages in by_field.items():
            for message in messages:
                form.add_error(name if name in form.fields else None, message)
    except Forbidden:
        raise
    except Refusal as error:
        form.add_error(None, str(error))


def posted(request: Any) -> Any:
    """Gives the data to bind a form to: None unless the request is a POST."""
    return request.POST if request.method == "POST" else None
