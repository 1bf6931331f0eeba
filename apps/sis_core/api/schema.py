"""The OpenAPI description of each route, from its `Operation`."""

import inspect
import re
from functools import cache
from typing import Any

from django import forms
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse
from rest_framework import serializers

from sis_core.api.errors import Error
from sis_core.api.fields import RecordSerializer, Strict, is_serializer, shaped
from sis_core.api.operations import Operation
from sis_core.validators import Within

_ERRORS = {
    400: "The request is not valid, or a rule refuses it.",
    401: "The token is missing or not valid.",
    403: "Your role does not allow it.",
    404: "It does not exist, or you may not see it.",
}
_WRITING_ERRORS = {409: "The `version` is outdated, or the record's state does not allow it."}
_BODY_ERRORS = {413: "The body is too large.", 415: "The body has another Content-Type."}
_VERSION_ERRORS = {412: "If-Match is outdated.", 428: "Neither If-Match nor `version` is given."}
_FORM_TYPES: list[tuple[Any, dict[str, str]]] = [
    (forms.FloatField, {"type": "number"}),
    (forms.IntegerField, {"type": "integer"}),
    (forms.DateTimeField, {"type": "string", "format": "date-time"}),
    (forms.DateField, {"type": "string", "format": "date"}),
    (forms.BooleanField, {"type": "boolean"}),
]


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = "sis_core.api.authentication.TokenAuthentication"
    name = "token"
    priority = 1

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        about = "The word `Token`, a space, and your token. In the browser, being signed in is enough."
        return {"type": "apiKey", "in": "header", "name": "Authorization", "description": about}


def schema_of_form_field(field: Any) -> dict[str, Any]:
    """Gives the JSON schema of the values that a Django form field takes."""
    if choices := [value for value, _ in getattr(field, "choices", ()) if value not in ("", None)]:
        if choices == ["true", "false"]:
            return {"type": "boolean"}
        return {"type": "integer" if isinstance(choices[0], int) else "string", "enum": choices}
    limits = {"minimum": getattr(field, "min_value", None), "maximum": getattr(field, "max_value", None)}
    kind = next((schema for base, schema in _FORM_TYPES if isinstance(field, base)), {"type": "string"})
    return kind | {name: value for name, value in limits.items() if value is not None}


@cache
def page_of(row: Any) -> type[serializers.Serializer[Any]]:
    """Builds the serializer that describes one page of such rows."""
    fields = {
        "count": serializers.IntegerField(help_text="Of all pages."),
        "next": serializers.CharField(allow_null=True, help_text="The address of the next page."),
        "previous": serializers.CharField(allow_null=True),
        "results": row(many=True) if is_serializer(row) else serializers.ListField(child=shaped(row)),
    }
    return type(f"{row.__name__.removesuffix('Serializer')}Page", (serializers.Serializer,), fields)


def _errors_of(declared: Operation) -> dict[int, str]:
    """Gives the errors that a route can answer with, by status."""
    errors = dict(_ERRORS)
    if declared.method != "get":
        errors |= _WRITING_ERRORS
    if declared.body:
        errors |= _BODY_ERRORS
    if declared.versioned:
        errors |= _VERSION_ERRORS
    if "password" in getattr(declared.body, "_declared_fields", ()):
        errors[429] = "Too many wrong passwords."
    return errors


class OperationSchema(AutoSchema):
    view: Any

    @property
    def declared(self) -> Operation:
        found: Operation = getattr(self.view, self.view.action).operation.of(self.view)
        return found

    def get_tags(self) -> list[str]:
        return [self.view.topic or self.view.address.replace("-", " ").capitalize()]

    def get_operation_id(self) -> str:
        return re.sub(r"\W", "_", f"{self.view.address or 'facility'}_{self.view.action}")

    def get_summary(self) -> str:
        return self._words().partition("\n")[0].removesuffix(".")

    def get_description(self) -> str:  # type: ignore[override]
        rule = self.view.access
        role = rule.read if self.method == "GET" else rule.write
        needs = f"Least role: {role.label}." if rule.scope == "facility" else ""
        _, _, details = self._words().partition("\n")
        return f"{details.strip()}\n\n{needs}".strip()

    def get_request_serializer(self) -> Any:
        return self.declared.body

    def get_response_serializers(self) -> Any:
        declared = self.declared
        refusals = {status: OpenApiResponse(Error, about) for status, about in sorted(_errors_of(declared).items())}
        if isinstance(declared.returns, str):  # a file's media type
            return {(200, declared.returns): OpenApiResponse(bytes, "The file."), **refusals}
        shown = page_of(declared.returns) if declared.paged else declared.returns
        about = "A job is queued." if declared.status == 202 else "Done."
        return {declared.status: OpenApiResponse(shown, about), **refusals}

    def get_override_parameters(self) -> list[Any]:
        declared = self.declared
        found: list[Any] = [declared.query] if declared.query is not Strict else []
        if "{code}" in self.path:
            found.append(OpenApiParameter("code", str, "path", description="The facility's code."))
        if "{id}" in self.path:
            found.append(OpenApiParameter("id", int, "path"))
        if declared.versioned:
            about = 'The ETag that you read, such as `"3"`, unless you send `version`.'
            found.append(OpenApiParameter("If-Match", str, "header", description=about))
        if is_serializer(declared.returns) and not declared.paged and "version" in declared.returns().fields:
            found.append(
                OpenApiParameter("ETag", str, "header", description="Its version.", response=[declared.status])
            )
        if declared.filtered:
            for name, each in self.view.filter_set().base_filters.items():
                found.append(OpenApiParameter(name, schema_of_form_field(each.field), description=each.field.help_text))
        return found

    def _words(self) -> str:
        """Gives the handler's docstring, with the model's nouns in place of `{record}` and `{records}`."""
        words = inspect.getdoc(getattr(self.view, self.view.action)) or ""
        if model := getattr(self.view, "model", None):
            one, many = getattr(self.view, "nouns", None) or (model._meta.verbose_name, model._meta.verbose_name_plural)
            return words.replace("{record}", str(one)).replace("{records}", str(many))
        return words

    def _is_list_view(self, serializer: Any = None) -> bool:
        return False

    def _get_request_for_media_type(self, serializer: Any, direction: Any = "request") -> Any:
        """Describes every body as a POST's, since a PATCH has its own serializer here, which says what is required."""
        method = self.method
        self.method = "POST"
        try:
            return super()._get_request_for_media_type(serializer, direction)
        finally:
            self.method = method

    def _map_basic_serializer(self, serializer: Any, direction: Any) -> Any:
        schema = super()._map_basic_serializer(serializer, direction)
        if isinstance(serializer, Strict):
            return schema | {"additionalProperties": False}
        if isinstance(serializer, RecordSerializer):
            return schema | {"required": list(schema["properties"])}
        return schema

    def _insert_field_validators(self, field: Any, schema: Any) -> None:
        super()._insert_field_validators(field, schema)
        for check in field.validators:
            if isinstance(check, Within):
                schema |= {"minimum": check.low, "maximum": check.high}
