"""A proposal laid against an assessment."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Q

from sis_assessment.models import Assessment
from sis_assessment.results import Concern
from sis_assessment.selectors import concerns_of
from sis_changes.contents import ProposedChange
from sis_changes.effects import Effect, effects_of, inputs_in_words, touched, worst_effects
from sis_changes.models import Proposal, ProposedInterval
from sis_changes.planning.choices import workloads
from sis_changes.situation import Figures, Function, Schedule, Situation
from sis_core.errors import Refusal
from sis_events.models import Notification, TestRecord
from sis_events.timeline import interval_days
from sis_events.vocabulary import Classification
from sis_register.models import Group, IntervalChange, Tag
from sis_register.selectors import Register, load_register

LONGER, SHORTER, ANY = "longer", "shorter", "any"


class Target(NamedTuple):
    """A new interval for a group, or for one of its tags. A tag's None returns it to its group."""

    group: Group
    months: float | None
    tag: Tag | None = None

    @property
    def name(self) -> str:
        return (self.tag or self.group).name


class Step(NamedTuple):
    """A target with the interval that it has now and the one that it gets."""

    target: Target
    before: float
    after: float

    @property
    def direction(self) -> str:
        if self.after > self.before:
            return LONGER
        if self.after < self.before:
            return SHORTER
        return ANY


def targets_of(proposal: Proposal) -> list[Target]:
    rows = proposal.intervals.select_related("group", "tag").order_by("group__key", "tag__key")
    return [Target(row.group, row.months, row.tag) for row in rows]


def schedule_of(rows: Iterable[tuple[int, int | None, float | None]]) -> Schedule:
    """Builds a schedule from rows of (group id, tag id, months). A later row wins."""
    listed = list(rows)
    groups = {group: months for group, tag, months in listed if tag is None and months}
    return Schedule(groups, {tag: months for _, tag, months in listed if tag is not None})


@dataclass
class Case:
    """Some new intervals laid against an assessment, with all that follows from them."""

    assessment: Assessment
    targets: list[Target]
    proposal: Proposal | None = None

    @property
    def day(self) -> date:
        return self.assessment.as_of

    @cached_property
    def group_ids(self) -> set[int]:
        return {target.group.pk for target in self.targets}

    @cached_property
    def situation(self) -> Situation:
        return Situation.of_assessment(self.assessment, groups=self.group_ids)

    @cached_property
    def assessed(self) -> list[Concern]:
        """The stops and objections of the whole facility."""
        return concerns_of(self.assessment)

    @cached_property
    def register(self) -> Register:
        return load_register(self.assessment.facility, self.day, tags=Q(group__in=self.group_ids))

    @cached_property
    def own(self) -> Schedule:
        """The intervals that this case sets."""
        return schedule_of((t.group.pk, t.tag.pk if t.tag else None, t.months) for t in self.targets)

    @cached_property
    def steps(self) -> list[Step]:
        """Each target with its interval now and afterwards. Refuses one that the register no longer allows."""
        group_months = (self.situation.current | self.own).groups
        steps = []
        for target in self.targets:
            if target.group.pk not in self.situation.groups:
                raise Refusal(f"{target.group} is retired.")
            if target.tag and target.tag.group_id != target.group.pk:
                raise Refusal(f"{target.tag} is no longer in the group {target.group}.")
            if target.tag:
                before = self.register.tags[target.tag.pk].months
            else:
                before = self.register.group_months[target.group.pk]
            after = target.months or group_months[target.group.pk]
            steps.append(Step(target, before, after))
        return steps

    def groups_going(self, direction: str) -> dict[int, Figures]:
        """Gives the groups in which some interval gets LONGER or SHORTER, or with ANY all of them."""
        steps = [step for step in self.steps if direction in (step.direction, ANY)]
        return {step.target.group.pk: self.situation.groups[step.target.group.pk] for step in steps}

    def partners_of(self, group_id: int) -> list[int]:
        """Gives the ids of the groups in use that this one is tested with."""
        names = self.situation.groups[group_id]["tested_with"]
        return [pk for pk, figures in self.situation.groups.items() if figures["group"] in names]

    def steps_in(self, group_id: int) -> list[Step]:
        return [step for step in self.steps if step.target.group.pk == group_id]

    @cached_property
    def functions(self) -> list[Function]:
        """The SIFs in which some interval changes."""
        return touched(self.situation.functions, self.situation.current, self.situation.current | self.own)

    @cached_property
    def scheduled(self) -> list[IntervalChange]:
        """The interval changes that are implemented, and not yet in effect."""
        changes = IntervalChange.objects.filter(facility=self.assessment.facility_id, effective__gt=self.day)
        return list(changes.order_by("effective", "pk"))

    @cached_property
    def approved(self) -> list[ProposedInterval]:
        """The intervals of other proposals that are signed, and not yet implemented."""
        rows = ProposedInterval.objects.filter(
            facility=self.assessment.facility_id, proposal__state=Proposal.State.APPROVED
        )
        return list(rows.exclude(proposal=self.proposal).select_related("proposal").order_by("pk"))

    def intervals_on(self, day: date) -> Schedule:
        """Gives today's intervals, with the changes that are scheduled up to that day."""
        due = ((c.group_id, c.tag_id, c.months_after) for c in self.scheduled if c.effective <= day)
        return self.situation.current | schedule_of(due)

    @cached_property
    def planned(self) -> Schedule:
        """The intervals once every other change that has been approved is in effect."""
        return self.intervals_on(date.max) | schedule_of((r.group_id, r.tag_id, r.months) for r in self.approved)

    def effects(self, base: Schedule | None = None) -> list[Effect]:
        """Gives the effect on each SIF with its inputs, by default on top of every other approved change."""
        if base is None:
            base = self.planned
        changed = base | self.own
        functions = touched(self.situation.functions, base, changed)
        effects = effects_of(functions, base, changed)
        inputs = {function.name: inputs_in_words(function.loop(changed)) for function in functions if function.devices}
        return [{**each, "inputs": inputs.get(each["sif"], "")} for each in effects]

    def worst_effects(self, most: int) -> tuple[list[Effect], int]:
        """Gives the first `most` or more of `effects`, to be shown only, and how many more SIFs stay within limits."""
        changed = self.planned | self.own
        return worst_effects(touched(self.situation.functions, self.planned, changed), self.planned, changed, most)

    def counted(self) -> list[str]:
        """Gives the references of the other decisions that the effects take into account."""
        served = {device.group_id for function in self.functions for device in function.devices}
        pending = [row.proposal.reference for row in self.approved if row.group_id in served]
        scheduled = [change.reference for change in self.scheduled if change.group_id in served]
        return list(dict.fromkeys(scheduled + pending))

    def overlaps(self) -> list[str]:
        """Gives a sentence for each interval that already has a pending change.

        Two pending changes of one interval would each have been judged from the wrong start.
        """
        names = {(target.group.pk, target.tag.pk if target.tag else None): target.name for target in self.targets}
        sentences = []
        for row in self.approved:
            if name := names.get((row.group_id, row.tag_id)):
                sentences.append(
                    f"{name} already has an approved change, {row.proposal.reference}. "
                    "Implement or withdraw that first."
                )
        for change in self.scheduled:
            if name := names.get((change.group_id, change.tag_id)):
                sentences.append(
                    f"The interval of {name} changes on {change.effective} ({change.reference}). Wait until then."
                )
        return sentences

    def changes(self) -> list[ProposedChange]:
        """Gives each new interval with the tests and their cost, before and after."""
        loads = workloads(self.register)
        changes = []
        for target, before, after in self.steps:
            load = loads[target.group.pk]
            if target.tag:
                tags = 1 if self.register.tags[target.tag.pk].in_service_on(self.day) else 0
            else:
                tags = load.following
            changes.append(
                ProposedChange(
                    group=target.group.name,
                    tag=target.tag.name if target.tag else None,
                    tags=tags,
                    months_before=before,
                    months=after,
                    follows_group=target.months is None,
                    tests_per_year_before=tags * 12 / before,
                    tests_per_year=tags * 12 / after,
                    cost_per_year_before=load.test_cost * tags * 12 / before,
                    cost_per_year=load.test_cost * tags * 12 / after,
                )
            )
        return changes

    def recent_since(self, group_id: int) -> date:
        """Gives the day from which a group's events are recent: its period's start, or one interval ago if earlier."""
        figures = self.situation.groups[group_id]
        interval_ago = self.day - timedelta(interval_days(figures["interval_months"]))
        return min(date.fromisoformat(figures["period_start"] or self.day.isoformat()), interval_ago)

    @cached_property
    def notes(self) -> dict[int, list[Any]]:
        """The recent DU, degraded and unreviewed notifications, by group id."""
        kinds = ["", Classification.DU, Classification.DEGRADED]
        rows = Notification.objects.filter(tag__group__in=self.group_ids, classification__in=kinds, date__lte=self.day)
        fields = ["tag__group", "name", "date", "classification", "cause", "correction_factor", "repaired"]
        return self._recent(rows.order_by("date", "key").values_list(*fields, named=True))

    @cached_property
    def failed_tests(self) -> dict[int, list[Any]]:
        """The recent failed tests, by group id."""
        rows = TestRecord.objects.filter(tag__group__in=self.group_ids, result="fail", date__lte=self.day)
        return self._recent(
            rows.order_by("date", "tag__key").values_list("tag__group", "tag__name", "date", named=True)
        )

    def _recent(self, rows: Iterable[Any]) -> dict[int, list[Any]]:
        since = {pk: self.recent_since(pk) for pk in self.group_ids}
        found = defaultdict(list)
        for row in rows:
            if row.date >= since[row.tag__group]:
                found[row.tag__group].append(row)
        return found
