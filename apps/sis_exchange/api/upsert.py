"""The import, for rows that come as JSON."""

from collections.abc import Collection
from typing import Any, TypedDict

from rest_framework import serializers

from sis_core.api.fields import AnyField, Strict, effective_field, shaped, why
from sis_core.api.operations import operation
from sis_core.api.resources import InFacility
from sis_exchange.api.shapes import UpsertOutcome
from sis_exchange.findings import Findings
from sis_exchange.kinds import KINDS, Column, Kind, Type
from sis_exchange.outcome import ImportRefused
from sis_exchange.reading.cells import expectation
from sis_exchange.reading.records import source_of
from sis_exchange.services.importing import import_records

MOST_ROWS = 50_000
SOURCE = "API"
_JSON_TYPES = {Type.NUMBER: ["number"], Type.NUMBERS: ["array"], Type.FLAG: ["boolean"], Type.CODE: ["integer"]}


class _CellSchema(TypedDict):
    type: list[str]
    description: str


def _cell_schema(column: Column) -> _CellSchema:
    """Describes a column's values in JSON Schema. Text is read as in a file, so any column takes it."""
    types = [*_JSON_TYPES.get(column.type, []), "string"]
    if not column.required:
        types.append("null")
    if column.type == Type.CODE:
        types.reverse()
    return {"type": types, "description": f"Expected {expectation(column)}."}


def _table_field(kind: Kind) -> AnyField:
    row = {
        "type": "object",
        "properties": {column.name: _cell_schema(column) for column in kind.columns},
        "required": [column.name for column in kind.required],
        "additionalProperties": False,
    }
    about = f"{kind.about}. Matched by {', '.join(kind.key)}." if kind.key else f"{kind.about}."
    return shaped({"type": "array", "items": row, "maxItems": MOST_ROWS}, required=False, help_text=about)


class UpsertTables(Strict):
    why = why(required=False)
    effective = effective_field()
    dry_run = serializers.BooleanField(default=False, help_text="Checks and counts, and writes nothing.")
    skip_unknown_tags = serializers.BooleanField(default=False, help_text="Leaves out events on unknown tags.")

    def get_fields(self) -> dict[str, AnyField]:
        return super().get_fields() | {name: _table_field(kind) for name, kind in KINDS.items()}

    def validate(self, values: dict[str, object]) -> dict[str, object]:
        given = {name: values[name] for name in KINDS if name in values}
        tables = {name: rows for name, rows in given.items() if isinstance(rows, list)}
        if others := [name for name in given if name not in tables]:
            raise serializers.ValidationError(dict.fromkeys(others, "Expected a list of objects."))
        if not tables:
            raise serializers.ValidationError(f"Expected at least one of: {', '.join(KINDS)}.")
        count = sum(len(rows) for rows in tables.values())
        if count > MOST_ROWS:
            raise serializers.ValidationError(f"Expected at most {MOST_ROWS:,} rows, not {count:,}. Upload a file.")
        places = []
        for name, rows in tables.items():
            places += [f"{name}[{n}]" for n, row in enumerate(rows) if not isinstance(row, dict)]
        if places:
            raise serializers.ValidationError(dict.fromkeys(places, "Expected an object."))
        return values


def _placed(findings: Findings, kinds: Collection[str]) -> list[tuple[str, str]]:
    """Gives each message after its place in the request, such as `tests[3].date`, by table and row."""
    names = {source_of(SOURCE, name, len(kinds)): name for name in kinds}
    found = [
        (names.get(finding.source, ""), place.row or 0, finding.column, place.message)
        for finding in findings
        for place in finding.places
    ]
    return [(_place(name, row, column), message) for name, row, column, message in sorted(found)]


def _place(table: str, row: int, column: str) -> str:
    index = f"[{row - 1}]" if row else ""
    key = f".{column}" if column else ""
    return f"{table}{index}{key}"


class Upsert(InFacility):
    address = "upsert"
    topic = "Import and export"

    @operation("post", on_record=False, body=UpsertTables, returns=UpsertOutcome)
    def upsert(self, given: dict[str, Any]) -> dict[str, object]:
        """Add or update many records by their names

        All or nothing, with the rules of a file's import. Sending the same rows again changes nothing. It never
        deletes, and never overwrites a review made in sisfollow. The register's tables take an SIS responsible.
        """
        tables = {name: given[name] for name in KINDS if given.get(name)}
        try:
            outcome = import_records(
                self.user,
                self.facility,
                tables,
                given["why"] or "Sent through the API",
                source=SOURCE,
                skip_unknown_tags=given["skip_unknown_tags"],
                effective=given["effective"],
                dry_run=given["dry_run"],
            )
        except ImportRefused as refusal:
            errors: dict[str, list[str]] = {}
            for place, message in _placed(refusal.outcome.errors, tables):
                errors.setdefault(place, []).append(message)
            raise serializers.ValidationError(errors) from None
        shown = {key: value for key, value in outcome.as_json().items() if key in UpsertOutcome.model_fields}
        warnings = _placed(outcome.warnings, tables)
        shown["warnings"] = [{"field": place, "message": message} for place, message in warnings]
        return shown
