"""The one way to change stored records: checked, in one transaction, with history.

    with changing(facility, user, "Vendor bulletin 12") as writer:
        writer.update(group, {"design_rate": 2e-6}, version=group.version)

Services take the writer as their first argument, so that several of them can make up one act.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, time
from functools import cache, cached_property
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypedDict, TypeVar, cast

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils import timezone

from sis_core import access, database
from sis_core.dates import today
from sis_core.errors import Conflict, Outdated, Refusal
from sis_core.models import Change, ChangeSet, Facility, Record, Role, User, Versioned
from sis_core.signals import about_to_write, inputs_changed

V = TypeVar("V", bound=Versioned)
R = TypeVar("R", bound=Record)

BATCH = 2000
BOOKKEEPING = {"id", "version", "key", "facility", "created_in", "source_file", "source_row", "revision"}
_WRITTEN_OUT = (date, time)


class ClosingStep(Protocol):
    turn: int  # steps with a lower one run first

    def finish(self) -> None:
        """Runs after the act's other writes, and may add its own."""


S = TypeVar("S", bound=ClosingStep)


class Notice(NamedTuple):
    """What the person who made an act must be told. The text goes into a header too, so it is plain ASCII."""

    text: str
    url: str  # of the page that shows more


class Deletion(NamedTuple):
    """A batch of records to delete, with all that can be worked out before the facility's lock is taken."""

    model: type[Record]
    history: dict[str, list[Any]]  # the columns of their `Change` rows
    tags: set[int]  # whose events they are


class _ChangeRow(TypedDict):
    model: str
    record_id: int
    label: str
    action: str
    values: dict[str, list[object]]
    unshown: Mapping[str, object]


@contextmanager
def changing(
    facility: Facility,
    user: User | None,
    reason: str,
    *,
    role: Role = Role.OPERATOR,
    even_if_retired: bool = False,
    effective: date | None = None,
) -> Iterator["Writer"]:
    """Gives a writer for one act, inside one transaction.

    Writers to one facility take turns, so what a service checks inside still holds when it commits. With
    `effective`, its changes to the register are modifications from that day. Without, they are corrections.
    """
    access.require(user, facility, role)
    check_effective(effective)
    with transaction.atomic():
        locked = Facility.objects.select_for_update(no_key=True).get(pk=facility.pk)
        if locked.retired and not even_if_retired:
            raise Refusal(f"{facility} is retired, so nothing in it can be changed.")
        writer = Writer(locked, user, reason.strip(), effective)
        yield writer
        writer.finish()
        facility.revision = locked.revision


def check_effective(day: date | None) -> None:
    if day and day > today():
        raise Refusal(f"A modification cannot hold from {day}, which lies ahead. Record it once it is made.")


def actor_name(user: User | None) -> str:
    return "command line" if user is None else user.username


def log_event(
    user: User | None,
    summary: str,
    reason: str = "",
    facility: Facility | None = None,
    topic: ChangeSet.Topic = ChangeSet.Topic.DATA,
) -> ChangeSet:
    """Makes an entry in the audit log for an act that changes no versioned record, such as giving a role."""
    return ChangeSet.objects.create(
        facility=facility, user=user, actor=actor_name(user), reason=reason, summary=summary, topic=topic
    )


class Writer:
    """Checks and stores the changes of one act, and keeps their history. `changing` makes one."""

    def __init__(self, facility: Facility, user: User | None, reason: str, effective: date | None = None) -> None:
        self.facility = facility
        self.user = user
        self.reason = reason
        self.effective = effective
        self._is_following = False
        self._counts: Counter[tuple[type[Versioned], str]] = Counter()
        self._changes: list[dict[str, object]] = []  # the fields of each `Change` that is not stored yet
        self._last_label = ""
        self._tags: set[int] | None = set()  # whose events have changed; None once any other input has
        self._begun: set[type[Versioned]] = set()
        self._closing_steps: dict[object, ClosingStep] = {}
        self.notices: list[Notice] = []

    @cached_property
    def change_set(self) -> ChangeSet:
        """Gives the act's entry in the audit log.

        The first write makes it, so an act that changes nothing leaves no trace.
        """
        return log_event(self.user, "", self.reason, self.facility)

    def create(self, record: R) -> R:
        """Checks a new record and stores it in the writer's facility."""
        record.facility = self.facility
        self._check(record)
        record.created_in = self.change_set
        record.save()
        given = {name: [None, value] for name, value in _filled_in(record).items()}
        self._note(record, Change.Action.CREATED, given)
        return record

    def update(self, record: V, values: Mapping[str, object], *, version: int | None = None) -> V:
        """Changes only these fields, and gives the record as it is then stored.

        With `version`, it refuses if the stored record is no longer that version.
        """
        stored = self.current(record, version)
        before = _snapshot(stored, values)
        unshown = _unshown(stored, values)
        self._touch(stored)  # an event may move to another tag
        for name, value in values.items():
            setattr(stored, name, value)
        self._check(stored)
        after = _snapshot(stored, values)
        differences = {name: [before[name], after[name]] for name in after if before[name] != after[name]}
        if differences:
            stored.version += 1
            stored.save()
            self._note(stored, Change.Action.CHANGED, differences, unshown)
        return stored

    def annotate(self, record: Record, label: str, before: str, after: str) -> None:
        """Shows in a record's history a change that was made to its parts."""
        if before != after:
            self._note(record, Change.Action.CHANGED, {label: [before, after]})

    def delete(self, record: Record, *, version: int | None = None) -> None:
        """Deletes a record that nothing refers to. The history keeps what it held."""
        stored = self.current(record, version)
        self._begin(type(stored))
        self._note(stored, Change.Action.DELETED, _held(stored), _unshown(stored))
        try:
            stored.delete()
        except models.ProtectedError as error:
            raise Refusal(f"{record} cannot be deleted: other records refer to it.") from error

    def delete_many(self, records: models.QuerySet[R], progress: Callable[[int], None] = lambda count: None) -> None:
        """Deletes records that nothing refers to, each with its history. `progress` gets the size of each batch."""
        self.carry_out(deletions(records.filter(facility=self.facility)), progress)

    def carry_out(self, batches: Iterable[Deletion], progress: Callable[[int], None]) -> None:
        """Makes deletions that were prepared from the records as they still are."""
        for model, history, tags in batches:
            batch = history["record_id"]
            self._begin(model)
            self._counts[model, Change.Action.DELETED] += len(batch)
            self._last_label = history["label"][-1]
            self._reach(model, tags)
            self._store_changes()  # the history keeps its order
            database.insert_columns(Change, history | {"change_set_id": [self.change_set.pk] * len(batch)})
            try:
                model._default_manager.filter(facility=self.facility, pk__in=batch).only("pk").delete()
            except models.ProtectedError as error:
                nouns = model._meta.verbose_name_plural
                raise Refusal(f"The {nouns} cannot be deleted: other records refer to them.") from error
            progress(len(batch))

    def put_back(self, record: Record) -> None:
        """Stores a deleted record again, with the id and the origin that it had."""
        record.version += 1
        self._check(record)
        record.save(force_insert=True)
        self._note(record, Change.Action.CREATED, {name: [None, value] for name, value in _filled_in(record).items()})

    def create_many(self, model: type[R], records: Iterable[R]) -> None:
        """Stores new records that the caller has checked. Their `created_in` is their history."""
        remaining = iter(records)
        while batch := list(islice(remaining, BATCH)):
            self._begin(model)
            self._counts[model, Change.Action.CREATED] += len(batch)
            for record in batch:
                record.facility = self.facility
                record.created_in = self.change_set
                record.derive()
                self._touch(record)
            model._default_manager.bulk_create(batch)

    def update_many(self, model: type[R], changes: Mapping[int, Mapping[str, object]]) -> None:
        """Stores changes that the caller has checked, each with its history.

        `changes` holds the new values by the record's id. A reference is given as its id.
        """
        self._begin(model)
        rows = model._default_manager.filter(facility=self.facility)
        related = [field.name for field in model._meta.fields if field.is_relation and field.editable]
        written = {}
        for pk, record in rows.select_related(*related).in_bulk(list(changes)).items():
            shown = {name: value for name, value in changes[pk].items() if model._meta.get_field(name).editable}
            before = _snapshot(record, shown)
            unshown = _unshown(record, changes[pk])
            self._touch(record)
            for name, value in changes[pk].items():
                setattr(record, name, value)
            after = _snapshot(record, shown)
            self._note(record, Change.Action.CHANGED, {name: [before[name], after[name]] for name in after}, unshown)
            written[pk] = {"version": record.version + 1, **changes[pk]}
        database.update_rows(model, written)

    def count_created(self, model: type[Record], count: int) -> ChangeSet:
        """Counts rows that the caller inserts itself, and gives what their `created_in` must be."""
        self._begin(model)
        self._counts[model, Change.Action.CREATED] += count
        if model.feeds_assessment:
            self._tags = None
        return self.change_set

    def current(self, record: V, version: int | None = None) -> V:
        """Gives the record as it is stored now. Refuses if it is gone, or is no longer at `version`."""
        rows = type(record)._default_manager.filter(pk=record.pk)
        scope = "pk" if isinstance(record, Facility) else "facility_id"
        stored = rows.filter(**{scope: self.facility.pk}).first()
        if stored is None:
            raise Conflict(f"{record} has been deleted in the meantime.")
        if version is not None and stored.version != version:
            raise Outdated(f"{stored} was changed{_by_whom(stored)} after you opened it. Nothing of yours was saved.")
        return stored

    def require(self, model: type[Versioned]) -> None:
        """Refuses unless the user has the role that writing this model takes."""
        if not self._is_following:
            access.require(self.user, self.facility, model.write_role)

    @contextmanager
    def following(self) -> Iterator[None]:
        """Lets the writes that merely follow from the user's own be made without a role of their own."""
        self._is_following = True
        try:
            yield
        finally:
            self._is_following = False

    def closing_step(self, make: Callable[["Writer"], S]) -> S:
        """Gives the act's one step of this kind, which is made when it is first asked for."""
        if make not in self._closing_steps:
            self._closing_steps[make] = make(self)
        return cast(S, self._closing_steps[make])

    def finish(self) -> None:
        """Ends the act: runs its closing steps, stores its history, and announces changed inputs."""
        if not self._counts:
            return
        finished: list[ClosingStep] = []
        while waiting := [step for step in self._closing_steps.values() if step not in finished]:  # one may add another
            finished.append(min(waiting, key=lambda step: step.turn))
            finished[-1].finish()
        self._store_changes()
        self.change_set.summary = self._summary()
        self.change_set.save(update_fields=["summary"])
        if self._counts.total() >= BATCH:
            tables = {model._meta.db_table for model, _ in self._counts}
            transaction.on_commit(lambda: database.refresh_statistics(tables), robust=True)
        if any(model.feeds_assessment for model, _ in self._counts):
            self.facility.revision += 1
            Facility.objects.filter(pk=self.facility.pk).update(revision=self.facility.revision)
            inputs_changed.send(Facility, facility=self.facility, tags=self._tags)

    def _begin(self, model: type[Versioned]) -> None:
        """Checks the role, and announces the act's first write to this model. Every write comes through here first."""
        self.require(model)
        if model not in self._begun:
            self._begun.add(model)
            about_to_write.send(model, writer=self)

    def _check(self, record: Versioned) -> None:
        self._begin(type(record))
        record.clean_fields(exclude=BOOKKEEPING)
        record.derive()
        problems = record.problems() | self._foreign_references(record)
        if not problems and isinstance(record, Record):
            problems = _duplicate(record)
        if problems:
            raise ValidationError(problems)

    def _foreign_references(self, record: Versioned) -> dict[str, str]:
        """Gives a problem for each field that refers to another facility's record."""
        targets = {field.name: getattr(record, field.name) for field in _own_fields(type(record)) if field.is_relation}
        return {
            name: "Expected one of this facility's own."
            for name, target in targets.items()
            if isinstance(target, Record) and target.facility_id != self.facility.pk
        }

    def _touch(self, record: Versioned) -> None:
        """Notes how far the record's change reaches: to one tag's events, or to the whole assessment."""
        self._reach(type(record), _tags_of([record]))

    def _reach(self, model: type[Versioned], tags: set[int]) -> None:
        if model.feeds_assessment and not model.event_of:
            self._tags = None
        elif self._tags is not None:
            self._tags |= tags

    def _note(
        self, record: Versioned, action: str, values: dict[str, list[object]], unshown: Mapping[str, object] = {}
    ) -> None:
        """Adds a change to the history. `values` holds [before, after] by field."""
        self._touch(record)
        self._counts[type(record), action] += 1
        change = _change(record, action, values, unshown)
        self._last_label = change["label"]
        self._changes.append({**change, "change_set_id": self.change_set.pk})
        if len(self._changes) >= BATCH:
            self._store_changes()

    def _store_changes(self) -> None:
        database.insert_rows(Change, self._changes)
        self._changes = []

    def _summary(self) -> str:
        if self._counts.total() == 1 and self._last_label:
            [(model, action)] = self._counts
            return f"{action.capitalize()} {model._meta.verbose_name} {self._last_label}"
        parts = []
        for (model, action), count in self._counts.items():
            noun = model._meta.verbose_name if count == 1 else model._meta.verbose_name_plural
            parts.append(f"{action} {count:,} {noun}")
        text = ", ".join(parts)
        return text[0].upper() + text[1:]


def deletions(records: models.QuerySet[R]) -> Iterator[Deletion]:
    """Yields the batches in which `Writer.carry_out` deletes these records."""
    model = records.model
    targets = _targets(records)
    ids = iter(list(records.values_list("pk", flat=True)))
    while batch := list(islice(ids, BATCH)):
        some = list(model._default_manager.filter(pk__in=batch))
        for record in some:
            for name, by_id in targets.items():
                setattr(record, name, by_id.get(getattr(record, f"{name}_id")))
        history = (_change(record, Change.Action.DELETED, _held(record), _unshown(record)) for record in some)
        yield Deletion(model, database.as_columns(Change, history, unsent=["change_set"]), _tags_of(some))


def _change(
    record: Versioned, action: str, values: dict[str, list[object]], unshown: Mapping[str, object]
) -> _ChangeRow:
    return {
        "model": record._meta.label_lower,
        "record_id": record.pk,
        "label": str(record)[:400],
        "action": str(action),
        "values": values,
        "unshown": unshown,
    }


def _held(record: Record) -> dict[str, list[object]]:
    """Gives the history's values for a record that is deleted."""
    return {name: [value, None] for name, value in _filled_in(record).items()}


def _tags_of(records: Iterable[Versioned]) -> set[int]:
    return {getattr(record, record.event_of) for record in records if record.event_of}


@cache
def _own_fields(model: type[Versioned]) -> list[models.Field[Any, Any]]:
    return [field for field in model._meta.fields if field.name not in BOOKKEEPING]


def _targets(records: models.QuerySet[Any]) -> dict[str, dict[int, models.Model]]:
    """Gives what the records refer to, by field and id. A million tests share a few thousand tags."""
    references = [field for field in records.model._meta.fields if field.is_relation and field.editable]
    return {
        field.name: field.related_model.objects.filter(pk__in=records.values(field.name)).in_bulk()
        for field in references
    }


def _unshown(record: Versioned, only: Mapping[str, object] | None = None) -> dict[str, object]:
    """Gives the ids of the record's references, and its values that users do not edit, by attribute."""
    return {
        field.attname: getattr(record, field.attname)
        for field in record._meta.fields
        if (field.is_relation or not field.editable) and (only is None or field.name in only or field.attname in only)
    }


def _snapshot(record: Versioned, only: Mapping[str, object] | None = None) -> dict[str, object]:
    """Gives the values as the history keeps them: a reference as the name of what it refers to."""
    values = {}
    for field in _own_fields(type(record)):
        if only is None or field.name in only or field.attname in only:
            value = getattr(record, field.name)
            if isinstance(value, models.Model):
                value = str(value)
            values[field.name] = value.isoformat() if isinstance(value, _WRITTEN_OUT) else value
    return values


def _filled_in(record: Versioned) -> dict[str, object]:
    """Gives the record's snapshot without its empty fields."""
    return {name: value for name, value in _snapshot(record).items() if value not in (None, "")}


def _duplicate(record: Record) -> dict[str, str]:
    """Gives a problem, by field, if another of the facility's records has the same key."""
    if not record.key_fields:
        return {}
    key = {name: getattr(record, name) for name in record.key_fields}
    alike = type(record)._default_manager.filter(facility=record.facility, **key)
    twin = alike.exclude(pk=record.pk).first()
    if twin is None or alike.filter(pk=record.pk).exists():  # an import may have stored two events alike
        return {}
    field = "name" if "key" in key else record.key_fields[-1]
    return {field: f"The {record._meta.verbose_name} {twin} exists already."}


def _by_whom(record: Versioned) -> str:
    """Gives the words that say who last changed the record and when, or none if the history does not say."""
    last = Change.objects.filter(model=record._meta.label_lower, record_id=record.pk).first()
    if last is None:
        return ""
    return f" by {last.change_set.actor} at {timezone.localtime(last.change_set.at):%Y-%m-%d %H:%M},"
