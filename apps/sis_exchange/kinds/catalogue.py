"""Every kind of table, in the order in which they depend on each other."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sis_assessment.models import Period
from sis_core.errors import Refusal
from sis_core.models import Facility, Role
from sis_core.tables.body import heading_key
from sis_events.models import Bypass, Demand, ModeRule, Notification, Standby, TestRecord
from sis_exchange.kinds.columns import Column
from sis_exchange.kinds.helpers import HELPERS, RRF_COLUMN, STAND_INS
from sis_register.models import Element, Group, IntervalChange, Modification, Replacement, Sif, Subsystem, Tag

# Fields that the product keeps for itself.
_NOT_FOR_TABLES = {"id", "reviewed_by", "reviewed_at", "source_change", "position", "code"}
# The fields that tables of 0.2.0 lack. They stand last, so that no earlier column moves.
_ADDED_LATER: dict[Any, set[str]] = {
    Facility: {"records_from", "default_beta", "look_back_months", "assumed_bypass_hours"},
    Group: {
        "beta",
        "useful_life_years",
        "sifs_are_typical",
        "tested_with",
        "safe_rate",
        "test_hours",
        "test_miss",
        "test_leaves_failed",
        "detected_action",
        "fixed_pfd",
        "ageing_shape",
        "ageing_scale_years",
        "test_wear",
        "overhaul_years",
    },
    Subsystem: {"beta_reassessed_on", "beta_reassessment", "ccf_repair", "common_cause"},
    Element: {"nested"},
    Tag: {"max_travel_seconds", "area", "manufacturer", "model", "serial"},
    Sif: {"area"},
    Notification: {"time", "repaired_time"},
    TestRecord: {
        "explained_by",
        "time",
        "number_in_day",
        "tester",
        "work_order",
        "as_found",
        "as_left",
        "travel_seconds",
        "typing_error",
    },
    Bypass: {"start_time", "end_time", "number_in_day", "allowed_hours", "approved_by"},
    Demand: {"time", "number_in_day"},
}


@dataclass(frozen=True, eq=False)
class Kind:
    """One kind of table. Rows with the same values in the columns of `key` are about the same record."""

    name: str
    title: str
    about: str
    model: Any
    key: tuple[str, ...]  # column names
    columns: tuple[Column, ...]

    @property
    def role(self) -> Role:
        return self.model.write_role

    @property
    def required(self) -> list[Column]:
        return [column for column in self.columns if column.required]

    @property
    def readable(self) -> tuple[Column, ...]:
        """Gives its columns, and those that a file may have beside them."""
        return (*self.columns, *HELPERS.get(self.name, ()))

    @property
    def headings(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def exported_headings(self) -> list[list[str]]:
        """Gives the rows of headings that an export of any release can have. New columns always stand last."""
        fewest = sum(not _is_added_later(column) for column in self.columns)
        return [self.headings[:count] for count in range(fewest, len(self.columns) + 1)]

    def column(self, name: str) -> Column:
        return next(column for column in self.readable if column.name == name)

    def lacking(self, present: Collection[str]) -> list[Column]:
        """Gives the required columns that are not among those named, and have no stand-in there."""
        absent = [column for column in self.required if column.name not in present]
        return [column for column in absent if STAND_INS.get((self.name, column.name), set()).isdisjoint(present)]


def _is_added_later(column: Column) -> bool:
    return column is RRF_COLUMN or column.field in _ADDED_LATER.get(column.model_field.model, ())


def _columns(model: Any, required: str = "", without: str = "", **renamed: str) -> tuple[Column, ...]:
    """Builds a model's columns: the required ones, then every other field that users can edit.

    `required` lists columns and `without` fields, with spaces between. `renamed` gives a column's name by its field.
    """
    left_out = {*_NOT_FOR_TABLES, *without.split()}
    fields = {
        renamed.get(field.name, field.name): field
        for field in model._meta.fields
        if field.editable and field.name not in left_out
    }
    first = [Column(name, fields.pop(name), required=True) for name in required.split()]
    others = [Column(name, field) for name, field in fields.items()]
    return (*first, *sorted(others, key=_is_added_later))


def _element_columns() -> tuple[Column, ...]:
    """Builds the columns of sif-elements, where an element's own stand among those of its subsystem."""
    subsystem = _columns(Subsystem, "sif subsystem voting", name="subsystem")
    required = [column for column in subsystem if column.required]
    optional = [column for column in subsystem if not column.required]
    *element, nested = _columns(Element, "channel tag", without="subsystem")
    return (*required, *element, *optional, nested)


KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            name="groups",
            title="Equipment groups",
            about="Design rates and test intervals",
            model=Group,
            key=("group",),
            columns=_columns(Group, "group design_rate design_interval_months", name="group"),
        ),
        Kind(
            name="periods",
            title="Observation periods",
            about="When each group's periods start",
            model=Period,
            key=("group", "start"),
            columns=_columns(Period, "group start"),
        ),
        Kind(
            name="tags",
            title="Tags",
            about="Each tag's group and time in service",
            model=Tag,
            key=("tag",),
            columns=_columns(Tag, "tag group in_service", name="tag"),
        ),
        Kind(
            name="sifs",
            title="SIFs",
            about="Required SIL and other SRS data",
            model=Sif,
            key=("sif",),
            columns=(*_columns(Sif, "sif sil", name="sif"), RRF_COLUMN),
        ),
        Kind(
            name="sif-elements",
            title="SIF elements",
            about="Subsystems, voting, and the tags in each channel",
            model=Element,
            key=("sif", "subsystem", "tag"),
            columns=_element_columns(),
        ),
        Kind(
            name="modifications",
            title="Modifications",
            about="What the register held before the plant was modified, as an export writes it",
            model=Modification,
            key=("modified_from", "column", "group", "tag", "sif", "element"),
            columns=_columns(Modification, "modified_from column"),
        ),
        Kind(
            name="notifications",
            title="Notifications",
            about="Failure reports, also as SAP and Maximo list them",
            model=Notification,
            key=("notification",),
            columns=_columns(Notification, "notification tag date", name="notification"),
        ),
        Kind(
            name="tests",
            title="Tests",
            about="Proof tests and partial tests",
            model=TestRecord,
            key=("tag", "date", "kind"),
            columns=_columns(TestRecord, "tag date result"),
        ),
        Kind(
            name="bypasses",
            title="Bypasses",
            about="When tags were bypassed",
            model=Bypass,
            key=("tag", "start"),
            columns=_columns(Bypass, "tag start"),
        ),
        Kind(
            name="demands",
            title="Demands",
            about="Real, spurious and planned activations",
            model=Demand,
            key=("sif", "date", "kind"),
            columns=_columns(Demand, "sif date kind"),
        ),
        Kind(
            name="standby",
            title="Standby spells",
            about="When tags gathered no operating time",
            model=Standby,
            key=("tag", "standby_start"),
            columns=_columns(Standby, "tag standby_start", start="standby_start", end="standby_end"),
        ),
        Kind(
            name="replacements",
            title="Replacements",
            about="When tags were replaced or overhauled",
            model=Replacement,
            key=("tag", "date"),
            columns=_columns(Replacement, "tag date kind"),
        ),
        Kind(
            name="interval-changes",
            title="Interval changes",
            about="Earlier test intervals, with their dates",
            model=IntervalChange,
            key=("group", "tag", "effective"),
            columns=_columns(IntervalChange, "group effective"),
        ),
        Kind(
            name="mode-rules",
            title="Classification rules",
            about="The facility's own rules for suggested classes",
            model=ModeRule,
            key=("equipment_type", "failure_mode"),
            columns=_columns(ModeRule, "failure_mode effect"),
        ),
        Kind(
            name="settings",
            title="Settings",
            about="The facility's name and settings, in one row",
            model=Facility,
            key=(),
            columns=_columns(Facility, name="facility_name", description="facility_description"),
        ),
    )
}


def kind_named(name: str) -> Kind:
    """Gives the kind with that name, however its letter case and punctuation are written, or refuses."""
    for kind in KINDS.values():
        if heading_key(kind.name) == heading_key(name):
            return kind
    raise Refusal(f"There is no kind of table {name!r}. Kinds: {', '.join(KINDS)}.")
