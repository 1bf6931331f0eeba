"""The serializers that routes are made from. They read and show values; saving is for the services."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, ClassVar, cast

from django.db import models
from drf_spectacular.utils import extend_schema_field
from pydantic import BaseModel
from rest_framework import serializers
from rest_framework.serializers import ValidationError

from sis_core.models import NamedRecord, natural_key
from sis_core.validators import plausible_date

AnyField = serializers.Field[Any, Any, Any, Any]

# The framework would take true for 1, "no" for false and 1.5 for a name.
_JSON_TYPES: list[tuple[Any, tuple[type, ...], str]] = [
    (serializers.BooleanField, (bool,), "true or false"),
    (serializers.FloatField | serializers.IntegerField, (int, float), "a number"),
    (serializers.CharField, (str, int), "text"),
    (serializers.DateField, (str,), "a date such as 2025-12-31"),
]


def _mistyped(field: Any, value: Any) -> Any:
    """The errors, placed as the framework places its own."""
    if isinstance(field, serializers.ListField | serializers.DictField) and isinstance(value, list | dict):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {place: found for place, inner in items if (found := _mistyped(field.child, inner))}
    wrong = (words for kind, types, words in _JSON_TYPES if isinstance(field, kind) and type(value) not in types)
    return [] if value is None else [f"Expected {words}." for words in wrong]


class Strict(serializers.Serializer[Any]):
    """Refuses unknown fields and values of the wrong JSON type, together with all other errors."""

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return super().to_internal_value(data)
        errors: dict[str, Any] = {name[:100]: [self.unknown(name)] for name in data if name not in self.fields}
        if not hasattr(data, "getlist"):  # a query or a form holds only text
            data = {name: self._or_blank(name, value) for name, value in data.items() if name in self.fields}
            errors |= {name: found for name, value in data.items() if (found := _mistyped(self.fields[name], value))}
        try:
            values = super().to_internal_value(data)
        except ValidationError as error:
            raise ValidationError(cast(dict[str, Any], error.detail) | errors) from None
        if errors:
            raise ValidationError(errors)
        return values

    def unknown(self, name: str) -> str:
        return f"This is not known. Expected one of: {', '.join(self.fields)}." if self.fields else "Expected none."

    def _or_blank(self, name: str, value: Any) -> Any:
        field = self.fields[name]
        return "" if value is None and getattr(field, "allow_blank", False) and not field.allow_null else value


class Day(serializers.DateField):
    default_error_messages = {"invalid": "Expected a date such as 2025-12-31."}

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if plausible_date not in self.validators:
            self.validators = [*self.validators, plausible_date]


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
    optional: dict[str, Any] = {} if required else {"default": "", "allow_blank": True}
    return serializers.CharField(max_length=2000, help_text=about, **optional)


def shaped(shape: Any, **options: Any) -> AnyField:
    """JSON data that a pydantic class or a JSON schema describes."""
    return extend_schema_field(shape)(type("Shaped", (serializers.JSONField,), {}))(**options)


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

    serializer_field_mapping = serializers.ModelSerializer.serializer_field_mapping | {models.DateField: Day}

    def get_field_names(self, declared_fields: Any, info: Any) -> list[str]:
        model, left_out = cast(Any, self.Meta.model), getattr(self.Meta, "left_out", ())
        names = [field.name for field in model._meta.fields if field.editable and field.name not in left_out]
        kept = [name for name in ("version", "source_file", "source_row") if hasattr(model, name)]
        return list(dict.fromkeys([*names, *declared_fields, *(name for name in kept if name not in left_out)]))

    def get_fields(self) -> dict[str, AnyField]:
        fields = super().get_fields()
        for name in self.renamed:
            fields[name].source = name
        return {self.renamed.get(name, name): field for name, field in fields.items()}

    def get_uniqueness_extra_kwargs(self, field_names: Any, declared_fields: Any, extra_kwargs: Any) -> Any:
        """The writer checks keys, under the facility's lock."""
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
        target, optional = relation_info.related_model, relation_info.model_field.null
        if not issubclass(target, NamedRecord):
            return serializers.IntegerField, {"source": f"{field_name}_id", "read_only": True, "allow_null": optional}
        about = f"The name of the {target._meta.verbose_name}."
        return Name, {"model": target, "required": not optional, "allow_null": optional, "help_text": about}


def writable_fields(shown: type[RecordSerializer], optional: bool) -> dict[str, AnyField]:
    fields = {name: field for name, field in shown().get_fields().items() if not field.read_only}
    for name, field in fields.items():
        field.required = field.required and not optional
        field.validators = [*field.validators, *([shown.checks[name]] if name in shown.checks else [])]
    return fields


@cache
def body_of(shown: type[RecordSerializer], changing: bool) -> type[Strict]:
    """What creates, or changes, a record that is shown like this."""

    class Body(Versioned if changing else Strict):  # type: ignore[misc]
        def get_fields(self) -> dict[str, AnyField]:
            return writable_fields(shown, optional=changing) | {"why": why(changing)} | super().get_fields()

        def unknown(self, name: str) -> str:
            return "This cannot be set here." if name in shown().fields else str(super().unknown(name))

    name = shown.__name__.removesuffix("Serializer")
    Body.__name__ = f"{name}Change" if changing else f"New{name}"
    return Body
