"""A SIF as it is while some of its tests are deferred."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sis_assessment.calculation.facts import Facts
from sis_events.timeline import tests_due
from sis_register.stages import Device, Stage, devices_in, with_devices
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH


class Delay(NamedTuple):
    tag_id: int
    kind: str  # proof or partial
    days: int
    deferral_id: int = 0


def signed_delays(facts: Facts, tag_ids: Iterable[int], *, coming_too: bool = False) -> list[Delay]:
    """Gives the signed deferrals of these tags whose tests are past their first due date, or also those before it."""
    delays = []
    for pk in sorted(tag_ids):
        events = facts.timeline.of(pk)
        if not events.deferrals:
            continue
        for due in tests_due(facts.register.tags[pk], events, facts.day):
            deferral = events.deferral_of(due, facts.day)
            if deferral and (coming_too or due.due < facts.day):
                delays.append(Delay(pk, due.kind, (deferral.until - due.due).days, deferral.id))
    return delays


def with_delays(stages: Sequence[Stage], delays: Iterable[Delay]) -> list[Stage]:
    """Gives the stages as if every cycle of those tests were as long as the deferred one.

    The tag's partners in a vote that have the same interval are stretched with it. That errs on the safe side: alone,
    it would drift out of step with them and earn the credit of staggered tests.
    """
    is_linked = any(stage.nested or stage.common_cause for stage in stages)
    added: dict[tuple[int, str], float] = {}  # months, by tag id and kind
    for tag_id, kind, days, _ in delays:
        own = [device for device in devices_in(stages) if device.tag_id == tag_id]
        votes = [stage for stage in stages if stage.is_redundant and not set(own).isdisjoint(devices_in([stage]))]
        for device in [*own, *devices_in(stages if is_linked else votes)] if own else ():
            if _months(device, kind) == _months(own[0], kind):
                key = (device.tag_id, kind)
                added[key] = max(added.get(key, 0), days * HOURS_PER_DAY / HOURS_PER_MONTH)

    def stretched(device: Device) -> Device:
        partial = device.partial_months and device.partial_months + added.get((device.tag_id, "partial"), 0)
        return device._replace(months=device.months + added.get((device.tag_id, "proof"), 0), partial_months=partial)

    return with_devices(stages, stretched)


def _months(device: Device, kind: str) -> float | None:
    return device.months if kind == "proof" else device.partial_months
