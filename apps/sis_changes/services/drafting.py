"""From nothing to a submitted proposal. These calculate first and write afterwards, so they take the user."""

from collections.abc import Mapping, Sequence

from django.db.models import Max
from django.utils import timezone

from sis_assessment.services.assessing import assess
from sis_changes.contents import DossierContent, ProposedChange
from sis_changes.models import Answer, Dossier, Evidence, Justification, Proposal, ProposedInterval
from sis_changes.review import checklist, hindrances
from sis_changes.review.case import Case, Step, Target, targets_of
from sis_changes.review.dossier import checklist_of, dossier_of, objections_of
from sis_changes.services import mail
from sis_changes.services.states import fresh, in_state, own_draft, require_author, require_state
from sis_core import access, formatting
from sis_core.errors import Refusal
from sis_core.models import Facility, Role, User
from sis_core.services.writing import Writer, changing
from sis_core.validators import MONTHS
from sis_register.models import Group

MOST_TARGETS = 500
State = Proposal.State


def create_proposal(
    user: User, facility: Facility, targets: Sequence[Target], *, title: str = "", rationale: str = ""
) -> Proposal:
    """Drafts a proposal for these intervals.

    Targets that would keep the interval they have are dropped, and groups tested with them are added.
    """
    access.require(user, facility, Role.RESPONSIBLE)
    case = _case(facility, targets)
    if partners := _partners(case, targets):
        case = _case(facility, [*targets, *partners])
    content = dossier_of(case)
    with changing(facility, user, "Proposal drafted") as writer:
        last = Proposal.objects.filter(facility=facility).aggregate(last=Max("number"))["last"]
        proposal = Proposal(
            number=(last or 0) + 1, title=title.strip() or _title(case), rationale=rationale, author=user
        )
        _store(writer, writer.create(proposal), case, content)
    return fresh(proposal)


def refresh_draft(
    user: User, proposal: Proposal, targets: Sequence[Target] | None = None, *, version: int | None = None
) -> Proposal:
    """Lays a draft against today's records, with other intervals if `targets` are given. The answers stay."""
    proposal = fresh(proposal)
    access.require(user, proposal.facility, Role.RESPONSIBLE)
    require_state(proposal, "changed", State.DRAFT)
    require_author(user, proposal)
    stored = targets_of(proposal)
    case = _case(proposal.facility, stored if targets is None else targets, proposal)
    content = dossier_of(case)
    with changing(proposal.facility, user, "Draft brought up to date") as writer:
        draft = own_draft(writer, proposal, version or proposal.version)
        if draft.title == _title_of(draft.dossier.content["changes"]):
            writer.update(draft, {"title": _title(case)})
        _store(writer, draft, case, content)
    return fresh(proposal)


def save_draft(
    writer: Writer,
    proposal: Proposal,
    values: Mapping[str, object],
    answers: Mapping[str, tuple[str, str]],
    version: int | None = None,
) -> Proposal:
    """Stores what the author wrote in their draft.

    `values` may hold the title and the rationale. `answers` holds (choice, note) by the key of a point.
    """
    proposal = own_draft(writer, proposal, version)
    points = {point["key"] for point in proposal.dossier.content["checklist"]}
    if unknown := sorted(answers.keys() - points):
        raise Refusal(f"The checklist of {proposal.reference} has no point {formatting.listed(unknown)}.")
    stored = {answer.question: answer for answer in proposal.answers.all()}
    for key, (choice, note) in answers.items():
        if key in stored:
            writer.update(stored[key], {"choice": choice, "note": note})
        elif choice or note:
            writer.create(Answer(proposal=proposal, question=key, choice=choice, note=note))
    return writer.update(proposal, {name: values[name] for name in ("title", "rationale") if name in values})


def justify(writer: Writer, proposal: Proposal, code: str, text: str, evidence: Evidence | None) -> None:
    """Stores the author's answer to one objection of their draft, and the attached evidence that it rests on."""
    proposal = own_draft(writer, proposal)
    if code not in {each["code"] for each in proposal.dossier.content.get("objections", [])}:
        raise Refusal(f"{proposal.reference} has no objection {code[:40]}.")
    if evidence and not proposal.evidence.filter(pk=evidence.pk).exists():
        raise Refusal(f"“{evidence}” is not attached to {proposal.reference}.")
    if stored := proposal.justifications.filter(code=code).first():
        writer.update(stored, {"text": text, "evidence": evidence})
    elif text or evidence:
        writer.create(Justification(proposal=proposal, code=code, text=text, evidence=evidence))


def submit(user: User, proposal: Proposal, *, version: int | None = None, only_justified: bool = False) -> Proposal:
    """Freezes it on today's assessment. Its effects, stops and objections are judged at sign-off.

    With `only_justified` it stays a draft while an objection lacks something, which could not be added afterwards.
    """
    require_state(fresh(proposal), "submitted", State.DRAFT)
    proposal = refresh_draft(user, proposal, version=version)
    with changing(proposal.facility, user, "Submitted for sign-off") as writer:
        draft = own_draft(writer, proposal, proposal.version)
        if not draft.rationale.strip():
            raise Refusal("Say why the change is proposed. The signer and the auditor read it.")
        lacking = hindrances.refusals([], objections_of(draft), []) if only_justified else []
        lacking += checklist.gaps(checklist_of(draft))
        if lacking:
            raise Refusal(" ".join(lacking))
        submitted = writer.update(draft, {"state": State.SUBMITTED, "submitted_at": timezone.now()})
        mail.announce(writer, submitted)
    return fresh(proposal)


def reopen(writer: Writer, proposal: Proposal, version: int | None = None) -> Proposal:
    """Takes the author's submitted proposal back to draft."""
    proposal = in_state(writer, proposal, "taken back to draft", State.SUBMITTED, version=version)
    require_author(writer.user, proposal)
    return writer.update(proposal, {"state": State.DRAFT, "submitted_at": None})


def _case(facility: Facility, targets: Sequence[Target], proposal: Proposal | None = None) -> Case:
    """Checks the targets, and lays those that change an interval against today's assessment."""
    if len(targets) > MOST_TARGETS:
        raise Refusal(f"A proposal holds at most {MOST_TARGETS} intervals. Propose the change for the group instead.")
    if len({(target.group.pk, target.tag) for target in targets}) < len(targets):
        raise Refusal("A group or a tag is named twice.")
    for target in targets:
        if target.group.facility_id != facility.pk:
            raise Refusal(f"{target.name} is not in {facility}.")
        if target.months is not None:
            MONTHS(target.months)
        elif target.tag is None:
            raise Refusal(f"{target.name} needs an interval.")
    ordered = sorted(targets, key=lambda target: (target.group.key, target.tag.key if target.tag else ""))
    case = Case(assess(facility), ordered, proposal)

    def changes(target: Target, before: float) -> bool:
        if target.tag and target.months is None:  # it returns to its group
            return case.register.tags[target.tag.pk].own_interval
        return target.months != before

    changing_ones = [step.target for step in case.steps if changes(step.target, step.before)]
    if not changing_ones:
        raise Refusal("This would change no interval: they are all as proposed already.")
    return case if changing_ones == ordered else Case(case.assessment, changing_ones, proposal)


def _partners(case: Case, asked: Sequence[Target]) -> list[Target]:
    """Gives the groups that are tested with a changed one and would move the same way, unless they were named."""
    named = {target.group.pk for target in asked if target.tag is None}
    steps = [step for step in case.steps if step.target.tag is None]
    added = []
    for step in steps:  # which grows, since a partner may have partners
        partners = set(case.partners_of(step.target.group.pk)) - named
        for group in Group.objects.filter(pk__in=partners):
            current = case.situation.groups[group.pk]["interval_months"]
            joined = Step(Target(group, step.after), before=current, after=step.after)
            if joined.direction == step.direction:
                named.add(group.pk)
                steps.append(joined)
                added.append(joined.target)
    return added


def _store(writer: Writer, proposal: Proposal, case: Case, content: DossierContent) -> None:
    if set(targets_of(proposal)) != set(case.targets):
        for row in proposal.intervals.all():
            writer.delete(row)
        for group, months, tag in case.targets:
            writer.create(ProposedInterval(proposal=proposal, group=group, tag=tag, months=months))
    writer.update(proposal, {"assessment": case.assessment})
    Dossier.objects.update_or_create(
        proposal=proposal, defaults={"revision": case.assessment.revision, "content": content}
    )


def _title(case: Case) -> str:
    return _title_of(case.changes())


def _title_of(changes: list[ProposedChange]) -> str:
    names = formatting.listed([each["tag"] or each["group"] for each in changes], 3)[:150]
    steps = {(each["months_before"], each["months"]) for each in changes}
    if len(steps) > 1:
        return f"New intervals for {names}"
    [(before, after)] = steps
    return f"{names} from {formatting.number(before)} to {formatting.months(after)}"
