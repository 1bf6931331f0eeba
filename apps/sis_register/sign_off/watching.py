"""The one place that notices a loosening. The writer calls it, so it holds for every route."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from django.urls import reverse

from sis_core.dates import today
from sis_core.formatting import counted
from sis_core.services.writing import Notice, Writer
from sis_register.models import Group, IntervalChange, Sif, Tag, UnsignedChange
from sis_register.sign_off.comparing import Comparison, Loosening
from sis_register.sign_off.confirming import standing
from sis_register.sign_off.limits import NO_LIMIT, Limits, Subject, What
from sis_register.sign_off.returning import recall_removed

WATCHED = (Group, Tag, Sif, IntervalChange)


class Standing(NamedTuple):
    pk: int
    subject: Subject
    what: str
    before: float
    settled_on: date | None


def start_watching(writer: Writer, **signal: Any) -> None:
    writer.closing_step(Watch)


class Watch:
    """Reads the limits before an act's first write to the register, and compares them after its last."""

    turn = 2

    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self.old = Limits(writer.facility, today())

    def allow(self, signed: IntervalChange) -> None:
        """Leaves a change that a proposal decided out of the comparison."""
        self.old.add_change(_subject(signed.group_id, signed.tag_id), signed.effective, signed.months_after)

    def finish(self) -> None:
        new = Limits(self.writer.facility, self.old.today)
        recall_removed(self.writer.facility, self.old, new)
        rows = self._standing()
        agreed: dict[tuple[Subject, str], float] = {}
        for row in rows:
            agreed[row.subject, row.what] = min(row.before, agreed.get((row.subject, row.what), NO_LIMIT))
        restored = self._settle_undone(rows, new)
        found = Comparison(self.old, new, agreed).loosenings()
        self._record([each for each in found if each.subject not in restored], new)

    def _standing(self) -> list[Standing]:
        rows = standing().filter(facility=self.writer.facility).order_by("pk")
        values = rows.values_list("pk", "group", "tag", "sif", "what", "before", "settled_on")
        return [
            Standing(pk, _subject(group, tag, sif), what, before, settled_on)
            for pk, group, tag, sif, what, before, settled_on in values
        ]

    def _settle_undone(self, rows: Sequence[Standing], new: Limits) -> set[Subject]:
        """Settles each change from the day that its value is back. Gives the SIFs whose requirement is back."""
        restored: set[Subject] = set()
        changes = {}
        for row in rows:
            # The way back to a SIF's first demand mode ends what was changed in the other, and is no new change.
            is_requirement = row.what in (What.REQUIREMENT, What.PFH_REQUIREMENT)
            is_restored = is_requirement and row.subject in restored
            day = new.today if is_restored else new.back_on(row.subject, row.what, row.before)
            if day and is_requirement:
                restored.add(row.subject)
            if day != row.settled_on:
                changes[row.pk] = {"settled_on": day}
        if changes:
            self.writer.update_many(UnsignedChange, changes)
        return restored

    def _record(self, found: Sequence[Loosening], new: Limits) -> None:
        if not found:
            return
        writer = self.writer
        rows = (
            UnsignedChange(
                what=each.what,
                before=each.before,
                after=None if each.after == NO_LIMIT else each.after,
                made_by=writer.user,
                made_on=new.today,
                settled_on=new.back_on(each.subject, each.what, each.before),
                **{f"{each.subject.kind}_id": each.subject.pk},
            )
            for each in found
        )
        writer.create_many(UnsignedChange, rows)
        text = (
            f"This loosens {counted(len(found), 'interval or limit', 'intervals or limits')} without a proposal, "
            "and awaits confirmation by a second SIS responsible. Until then the SIFs concerned need attention."
        )
        listing = reverse("unsigned_changes", args=[writer.facility.code])
        writer.notices.append(Notice(text, f"{listing}?act={writer.change_set.pk}"))


def _subject(group: int | None, tag: int | None, sif: int | None = None) -> Subject:
    if tag:
        return Subject("tag", tag)
    if group:
        return Subject("group", group)
    assert sif is not None
    return Subject("sif", sif)
