"""Changes to the register that take more than a field check."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain, count, zip_longest
from typing import Any, TypedDict

from django.core.exceptions import ValidationError
from django.db.models import Q

from sis_core.errors import Refusal
from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_register import betas, ties
from sis_register.dating.modifying import about
from sis_register.models import Element, Group, IntervalChange, Modification, Sif, Subsystem, Tag
from sis_register.nesting import nesting_problem
from sis_register.selectors import channel_order
from sis_register.sign_off.watching import Watch


class SubsystemValues(TypedDict):
    """The fields of a subsystem that are edited with its SIF's structure."""

    name: str
    voting: str
    beta: float | None
    beta_detected: float | None
    ccf_model: str
    staggered: bool
    ccf_repair: str
    common_cause: str


SUBSYSTEM_FIELDS = tuple(SubsystemValues.__annotations__)


@dataclass
class SubsystemDraft:
    values: SubsystemValues
    channels: list[list[Tag]] = field(default_factory=list)
    nested: list[list[str]] = field(default_factory=list)  # if any channel holds subsystems: their names, for each

    def members(self) -> list[list[Tag | str]]:
        """Gives each channel's tags, and then the names of its nested subsystems."""
        return [[*tags, *names] for tags, names in zip_longest(self.channels, self.nested, fillvalue=())]


def subsystem_values(fields: Mapping[str, Any]) -> SubsystemValues:
    """Picks a subsystem's values from the fields of a form, a request or a record."""
    return {
        "name": fields["name"],
        "voting": fields["voting"],
        "beta": fields["beta"],
        "beta_detected": fields["beta_detected"],
        "ccf_model": fields["ccf_model"],
        "staggered": fields["staggered"],
        "ccf_repair": fields.get("ccf_repair") or Subsystem.Repair.EACH,
        "common_cause": fields.get("common_cause", ""),
    }


def save_group(writer: Writer, group: Group, values: Mapping[str, object], version: int | None = None) -> Group:
    """Creates or changes a group, and keeps its ties, its retirement and its decided interval sound."""
    if group.pk is None:
        created = writer.create(Group(**values))
        ties.check_ties(created)
        return created
    stored = writer.current(group)
    _keep_dated_interval(stored, values)
    if day := values.get("retired_on"):
        remaining = group.tags.filter(Q(out_of_service=None) | Q(out_of_service__gt=day)).count()
        if remaining:
            raise ValidationError({"retired_on": f"{remaining} of its tags would still be in service on that day."})
    saved = writer.update(group, values, version=version)
    ties.check_ties(saved)
    if saved.name != stored.name:
        ties.keep_ties(writer, saved, stored.key)
    return saved


def save_tag(writer: Writer, tag: Tag, values: Mapping[str, object], version: int | None = None) -> Tag:
    """Creates or changes a tag. Refuses one that is in service after its group was retired."""
    if tag.pk is None:
        tag = writer.create(Tag(**values))
    else:
        _keep_dated_interval(writer.current(tag), values)
        tag = writer.update(tag, values, version=version)
    retired = tag.group.retired_on
    if retired and (tag.out_of_service is None or tag.out_of_service > retired):
        raise ValidationError(
            {"group": f"{tag.group} was retired on {retired}, and this tag is in service after that."}
        )
    return tag


def last_interval_change(record: Group | Tag) -> IntervalChange | None:
    changes = record.interval_changes.order_by("effective", "pk")
    if isinstance(record, Group):
        changes = changes.filter(tag=None)
    return changes.last()


def change_interval(writer: Writer, record: Group | Tag, months: float | None, effective: date, reference: str) -> None:
    """Stores a signed interval from a date on. Results as of earlier dates keep the old one."""
    record = writer.current(record)
    last = last_interval_change(record)
    if last and effective <= last.effective:
        raise Refusal(f"The interval of {record} was changed with effect from {last.effective}. Choose a later date.")
    modified = Modification.objects.filter(about(record), column="interval_months", modified_from__gte=effective)
    if later := modified.order_by("modified_from").last():
        raise Refusal(f"The interval of {record} was modified from {later.modified_from}. Choose a later date.")
    before: float | None
    if isinstance(record, Group):
        group = record
        tag = None
        before = record.interval_months or record.design_interval_months
    else:
        group = record.group
        tag = record
        before = record.interval_months
    change = writer.create(
        IntervalChange(
            group=group, tag=tag, effective=effective, months_before=before, months_after=months, reference=reference
        )
    )
    writer.update(record, {"interval_months": months})
    writer.closing_step(Watch).allow(change)


def _keep_dated_interval(stored: Group | Tag, values: Mapping[str, object]) -> None:
    """Refuses to edit an interval that a proposal has decided."""
    changed = values.get("interval_months", stored.interval_months) != stored.interval_months
    if changed and (last := last_interval_change(stored)):
        decided = f"This interval was decided with effect from {last.effective} ({last.reference})."
        raise ValidationError({"interval_months": f"{decided} Changing it takes a new proposal."})


def structure_of(sif: Sif) -> list[SubsystemDraft]:
    drafts = []
    for subsystem in sif.subsystems.order_by("position", "pk").prefetch_related("elements__tag"):
        by_channel: dict[str, list[Element]] = {}
        for element in subsystem.elements.all():
            by_channel.setdefault(natural_key(element.channel), []).append(element)
        ordered = [by_channel[name] for name in sorted(by_channel, key=channel_order)]
        channels = [sorted((each.tag for each in own if each.tag), key=lambda tag: tag.key) for own in ordered]
        nested = [sorted(each.nested for each in own if each.nested) for own in ordered]
        drafts.append(SubsystemDraft(subsystem_values(vars(subsystem)), channels, nested if any(nested) else []))
    return drafts


def describe(drafts: Sequence[SubsystemDraft]) -> str:
    """Gives the structure in words, as the SIF's history shows it."""

    def one(draft: SubsystemDraft) -> str:
        values = draft.values
        extras = []
        if values["beta"] is not None:
            extras.append(f"beta {values['beta']}")
        if values["beta_detected"] is not None:
            extras.append(f"beta detected {values['beta_detected']}")
        if values["ccf_model"] == Subsystem.CommonCause.PDS:
            extras.append("PDS")
        if values["staggered"]:
            extras.append("staggered")
        if values.get("ccf_repair") == Subsystem.Repair.ALL:
            extras.append("all mended at a finding")
        if values.get("common_cause"):
            extras.append(f"common cause {values['common_cause']}")
        channels = " | ".join(" + ".join(map(str, channel)) for channel in draft.members())
        return f"{', '.join([values['name'], values['voting'], *extras])}: {channels}"

    return "; ".join(map(one, drafts))


def save_structure(writer: Writer, sif: Sif, drafts: Sequence[SubsystemDraft]) -> None:
    """Makes the SIF's subsystems exactly these. What is the same as before is left untouched."""
    sif = writer.current(sif)
    before = describe(structure_of(sif))
    stored = {subsystem.key: subsystem for subsystem in sif.subsystems.all()}
    names = [natural_key(draft.values["name"]) for draft in drafts]
    if len(set(names)) < len(names):
        raise Refusal("Two subsystems have the same name.")
    _check_nesting(drafts)
    for key, subsystem in stored.items():
        if key not in names:
            _save_channels(writer, subsystem, [])
            writer.delete(subsystem)
    for position, (key, draft) in enumerate(zip(names, drafts, strict=True)):
        values = {**draft.values, "position": position}
        if key in stored:
            values.update(betas.reassessment_by_edit(stored[key], values, writer.facility, writer.reason))
            subsystem = writer.update(stored[key], values)
        else:
            subsystem = writer.create(Subsystem(sif=sif, **values))
        filled = [str(number) for number, channel in enumerate(draft.members()) if channel]
        if problem := subsystem.channel_problem(filled):
            raise Refusal(f"{subsystem}: {problem}")
        _save_channels(writer, subsystem, draft.members())
    writer.annotate(sif, "Structure", before, describe(structure_of(sif)))


def reassess_beta(writer: Writer, subsystems: Sequence[Subsystem], beta: float, finding: str) -> None:
    """Gives the subsystems this beta, as of today. Refuses if one has changed since it was read."""
    betas.above_zero(beta)
    for subsystem in subsystems:
        in_use = betas.beta_in_use(subsystem, writer.facility)
        if beta < in_use:
            problem = f"{subsystem} in {subsystem.sif} has {in_use:g}. A common cause failure is no ground for less."
            raise ValidationError({"beta": problem})
        writer.update(subsystem, {"beta": beta, **betas.reassessed(finding)}, version=subsystem.version)
        before = "not stated" if subsystem.beta is None else f"{subsystem.beta:g}"
        writer.annotate(subsystem.sif, f"Beta of {subsystem}", before, f"{beta:g}, reassessed")


def _check_nesting(drafts: Sequence[SubsystemDraft]) -> None:
    spellings = {natural_key(draft.values["name"]): draft.values["name"] for draft in drafts}
    outline = {}
    for draft in drafts:
        nested = [spellings.get(natural_key(name), name) for names in draft.nested for name in names]
        outline[draft.values["name"]] = (sum(map(len, draft.channels)), nested)
    if found := nesting_problem(outline):
        raise Refusal(found[1])


def _save_channels(writer: Writer, subsystem: Subsystem, channels: list[list[Tag | str]]) -> None:
    stored: dict[int | str, list[Element]] = defaultdict(list)
    for element in subsystem.elements.order_by("place"):
        stored[element.tag_id or natural_key(element.nested)].append(element)
    # Channels keep the names that an import gave them, so that the same file still changes nothing.
    names = sorted({element.channel for own in stored.values() for element in own}, key=channel_order)
    if len({natural_key(name) for name in names}) != len(channels) or len(names) != len(channels):
        names = [str(number + 1) for number in range(len(channels))]
    wanted: dict[int | str, tuple[Tag | str, list[str]]] = {}
    for name, channel in zip(names, channels, strict=True):
        for member in channel:
            _, own = wanted.setdefault(member.pk if isinstance(member, Tag) else natural_key(member), (member, []))
            if name in own:
                raise Refusal(f"{subsystem}: {member} can stand only once in a channel.")
            own.append(name)
    for key, (member, own) in wanted.items():
        _save_places(writer, subsystem, member, own, stored.pop(key, []))
    for element in chain.from_iterable(stored.values()):
        writer.delete(element)


def _save_places(
    writer: Writer, subsystem: Subsystem, member: Tag | str, channels: list[str], stored: list[Element]
) -> None:
    """Makes a tag or a nested subsystem stand in exactly these channels."""
    elements = {element.place: element for element in stored}
    places = places_for(channels, {element.place: element.channel for element in stored})
    for channel, place in zip(channels, places, strict=True):
        if element := elements.pop(place, None):
            writer.update(element, {"channel": channel})
        elif isinstance(member, Tag):
            writer.create(Element(subsystem=subsystem, tag=member, channel=channel, place=place))
        else:
            writer.create(Element(subsystem=subsystem, nested=member, channel=channel, place=place))
    for element in elements.values():
        writer.delete(element)


def places_for(channels: Sequence[str], stored: Mapping[int, str]) -> list[int]:
    """Gives the `place` of one member in each of these channels, from the channels of its stored places.

    It keeps its place in a channel where it stands already. Its other places move, and then new ones are added.
    """
    kept = {channel: place for place, channel in stored.items() if channel in channels}
    free = chain(sorted(stored.keys() - kept.values()), count(max(stored, default=-1) + 1))
    return [kept[channel] if channel in kept else next(free) for channel in channels]
