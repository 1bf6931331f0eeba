"""An assessment made from the one before, when nothing but the events of some tags has changed since.

A tag's events reach its group, the SIFs that it stands in, and through the group's outlook the group's other SIFs.
Those are calculated afresh from the records, by the same code as in a full assessment. The rest is taken over.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import cast

from sis_assessment.calculation import Facts, Outcome, load_facts
from sis_assessment.calculation.outlook import assess_group
from sis_assessment.calculation.whole import Earlier, Verdict, calculate_part
from sis_assessment.models import Assessment, EventChange
from sis_assessment.results import Lists
from sis_assessment.services.storing import FURTHER_FINDINGS
from sis_core.database import consistent_read
from sis_core.dates import today
from sis_core.models import Facility
from sis_events.timeline import TagEvents, Timeline, load_demands, load_timeline
from sis_reliability.version import __version__

# Past either, reading all events in one sweep is quicker than looking up each tag's.
MOST_TAGS, LARGEST_SHARE = 20_000, 0.5


@dataclass
class _PartTimeline(Timeline):
    """A timeline into which tags are read as they are needed."""

    def of(self, tag_id: int) -> TagEvents:
        """Gives a tag's events, or raises KeyError: a tag that was not read must never pass for one without events."""
        return self.tags[tag_id]


def revise(facility: Facility, day: date) -> tuple[Outcome, Assessment] | None:
    """Calculates what has changed since today's last assessment of that day.

    It gives the outcome, and the assessment that holds its other SIFs; or None if only a full assessment will do.
    """
    with consistent_read():
        stored = Assessment.objects.filter(facility=facility, as_of=day, made_on=today(), software_version=__version__)
        base = stored.order_by("revision", "pk").last()
        revision = Facility.objects.get(pk=facility.pk).revision
        if base is None:
            return None
        tags = _changed_tags(base, revision)
        if tags is None:
            return None
        earlier = _results_of(base)
        facts = load_facts(facility, day, _PartTimeline({}, load_demands(facility)))
        if facts.facility.revision != revision:  # a caller's own transaction may not be a snapshot
            return None
        register = facts.register
        tags &= register.tags.keys()  # the others were added later
        touched = {stay.tag.group_id for pk in tags for stay in facts.stays.of_tag(pk)}
        # A retired group has no stored figures, and its tags may still stand in a SIF.
        groups = touched | (register.groups.keys() - earlier.groups.keys())
        _read_events(facts, (stay.tag.id for pk in groups for stay in facts.stays.in_group(pk)))
        assessed = {pk: assess_group(facts, pk, base.made_on) for pk in sorted(groups)}
        before = earlier.outlooks
        moved = {pk for pk in touched if assessed[pk].outlook != before.get(pk)}
        sifs = [sif for sif in register.sifs if tags & facts.tags_by_sif[sif.pk] or moved & facts.groups_by_sif[sif.pk]]
        _read_events(facts, (pk for sif in sifs for pk in facts.tags_by_sif[sif.pk]))
    return calculate_part(facts, base.made_on, assessed, sifs, earlier), base


def _changed_tags(base: Assessment, revision: int) -> set[int] | None:
    """Gives the ids of the tags whose events changed since `base`, or None if anything else may have changed."""
    changes = list(EventChange.objects.filter(facility=base.facility_id, revision__range=(base.revision + 1, revision)))
    if base.revision + len(changes) != revision:
        return None
    return {pk for change in changes for pk in change.tags}


def _results_of(base: Assessment) -> Earlier:
    groups = list(base.groups.order_by("group_id"))
    lists = dict(base.lists.values_list("name", "rows"))
    lists["findings"] += lists.pop(FURTHER_FINDINGS)
    verdicts = base.sifs.values_list("sif", "status", "meets_requirement")
    return Earlier(
        groups={result.group_id: result.figures for result in groups},
        group_records={result.group_id: result.records for result in groups},
        verdicts={sif_id: Verdict(status, meets) for sif_id, status, meets in verdicts},
        lists=cast(Lists, lists),
    )


def _read_events(facts: Facts, tag_ids: Iterable[int]) -> None:
    """Reads these tags' events into the timeline, unless they are there already."""
    missing = set(tag_ids) - facts.timeline.tags.keys()
    if not missing:
        return
    if len(missing) > min(MOST_TAGS, LARGEST_SHARE * len(facts.register.tags)):
        read = load_timeline(facts.facility)
        facts.timeline.tags |= {pk: read.of(pk) for pk in facts.register.tags}
    else:
        read = load_timeline(facts.facility, sorted(missing))
        facts.timeline.tags |= {pk: read.of(pk) for pk in missing}
