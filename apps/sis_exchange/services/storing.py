"""Carrying out a plan. All that can be done before the facility's lock is taken is done by `stage`."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, repeat
from typing import Any, NamedTuple, TypeVar

from sis_core.database import as_columns, insert_columns
from sis_core.models import Facility, Versioned
from sis_core.services.writing import Writer
from sis_exchange.checking import Plan
from sis_exchange.checking.matching import Matcher, Values
from sis_exchange.checking.names import Names

T = TypeVar("T")

BATCH = 20_000
UPDATE_BATCH = BATCH // 20
MOST_AHEAD = 200_000  # rows of each kind; more would take too much memory, and are built as they are written


class Batch(NamedTuple):
    """New records of one kind, by column, as the database takes them. A reference is still a key."""

    size: int
    columns: dict[str, list[Any]]


Staged = dict[Matcher, Iterator[Batch]]


def stage(plan: Plan) -> Staged:
    """Builds the rows of the plan's new records."""
    return {matcher: built_ahead(_batches(matcher), BATCH) for matcher in plan.matchers.values()}


def built_ahead(batches: Iterator[T], size: int) -> Iterator[T]:
    """Gives the batches, each of this many rows, with the first ones built now."""
    return chain(list(islice(batches, MOST_AHEAD // size)), batches)


def store(writer: Writer, plan: Plan, progress: Callable[[float], None], staged: Staged | None = None) -> None:
    """Writes the plan's new and changed records, and tells `progress` what share of them is done."""
    total = sum(len(matcher.new) + len(matcher.updates) for matcher in plan.matchers.values())
    done = 0
    for matcher in plan.matchers.values():
        for count in _store_kind(writer, matcher, staged[matcher] if staged else _batches(matcher)):
            done += count
            progress(done / total)


def _store_kind(writer: Writer, matcher: Matcher, batches: Iterator[Batch]) -> Iterator[int]:
    """Writes one kind of record in batches, and yields the size of each."""
    if matcher.model is Facility:
        for update in matcher.updates:
            writer.update(writer.facility, update.values)
        return
    for record in matcher.model.objects.filter(pk__in=matcher.leaving):
        writer.delete(record)
    if not matcher.new and not matcher.updates:
        return
    # Read again, since the kinds before this one have added to them.
    ids = {f"{field}_id": Names(target, writer.facility).ids for field, target in matcher.targets.items()}
    for size, columns in batches:
        act = writer.count_created(matcher.model, size)
        sent: dict[str, Iterable[Any]] = dict(columns)
        sent |= {name: map(ids[name].get, columns[name]) for name in ids.keys() & columns.keys()}
        sent |= {"facility_id": repeat(writer.facility.pk, size), "created_in_id": repeat(act.pk, size)}
        insert_columns(matcher.model, sent)
        yield size
    updates = iter(matcher.updates)
    while some := list(islice(updates, UPDATE_BATCH)):
        changes = {update.pk: _as_stored(matcher, update.row, dict(update.values)) for update in some}
        for values in changes.values():
            values |= {name: ids[name].get(values[name]) for name in ids.keys() & values.keys()}
        writer.update_many(matcher.model, changes)
        yield len(some)


def _batches(matcher: Matcher) -> Iterator[Batch]:
    """Yields the new records. One instance stands in for all: one for each row would take ten times as long."""
    model = matcher.model
    if model is Facility or not matcher.new:
        return
    record = model()
    derives = model.derive is not Versioned.derive and not matcher.derives_itself

    def filled(index: int) -> Values:
        vars(record).update(_as_stored(matcher, index, matcher.complete(index)))
        if derives:
            record.derive()
        return vars(record)

    unsent = {"facility", "created_in", *matcher.unsent()}
    new = iter(matcher.new.values())
    while batch := list(islice(new, BATCH)):
        yield Batch(len(batch), as_columns(model, map(filled, batch), unsent))


def _as_stored(matcher: Matcher, index: int, values: Values) -> Values:
    """Gives a row's values by attribute, with where they came from."""
    for field in matcher.targets:
        if field in values:
            values[f"{field}_id"] = values.pop(field)
    source, row = matcher.rows.origin(index)
    values["source_row"] = row
    values["source_file"] = source[-255:]
    return values
