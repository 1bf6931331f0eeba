"""Matching the rows of one kind with the stored records, by natural key."""

from collections.abc import Iterator
from functools import cache, cached_property
from itertools import repeat
from typing import Any, ClassVar, NamedTuple

from sis_core import access
from sis_core.models import NamedRecord, Versioned, natural_key
from sis_core.tables.base import shorten
from sis_exchange.checking.context import Context
from sis_exchange.checking.rows import Rows
from sis_exchange.kinds import KINDS, Column, Type
from sis_exchange.reading import ABSENT, Invalid
from sis_exchange.reading.cells import shown

Values = dict[str, Any]  # by field; a reference is the key of what it refers to
Key = tuple[Any, ...]

FEW_TAGS = 500


class Update(NamedTuple):
    row: int
    pk: int
    values: Values
    before: Values


class Matcher:
    """After `run`, `new` and `updates` say what to write. Subclasses add the rules of their kind."""

    # An empty cell leaves these as they are: the product is where they are usually entered.
    kept_if_empty: ClassVar[tuple[str, ...]] = ()
    also_stored: ClassVar[tuple[str, ...]] = ()
    may_skip_tags: ClassVar[bool] = False

    def __init__(self, rows: Rows, context: Context, model: Any = None) -> None:
        self.rows, self.context = rows, context
        self.model = model or rows.kind.model
        self.fields: dict[str, Column] = {
            column.field: column for column in rows.kind.columns if column.model_field.model is self.model
        }
        self.columns = {field: values for field, values in rows.columns.items() if field in self.fields}
        self.targets = {field: column.target for field, column in self.fields.items() if column.type == Type.REFERENCE}
        self.key_fields: tuple[str, ...] = getattr(self.model, "key_fields", ())
        self.skipped: set[int] = set()
        self.refused: set[int] = set()
        self.new: dict[Key, int] = {}
        self.updates: list[Update] = []
        self.unchanged = self.repeated = 0

    def run(self) -> None:
        self.prepare()
        for field in self.targets.keys() & self.columns.keys():
            self.resolve(field)
        self._report_invalid()
        self._collect()
        self._compare()
        if self.model.problems is not Versioned.problems:
            for index in self.new.values():
                self._check(index, self.complete(index))
        self.finish()
        self._check_role()

    def prepare(self) -> None:
        self.fill_empty_cells()

    def merge(self, first: int, other: int) -> None:
        """Two rows have one key."""
        for field, values in self.columns.items():
            if values[first] is ABSENT:
                values[first] = values[other]
            elif field != "name" and values[other] is not ABSENT and values[other] != values[first]:
                self.conflict(first, other, field)

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        """May alter `changes`, which is what the row would change in the stored record."""
        for field in self.kept_if_empty:
            if field in changes and not changes[field]:
                del changes[field]
                self.warn(
                    index,
                    field,
                    f"The stored “{shorten(shown(stored[field]))}” is kept: an empty cell does not erase it.",
                )

    def finish(self) -> None:
        """Checks that need all rows."""

    def complete(self, index: int) -> Values:
        """The values of a new record."""
        return self._defaults | self.given(index)

    def given(self, index: int) -> Values:
        return {field: value for field, values in self.columns.items() if (value := values[index]) is not ABSENT}

    def label(self, index: int) -> str:
        kind = self.rows.kind
        names = (self.rows.written(index, kind.column(name).field) for name in kind.key)
        return ", ".join(filter(None, names)) or kind.title

    def refuse(self, index: int, field: str, message: str) -> None:
        self.refused.add(index)
        self.rows.report(self.context.errors, index, field, message)

    def warn(self, index: int, field: str, message: str) -> None:
        self.rows.report(self.context.warnings, index, field, message)

    def conflict(self, first: int, other: int, field: str) -> None:
        what, there = self.model._meta.verbose_name, shorten(self.rows.written(first, field) or "")
        where = self.rows.cite(first, other)
        self.refuse(
            other, field, f"The same {what} stands twice with different values. Expected “{there}” as in {where}."
        )

    def fill_empty_cells(self) -> None:
        for field, values in self.columns.items():
            if (empty := self.fields[field].empty) is not None and None in values:
                values[:] = [empty if value is None else value for value in values]

    def resolve(self, field: str) -> None:
        """Turns the names in a column into keys, and reports those that nothing has."""
        target, values = self.targets[field], self.columns[field]
        names = self.context.names(target)
        keys = {name: natural_key(name) if isinstance(name, str) else name for name in set(values)}
        unknown: set[Any] = {name for name, key in keys.items() if isinstance(name, str) and key not in names.spellings}
        skippable = self.may_skip_tags and field == "tag"
        unknown |= {name for name in keys if skippable and isinstance(name, Invalid) and not name.written}
        table = next(kind.name for kind in KINDS.values() if kind.model is target)
        # Its own table could not be read: that error is enough.
        excused = table in self.context.unread_kinds or ("" in self.context.unread_kinds and not names.spellings)
        plural = target._meta.verbose_name_plural
        suggested: dict[str, str] = {}
        for index, name in enumerate(values) if unknown else ():
            if name not in unknown:
                continue
            if skippable and not excused:
                self.context.unknown_tags[shown(name)] += 1
            if skippable and self.context.skip_unknown_tags:
                self.skipped.add(index)
            elif excused or isinstance(name, Invalid):
                self.refused.add(index)
            else:
                if name not in suggested:
                    near = names.near(keys[name], search=len(suggested) < FEW_TAGS)
                    hint = f" Is it “{near}”?" if near else ""
                    suggested[name] = f"Expected one of the {plural} in the register or in this import.{hint}"
                self.refuse(index, field, suggested[name])
        values[:] = map(keys.__getitem__, values)

    def keys(self) -> Iterator[Key]:
        parts: list[Any] = []
        for field in self.key_fields:
            if field == "key":
                parts.append(natural_key(name) if isinstance(name, str) else name for name in self.columns["name"])
            else:
                empty = self.fields[field].empty if field in self.fields else None
                parts.append(
                    [
                        empty if each is ABSENT else each
                        for each in self.columns.get(field, repeat(empty, len(self.rows)))
                    ]
                )
        return zip(*parts, strict=True) if parts else repeat((), len(self.rows))

    def stored(self) -> Iterator[tuple[Key, Values]]:
        records = self.context.stored(self.model)
        if self.may_skip_tags and "tag" in self.key_fields and len(tags := set(self.columns["tag"])) < FEW_TAGS:
            ids = self.context.names(self.targets["tag"]).ids
            records = records.filter(tag__in=[ids[tag] for tag in tags if tag in ids])
        fields = list(dict.fromkeys(["pk", *self.key_fields, *self.fields, *self.also_stored]))
        references = [(field, self.context.names(target).keys) for field, target in self.targets.items()]
        for row in records.values_list(*fields).iterator(5000):
            values = dict(zip(fields, row, strict=True))
            for field, keys in references:
                values[field] = keys[values[field]]
            yield tuple([values[field] for field in self.key_fields]), values

    @cached_property
    def _defaults(self) -> Values:
        return {field: column.empty for field, column in self.fields.items()}

    def _report_invalid(self) -> None:
        for field, values in self.columns.items():
            if Invalid in map(type, values):
                for index, value in enumerate(values):
                    if type(value) is Invalid and index not in self.skipped:
                        self.refuse(index, field, value.message)

    def _collect(self) -> None:
        left_out = self.refused | self.skipped
        spellings = self.context.names(self.model).spellings if _is_referred_to(self.model) else None
        for index, key in enumerate(self.keys()):
            # A row with an error still names its record, so that rows which refer to it are not blamed too.
            if spellings is not None and isinstance(name := self.columns["name"][index], str):
                spellings.setdefault(key if len(key) > 1 else key[0], name)
            if index not in left_out and (first := self.new.setdefault(key, index)) != index:
                self.repeated += 1
                self.merge(first, index)
        self.collected()

    def collected(self) -> None:
        """Rows with one key have been merged, and none is compared yet."""

    def _compare(self) -> None:
        compared = [(field, values) for field, values in self.columns.items() if field not in self.key_fields]
        compared = [(field, values) for field, values in compared if field != "name" or "key" not in self.key_fields]
        for key, stored in self.stored() if self.new else ():
            if (index := self.new.pop(key, None)) is None:
                continue
            changes = {
                field: value
                for field, values in compared
                if (value := values[index]) != stored[field] and value is not ABSENT and not _same(value, stored[field])
            }
            if changes:
                self.revise(index, stored, changes)
            if changes:
                self._check(index, stored | changes)
                self.updates.append(Update(index, stored["pk"], changes, {field: stored[field] for field in changes}))
            else:
                self.unchanged += 1

    @cached_property
    def _scratch(self) -> Any:
        """One instance serves all rows: making a million would take most of the time."""
        return self.model()

    def _check(self, index: int, values: Values) -> None:
        vars(self._scratch).update(values)
        for field, message in self._scratch.problems().items():
            self.refuse(index, field, message)

    def _check_role(self) -> None:
        context, role = self.context, self.model.write_role
        written = [*self.new.values(), *(update.row for update in self.updates)]
        if written and context.facility and not access.may(context.user, context.facility, role):
            message = f"Changing {self.model._meta.verbose_name_plural} needs the role “{role.label}”."
            for source in {self.rows.origin(index)[0] for index in written}:
                context.errors.add(source, message)


@cache
def _is_referred_to(model: Any) -> bool:
    return issubclass(model, NamedRecord) and model is not KINDS["notifications"].model


def _same(value: Any, stored: Any) -> bool:
    """Systems break lines and pad text differently, which changes nothing that was said."""
    return isinstance(value, str) and isinstance(stored, str) and value.split() == stored.split()
