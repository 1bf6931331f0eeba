"""Every kind of table, in the order in which they depend on each other."""

from dataclasses import dataclass
from typing import Any

from sis_assessment.models import Period
from sis_core.errors import Refusal
from sis_core.models import Facility, Role
from sis_core.tables.body import heading_key
from sis_events.models import Bypass, Demand, ModeRule, Notification, Standby, TestRecord
from sis_exchange.kinds.columns import Column
from sis_register.models import Element, Group, IntervalChange, Sif, Subsystem, Tag

# Fields that the product keeps for itself.
_NOT_FOR_TABLES = {"id", "reviewed_by", "reviewed_at", "source_change", "position", "code"}
# The fields that tables of 0.2.0 lack. They stand last, so that no earlier column moves.
_ADDED_LATER: dict[Any, set[str]] = {
    Facility: {"records_from", "default_beta", "look_back_months"},
    Group: {"beta", "useful_life_years", "sifs_are_typical", "tested_with"},
    Subsystem: {"beta_reassessed_on", "beta_reassessment"},
    TestRecord: {"explained_by"},
}


@dataclass(frozen=True, eq=False)
class Kind:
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
    def headings(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def exported_headings(self) -> list[list[str]]:
        """The headings of an export, by this release and by earlier ones."""
        return [self.headings, [column.name for column in self.columns if not _is_added_later(column)]]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


def _is_added_later(column: Column) -> bool:
    return column.field in _ADDED_LATER.get(column.model_field.model, ())


def _columns(model: Any, required: str = "", without: str = "", **renamed: str) -> tuple[Column, ...]:
    """The required columns, then every other field that users can edit."""
    fields = {
        renamed.get(field.name, field.name): field
        for field in model._meta.fields
        if field.editable and field.name not in {*_NOT_FOR_TABLES, *without.split()}
    }
    first = [Column(name, fields.pop(name), required=True) for name in required.split()]
    others = [Column(name, field) for name, field in fields.items()]
    return (*first, *sorted(others, key=_is_added_later))


def _element_columns() -> tuple[Column, ...]:
    subsystem = _columns(Subsystem, "sif subsystem voting", name="subsystem")
    return (*subsystem[:3], *_columns(Element, "channel tag", without="subsystem"), *subsystem[3:])


KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "groups",
            "Equipment groups",
            "Design rates and test intervals",
            Group,
            ("group",),
            _columns(Group, "group design_rate design_interval_months", name="group"),
        ),
        Kind(
            "periods",
            "Observation periods",
            "When each group's periods start",
            Period,
            ("group", "start"),
            _columns(Period, "group start"),
        ),
        Kind(
            "tags",
            "Tags",
            "Each tag's group and time in service",
            Tag,
            ("tag",),
            _columns(Tag, "tag group in_service", name="tag"),
        ),
        Kind("sifs", "SIFs", "Required SIL and other SRS data", Sif, ("sif",), _columns(Sif, "sif sil", name="sif")),
        Kind(
            "sif-elements",
            "SIF elements",
            "Subsystems, voting, and the tags in each channel",
            Element,
            ("sif", "subsystem", "tag"),
            _element_columns(),
        ),
        Kind(
            "notifications",
            "Notifications",
            "Failure reports, also as SAP and Maximo list them",
            Notification,
            ("notification",),
            _columns(Notification, "notification tag date", name="notification"),
        ),
        Kind(
            "tests",
            "Tests",
            "Proof tests and partial tests",
            TestRecord,
            ("tag", "date", "kind"),
            _columns(TestRecord, "tag date result"),
        ),
        Kind(
            "bypasses", "Bypasses", "When tags were bypassed", Bypass, ("tag", "start"), _columns(Bypass, "tag start")
        ),
        Kind(
            "demands",
            "Demands",
            "Real, spurious and planned activations",
            Demand,
            ("sif", "date", "kind"),
            _columns(Demand, "sif date kind"),
        ),
        Kind(
            "standby",
            "Standby spells",
            "When tags gathered no operating time",
            Standby,
            ("tag", "standby_start"),
            _columns(Standby, "tag standby_start", start="standby_start", end="standby_end"),
        ),
        Kind(
            "interval-changes",
            "Interval changes",
            "Earlier test intervals, with their dates",
            IntervalChange,
            ("group", "tag", "effective"),
            _columns(IntervalChange, "group effective"),
        ),
        Kind(
            "mode-rules",
            "Classification rules",
            "The facility's own rules for suggested classes",
            ModeRule,
            ("equipment_type", "failure_mode"),
            _columns(ModeRule, "failure_mode effect"),
        ),
        Kind(
            "settings",
            "Settings",
            "The facility's name and settings, in one row",
            Facility,
            (),
            _columns(Facility, name="facility_name", description="facility_description"),
        ),
    )
}


def kind_named(name: str) -> Kind:
    for kind in KINDS.values():
        if heading_key(kind.name) == heading_key(name):
            return kind
    raise Refusal(f"There is no kind of table {name!r}. Kinds: {', '.join(KINDS)}.")
