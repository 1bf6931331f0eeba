"""What a replacement says of the new device holds for its tag from that day: a modification of the tag."""

from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import QuerySet

from sis_core.errors import Refusal
from sis_core.models import Facility
from sis_core.services.writing import Writer
from sis_register.dating.modifying import Dating, Difference
from sis_register.models import Group, Modification, Replacement, Tag
from sis_register.models.replacements import DEVICE_FIELDS
from sis_register.services import save_tag


class Stated(NamedTuple):
    """One value of a new device. A group is given as its id."""

    day: date
    tag_id: int
    column: str
    value: int | str


def start_replacing(writer: Writer, **signal: Any) -> None:
    if writer.effective:  # begun now, it is over before the tags are written here, and so dates none of that again
        writer.closing_step(Dating)
    writer.closing_step(Replacing)


class Replacing:
    """Reads what replacements state before the act's first write to them, and brings the tags in step after it."""

    turn = 1

    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self._before = _stated(writer.facility)
        self._is_needed = True

    def leave_tags_alone(self) -> None:
        """Leaves the tags to an act that restores them itself, as the undoing of an import does."""
        self._is_needed = False

    def finish(self) -> None:
        if not self._is_needed:
            return
        now = _stated(self.writer.facility)
        changed = now ^ self._before
        if any(map(_moves_the_tag, changed)):
            self.writer.require(Tag)
        first_days: dict[tuple[int, str], date] = {}
        for each in sorted(changed):
            first_days.setdefault((each.tag_id, each.column), each.day)
        with self.writer.following():
            for each in sorted(self._before - now, reverse=True):
                self._take_back(each)
            # The tag's later replacements come again, since an earlier one must not outlast them.
            for each in sorted(now):
                if each.day >= first_days.get((each.tag_id, each.column), date.max):
                    self._apply(each)

    def _apply(self, stated: Stated) -> None:
        before = _held(stated)
        if before == stated.value:
            return
        if not _modifications(stated).filter(modified_from=stated.day).exists():
            rows = Difference("tag", stated.tag_id, stated.column, before).rows(stated.day)
            self.writer.create_many(Modification, rows)
        self._set(stated)

    def _take_back(self, stated: Stated) -> None:
        if own := _modifications(stated).filter(modified_from=stated.day).first():
            self._set(stated._replace(value=_before(own)))
            self.writer.delete(own)

    def _set(self, stated: Stated) -> None:
        """Makes it the tag's value from its day until the next modification."""
        value = Group.objects.get(pk=stated.value) if stated.column == "group" else stated.value
        if following := _next_modification(stated):
            self.writer.update(following, {"group" if stated.column == "group" else "value_before": value})
            return
        tag = Tag.objects.get(pk=stated.tag_id)
        if isinstance(value, Group) and value.retired_on and (tag.out_of_service or date.max) > value.retired_on:
            raise Refusal(f"{tag} cannot be in {value}, which is retired on {value.retired_on}.")
        save_tag(self.writer, tag, {stated.column: value})


def _stated(facility: Facility) -> set[Stated]:
    telling = Replacement.objects.filter(facility=facility).exclude(group=None, manufacturer="", model="", serial="")
    return {
        Stated(day, tag_id, column, value)
        for day, tag_id, *values in telling.values_list("date", "tag", *DEVICE_FIELDS)
        for column, value in zip(DEVICE_FIELDS, values, strict=True)
        if value
    }


def _moves_the_tag(stated: Stated) -> bool:
    return stated.column == "group" and stated.value != _held(stated._replace(day=stated.day - timedelta(1)))


def _modifications(stated: Stated) -> QuerySet[Modification]:
    return Modification.objects.filter(tag=stated.tag_id, sif=None, column=stated.column)


def _next_modification(stated: Stated) -> Modification | None:
    return _modifications(stated).filter(modified_from__gt=stated.day).order_by("modified_from").first()


def _before(modification: Modification) -> int | str:
    return modification.group_id or modification.value_before


def _held(stated: Stated) -> int | str:
    """Gives what the register says of the tag in this column on this day."""
    if following := _next_modification(stated):
        return _before(following)
    return Tag.objects.values_list(stated.column, flat=True).get(pk=stated.tag_id)
