"""The serializers that routes are made from. They read and show values; saving is for the services."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, ClassVar, TypedDict, cast

from django.db import models
from drf_spectacular.utils import extend_schema_field
from pydantic import BaseModel
from rest_framework import serializers
from rest_framework.serializers import ValidationError

from sis_core.models import NamedRecord, natural_key
from sis_core.validators import plausible_date
from sis_core.web.forms import not_in_future

AnyField = serializers.Field[Any, Any, Any, Any]

# The framework would take true for 1, "no" for false and 1.5 for a name.
_JSON_TYPES: list[tuple[Any, tuple[type, ...], str]] = [
    (serializers.BooleanField, (bool,), "true or false"),
    (serializers.FloatField | serializers.IntegerField, (int, float), "a number"),
    (serializers.CharField, (str, int), "text"),
    (serializers.DateField, (str,), "a date such as 2025-12-31"),
    (serializers.TimeField, (str,), "a time such as 08:30"),
]


class NoValues(TypedDict):
    """What a handler is given by a route that takes neither a query nor a body."""


def _mistyped(field: object, value: object) -> list[str] | dict[object, object]:
    """Gives the errors for values of the wrong JSON type, nested as the framework nests its own."""
    if isinstance(field, serializers.ListField | serializers.DictField) and isinstance(value, list | dict):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        errors: dict[object, object] = {}
        for place, inner in items:
            if found := _mistyped(field.child, inner):
                errors[place] = found
        return errors
    if value is None:
        return []
    for kind, json_types, words in _JSON_TYPES:
        if isinstance(field, kind) and type(value) not in json_types:
            return [f"Expected {words}."]
    return []


class Strict(serializers.Serializer[Any]):
    """Refuses unknown fields and values of the wrong JSON type, together with all other errors."""

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return super().to_internal_value(data)
        errors: dict[str, Any] = {name[:100]: [self.unknown(name)] for name in data if name not in self.fields}
        if not hasattr(data, "getlist"):  # a query or a form holds only text
            data = {name: self._or_blank(name, value) for name, value in data.items() if name in self.fields}
            for name, value in data.items():
                if found := _mistyped(self.fields[name], value):
                    errors[name] = found
        try:
            values = super().to_internal_value(data)
        except ValidationError as error:
            raise ValidationError(cast(dict[str, Any], error.detail) | errors) from None
        if errors:
            raise ValidationError(errors)
        return values

    def unknown(self, name: str) -> str:
        """Gives the message for a field that is not known."""
        return f"This is not known. Expected one of: {', '.join(self.fields)}." if self.fields else "Expected none."

    def _or_blank(self, name: str, value: Any) -> Any:
        """Gives empty text in place of null, for a field that may be blank but not null."""
        field = self.fields[name]
        null_means_blank = getattr(field, "allow_blank", False) and not field.allow_null
        return "" if value is None and null_means_blank else value


class Day(serializers.DateField):
    default_error_messages = {"invalid": "Expected a date such as 2025-12-31."}

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if plausible_date not in self.validators:
            self.validators = [*self.validators, plausible_date]


@extend_schema_field({"type": "string", "pattern": r"^([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?$"})
class TimeOfDay(serializers.TimeField):
    """A local time in whole seconds. One with a zone is refused, since dropping that would move it."""

    default_error_messages = {"invalid": "Expected a local time such as 08:30 or 08:30:15."}

    def __init__(self, **options: Any) -> None:
        super().__init__(input_formats=["%H:%M", "%H:%M:%S"], **options)


class Name(serializers.CharField):
    """Refers to one of the facility's records, whatever the letter case and spacing."""

    def __init__(self, model: type[NamedRecord], **options: Any) -> None:
        self.model = model
        super().__init__(**options)

    def run_validation(self, data: Any = serializers.empty) -> Any:
        name = super().run_validation(data)
        if not name:
            return None
        record = self.model._default_manager.filter(facility=self.context["facility"], key=natural_key(name)).first()
        if record is None:
            raise ValidationError(f"The facility has no {self.model._meta.verbose_name} “{name[:100]}”.")
        return record

    def to_representation(self, value: Any) -> str:
        return str(value.name)


def is_serializer(shape: Any) -> bool:
    return isinstance(shape, type) and issubclass(shape, serializers.Serializer)


def username(allow_null: bool = True, **options: Any) -> serializers.CharField:
    return serializers.CharField(read_only=True, allow_null=allow_null, **options)


def why(required: bool = True, about: str = "The reason, for the history.") -> serializers.CharField:
    """Builds the field that takes the reason for a change."""
    if required:
        return serializers.CharField(max_length=2000, help_text=about)
    return serializers.CharField(max_length=2000, help_text=about, default="", allow_blank=True)


def effective_field() -> Day:
    """Builds the field that makes a change to the register a modification."""
    about = "The first day of a modification: results of earlier dates stay. Null for a correction, which changes them."
    return Day(default=None, allow_null=True, validators=[not_in_future], help_text=about)


def shaped(shape: Any, **options: Any) -> AnyField:
    """Builds a field of JSON data that a pydantic class or a JSON schema describes."""
    # The description is set on a class, so each shape needs a class of its own.
    field_class = type("Shaped", (serializers.JSONField,), {})
    described = extend_schema_field(shape)(field_class)
    return described(**options)


def listed(shape: type[BaseModel], **options: Any) -> serializers.ListField:
    return serializers.ListField(child=shaped(shape), **options)


class Versioned(Strict):
    version = serializers.IntegerField(required=False, min_value=0, help_text="The one you read, unless If-Match says.")


class Reasoned(Versioned):
    why = why()


class RecordSerializer(serializers.ModelSerializer[Any]):
    """Every field that users can edit, under the name of its column in the import tables."""

    renamed: ClassVar[dict[str, str]] = {}  # by the model's field
    checks: ClassVar[dict[str, Callable[[Any], None]]] = {}  # beyond the model's, for what is sent

    serializer_field_mapping = serializers.ModelSerializer.serializer_field_mapping | {
        models.DateField: Day,
        models.TimeField: TimeOfDay,
    }

    def get_field_names(self, declared_fields: Any, info: Any) -> list[str]:
        model = cast(Any, self.Meta.model)
        left_out = getattr(self.Meta, "left_out", ())
        names = [field.name for field in model._meta.fields if field.editable and field.name not in left_out]
        bookkeeping = ("version", "source_file", "source_row")
        kept = [name for name in bookkeeping if hasattr(model, name) and name not in left_out]
        return list(dict.fromkeys([*names, *declared_fields, *kept]))

    def get_fields(self) -> dict[str, AnyField]:
        fields = super().get_fields()
        for name in self.renamed:
            fields[name].source = name
        return {self.renamed.get(name, name): field for name, field in fields.items()}

    def get_uniqueness_extra_kwargs(self, field_names: Any, declared_fields: Any, extra_kwargs: Any) -> Any:
        """Adds no checks of uniqueness: the writer checks keys, under the facility's lock."""
        return extra_kwargs, {}

    def get_validators(self) -> list[Any]:
        return []

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        kind, options = super().build_standard_field(field_name, model_field)
        if isinstance(model_field, models.FloatField) and model_field.choices:  # as a choice, 1 would not be 1.0
            return serializers.FloatField, {
                "required": False,
                "help_text": "; ".join(dict(options["choices"]).values()),
            }
        options.setdefault("help_text", options.get("label"))
        return kind, options

    def build_relational_field(self, field_name: str, relation_info: Any) -> Any:
        target = relation_info.related_model
        optional = relation_info.model_field.null
        if not issubclass(target, NamedRecord):
            return serializers.IntegerField, {"source": f"{field_name}_id", "read_only": True, "allow_null": optional}
        about = f"The name of the {target._meta.verbose_name}."
        return Name, {"model": target, "required": not optional, "allow_null": optional, "help_text": about}


def writable_fields(shown: type[RecordSerializer], optional: bool) -> dict[str, AnyField]:
    """Gives the serializer's fields that a client may send, with its extra checks. `optional` makes none required."""
    fields = {name: field for name, field in shown().get_fields().items() if not field.read_only}
    for name, field in fields.items():
        field.required = field.required and not optional
        if name in shown.checks:
            field.validators = [*field.validators, shown.checks[name]]
    return fields


@cache
def body_of(shown: type[RecordSerializer], changing: bool) -> type[Strict]:
    """Builds the serializer of the body that creates, or changes, a record that is shown like this."""

    class Body(Versioned if changing else Strict):  # type: ignore[misc]
        def get_fields(self) -> dict[str, AnyField]:
            fields = writable_fields(shown, optional=changing)
            fields["why"] = why(required=changing)
            if getattr(shown.Meta.model, "is_dated", False):
                fields["effective"] = effective_field()
            return fields | super().get_fields()

        def unknown(self, name: str) -> str:
            return "This cannot be set here." if name in shown().fields else str(super().unknown(name))

    name = shown.__name__.removesuffix("Serializer")
    Body.__name__ = f"{name}Change" if changing else f"New{name}"
    return Body
