"""The stretches of a tag's life in each group. Hours and failures stay with the group that the tag was in."""

from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

from sis_register.selectors import Register, TagFacts

_OWN_COLUMNS = ("group", "proof_test_coverage", "manufacturer", "model")


class Stay(NamedTuple):
    """A stretch in which a tag had one group, one proof test coverage and one model."""

    tag: TagFacts  # with those, and in service for no longer than the stretch
    first: date = date.min  # its events are those from this day
    last: date = date.max

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last


class Stays:
    """The stays of a register's tags up to its day."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._of_tag: dict[int, list[Stay]] = {}
        past = register.past
        tags = past.modified("tag")
        groups = past.modified("group")
        by_group: dict[int, list[list[Stay]]] = {pk: [] for pk in register.groups}
        for tag in register.tags.values():
            if tag.id not in tags and tag.group_id not in groups:
                by_group[tag.group_id].append([Stay(tag)])
                continue
            self._of_tag[tag.id] = _stays_of(register, tag)
            own = defaultdict(list)
            for stay in self._of_tag[tag.id]:
                own[stay.tag.group_id].append(stay)
            for pk, stays in own.items():
                by_group.setdefault(pk, []).append(stays)
        self._by_group = by_group

    def by_tag(self, group_id: int) -> list[list[Stay]]:
        """Gives a group's stays, as one list for each tag that is in it or has been."""
        return self._by_group[group_id]

    def in_group(self, group_id: int) -> list[Stay]:
        return [stay for own in self._by_group[group_id] for stay in own]

    def of_tag(self, tag_id: int) -> list[Stay]:
        return self._of_tag.get(tag_id) or [Stay(self._register.tags[tag_id])]

    def tag_on(self, tag_id: int, day: date) -> TagFacts:
        """Gives the tag as an event of that day found it."""
        return next(stay.tag for stay in self.of_tag(tag_id) if stay.holds(day))


def _stays_of(register: Register, tag: TagFacts) -> list[Stay]:
    past = register.past
    days = {day for column in _OWN_COLUMNS for day, _ in past.changes("tag", tag.id, column)}
    for group_id in {tag.group_id, *(before for _, before in past.changes("tag", tag.id, "group"))}:
        days |= {day for day, _ in past.changes("group", group_id, "proof_test_coverage")}
    stays = []
    current = tag
    last = date.max
    for day in sorted((day for day in days if day <= register.day), reverse=True):
        earlier = _as_it_was(register, tag, day - timedelta(1))
        if (earlier.group_id, earlier.coverage, earlier.make) == (current.group_id, current.coverage, current.make):
            continue
        # What is found on the day of a replacement is the old device's.
        first = day + timedelta(1) if day in tag.renewed else day
        stays.append(Stay(current._replace(in_service=max(tag.in_service, day)), first, last))
        current = earlier._replace(out_of_service=min(tag.out_of_service or day, day))
        last = first - timedelta(1)
    return [Stay(current, date.min, last), *reversed(stays)]


def _as_it_was(register: Register, tag: TagFacts, day: date) -> TagFacts:
    past = register.past
    group = register.groups[register.group_on(tag, day)]
    own = past.value("tag", tag.id, "proof_test_coverage", day, register.own_coverage.get(tag.id))
    shared = past.value("group", group.pk, "proof_test_coverage", day, group.proof_test_coverage)
    manufacturer, model = tag.make
    return tag._replace(
        group_id=group.pk,
        coverage=next(each for each in (own, shared, 1.0) if each is not None),
        make=(
            past.value("tag", tag.id, "manufacturer", day, manufacturer),
            past.value("tag", tag.id, "model", day, model),
        ),
    )
