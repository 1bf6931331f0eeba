"""A change that has been signed and implemented, and proposals that await a signature."""

from sis_assessment.models import Action
from sis_changes import services
from sis_changes.models import Proposal
from sis_changes.review.case import Target
from sis_changes.review.dossier import checklist_of
from sis_core.dates import today
from sis_core.models import Facility, User
from sis_core.services.writing import changing
from sis_register.models import Group

COMMENTS = {
    "reported": "The work orders of the period were checked against the notifications.",
    "vendor": "The vendor's safety manual allows this interval.",
    "other_maintenance": "The yearly inspection round has a schedule of its own.",
}
EXPLANATIONS = {
    "alike": "The tags that fail again and again are being looked into by themselves.",
    "classified": "It was read with maintenance, and would not change this decision even as a DU failure.",
    "random_causes": "The cause is being investigated. More tests bridge the time until it is removed.",
}
EXPLANATION = "Gone through with maintenance, who see no reason in it against this change."


def decide(users: dict[str, User]) -> None:
    """The blowdown valves of NORTH are left ready for a longer interval, for the visitor to propose."""
    author, north = users["engineer"], Facility.objects.get(code="NORTH")
    action = Action.objects.filter(facility=north).exclude(tag=None).select_related("tag__group").earliest("pk")
    why = "This valve has failed twice within a year. It is tested more often until the cause of the scale is removed."
    proposal = _submitted(author, Target(action.group, 6, action.tag), why)
    services.approve(services.Signer(users["responsible"], "made up for the demo"), proposal, "Agreed, as a stopgap.")
    services.implement(author, proposal, today(), "Entered in the maintenance system.")

    for code, name, months, why in [
        ("NORTH", "PSV", 36, "Ten years of bench tests show fewer failures than the design assumed."),
        ("COAST", "LT", 3, "They fail far more often than designed, and a high level trip misses its requirement."),
    ]:
        _submitted(author, Target(Group.objects.get(facility__code=code, name=name), months), why)
    for facility in Facility.objects.all():
        services.make_plan(facility)


def _submitted(author: User, target: Target, why: str) -> Proposal:
    facility = target.group.facility
    proposal = services.create_proposal(author, facility, [target], rationale=why)
    answers = {
        point["key"]: ("yes", COMMENTS.get(point["key"], ""))
        if point["holds"] is None
        else ("", EXPLANATIONS.get(point["key"], EXPLANATION))
        for point in checklist_of(proposal)
        if point["holds"] is not True
    }
    with changing(facility, author, "Checklist answered") as writer:
        services.save_draft(writer, proposal, {}, answers)
    return services.submit(author, proposal)
