"""The register on one day, as plain values that calculations can afford by the ten thousand."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from operator import itemgetter
from typing import NamedTuple

from sis_core.models import Facility
from sis_register.models import Group, IntervalChange, Modification, Sif
from sis_register.past import Kind, Past, held_on
from sis_register.stages import Stage
from sis_reliability.followup import HOURS_PER_DAY


class TagFacts(NamedTuple):
    """A tag, with what it leaves empty filled in from its group."""

    id: int
    name: str
    group_id: int
    in_service: date
    out_of_service: date | None
    months: float
    own_interval: bool
    coverage: float
    partial_months: float | None
    partial_coverage: float
    renewed: tuple[date, ...] = ()  # the days on which it was replaced or overhauled, up to the register's day
    make: tuple[str, str] = ("", "")  # manufacturer and model
    area: str = ""
    travel_limit: float | None = None  # in seconds

    @property
    def new_since(self) -> date:
        """Gives the day on which the device in place was last as new."""
        return max(self.in_service, self.renewed[-1]) if self.renewed else self.in_service

    def age_hours(self, day: date) -> float:
        return float(max((day - self.new_since).days, 0) * HOURS_PER_DAY)

    def in_service_on(self, day: date) -> bool:
        return self.in_service <= day and (self.out_of_service is None or day < self.out_of_service)


class Intervals:
    """Which test interval a group or tag had on a day."""

    def __init__(self, facility: Facility, past: Past | None = None) -> None:
        columns = ("interval_months", "design_interval_months", "group")
        self._past = past or Past.of_columns(facility, *columns)
        self._changes: dict[tuple[int | None, int | None], list[tuple[date, float | None]]] = defaultdict(list)
        rows = IntervalChange.objects.filter(facility=facility).order_by("effective", "pk")
        for group, tag, effective, before in rows.values_list("group_id", "tag_id", "effective", "months_before"):
            self._changes[None if tag else group, tag].append((effective, before))
        self._varying = set(self._changes)
        kinds: tuple[Kind, ...] = ("group", "tag")
        for kind in kinds:
            for pk in self._past.modified(kind):
                key = (pk, None) if kind == "group" else (None, pk)
                if modified := self._past.changes(kind, pk, "interval_months"):
                    self._changes[key] = sorted([*modified, *self._changes[key]], key=itemgetter(0))
                if any(self._past.changes(kind, pk, column) for column in columns):
                    self._varying.add(key)

    def of_group(self, group: Group, day: date) -> float:
        own = self._on((group.pk, None), group.interval_months, day)
        return own or self._past.value("group", group.pk, "design_interval_months", day, group.design_interval_months)

    def own_of_tag(self, tag_id: int, latest: float | None, day: date) -> float | None:
        """Gives the tag's own interval on that day, or None if it followed its group."""
        return self._on((None, tag_id), latest, day)

    def has_changed(self, tag_id: int) -> bool:
        return (None, tag_id) in self._changes

    def is_constant(self, tag: TagFacts) -> bool:
        return (None, tag.id) not in self._varying and (tag.group_id, None) not in self._varying

    def _on(self, key: tuple[int | None, int | None], latest: float | None, day: date) -> float | None:
        return held_on(self._changes.get(key, ()), day, latest)


@dataclass
class Register:
    day: date
    groups: dict[int, Group]  # retired ones too: their tags may still stand in a SIF
    group_months: dict[int, float]
    tags: dict[int, TagFacts]
    own_months: dict[int, float]  # the latest interval of the tags that have their own
    sifs: list[Sif]  # those not retired
    stages: dict[int, list[Stage]]  # by SIF id
    intervals: Intervals
    past: Past = field(default_factory=lambda: Past(Modification.objects.none()))
    own_coverage: dict[int, float] = field(default_factory=dict)  # of the tags that have their own

    def months_on(self, tag: TagFacts, day: date) -> float:
        """Gives the tag's test interval on another day."""
        own = self.intervals.own_of_tag(tag.id, self.own_months.get(tag.id), day)
        return own or self.intervals.of_group(self.groups[self.group_on(tag, day)], day)

    def group_on(self, tag: TagFacts, day: date) -> int:
        """Gives the id of the group that the tag was in on another day."""
        return self.past.value("tag", tag.id, "group", day, self.tags.get(tag.id, tag).group_id)
