"""Everything that an assessment is made from, read at one moment."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Q, QuerySet

from sis_assessment.models import Period
from sis_core.database import consistent_read
from sis_core.models import Facility
from sis_events.models import Bypass, Notification
from sis_events.timeline import Timeline, load_timeline
from sis_events.vocabulary import DANGEROUS
from sis_register.models import Element
from sis_register.selectors import Register, TagFacts, devices_in, load_register


@dataclass
class Facts:
    facility: Facility
    register: Register
    timeline: Timeline
    periods: dict[int, list[Period]]  # by group id, in date order
    activations: dict[int, list[date]]  # by tag id: the demands on its SIFs, retired ones too
    measures: dict[tuple[bool, int], str]  # compensating measures, by (is a bypass, record id)
    undocumented: set[int]  # notifications with a correction factor below 1 and gaps in its evidence
    unreviewed: int = 0  # notifications

    @cached_property
    def day(self) -> date:
        return self.register.day

    @cached_property
    def tags_by_group(self) -> dict[int, list[TagFacts]]:
        tags: dict[int, list[TagFacts]] = {group_id: [] for group_id in self.register.groups}
        for tag in self.register.tags.values():
            tags[tag.group_id].append(tag)
        return tags

    @cached_property
    def tags_by_sif(self) -> dict[int, set[int]]:
        return {pk: {device.tag_id for device in devices_in(stages)} for pk, stages in self.register.stages.items()}

    @cached_property
    def groups_by_sif(self) -> dict[int, set[int]]:
        tags = self.register.tags
        return {pk: {tags[tag_id].group_id for tag_id in own} for pk, own in self.tags_by_sif.items()}

    @cached_property
    def sifs_by_tag(self) -> dict[int, list[str]]:
        names: dict[int, list[str]] = defaultdict(list)
        for sif in self.register.sifs:
            for tag_id in self.tags_by_sif[sif.pk]:
                names[tag_id].append(sif.name)
        return dict(names)


def load_facts(facility: Facility, day: date, timeline: Timeline | None = None) -> Facts:
    """With a `timeline`, the caller reads the events."""
    with consistent_read():
        facility = Facility.objects.get(pk=facility.pk)
        timeline = timeline or load_timeline(facility)
        periods = defaultdict(list)
        for period in Period.objects.filter(facility=facility).order_by("start"):
            periods[period.group_id].append(period)
        return Facts(
            facility,
            load_register(facility, day),
            timeline,
            dict(periods),
            _activations(facility, timeline),
            _measures(facility),
            _undocumented(facility),
            Notification.objects.filter(facility=facility, classification="", date__lte=day).count(),
        )


def _activations(facility: Facility, timeline: Timeline) -> dict[int, list[date]]:
    days: dict[int, list[date]] = defaultdict(list)
    if timeline.demands:
        for sif_id, tag_id in Element.objects.filter(facility=facility).values_list("subsystem__sif", "tag"):
            days[tag_id] += [day for day, _ in timeline.demands.get(sif_id, ())]
    return {tag_id: sorted(found) for tag_id, found in days.items()}


def _measures(facility: Facility) -> dict[tuple[bool, int], str]:
    def written(records: QuerySet[Any]) -> QuerySet[Any, Any]:
        rows = records.filter(facility=facility).exclude(compensating_measure="")
        return rows.values_list("pk", "compensating_measure")

    bypasses, failures = Bypass.objects.all(), Notification.objects.filter(classification__in=DANGEROUS)
    return {(rows is bypasses, pk): text for rows in (bypasses, failures) for pk, text in written(rows)}


def _undocumented(facility: Facility) -> set[int]:
    gaps = Q(*((name, "") for name in Notification.EVIDENCE_FIELDS), _connector=Q.OR)
    reduced = Notification.objects.filter(gaps, facility=facility, classification="DU", correction_factor__lt=1)
    return set(reduced.values_list("pk", flat=True))
