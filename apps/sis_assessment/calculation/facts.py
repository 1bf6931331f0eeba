"""Everything that an assessment is made from, read at one moment."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

from django.db.models import Q, QuerySet

from sis_assessment.models import Period
from sis_core.database import consistent_read
from sis_core.models import Facility, natural_key
from sis_events.models import Bypass, Notification
from sis_events.timeline import Note, Timeline, interval_days, load_timeline
from sis_events.vocabulary import DANGEROUS
from sis_register.models import Element, Sif, Tag, UnsignedChange
from sis_register.past import Past
from sis_register.selectors import Register, TagFacts, devices_in, load_register, not_retired
from sis_register.stays import Stays


@dataclass
class Facts:
    """A facility's register and events, with the look-ups that the calculation needs."""

    facility: Facility
    register: Register
    timeline: Timeline
    periods: dict[int, list[Period]]  # by group id, in date order
    unsigned: list[UnsignedChange]  # settled ones too, since they stood on earlier days
    activations: dict[int, list[date]] = field(default_factory=dict)  # by tag id: the demands on its SIFs, retired too
    measures: dict[tuple[bool, int], str] = field(default_factory=dict)  # compensating, by (is a bypass, record id)
    unreviewed: int = 0  # notifications

    @cached_property
    def day(self) -> date:
        return self.register.day

    @cached_property
    def tags_by_group(self) -> dict[int, list[TagFacts]]:
        """Gives the tags of each group, by its id."""
        tags: dict[int, list[TagFacts]] = {group_id: [] for group_id in self.register.groups}
        for tag in self.register.tags.values():
            tags[tag.group_id].append(tag)
        return tags

    @cached_property
    def stays(self) -> Stays:
        return Stays(self.register)

    @cached_property
    def tags_by_sif(self) -> dict[int, set[int]]:
        """Gives the ids of each SIF's tags, by its id."""
        return {pk: {device.tag_id for device in devices_in(stages)} for pk, stages in self.register.stages.items()}

    @cached_property
    def groups_by_sif(self) -> dict[int, set[int]]:
        """Gives the ids of each SIF's groups, by its id."""
        tags = self.register.tags
        return {pk: {tags[tag_id].group_id for tag_id in own} for pk, own in self.tags_by_sif.items()}

    @cached_property
    def sifs_by_tag(self) -> dict[int, list[str]]:
        """Gives the names of each tag's SIFs, by its id. A tag in no SIF is left out."""
        names: dict[int, list[str]] = defaultdict(list)
        for sif in self.register.sifs:
            for tag_id in self.tags_by_sif[sif.pk]:
                names[tag_id].append(sif.name)
        return dict(names)

    @cached_property
    def groups_around_tag(self) -> dict[int, set[int]]:
        """Gives the ids of all groups in a tag's SIFs, by its id. A tag in no SIF is left out."""
        around: dict[int, set[int]] = defaultdict(set)
        for sif_id, tag_ids in self.tags_by_sif.items():
            for tag_id in tag_ids:
                around[tag_id] |= self.groups_by_sif[sif_id]
        return dict(around)

    @cached_property
    def groups_around_group(self) -> dict[int, set[int]]:
        """Gives, by group id, that group and those that share a SIF with it."""
        around = {pk: {pk} for pk in self.register.groups}
        for group_ids in self.groups_by_sif.values():
            for pk in group_ids:
                around[pk] |= group_ids
        return around

    @cached_property
    def tested_together(self) -> dict[int, set[int]]:
        """Gives, by group id, that group and all that are tested with it, whichever of them says so.

        A group that is tested alone is left out.
        """
        groups = self.register.groups
        ids = {group.key: pk for pk, group in groups.items() if self.is_in_use(pk)}
        together: dict[int, set[int]] = {}
        for pk in ids.values():
            keys = map(natural_key, groups[pk].partner_names(ids))
            named = {pk} | {ids[key] for key in keys if key in ids}
            if len(named) > 1:
                joined_before = [together.get(each, set()) for each in named]
                joined = named.union(*joined_before)
                together |= dict.fromkeys(joined, joined)
        return together

    @cached_property
    def recent_since(self) -> dict[int, date]:
        """Gives, by group id, the day from which records are recent.

        That is its period's start, or one interval ago if the period is younger than that.
        """
        since = dict.fromkeys(self.register.groups, date.min)
        for pk, periods in self.periods.items():
            begun = [period.start for period in periods if period.start <= self.day]
            if begun and pk in since:
                interval = timedelta(interval_days(self.register.group_months[pk]))
                since[pk] = min(begun[-1], self.day - interval)
        return since

    @cached_property
    def unsigned_by_subject(self) -> dict[tuple[str, int], list[UnsignedChange]]:
        """Gives the unsigned changes that stand on the day, by the page and the id of their group, tag or SIF."""
        standing = defaultdict(list)
        for change in self.unsigned:
            if change.stands_on(self.day):
                standing[change.subject.page, change.subject.pk].append(change)
        return dict(standing)

    def has_begun(self, sif_id: int) -> bool:
        """Says whether any tag of the SIF has entered service by the day."""
        return any(self.register.tags[pk].in_service <= self.day for pk in self.tags_by_sif[sif_id])

    def is_in_use(self, group_id: int) -> bool:
        """Says whether the group is not yet retired on the day."""
        retired_on = self.register.groups[group_id].retired_on
        return retired_on is None or retired_on > self.day

    def months_at(self, note: Note) -> float:
        """Gives the test interval of a failure's tag on the day of the failure."""
        return self.register.months_on(self.register.tags[note.tag_id], note.date)

    def with_partners(self, group_ids: Iterable[int]) -> list[int]:
        """Gives the ids of these groups and of those that are tested with them, in order."""
        ids = set(group_ids)
        partners = [together for pk, together in self.tested_together.items() if pk in ids]
        return sorted(ids.union(*partners))


def load_facts(facility: Facility, day: date, timeline: Timeline | None = None) -> Facts:
    """Reads a facility's facts for a day. A caller that reads the events itself passes its own `timeline`."""
    with consistent_read():
        facility = Facility.objects.get(pk=facility.pk)
        timeline = timeline or load_timeline(facility)
        register = load_register(facility, day)
        return Facts(
            facility=facility,
            register=register,
            timeline=timeline,
            periods=_periods(Period.objects.filter(facility=facility)),
            unsigned=_unsigned(UnsignedChange.objects.filter(facility=facility)),
            activations=_activations(facility, timeline, register.past),
            measures=_measures(facility),
            unreviewed=Notification.objects.filter(facility=facility, classification="", date__lte=day).count(),
        )


def load_facts_of_tags(facility: Facility, day: date, tag_ids: Collection[int]) -> Facts:
    """Reads enough facts to judge a few tags, and no SIF."""
    return Facts(
        facility=facility,
        register=load_register(facility, day, tags=Q(pk__in=tag_ids)),
        timeline=load_timeline(facility, tag_ids),
        periods=_periods(Period.objects.filter(group__in=Tag.objects.filter(pk__in=tag_ids).values("group"))),
        unsigned=_unsigned(UnsignedChange.objects.filter(tag__in=tag_ids)),
    )


def load_facts_around(facility: Facility, day: date, tag_ids: Collection[int]) -> Facts:
    """Reads the SIFs that a few tags stand in, and the events of all their tags."""
    served = Element.objects.filter(tag__in=tag_ids).values("subsystem__sif")
    with consistent_read():
        register = load_register(facility, day, sif=Sif.objects.filter(not_retired(day), pk__in=served))
        return Facts(facility, register, load_timeline(facility, list(register.tags)), periods={}, unsigned=[])


def _periods(periods: QuerySet[Period]) -> dict[int, list[Period]]:
    by_group = defaultdict(list)
    for period in periods.order_by("start"):
        by_group[period.group_id].append(period)
    return dict(by_group)


def _unsigned(changes: QuerySet[UnsignedChange]) -> list[UnsignedChange]:
    return list(changes.select_related("group", "tag", "sif").order_by("pk"))


def _activations(facility: Facility, timeline: Timeline, past: Past) -> dict[int, list[date]]:
    """Gives, by tag id, the days of the demands on the SIFs that it then stood in."""
    if not timeline.demands:
        return {}
    latest: dict[int, set[int | None]] = defaultdict(set)
    for sif_id, tag_id in Element.objects.filter(facility=facility).values_list("subsystem__sif", "tag"):
        latest[sif_id].add(tag_id)
    days = defaultdict(list)
    for sif_id, demands in timeline.demands.items():
        for day, _ in demands:
            former = past.structure(sif_id, day)
            standing = latest[sif_id] if former is None else {element.tag_id for element in former}
            for tag_id in filter(None, standing):
                days[tag_id].append(day)
    return {tag_id: sorted(found) for tag_id, found in days.items()}


def _measures(facility: Facility) -> dict[tuple[bool, int], str]:
    """Gives the compensating measures that are written down, by whether the record is a bypass, and its id."""
    bypasses = Bypass.objects.filter(facility=facility)
    failures = Notification.objects.filter(facility=facility, classification__in=["", *DANGEROUS])
    measures = {}
    for is_bypass, records in ((True, bypasses), (False, failures)):
        for pk, text in records.exclude(compensating_measure="").values_list("pk", "compensating_measure"):
            measures[is_bypass, pk] = text
    return measures
