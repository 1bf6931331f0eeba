"""Changes to the register that take more than a field check."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q

from sis_core.errors import Refusal
from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_register import betas, ties
from sis_register.models import Element, Group, IntervalChange, Sif, Subsystem, Tag
from sis_register.selectors import channel_order
from sis_register.sign_off.watching import Watch

SUBSYSTEM_FIELDS = ("name", "voting", "beta", "beta_detected", "ccf_model", "staggered")


@dataclass
class SubsystemDraft:
    values: dict[str, Any]  # of SUBSYSTEM_FIELDS
    channels: list[list[Tag]] = field(default_factory=list)


def save_group(writer: Writer, group: Group, values: dict[str, Any], version: int | None = None) -> Group:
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


def save_tag(writer: Writer, tag: Tag, values: dict[str, Any], version: int | None = None) -> Tag:
    if tag.pk is not None:
        _keep_dated_interval(writer.current(tag), values)
    tag = writer.create(Tag(**values)) if tag.pk is None else writer.update(tag, values, version=version)
    retired = tag.group.retired_on
    if retired and (tag.out_of_service is None or tag.out_of_service > retired):
        raise ValidationError(
            {"group": f"{tag.group} was retired on {retired}, and this tag is in service after that."}
        )
    return tag


def last_interval_change(record: Group | Tag) -> IntervalChange | None:
    changes = record.interval_changes.order_by("effective", "pk")
    return (changes.filter(tag=None) if isinstance(record, Group) else changes).last()


def change_interval(writer: Writer, record: Group | Tag, months: float | None, effective: date, reference: str) -> None:
    """A signed interval from a date on. Results as of earlier dates keep the old one."""
    record = writer.current(record)
    last = last_interval_change(record)
    if last and effective <= last.effective:
        raise Refusal(f"The interval of {record} was changed with effect from {last.effective}. Choose a later date.")
    group, tag = (record, None) if isinstance(record, Group) else (record.group, record)
    before = record.interval_months or (None if tag else group.design_interval_months)
    change = writer.create(
        IntervalChange(
            group=group, tag=tag, effective=effective, months_before=before, months_after=months, reference=reference
        )
    )
    writer.update(record, {"interval_months": months})
    writer.closing_step(Watch).allow(change)


def _keep_dated_interval(stored: Group | Tag, values: dict[str, Any]) -> None:
    changed = values.get("interval_months", stored.interval_months) != stored.interval_months
    if changed and (last := last_interval_change(stored)):
        decided = f"This interval was decided with effect from {last.effective} ({last.reference})."
        raise ValidationError({"interval_months": f"{decided} Changing it takes a new proposal."})


def structure_of(sif: Sif) -> list[SubsystemDraft]:
    drafts = []
    for subsystem in sif.subsystems.order_by("position", "pk").prefetch_related("elements__tag"):
        channels: dict[str, list[Tag]] = {}
        for element in sorted(subsystem.elements.all(), key=lambda element: element.tag.key):
            channels.setdefault(natural_key(element.channel), []).append(element.tag)
        values = {name: getattr(subsystem, name) for name in SUBSYSTEM_FIELDS}
        drafts.append(SubsystemDraft(values, [channels[name] for name in sorted(channels, key=channel_order)]))
    return drafts


def describe(drafts: Sequence[SubsystemDraft]) -> str:
    """The structure in words, as the SIF's history shows it."""

    def one(draft: SubsystemDraft) -> str:
        values = draft.values
        stated = [name for name in ("beta", "beta_detected") if values[name] is not None]
        extras = [f"{name.replace('_', ' ')} {values[name]}" for name in stated]
        if values["ccf_model"] == Subsystem.CommonCause.PDS:
            extras.append("PDS")
        if values["staggered"]:
            extras.append("staggered")
        channels = " | ".join(" + ".join(tag.name for tag in channel) for channel in draft.channels)
        return f"{', '.join([values['name'], values['voting'], *extras])}: {channels}"

    return "; ".join(map(one, drafts))


def save_structure(writer: Writer, sif: Sif, drafts: Sequence[SubsystemDraft]) -> None:
    """Make the SIF's subsystems exactly these. What is the same as before is left untouched."""
    sif = writer.current(sif)
    before = describe(structure_of(sif))
    stored = {subsystem.key: subsystem for subsystem in sif.subsystems.all()}
    names = [natural_key(draft.values["name"]) for draft in drafts]
    if len(set(names)) < len(names):
        raise Refusal("Two subsystems have the same name.")
    for key, subsystem in stored.items():
        if key not in names:
            _save_channels(writer, subsystem, [])
            writer.delete(subsystem)
    for position, (key, draft) in enumerate(zip(names, drafts, strict=True)):
        values = draft.values | {"position": position}
        if key in stored:
            values |= betas.reassessment_by_edit(stored[key], values, writer.facility, writer.reason)
        subsystem = writer.update(stored[key], values) if key in stored else writer.create(Subsystem(sif=sif, **values))
        if problem := subsystem.channel_problem([str(n) for n, channel in enumerate(draft.channels) if channel]):
            raise Refusal(f"{subsystem}: {problem}")
        _save_channels(writer, subsystem, draft.channels)
    writer.annotate(sif, "Structure", before, describe(structure_of(sif)))


def reassess_beta(writer: Writer, subsystems: Sequence[Subsystem], beta: float, finding: str) -> None:
    """Gives the subsystems this beta, as of today. Refuses if one has changed since it was read."""
    betas.above_zero(beta)
    for subsystem in subsystems:
        if beta < (in_use := betas.beta_in_use(subsystem, writer.facility)):
            problem = f"{subsystem} in {subsystem.sif} has {in_use:g}. A common cause failure is no ground for less."
            raise ValidationError({"beta": problem})
        writer.update(subsystem, {"beta": beta} | betas.reassessed(finding), version=subsystem.version)
        before = "not stated" if subsystem.beta is None else f"{subsystem.beta:g}"
        writer.annotate(subsystem.sif, f"Beta of {subsystem}", before, f"{beta:g}, reassessed")


def _save_channels(writer: Writer, subsystem: Subsystem, channels: list[list[Tag]]) -> None:
    stored = {element.tag_id: element for element in subsystem.elements.all()}
    # Channels keep the names that an import gave them, so that the same file still changes nothing.
    names = sorted({element.channel for element in stored.values()}, key=channel_order)
    if len({natural_key(name) for name in names}) != len(channels) or len(names) != len(channels):
        names = [str(number + 1) for number in range(len(channels))]
    wanted = [(tag, name) for name, channel in zip(names, channels, strict=True) for tag in channel]
    if len({tag.pk for tag, _ in wanted}) < len(wanted):
        raise Refusal(f"{subsystem}: a tag can stand only once in a subsystem.")
    for tag, name in wanted:
        if element := stored.pop(tag.pk, None):
            writer.update(element, {"channel": name})
        else:
            writer.create(Element(subsystem=subsystem, tag=tag, channel=name))
    for element in stored.values():
        writer.delete(element)
