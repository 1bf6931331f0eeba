"""A change that is signed and implemented, one that went round the sign-off, and proposals that await a signature."""

from datetime import timedelta

from sis_assessment.models import Action
from sis_changes import services
from sis_changes.models import Proposal
from sis_changes.review.case import Target
from sis_changes.review.dossier import checklist_of
from sis_changes.services.deferring import request_deferral
from sis_core.dates import today
from sis_core.documents import Document
from sis_core.models import Facility, User
from sis_core.services.writing import changing
from sis_register.models import Group, Tag
from sis_register.services import save_tag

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
WORKSHOP_REPORT = b"""\
Workshop report on the two oldest relief valves. Made up for the demo.
Part,Finding,Done
Springs,Free length and rate within the maker's tolerance,Kept
Nozzles and discs,Light marks on the seats,Lapped
Bodies,Wall thickness at least 96 % of new,Kept
Bench test,Both lifted within 2 % of the set pressure,Sealed
"""


def decide(users: dict[str, User]) -> None:
    """Makes the demo's decisions and plans.

    The blowdown valves of NORTH and the gas detectors of RIVER are left for the visitor to propose.
    """
    _postpone_without_sign_off(users["admin"])
    _test_the_bad_actor_more_often(users["engineer"], users["responsible"])
    _propose_in_spite_of_age(users["engineer"])
    _ask_to_defer_the_overdue_test(users["operator"])
    why = "They fail far more often than designed, and a high level trip misses its requirement."
    draft = _drafted(users["engineer"], Target(_group("COAST", "LT"), 3), why)
    services.submit(users["engineer"], draft)
    for facility in Facility.objects.all():
        services.make_plan(facility)


def _postpone_without_sign_off(user: User) -> None:
    """Lengthens one valve's interval directly. The user is neither SIS responsible, so either may confirm it."""
    valve = Tag.objects.get(group=_group("NORTH", "ESV"), description__endswith="closed drain")
    why = "Moved to the turnaround plan in the maintenance system, since its test needs the drain system emptied."
    with changing(valve.facility, user, why) as writer:
        save_tag(writer, valve, {"interval_months": 18}, valve.version)


def _test_the_bad_actor_more_often(author: User, signer: User) -> None:
    action = Action.objects.filter(facility__code="NORTH").exclude(tag=None).select_related("tag__group").earliest("pk")
    why = "This valve has failed twice within a year. It is tested more often until the cause of the scale is removed."
    proposal = services.submit(author, _drafted(author, Target(action.group, 6, action.tag), why))
    services.approve(services.Signer(signer, "made up for the demo"), proposal, "Agreed, as a stopgap.")
    services.implement(author, proposal, today(), "Entered in the maintenance system.")


def _propose_in_spite_of_age(author: User) -> None:
    why = "Ten years of bench tests show fewer failures than the design assumed."
    proposal = _drafted(author, Target(_group("NORTH", "PSV"), 36), why)
    justification = (
        "Both valves were stripped at their last bench test. Springs and bodies are within the maker's tolerances, "
        "and neither has ever failed a test. They will be replaced at the next turnaround."
    )
    with changing(proposal.facility, author, "Objection answered") as writer:
        document = Document("workshop-report.csv", WORKSHOP_REPORT)
        report = services.attach_document(writer, proposal, document, title="Workshop report (made up)")
        services.justify(writer, proposal, "past-life", justification, report)
    services.submit(author, proposal, only_justified=True)


def _group(code: str, name: str) -> Group:
    return Group.objects.get(facility__code=code, name=name)


def _drafted(author: User, target: Target, why: str) -> Proposal:
    """Gives a draft whose checklist is answered, but for the points that an objection's justification answers."""
    facility = target.group.facility
    proposal = services.create_proposal(author, facility, [target], rationale=why)
    answers = {}
    for point in checklist_of(proposal):
        key = point["key"]
        if point["holds"] is True or point["objections"]:
            continue
        if point["holds"] is None:
            answers[key] = ("yes", COMMENTS.get(key, ""))
        else:
            answers[key] = ("", EXPLANATIONS.get(key, EXPLANATION))
    with changing(facility, author, "Checklist answered") as writer:
        return services.save_draft(writer, proposal, {}, answers)


def _ask_to_defer_the_overdue_test(operator: User) -> None:
    intakes = Tag.objects.filter(facility__code="NORTH", elements__subsystem__sif__description__endswith="air intakes")
    detector = intakes.filter(group__name="GD").earliest("key")
    why = "It can only be reached from scaffolding, which is booked for next month."
    with changing(detector.facility, operator, why) as writer:
        measure = "The other detectors of the vote were tested on time."
        request_deferral(writer, [detector], "proof", today() + timedelta(35), why, measure)
