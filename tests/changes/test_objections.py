"""What can be signed over, with a justification, evidence and the signer's acceptance."""

import hashlib
import json

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from sis_assessment.concerns import concern, link
from sis_changes import selectors, services
from sis_changes.review import hindrances
from sis_changes.review.dossier import checklist_of, objections_of
from sis_core.errors import Conflict, Forbidden, Refusal
from sis_core.jobs import run_pending
from sis_exchange.reports.writing import decision_report
from tests.changes.desk import PDF, ago, state_of
from tests.reports.test_reports import sheets, words_of
from tests.support import PASSWORD

HASH = hashlib.sha256(PDF).hexdigest()


def codes(proposal):
    return [each["code"] for each in objections_of(proposal)]


def aged(desk):
    desk.change(desk.groups["ESV"], useful_life_years=8)
    return desk


def overdue(desk, *numbers):
    """Valves that were never tested, and are young."""
    for number in numbers:
        desk.tag(f"NEW-{number}", "ESV", ago(400))


def bad_actor(desk):
    desk.roomy()
    for days in (2000, 1900):
        desk.notify("ESV-2", ago(days), "DU", ago(days))


# By code: the point of the checklist that it answers, and how it comes about.
OBJECTIONS = {
    "past-life": ("wear_out", aged),
    "bad-actor": ("alike", bad_actor),
    "overdue": (None, lambda desk: overdue(desk, 1)),
    "as-operated": (None, lambda desk: desk.bypass("ESV-1", ago(90), ago(30))),
    "degraded": ("degraded", lambda desk: desk.notify("ESV-2", ago(30), "degraded")),
    "downtime": ("downtime", lambda desk: desk.notify("ESV-2", ago(900), "DD", ago(870))),
}


@pytest.mark.parametrize("code", OBJECTIONS)
def test_an_objection_takes_more_than_a_note_and_hinders_no_shortening(desk, code):
    key, cause = OBJECTIONS[code]
    cause(desk)
    noted = desk.submitted(ESV=18)
    assert codes(noted) == [code]
    against = [(point["key"], point["holds"]) for point in checklist_of(noted) if point["objections"]]
    assert against == ([(key, False)] if key else [])
    with pytest.raises(Refusal, match="needs a justification and a study or document"):
        desk.approve(noted, accepted=[code])
    proposal = desk.justified(ESV=18)
    with pytest.raises(Refusal, match=rf"Not accepted: .* \({code}\)"):
        desk.approve(proposal)
    [signed] = desk.approve(proposal, accepted=[code]).content["objections"]
    assert (signed["justification"], signed["accepted_by"]["username"], signed["attachment"]) == (
        "The vendor has examined them.",
        "responsible",
        {"title": "report.pdf", "name": "report.pdf", "sha256": HASH},
    )
    with desk.writing() as writer:
        services.withdraw(writer, proposal)
    assert desk.approve(desk.submitted(ESV=6)).content["objections"] == []


def test_too_little_experience_is_one_objection_and_the_checklist_agrees(desk):
    desk.group("GD", 1e-7, 12, tags=1)
    proposal = desk.draft(GD=18)
    assert "insufficient" in codes(proposal) and "experience" not in codes(proposal)
    assert [point["objections"] for point in checklist_of(proposal) if point["key"] == "experience"] == [
        ["insufficient"]
    ]


def test_room_in_a_sif_is_no_room_for_the_tags_outside_it(desk):
    desk.roomy()
    desk.change(desk.groups["ESV"], sifs_are_typical=False)
    assert [codes(desk.draft(**each)) for each in ({"ESV": 24}, {"ESV_2": 24}, {"ESV_1": 24})] == [
        ["outside-sifs"],
        ["outside-sifs"],
        [],
    ]
    desk.change(desk.groups["ESV"], sifs_are_typical=True)
    assert codes(desk.draft(ESV=24)) == []


def test_each_objection_is_justified_and_accepted_by_itself_and_a_study_serves(desk):
    overdue(aged(desk), 1)
    proposal = desk.answer(desk.draft(ESV=18))
    with desk.writing() as writer:
        study = services.attach_evidence(writer, proposal, title="Wear", summary="Little.", content={})
        services.justify(writer, proposal, "past-life", "No wear.", study)
        services.justify(writer, proposal, "overdue", " \n", study)
    assert selectors.contents(proposal)["obstacles"] == ["The objection “Test overdue” needs a justification."]
    with desk.writing() as writer:
        services.justify(writer, proposal, "overdue", "It is a spare.", study)
    services.submit(desk.author, proposal)
    with pytest.raises(Refusal, match=r"Not accepted: “Test overdue” \(overdue\)\.$"):
        desk.approve(proposal, accepted=["past-life"])
    signed = desk.approve(proposal, accepted=["past-life", "overdue"]).content["objections"]
    assert [each["attachment"] for each in signed] == [{"title": "Wear", "name": None, "sha256": None}] * 2


def test_a_justification_serves_as_the_note_of_its_point(desk):
    proposal = aged(desk).justify(desk.draft(ESV=18), "Overhauled.")
    [point] = [point for point in checklist_of(proposal) if point["key"] == "wear_out"]
    assert (point["answer"], point["note"], point["lacks"]) == ("no", "Overhauled.", "")


def test_only_the_author_justifies_a_draft_and_only_with_its_own_evidence(desk):
    proposal, elsewhere = aged(desk).draft(ESV=18), desk.attach(desk.draft(PT=6))
    with pytest.raises(Refusal, match="is not attached to P-1"), desk.writing() as writer:
        services.justify(writer, proposal, "past-life", "Text", elsewhere)
    with pytest.raises(Forbidden), desk.writing(desk.signer) as writer:
        services.justify(writer, proposal, "past-life", "Text", None)
    services.submit(desk.author, desk.answer(proposal))
    with pytest.raises(Conflict, match="is submitted"), desk.writing() as writer:
        services.justify(writer, proposal, "past-life", "Text", None)


def test_removing_its_evidence_leaves_a_justification_lacking(desk):
    proposal = aged(desk).justify(desk.draft(ESV=18))
    with desk.writing() as writer:
        services.remove_evidence(writer, proposal.evidence.get())
    services.submit(desk.author, desk.answer(proposal))
    with pytest.raises(Refusal, match="“Past its useful life” needs a study or document"):
        desk.approve(proposal, accepted=["past-life"])


@pytest.mark.parametrize("known", [1, 11, 30])
def test_a_justification_covers_only_the_concerns_that_it_was_submitted_with(desk, known):
    overdue(desk, *range(known + 1))
    last = desk.test(f"NEW-{known}", ago(10))
    proposal = desk.justified(ESV=18)
    desk.test("NEW-0", ago(1))
    desk.change(last, date=ago(390))
    with pytest.raises(Refusal, match=f"No justification covers.*Test overdue.*NEW-{known}"):
        desk.approve(proposal, accepted=["overdue"])
    desk.change(last, date=ago(10))
    signed = desk.approve(proposal, accepted=["overdue"]).content
    assert [len(each["subjects"]) for each in signed["objections"]] == ([known - 1] if known > 1 else [])


def test_an_objection_that_is_settled_needs_nothing(desk):
    overdue(desk, 1)
    proposal = desk.submitted(ESV=18)
    desk.test("NEW-1", ago(0))
    assert desk.approve(proposal).content["settled"] == ["Test overdue"]


def test_an_objection_after_the_signature_must_be_answered_and_is_recorded(desk):
    proposal = desk.approved(ESV=18)
    aged(desk)
    with pytest.raises(ValidationError, match=r"signer did not see these objections\. Past its useful life"):
        desk.implement(proposal)
    [arisen] = desk.implement(proposal, comment="Overhauled.").content["objections_since_sign_off"]
    assert arisen == "Past its useful life: ESV-1, ESV-2 and ESV-3."


def test_thousands_of_concerns_are_kept_small_and_without_ids():
    settle = link("Enter the test", "test_new", 987654321, group=987654321)
    many = [
        concern("overdue", f"The proof test of T-{n} is overdue.", [link(f"T-{n}", "tag", 987654321)] * 9, settle)
        for n in range(5000)
    ]
    [kept] = hindrances.objections_among(many)
    text = json.dumps(kept)
    assert (kept["count"], "987654321" in text, len(text) < 70_000) == (5000, False, True)
    assert hindrances.arisen_since([kept], many) == []


def test_the_page_keeps_a_draft_whose_objection_lacks_something(desk, users, signed_in):
    users["author"], proposal = desk.author, aged(desk).draft(ESV=18)
    values = {f"answer_{point['key']}": "yes" for point in checklist_of(proposal)}
    values |= {"opened_version": proposal.version, "title": "T", "rationale": "R", "submit": "1"}
    answer = signed_in("author").post(
        proposal.get_absolute_url(), values | {"justification_past-life": "Overhauled."}, follow=True
    )
    assert "This needs a study or document" in answer.text and "Overhauled." in answer.text
    assert state_of(proposal) == "draft"


def test_pages_and_reports_show_the_objections_first_with_their_links(desk, signed_in):
    hostile = "<b>=1+1</b>"
    proposal = aged(desk).justify(desk.draft(ESV=18), hostile)
    proposal = services.submit(desk.author, desk.answer(proposal))
    run_pending()
    signer, sign = signed_in("responsible"), reverse("proposal_sign", args=["PLANT", proposal.pk])
    page = signer.get(sign).text
    assert page.index("Past its useful life") < page.index(HASH) < page.index("What you sign")
    settle = reverse("group_edit", args=["PLANT", desk.groups["ESV"].pk])
    assert reverse("tag", args=["PLANT", desk.tags["ESV-2"].pk]) in page and settle in page
    assert settle not in signed_in("viewer").get(proposal.get_absolute_url()).text
    values = {"opened_version": proposal.version, "password": PASSWORD, "approve": "1", "accepted": "past-life"}
    page = signer.post(sign, values, follow=True).text
    assert page.index(HASH) < page.index("Accepted") < page.index("Signed records") and hostile not in page

    words = words_of(decision_report(proposal, "pdf")).partition("The proposal")[0]
    summary = dict(sheets(decision_report(proposal, "xlsx"))["Summary"][:15])
    for part in (hostile, "report.pdf", HASH, "responsible"):
        assert part in words and part in summary.values()
