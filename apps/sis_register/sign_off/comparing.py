"""What one act loosened in the records that were stored before it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from sis_register.sign_off.limits import NO_LIMIT, Limits, Subject, What
from sis_reliability.followup import HOURS_PER_MONTH


class Loosening(NamedTuple):
    subject: Subject
    what: str
    before: float
    after: float


@dataclass
class Comparison:
    old: Limits
    new: Limits
    # For each value that awaits confirmation, what it was before.
    agreed: Mapping[tuple[Subject, str], float]

    def loosenings(self) -> list[Loosening]:
        compared = [*self._groups(), *self._tags(), *self._sifs()]
        return [each for each in compared if each.after > each.before]

    def _groups(self) -> Iterator[Loosening]:
        for pk, stored in self.old.groups.items():
            group = Subject("group", pk)
            if pk in self.new.groups and (stored != self.new.groups[pk] or self._new_dates(group)):
                yield self._interval(group)
                for what in (What.PARTIAL_INTERVAL, What.MAXIMUM, What.BUDGET, What.USEFUL_LIFE):
                    yield self._compare(group, what)

    def _tags(self) -> Iterator[Loosening]:
        """Yields the comparisons for tags. A tag that merely follows its group is covered by the group's change."""
        dated = {subject.pk for subject in self.new.dated if subject.kind == "tag" and self._new_dates(subject)}
        for pk, old in self.old.tags.items():
            new = self.new.tags.get(pk)
            if new is None or (new == old and pk not in dated):
                continue
            tag = Subject("tag", pk)
            moved = new.group_id != old.group_id
            if moved or new.interval_months != old.interval_months:
                yield self._interval(tag, leaves_group=old.interval_months is None)
            elif pk in dated:
                yield self._interval(tag)
            if moved or new.partial_interval_months != old.partial_interval_months:
                followed = old.partial_interval_months is None and old.partial_coverage != 0
                yield self._compare(tag, What.PARTIAL_INTERVAL, leaves_group=followed)
            elif new.partial_coverage != old.partial_coverage:
                yield self._compare(tag, What.PARTIAL_INTERVAL)
            if moved:
                yield from self._limits_escaped(tag)

    def _sifs(self) -> Iterator[Loosening]:
        for pk, stored in self.old.sifs.items():
            if stored == self.new.sifs.get(pk, stored):
                continue
            sif = Subject("sif", pk)
            yield self._compare(sif, What.DEMAND_RATE)
            limits = [self._compare(sif, what) for what in (What.REQUIREMENT, What.PFH_REQUIREMENT)]
            if any(each.after > each.before for each in limits):
                yield from limits
            else:  # a lower SIL with the same limit still asks less of the architecture
                yield self._compare(sif, What.SIL)

    def _compare(self, subject: Subject, what: str, leaves_group: bool = False) -> Loosening:
        before = self.old.value(subject, what)
        if leaves_group:  # or it could take its group's unconfirmed value along, and keep it when that is undone
            before = min(before, self.agreed.get((self.old.group_of(subject), what), NO_LIMIT))
        return Loosening(subject, what, before, self.new.value(subject, what))

    def _interval(self, subject: Subject, leaves_group: bool = False) -> Loosening:
        """Compares the longest interval from today on with the shortest that it was lengthened from."""
        longest = self._compare(subject, What.INTERVAL, leaves_group)
        # A shortening that is scheduled must not be lost either.
        steps = [(self.old.months_on(subject, date.max), self.new.months_on(subject, date.max))]
        for day in self._new_dates(subject):
            steps.append((self.new.months_on(subject, day - timedelta(1)), self.new.months_on(subject, day)))
        lengthened_from = [before for before, after in steps if after > before]
        return longest._replace(before=min([longest.before, *lengthened_from]))

    def _limits_escaped(self, tag: Subject) -> Iterator[Loosening]:
        """Yields the old group's maximum and budget, where a moved tag passed them but does not pass the new ones."""
        old_group = self.old.group_of(tag)
        months = min(self.old.value(tag, What.INTERVAL), self.new.value(tag, What.INTERVAL))
        maximum = self._compare(tag, What.MAXIMUM, leaves_group=True)
        if maximum.before < months <= maximum.after:
            yield maximum
        budget = self._compare(tag, What.BUDGET, leaves_group=True)
        pfd = self.old.groups[old_group.pk].design_rate * months * HOURS_PER_MONTH / 2
        # The updated rate is not known here. It may put a tag that is tested less often than its group over the budget.
        may_have_passed = pfd > budget.before or months > self.old.value(old_group, What.INTERVAL)
        if may_have_passed and pfd <= budget.after:
            yield budget

    def _new_dates(self, subject: Subject) -> set[date]:
        return self.new.dates(subject) - self.old.dates(subject)
