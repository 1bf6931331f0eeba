"""Whether a barrier is in place on a day, and if not, why."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from sis_core.formatting import counted, listed
from sis_core.models import Facility
from sis_events.timeline import Down, TagEvents, tests_due
from sis_register.models import parse_voting
from sis_register.selectors import Stage, TagFacts, devices_in

STATUSES = ("failed", "degraded", "attention", "ok")  # worst first

# A notification this near a failed test is taken to be about it.
BEFORE_TEST, AFTER_TEST = timedelta(7), timedelta(30)


class Reason(NamedTuple):
    status: str
    text: str


class TagState(NamedTuple):
    down: list[str]
    concerns: list[str]

    @property
    def status(self) -> str:
        return "failed" if self.down else "attention" if self.concerns else "ok"


def tag_state(facility: Facility, tag: TagFacts, events: TagEvents, day: date) -> TagState:
    down = [_down_text(tag, each) for each in events.downs if each.covers(day)]
    concerns = []
    if not tag.in_service_on(day) or (events.standbys and events.in_standby(day)):
        concerns.append(f"{tag.name} is not in service")
    elif not facility.all_tags_tested:
        for kind, last, due in tests_due(tag, events, day):
            if (late := (day - due).days) > facility.test_grace_days:
                never = "" if last else ", and none is on record"
                concerns.append(f"The {kind} test of {tag.name} is {counted(late, 'day')} overdue{never}")
    if unreviewed := [note.name for note in events.notes if not note.classification and note.date <= day]:
        noun = "an unreviewed notification" if len(unreviewed) == 1 else "unreviewed notifications"
        concerns.append(f"{tag.name} has {noun} ({listed(unreviewed)})")
    for failed_on, kind in unreported_failures(events, day):
        if (events.next_passed_proof(failed_on) or date.max) > day:
            concerns.append(f"{tag.name} failed its {kind} test on {failed_on}, and no notification says what was done")
    return TagState(down, concerns)


def unreported_failures(events: TagEvents, day: date) -> list[tuple[date, str]]:
    """Failed tests with no notification near them."""
    return [
        (failed_on, kind)
        for failed_on, kind in events.failed
        if failed_on <= day
        and not any(failed_on - BEFORE_TEST <= note.date <= min(failed_on + AFTER_TEST, day) for note in events.notes)
    ]


def stage_reasons(stages: Sequence[Stage], states: dict[int, TagState]) -> list[Reason]:
    reasons = []
    for stage in stages:
        lost = [[text for device in channel for text in states[device.tag_id].down] for channel in stage.channels]
        if any(lost):
            needed, up = parse_voting(stage.voting)[0], sum(not texts for texts in lost)
            causes = "; ".join(text for texts in lost for text in texts)
            left = f"{up} of {counted(len(lost), 'channel')} up in {stage.name}, which needs {needed}"
            if up < needed:
                reasons.append(Reason("failed", f"{causes}. The SIF cannot act: {left}."))
            else:
                reasons.append(Reason("degraded", f"{causes}. The SIF still acts: {left}."))
    tag_ids = dict.fromkeys(device.tag_id for device in devices_in(stages))
    return reasons + [Reason("attention", f"{text}.") for tag_id in tag_ids for text in states[tag_id].concerns]


def worst_first(reasons: list[Reason]) -> tuple[str, list[Reason]]:
    ordered = sorted(reasons, key=lambda reason: STATUSES.index(reason.status))
    return (ordered[0].status if ordered else "ok"), ordered


def _down_text(tag: TagFacts, down: Down) -> str:
    if down.kind == "bypass":
        return f"{tag.name} is bypassed since {down.start}"
    return f"{tag.name} has a dangerous failure, found {down.start} and not repaired ({down.name})"
