"""Putting an approved proposal into effect."""

from datetime import date, timedelta
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db.models import Q

from sis_assessment.services.periods import start_period
from sis_changes import chain
from sis_changes.contents import ChangedTag, Contents, Implementation
from sis_changes.effects import objections
from sis_changes.models import Proposal, SignedRecord
from sis_changes.review import grounds, hindrances
from sis_changes.review.case import LONGER, Case
from sis_changes.review.dossier import examine
from sis_changes.services import mail
from sis_changes.services.deciding import checked
from sis_changes.services.states import current_case, fresh, in_state, judged_then_written, person, require_state
from sis_core import formatting
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import User
from sis_core.services.writing import Writer
from sis_events.timeline import load_timeline, tests_due
from sis_register.selectors import load_register
from sis_register.services import change_interval

State = Proposal.State
FURTHEST_AHEAD = timedelta(366)


class _Judged(NamedTuple):
    """An approved proposal against today's records, with what is new since its sign-off, in words."""

    case: Case
    changed_evidence: list[str]
    new_objections: list[str]


def implement(
    user: User, proposal: Proposal, effective: date, comment: str = "", *, version: int | None = None
) -> SignedRecord:
    """Puts an approved proposal into effect from that day, and signs the record of it.

    A group gets its interval and a new period from that day. Single tags get only their interval.
    """
    comment = checked(comment)

    def judge() -> _Judged:
        stored = fresh(proposal)
        require_state(stored, "implemented", State.APPROVED)
        signed = stored.signed_records.get(act=State.APPROVED).content
        if not chain.matches_signature(stored, signed):
            raise Refusal(f"{stored.reference} is no longer what was signed. Run `sisfollow verify`.")
        case = current_case(stored)
        _check_start(case, signed)
        _check_date(case, effective, comment)
        _, concerns = examine(case) if case.groups_going(LONGER) else ([], [])
        stops = hindrances.stops_among(concerns)
        if stopped := hindrances.refusals(stops, [], []):
            raise Refusal(f"{stored.reference} cannot be implemented while a stop stands. {' '.join(stopped)}")
        _check_sifs(case, effective)
        changed = grounds.differences(signed["grounds"], grounds.grounds_of(case))
        if changed and not comment:
            text = f"The evidence changed since the sign-off. {grounds.in_words(changed)} Say why the decision stands."
            raise ValidationError({"comment": text})
        arisen = hindrances.arisen_since(signed.get("objections", []), concerns)
        if arisen and not comment:
            text = f"The signer did not see these objections. {' '.join(arisen)} Say why the decision stands."
            raise ValidationError({"comment": text})
        return _Judged(case, changed_evidence=changed, new_objections=arisen)

    def write(writer: Writer, judged: _Judged) -> SignedRecord:
        case = judged.case
        stored = in_state(writer, proposal, "implemented", State.APPROVED, version=version)
        for group, months, tag in case.targets:
            change_interval(writer, tag or group, months, effective, stored.reference)
            if tag is None and not group.periods.filter(start=effective).exists():
                start_period(writer, group, effective)
        content: Implementation = {
            "by": person(user),
            "comment": comment,
            "effective": effective.isoformat(),
            "backdated": effective < today(),
            "changed_since_sign_off": judged.changed_evidence,
            "objections_since_sign_off": judged.new_objections,
            "tags": _change_list(case, effective),
        }
        record = chain.append(writer, stored, State.IMPLEMENTED, content)
        implemented = writer.update(stored, {"state": State.IMPLEMENTED, "effective": effective})
        mail.announce(writer, implemented)
        return record

    return judged_then_written(proposal.facility, user, f"{proposal.reference} implemented. {comment}", judge, write)


def _check_date(case: Case, effective: date, comment: str) -> None:
    """Refuses a day too far ahead or before a group's period began, and a past one without a comment."""
    if effective > today() + FURTHEST_AHEAD:
        raise ValidationError({"effective": "Expected a date within a year: the evidence would be too old by then."})
    if effective >= today():
        return
    for pk in case.group_ids:
        figures = case.situation.groups[pk]
        if effective.isoformat() < (figures["period_start"] or ""):
            start = f"{figures['period_start']}, when the period of {figures['group']} began"
            raise ValidationError({"effective": f"Expected no date before {start}."})
    if not comment:
        raise ValidationError({"comment": "A past date changes the reports since then. Say why it is the right one."})


def _check_start(case: Case, signed: Contents) -> None:
    """Refuses if an interval is no longer the one that the signed change started from."""
    started_from = {(each["group"], each["tag"]): each["months_before"] for each in signed["changes"]}
    for target, before, _ in case.steps:
        tag_name = target.tag.name if target.tag else None
        was = started_from.get((target.group.name, tag_name), before)
        if was != before:
            raise Refusal(
                f"{target.name} had {formatting.months(was)} when this was signed, and has {formatting.months(before)} "
                "now. Withdraw it and propose again."
            )


def _check_sifs(case: Case, effective: date) -> None:
    """Refuses if the change harms a SIF on any day from then on.

    The sign-off counted other approved changes, which may not be in effect yet.
    """
    later_days = {change.effective for change in case.scheduled if change.effective > effective}
    for day in [effective, *sorted(later_days)]:
        effects = case.effects(case.intervals_on(day))
        if found := objections(effects):
            counted = case.counted()
            advice = f" If it relies on {formatting.listed(counted)}, put that into effect first." if counted else ""
            raise Refusal(f"It cannot take effect with the intervals of {day} and today's rates. {found[0]}{advice}")


def _change_list(case: Case, effective: date) -> list[ChangedTag]:
    """Lists each tag whose interval changes, with its next proof test before and after, for the maintenance system."""
    facility = case.assessment.facility
    register = load_register(facility, effective, tags=Q(group__in=case.group_ids))
    timeline = load_timeline(facility, list(register.tags))
    rows = []
    for tag in sorted(register.tags.values(), key=lambda tag: tag.name):
        follows_changed_group = tag.group_id in case.own.groups and not tag.own_interval
        is_changed = tag.id in case.own.tags or follows_changed_group
        is_gone = tag.out_of_service is not None and tag.out_of_service <= effective
        if is_gone or not is_changed:
            continue
        before = register.months_on(tag, effective - timedelta(1))
        events = timeline.of(tag.id)
        old = next(tests_due(tag._replace(months=before), events, today()))
        new = next(tests_due(tag, events, today()))
        rows.append(
            ChangedTag(
                tag=tag.name,
                group=register.groups[tag.group_id].name,
                months_before=before,
                months=tag.months,
                last_test=new.last.isoformat() if new.last else None,
                due_before=old.due.isoformat(),
                due=_due(old.due, new.due, effective).isoformat(),
            )
        )
    return rows


def _due(old: date, new: date, effective: date) -> date:
    """Gives the day of the next test.

    Until the change takes effect the old interval holds, so a test that falls due before then stays due.
    """
    return old if max(old, today()) < effective else new
