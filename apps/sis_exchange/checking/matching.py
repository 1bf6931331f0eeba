"""Matching the rows of one kind with the stored records, by natural key."""

from collections.abc import Iterable, Iterator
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

# By field, of whichever model is being matched. A reference is the key of what it refers to.
Values = dict[str, Any]
Key = tuple[Any, ...]

FEW_TAGS = 500


class Update(NamedTuple):
    """The fields that a row changes in a stored record, with the values that they had."""

    row: int
    pk: int
    values: Values
    before: Values


class Matcher:
    """Sorts rows into new, changed and unchanged records. After `run`, `new` and `updates` say what to write.

    Subclasses add the rules of their kind in `prepare`, `merge`, `collected`, `revise` and `finish`, which run in that
    order. A row is known by its index in `rows`.
    """

    # An empty cell leaves these as they are: the product is where they are usually entered.
    kept_if_empty: ClassVar[tuple[str, ...]] = ()
    also_stored: ClassVar[tuple[str, ...]] = ()
    may_skip_tags: ClassVar[bool] = False
    derives_itself: ClassVar[bool] = False  # it does for all rows at once what the model's `derive` does for one

    def __init__(self, rows: Rows, context: Context, model: Any = None) -> None:
        self.rows = rows
        self.context = context
        self.model = model or rows.kind.model
        self.fields: dict[str, Column] = {
            column.field: column for column in rows.kind.columns if column.model_field.model is self.model
        }
        self.columns = {field: values for field, values in rows.columns.items() if field in self.fields}
        self.targets = {field: column.target for field, column in self.fields.items() if column.type == Type.REFERENCE}
        self.key_fields: tuple[str, ...] = getattr(self.model, "key_fields", ())
        self.skipped: set[int] = set()
        self.refused: set[int] = set()
        self.warned: set[int] = set()
        self.new: dict[Key, int] = {}
        self.updates: list[Update] = []
        self.leaving: list[int] = []  # the ids of stored records that a modification takes out
        self.unchanged = 0
        self.repeated = 0

    def run(self) -> None:
        self.prepare()
        for field in self.targets.keys() & self.columns.keys():
            self.resolve(field)
        self._report_invalid()
        self._collect()
        self._compare()
        has_own_rules = self.model.problems is not Versioned.problems
        if has_own_rules:
            for index in self.new.values():
                self._check(index, self.complete(index))
        self.finish()
        self._check_role()

    def prepare(self) -> None:
        """Rewrites the columns before anything is looked up."""
        self.fill_empty_cells()

    def merge(self, first: int, other: int) -> None:
        """Merges a row into the first one with the same key, and refuses it where the two disagree."""
        for field, values in self.columns.items():
            if values[first] is ABSENT:
                values[first] = values[other]
            elif field != "name" and values[other] is not ABSENT and values[other] != values[first]:
                self.conflict(first, other, field)

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        """Applies the kind's rules to `changes`, which is what the row would change in the stored record, in place."""
        for field in self.kept_if_empty:
            if field in changes and not changes[field]:
                del changes[field]
                kept = shorten(shown(stored[field]))
                self.warn(index, field, f"The stored “{kept}” is kept: an empty cell does not erase it.")

    def collected(self) -> None:
        """Runs when rows with one key have been merged, and none is compared yet."""

    def finish(self) -> None:
        """Makes the checks that need all rows."""

    def complete(self, index: int) -> Values:
        """Gives the values of a new record: the row's own, and defaults for the rest."""
        return self._defaults | self.given(index)

    def given(self, index: int) -> Values:
        """Gives the values that the row itself states."""
        return {field: value for field, values in self.columns.items() if (value := values[index]) is not ABSENT}

    def unsent(self) -> set[str]:
        """Gives the fields of new records that the database can be left to fill in, which is quicker."""
        return set()

    def label(self, index: int) -> str:
        """Names the row's record for the preview."""
        kind = self.rows.kind
        names = (self.rows.written(index, kind.column(name).field) for name in kind.key)
        return ", ".join(filter(None, names)) or kind.title

    def refuse(self, index: int, field: str, message: str) -> None:
        self.refused.add(index)
        if message:  # else an open question is the error
            self.rows.report(self.context.errors, index, field, message)

    def warn(self, index: int, field: str, message: str) -> None:
        self.warned.add(index)
        self.rows.report(self.context.warnings, index, field, message)

    def conflict(self, first: int, other: int, field: str) -> None:
        """Refuses a row for contradicting the first one with its key."""
        what = self.model._meta.verbose_name
        there = shorten(self.rows.written(first, field) or "")
        where = self.rows.cite(first, other)
        message = f"The same {what} stands twice with different values. Expected “{there}” as in {where}."
        self.refuse(other, field, message)

    def fill_empty_cells(self) -> None:
        """Puts each field's default in its empty cells."""
        for field, values in self.columns.items():
            empty = self.fields[field].empty
            if empty is not None and None in values:
                values[:] = [empty if value is None else value for value in values]

    def resolve(self, field: str) -> None:
        """Turns the names in a column into keys, and reports those that nothing has."""
        values = self.columns[field]
        known = self.context.names(self.targets[field]).spellings
        keys = {name: natural_key(name) if isinstance(name, str) else name for name in set(values)}
        unknown: set[str | Invalid] = {name for name, key in keys.items() if isinstance(name, str) and key not in known}
        skippable = self.may_skip_tags and field == "tag"
        if skippable:  # a row with no tag at all can be skipped too
            unknown |= {name for name in keys if isinstance(name, Invalid) and not name.written}
        if unknown:
            self._report_unknown(field, unknown, skippable)
        values[:] = map(keys.__getitem__, values)

    def _report_unknown(self, field: str, unknown: set[str | Invalid], skippable: bool) -> None:
        """Skips or refuses each row that refers to one of the unknown names."""
        context = self.context
        target = self.targets[field]
        names = context.names(target)
        table = next(kind.name for kind in KINDS.values() if kind.model is target)
        # Its own table could not be read: that error is enough.
        excused = table in context.unread_kinds or ("" in context.unread_kinds and not names.spellings)
        plural = target._meta.verbose_name_plural
        suggested: dict[str, str] = {}
        for index, name in enumerate(self.columns[field]):
            if name not in unknown:
                continue
            if skippable and not excused:
                context.unknown_tags[shown(name)] += 1
            if skippable and context.skip_unknown_tags:
                self.skipped.add(index)
            elif excused or isinstance(name, Invalid):
                self.refused.add(index)
            else:
                if name not in suggested:
                    near = names.near(natural_key(name), search=len(suggested) < FEW_TAGS)
                    hint = f" Is it “{near}”?" if near else ""
                    suggested[name] = f"Expected one of the {plural} in the register or in this import.{hint}"
                self.refuse(index, field, suggested[name])

    def keys(self) -> Iterator[Key]:
        """Yields the key of each row."""
        if not self.key_fields:
            return repeat((), len(self.rows))
        parts = [self._key_part(field) for field in self.key_fields]
        return zip(*parts, strict=True)

    def _key_part(self, field: str) -> Iterable[Any]:
        if field == "key":
            return (natural_key(name) if isinstance(name, str) else name for name in self.columns["name"])
        empty = self.fields[field].empty if field in self.fields else None
        if field not in self.columns:
            return repeat(empty, len(self.rows))
        return [empty if value is ABSENT else value for value in self.columns[field]]

    def stored(self, only: list[str] | None = None, ids: list[int] | None = None) -> Iterator[tuple[Key, Values]]:
        """Yields the key and the values of each stored record that a row might match, or of those with these ids."""
        records = self.context.stored(self.model)
        if ids is not None:
            records = self.model.objects.filter(pk__in=ids)
        elif self.may_skip_tags and "tag" in self.key_fields:
            tags = set(self.columns["tag"])
            if len(tags) < FEW_TAGS:
                known = self.context.names(self.targets["tag"]).ids
                records = records.filter(tag__in=[known[tag] for tag in tags if tag in known])
        fields = list(dict.fromkeys(["pk", *self.key_fields, *(only or [*self.fields, *self.also_stored])]))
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
            if Invalid in map(type, values):  # many times faster than the loop, and most columns have none
                for index, value in enumerate(values):
                    if type(value) is Invalid and index not in self.skipped:
                        self.refuse(index, field, value.message)

    def _collect(self) -> None:
        """Puts the first row with each key in `new`, and merges later ones into it."""
        left_out = self.refused | self.skipped
        spellings = self.context.names(self.model).spellings if _is_referred_to(self.model) else None
        for index, key in enumerate(self.keys()):
            # A row with an error still names its record, so that rows which refer to it are not blamed too.
            if spellings is not None and isinstance(name := self.columns["name"][index], str):
                spellings.setdefault(key if len(key) > 1 else key[0], name)
            if index in left_out:
                continue
            first = self.new.setdefault(key, index)
            if first != index:
                self.repeated += 1
                self.merge(first, index)
        self.collected()

    def _compare(self) -> None:
        """Takes the rows that match a stored record out of `new`, as updates or as unchanged."""
        if not self.new:
            return
        for key, stored in self.stored():
            index = self.new.pop(key, None)
            if index is not None:
                self.update(index, stored)

    def update(self, index: int, stored: Values) -> None:
        """Notes what a row changes in its stored record, or counts it as unchanged."""
        changes = self.differences(index, stored)
        if changes:
            self.revise(index, stored, changes)
        if changes:  # unless `revise` took them all back
            self._check(index, stored | changes)
            before = {field: stored[field] for field in changes}
            self.updates.append(Update(row=index, pk=stored["pk"], values=changes, before=before))
        else:
            self.unchanged += 1

    def compare_again(self, ids: set[int]) -> bool:
        """Renews the updates of these records, which have changed since. False if it takes a whole new check."""
        rows = {update.pk: update.row for update in self.updates if update.pk in ids}
        if not self.warned.isdisjoint(rows.values()):  # a warning cannot be taken back
            return False
        self.updates = [update for update in self.updates if update.pk not in rows]
        for _, stored in self.stored(ids=list(rows)):
            self.update(rows[stored["pk"]], stored)
        return self.refused.isdisjoint(rows.values())

    def differences(self, index: int, stored: Values) -> Values:
        """Gives the row's values that are not those of the record."""
        changes = {}
        for field, values in self._compared:
            value = values[index]
            if value != stored[field] and value is not ABSENT and not _same(value, stored[field]):
                changes[field] = value
        return changes

    @cached_property
    def _compared(self) -> list[tuple[str, list[Any]]]:
        """Gives the columns that rows are not matched by. Another spelling of a name changes nothing."""
        identifying = {*self.key_fields, "name"} if "key" in self.key_fields else set(self.key_fields)
        return [(field, values) for field, values in self.columns.items() if field not in identifying]

    @cached_property
    def _scratch(self) -> Any:
        """Gives the one instance on which all rows are checked: making a million would take most of the time."""
        return self.model()

    def _check(self, index: int, values: Values) -> None:
        vars(self._scratch).update(values)
        for field, message in self._scratch.problems().items():
            self.refuse(index, field, message)

    def _check_role(self) -> None:
        context = self.context
        role = self.model.write_role
        written = [*self.new.values(), *(update.row for update in self.updates)]
        if written and context.facility and not access.may(context.user, context.facility, role):
            message = f"Changing {self.model._meta.verbose_name_plural} needs the role “{role.label}”."
            for source in {self.rows.origin(index)[0] for index in written}:
                context.errors.add(source, message)


@cache
def _is_referred_to(model: Any) -> bool:
    return issubclass(model, NamedRecord) and model is not KINDS["notifications"].model


def _same(value: Any, stored: Any) -> bool:
    """Says whether two texts differ in spacing at most. Systems break lines and pad text differently."""
    return isinstance(value, str) and isinstance(stored, str) and value.split() == stored.split()
