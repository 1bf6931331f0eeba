"""A facility's test intervals and the limits on them, as they are stored at one moment."""

import math
from collections import defaultdict
from datetime import date
from functools import cached_property
from typing import Any, Literal, NamedTuple

from sis_core.models import Facility
from sis_register.models import Group, IntervalChange, Sif, Tag, UnsignedChange

What = UnsignedChange.What
NO_LIMIT = math.inf


class Subject(NamedTuple):
    kind: Literal["group", "tag", "sif"]
    pk: int


class GroupLimits(NamedTuple):
    design_rate: float
    design_interval_months: float
    interval_months: float | None
    partial_interval_months: float | None
    partial_coverage: float | None
    max_interval_months: float | None
    pfd_budget: float | None
    useful_life_years: float | None


class TagLimits(NamedTuple):
    group_id: int
    interval_months: float | None
    partial_interval_months: float | None
    partial_coverage: float | None


class SifLimits(NamedTuple):
    sil: int
    demand_mode: str
    pfd_requirement: float | None
    pfh_requirement: float | None
    demands_per_year: float | None


class Limits:
    """A facility's intervals and limits, each as a value of which a higher one is looser."""

    def __init__(self, facility: Facility, today: date) -> None:
        self.today = today
        self.groups: dict[int, GroupLimits] = _read(Group, GroupLimits, facility)
        self.tags: dict[int, TagLimits] = _read(Tag, TagLimits, facility)
        self.sifs: dict[int, SifLimits] = _read(Sif, SifLimits, facility)
        # The interval that held until each dated change, in the order of the dates.
        self.dated: dict[Subject, dict[date, float | None]] = defaultdict(dict)
        changes = IntervalChange.objects.filter(facility=facility).order_by("effective")
        for group, tag, effective, before in changes.values_list("group", "tag", "effective", "months_before"):
            self.dated[Subject("tag", tag) if tag else Subject("group", group)][effective] = before

    def add_change(self, subject: Subject, effective: date, months: float | None) -> None:
        """Takes in a dated change of interval as if it had been stored already."""
        records: dict[int, Any] = self.tags if subject.kind == "tag" else self.groups
        if record := records.get(subject.pk):
            self.dated[subject][effective] = record.interval_months
            records[subject.pk] = record._replace(interval_months=months)

    def dates(self, subject: Subject) -> set[date]:
        """Gives the days on which the subject's own interval changes."""
        return set(self.dated.get(subject, ()))

    def group_of(self, tag: Subject) -> Subject:
        return Subject("group", self.tags[tag.pk].group_id)

    def months_on(self, subject: Subject, day: date) -> float:
        """Gives the proof test interval of a group or tag on that day."""
        record = self.tags[subject.pk] if subject.kind == "tag" else self.groups[subject.pk]
        later = (months for effective, months in self.dated.get(subject, {}).items() if effective > day)
        if own := next(later, record.interval_months):
            return own
        if isinstance(record, GroupLimits):
            return record.design_interval_months
        return self.months_on(self.group_of(subject), day)

    def course(self, subject: Subject, what: str) -> dict[date, float]:
        """Gives the value from today, and from each later day on which it may change."""
        if what != What.INTERVAL:
            return {self.today: self._undated(subject, what)}
        days = self.dates(subject)
        if subject.kind == "tag":
            days |= self.dates(self.group_of(subject))
        coming = sorted(day for day in days if day > self.today)
        return {day: self.months_on(subject, day) for day in [self.today, *coming]}

    def value(self, subject: Subject, what: str) -> float:
        """Gives the loosest value from today on."""
        return max(self.course(subject, what).values())

    def back_on(self, subject: Subject, what: str, limit: float) -> date | None:
        """Gives the day from which the value stays at or below the limit, if there is one."""
        first = None
        for day, value in reversed(self.course(subject, what).items()):
            if value > limit:
                break
            first = day
        return first

    def _undated(self, subject: Subject, what: str) -> float:
        if what == What.USEFUL_LIFE:
            return self.groups[subject.pk].useful_life_years or NO_LIMIT
        if what == What.DEMAND_RATE:
            assumed = self.sifs[subject.pk].demands_per_year
            return NO_LIMIT if assumed is None else assumed
        if what == What.SIL:
            return 10.0 ** -self.sifs[subject.pk].sil
        if subject.kind == "sif":
            sif = Sif(**self.sifs[subject.pk]._asdict())
            measure = What.PFH_REQUIREMENT if sif.judged_by_pfh else What.REQUIREMENT
            return sif.requirement if what == measure else NO_LIMIT
        if what == What.PARTIAL_INTERVAL:
            return self._partial_months(subject) or NO_LIMIT
        group = self.groups[self.group_of(subject).pk if subject.kind == "tag" else subject.pk]
        stated = group.max_interval_months if what == What.MAXIMUM else group.pfd_budget
        return stated or NO_LIMIT

    def _partial_months(self, subject: Subject) -> float | None:
        """Gives the partial test interval. Without a coverage there are no partial tests, and so there is none."""
        if subject.kind == "group":
            group = self.groups[subject.pk]
            is_used = group.partial_coverage or subject.pk in self._groups_with_covered_tags
            return group.partial_interval_months if is_used else None
        tag = self.tags[subject.pk]
        group = self.groups[tag.group_id]
        coverage = group.partial_coverage if tag.partial_coverage is None else tag.partial_coverage
        return (tag.partial_interval_months or group.partial_interval_months) if coverage else None

    @cached_property
    def _groups_with_covered_tags(self) -> set[int]:
        return {tag.group_id for tag in self.tags.values() if tag.partial_coverage}


def _read(model: Any, shape: Any, facility: Facility) -> dict[int, Any]:
    rows = model.objects.filter(facility=facility).values_list("pk", *shape._fields)
    return {row[0]: shape._make(row[1:]) for row in rows}
