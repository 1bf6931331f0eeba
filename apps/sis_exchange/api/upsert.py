"""The import, for rows that come as JSON."""

from typing import Any

from rest_framework import serializers

from sis_core.api.fields import AnyField, Strict, shaped, why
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


def _cell_schema(column: Column) -> dict[str, Any]:
    """Text is read as in a file, so any column takes it."""
    types = [*_JSON_TYPES.get(column.type, []), "string", *["null"] * (not column.required)]
    types = types[::-1] if column.type == Type.CODE else types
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
    dry_run = serializers.BooleanField(default=False, help_text="Checks and counts, and writes nothing.")
    skip_unknown_tags = serializers.BooleanField(default=False, help_text="Leaves out events on unknown tags.")

    def get_fields(self) -> dict[str, AnyField]:
        return super().get_fields() | {name: _table_field(kind) for name, kind in KINDS.items()}

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        tables = {name: values[name] for name in KINDS if name in values}
        if others := [name for name, rows in tables.items() if not isinstance(rows, list)]:
            raise serializers.ValidationError(dict.fromkeys(others, "Expected a list of objects."))
        if not tables:
            raise serializers.ValidationError(f"Expected at least one of: {', '.join(KINDS)}.")
        if (count := sum(map(len, tables.values()))) > MOST_ROWS:
            raise serializers.ValidationError(f"Expected at most {MOST_ROWS:,} rows, not {count:,}. Upload a file.")
        places = [f"{name}[{n}]" for name in tables for n, row in enumerate(tables[name]) if not isinstance(row, dict)]
        if places:
            raise serializers.ValidationError(dict.fromkeys(places, "Expected an object."))
        return values


def _placed(findings: Findings, tables: dict[str, Any]) -> list[tuple[str, str]]:
    """In the order of the request, each with a place such as `tests[3].date`."""
    names = {source_of(SOURCE, name, len(tables)): name for name in tables}
    found = [
        (names.get(finding.source, ""), place.row or 0, finding.column, place.message)
        for finding in findings
        for place in finding.places
    ]
    return [
        (name + f"[{row - 1}]" * bool(row) + f".{column}" * bool(column), message)
        for name, row, column, message in sorted(found)
    ]


class Upsert(InFacility):
    address, topic = "upsert", "Import and export"

    @operation("post", on_record=False, body=UpsertTables, returns=UpsertOutcome)
    def upsert(self, given: dict[str, Any]) -> dict[str, Any]:
        """Add or update many records by their names

        All or nothing, with the rules of a file's import. Sending the same rows again changes nothing. It never
        deletes, and never overwrites a review made in sisfollow. The register's tables take an SIS responsible.
        """
        tables = {name: rows for name in KINDS if (rows := given.pop(name, None))}
        reason = given.pop("why") or "Sent through the API"
        try:
            outcome = import_records(self.user, self.facility, tables, reason, source=SOURCE, **given)
        except ImportRefused as refusal:
            errors: dict[str, list[str]] = {}
            for place, message in _placed(refusal.outcome.errors, tables):
                errors.setdefault(place, []).append(message)
            raise serializers.ValidationError(errors) from None
        shown = {key: value for key, value in outcome.as_json().items() if key in UpsertOutcome.model_fields}
        return shown | {"warnings": [{"field": at, "message": text} for at, text in _placed(outcome.warnings, tables)]}
