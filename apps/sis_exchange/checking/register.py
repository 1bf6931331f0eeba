"""The rules for groups, tags, their dated intervals, and the facility's settings."""

import math
import re
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import F

from sis_core import access
from sis_core.models import Facility, Role, natural_key
from sis_core.services.facilities import ADMIN_SETTINGS
from sis_exchange.checking.context import Context
from sis_exchange.checking.matching import Key, Matcher, Values
from sis_exchange.checking.names import bare_name
from sis_exchange.reading import ABSENT, Invalid
from sis_exchange.reading.cells import shown
from sis_register.models import Group, IntervalChange, Modification, Tag
from sis_register.models.replacements import DEVICE_FIELDS
from sis_register.rrf import agree
from sis_register.ties import tie_problem


class _Owner(NamedTuple):
    """The group or tag whose interval a dated change is about."""

    is_tag: bool
    key: str


def _owner_of(change: Key) -> _Owner:
    group, tag, _ = change
    return _Owner(is_tag=bool(tag), key=tag or group)


class EquipmentMatcher(Matcher):
    """Matches groups or tags, and keeps each interval that has dated changes."""

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        if self.model is Tag and not self.context.effective:
            self._keep_new_device(index, stored, changes)
        if "interval_months" not in changes:
            return
        if last := self._decisions.get(stored["pk"]):
            del changes["interval_months"]
            months = shown(stored["interval_months"]) or "that of its group"
            message = (
                "The stored interval is kept: changing it takes a new proposal. "
                f"It is {months}, decided with effect from {last.effective}."
            )
            self.warn(index, "interval_months", message)

    def _keep_new_device(self, index: int, stored: Values, changes: Values) -> None:
        """Keeps what a replacement has changed, where the row still tells of the old device."""
        for field in changes.keys() & DEVICE_FIELDS:
            replaced = self._old_devices.get((stored["pk"], field, changes[field]))
            if replaced is None:
                continue
            if changes[field]:
                self.warn(index, field, f"The stored value is kept: this is the one that was replaced on {replaced}.")
            del changes[field]

    @cached_property
    def _old_devices(self) -> dict[tuple[int, str, str], date]:
        """Gives the day of each replacement, by the tag's id, a column that it changed and the value before."""
        replaced = self.context.stored(Modification).filter(sif=None, tag__replacements__date=F("modified_from"))
        rows = replaced.values_list("tag", "column", "group__key", "value_before", "modified_from")
        return {(tag, column, group or text): day for tag, column, group, text, day in rows}

    @cached_property
    def _decisions(self) -> dict[int, IntervalChange]:
        """Gives the latest dated change of each group or tag, by its id."""
        of_groups = self.model is Group
        changes = self.context.stored(IntervalChange).filter(tag__isnull=of_groups).order_by("effective")
        return {change.tag_id or change.group_id: change for change in changes}


class TagMatcher(EquipmentMatcher):
    def finish(self) -> None:
        """Points out each new tag that is a stored one, or an earlier row's, but for how it is written."""
        super().finish()
        names = self.context.names(Tag)
        new = {key: index for (key,), index in self.new.items() if not self.rows.locate(index)[0].verbatim}
        twins = {_likeness(key): key for key in names.ids if isinstance(key, str)} if new else {}
        for key, index in new.items():
            twin = twins.setdefault(_likeness(key), key)
            if twin != key:
                whose = "the stored" if twin in names.ids else "the new"
                message = (
                    f"This new tag nearly matches {whose} “{names.spellings[twin]}”. If they are one, spell it so."
                )
                self.warn(index, "name", message)


def _likeness(key: str) -> str:
    """Gives what is left of a tag without punctuation and leading zeros, and with an O among digits as a zero."""
    return bare_name(re.sub(r"(?<=\d)o(?=\d)", "0", key))


class SifMatcher(Matcher):
    def prepare(self) -> None:
        if "rrf" in self.rows.columns:
            self._read_rrf()
        super().prepare()

    def _read_rrf(self) -> None:
        """Makes a PFD requirement of each RRF."""
        limits = self.columns.setdefault("pfd_requirement", [ABSENT] * len(self.rows))
        for index, (rrf, limit) in enumerate(zip(self.rows.columns["rrf"], limits, strict=True)):
            if isinstance(rrf, Invalid):
                self.refuse(index, "rrf", rrf.message)
            elif rrf is not ABSENT and (limit is ABSENT or limit is None):
                limits[index] = rrf and 1 / rrf
            elif isinstance(rrf, float) and isinstance(limit, float) and not agree(rrf, limit):
                limits[index] = self._one_of_both(index, rrf, limit)

    def _one_of_both(self, index: int, rrf: float, limit: float) -> float:
        """Gives the stricter of the two. In an export the RRF is only derived, so there the PFD holds."""
        is_export = self.rows.locate(index)[0].verbatim
        if is_export or not math.isclose(rrf * limit, 1, rel_tol=0.05):
            which = "The PFD holds: empty it to use the RRF." if is_export else "The stricter holds."
            self.warn(index, "rrf", f"This RRF and the PFD requirement {shown(limit)} disagree. {which}")
        return limit if is_export else min(1 / rrf, limit)


class IntervalChangeMatcher(Matcher):
    """An import may bring a record's past along, but decisions made in the product are not for files to alter."""

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        for field in changes:
            message = f"A dated change of interval cannot be altered. Expected “{shown(stored[field])}”."
            self.refuse(index, field, message)

    def finish(self) -> None:
        decided = {_owner_of(key) for key, _ in self.stored()}
        for key, index in self.new.items():
            if _owner_of(key) in decided:
                self.refuse(index, "effective", "Its interval has dated changes already. A new one takes a proposal.")


class ModeRuleMatcher(Matcher):
    def prepare(self) -> None:
        super().prepare()
        if types := self.columns.get("equipment_type"):
            types[:] = [natural_key(each) if isinstance(each, str) else each for each in types]


class SettingsMatcher(Matcher):
    def prepare(self) -> None:
        """Makes empty cells change no setting: a wrong default here would change every result."""
        for field, values in self.columns.items():
            blank = "" if field == "description" else ABSENT
            values[:] = [blank if value is None else value for value in values]

    def stored(self, only: list[str] | None = None, ids: list[int] | None = None) -> Iterator[tuple[Key, Values]]:
        facility = self.context.facility or Facility()
        yield (), {field: getattr(facility, field) for field in ("pk", *self.fields)}

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        facility = self.context.facility
        if facility and not access.may(self.context.user, facility, Role.ADMIN):
            for field in changes.keys() & ADMIN_SETTINGS:
                self.refuse(index, field, "Only an administrator can change this setting.")


def check_across_kinds(context: Context, matchers: dict[Any, Matcher]) -> None:
    """Checks the rules that hold between groups, tags and dated intervals, as they will be after the import."""
    if not matchers.keys() & {Group, Tag, IntervalChange}:
        return
    groups = records_after(context, Group, ["retired_on", "interval_months", "design_interval_months", "tested_with"])
    tags = records_after(context, Tag, ["group", "out_of_service", "interval_months"])
    _check_ties(context, matchers, groups)
    _check_retirements(matchers, groups, tags)
    if IntervalChange in matchers:
        _check_last_intervals(matchers[IntervalChange], groups, tags)


def _check_ties(context: Context, matchers: dict[Any, Matcher], groups: dict[str, Values]) -> None:
    known = context.names(Group).spellings
    for key, values in groups.items():
        if "row" not in values:
            continue
        group = Group(name=key, tested_with=values["tested_with"])
        if problem := tie_problem(group, known):
            matchers[Group].refuse(values["row"], "tested_with", problem)


def _check_retirements(matchers: dict[Any, Matcher], groups: dict[str, Values], tags: dict[str, Values]) -> None:
    """Refuses the row that would leave a tag in service after its group is retired."""
    blamed = set()
    for tag in tags.values():
        group = groups.get(tag["group"], {})
        retired = group.get("retired_on")
        if not retired or (tag["out_of_service"] and tag["out_of_service"] <= retired):
            continue
        if "row" in tag:
            message = f"Its group is retired on {retired}, and this tag is in service after that."
            matchers[Tag].refuse(tag["row"], "group", message)
        elif "row" in group and group["row"] not in blamed:
            blamed.add(group["row"])
            message = "Some of its tags would still be in service on that day."
            matchers[Group].refuse(group["row"], "retired_on", message)


def _check_last_intervals(matcher: Matcher, groups: dict[str, Values], tags: dict[str, Values]) -> None:
    """Refuses the last dated change of a group or tag, if it does not end at the current interval."""
    by_date = sorted(matcher.new, key=lambda key: key[2])  # group, tag, effective
    last_rows = {_owner_of(key): matcher.new[key] for key in by_date}
    for owner, index in last_rows.items():
        record = tags.get(owner.key) if owner.is_tag else groups.get(owner.key)
        if not record:
            continue
        design = record.get("design_interval_months")
        current = record["interval_months"] or design
        after = matcher.complete(index)["months_after"] or design
        if after != current:
            message = f"The last change must end at the current interval. Expected “{shown(current)}”."
            matcher.refuse(index, "months_after", message)


def records_after(context: Context, model: Any, fields: list[str]) -> dict[str, Values]:
    """Gives the records by key, as they will be after the import. Each that it writes has the index of its `row`."""
    records = {values["key"]: values for values in context.stored(model).values("key", *fields)}
    for field in fields:
        if target := model._meta.get_field(field).related_model:
            for values in records.values():
                values[field] = context.names(target).keys[values[field]]
    if matcher := context.matchers.get(model):
        for (key,), index in matcher.new.items():
            records[key] = matcher.complete(index) | {"row": index}
        for update in matcher.updates:
            key = context.names(model).keys[update.pk]
            records[key].update(update.values, row=update.row)
    return records
