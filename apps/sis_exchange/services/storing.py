"""Carrying out a plan."""

from collections.abc import Callable, Iterator
from itertools import islice

from sis_core.database import insert_rows
from sis_core.models import Facility, Versioned
from sis_core.services.writing import Writer
from sis_exchange.checking import Plan
from sis_exchange.checking.matching import Matcher, Values
from sis_exchange.checking.names import Names

BATCH = 20_000
UPDATE_BATCH = BATCH // 20


def store(writer: Writer, plan: Plan, progress: Callable[[float], None]) -> None:
    """Writes the plan's new and changed records, and tells `progress` what share of them is done."""
    total = sum(len(matcher.new) + len(matcher.updates) for matcher in plan.matchers.values())
    done = 0
    for matcher in plan.matchers.values():
        for count in _store_kind(writer, matcher):
            done += count
            progress(done / total)


def _store_kind(writer: Writer, matcher: Matcher) -> Iterator[int]:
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
    ids = {field: Names(target, writer.facility).ids for field, target in matcher.targets.items()}

    def as_stored(index: int, values: Values) -> Values:
        for field, by_key in ids.items():
            if field in values:
                values[f"{field}_id"] = by_key.get(values.pop(field))
        source, row = matcher.rows.origin(index)
        values["source_row"] = row
        values["source_file"] = source[-255:]
        return values

    new = iter(matcher.new.values())
    while batch := list(islice(new, BATCH)):
        rows = (as_stored(index, matcher.complete(index)) for index in batch)
        _insert(writer, matcher, len(batch), rows)
        yield len(batch)
    updates = iter(matcher.updates)
    while some := list(islice(updates, UPDATE_BATCH)):
        changes = {update.pk: as_stored(update.row, dict(update.values)) for update in some}
        writer.update_many(matcher.model, changes)
        yield len(some)


def _insert(writer: Writer, matcher: Matcher, count: int, rows: Iterator[Values]) -> None:
    """Inserts new records. One instance stands in for all: one for each row would take ten times as long."""
    model = matcher.model
    record = model(facility=writer.facility, created_in=writer.count_created(model, count))
    derives = model.derive is not Versioned.derive and not matcher.derives_itself

    def filled() -> Iterator[Values]:
        for values in rows:
            vars(record).update(values)
            if derives:
                record.derive()
            yield vars(record)

    insert_rows(model, filled(), matcher.unsent())
