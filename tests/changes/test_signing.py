import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from sis_changes import services
from sis_changes.models import Answer, SignedRecord
from sis_changes.services import deciding
from sis_core.errors import Conflict, Forbidden, Refusal
from sis_core.jobs import run_pending
from sis_exchange.reports.decision import decisions_until
from tests.changes.desk import ago, state_of
from tests.support import PASSWORD


def test_another_responsible_signs(desk, users):
    proposal = desk.submitted(ESV=24)
    for name in ("operator", "outsider"):
        with pytest.raises(Forbidden):
            desk.approve(proposal, users[name])
    signed = desk.approve(proposal).content
    assert (signed["by"]["username"], signed["author"]["username"], signed["self_approved"]) == (
        "responsible",
        "author",
        False,
    )
    assert state_of(proposal) == "approved"
    with pytest.raises(Conflict, match="is approved"):
        desk.approve(proposal, users["admin"])


def test_the_author_signs_only_where_the_facility_allows_it_and_the_record_says_so(desk):
    proposal = desk.submitted(ESV=24)
    with pytest.raises(Refusal, match="another SIS responsible"):
        desk.approve(proposal, desk.author)
    desk.change(desk.facility, allow_self_approval=True)
    assert desk.approve(proposal, desk.author).content["self_approved"] is True


def test_the_report_says_in_words_whether_a_second_person_signed(desk):
    desk.change(desk.facility, allow_self_approval=True)
    desk.implement(desk.approved(ESV=6))
    desk.approve(desk.submitted(PT=6), desk.author)
    assert [row["independence"] for row in decisions_until(desk.facility, ago(0)).rows] == [
        "Yes: proposed by author, signed by another",
        "Not required for this act",
        "None: the author signed their own proposal",
    ]


def test_an_incomplete_checklist_is_refused_even_past_submission(desk):
    proposal = desk.submitted(ESV=24)
    Answer.objects.filter(question="vendor").delete()
    with pytest.raises(Refusal, match=r"checklist is incomplete.*vendor"):
        desk.approve(proposal)


def test_two_changes_that_pass_alone_cannot_both_be_signed(desk):
    first, second = desk.submitted(ESV=24), desk.submitted(PT=24)
    desk.approve(first)
    with pytest.raises(Refusal, match=r"TRIP would go past the requirement.*approved in P-1"):
        desk.approve(second)
    desk.implement(first, ago(-30))
    with pytest.raises(Refusal, match="TRIP would go past"):
        desk.approve(second)


def test_withdrawing_an_approval_frees_the_room_that_it_took(desk):
    first, second = desk.approved(ESV=24), desk.submitted(PT=24)
    with desk.writing() as writer:
        services.withdraw(writer, first)
    assert desk.approve(second).sequence == 3


def test_a_sif_that_is_outside_may_get_better_but_not_worse(desk):
    desk.change(desk.sifs["TRIP"], pfd_requirement=0.001)
    with pytest.raises(Refusal, match="TRIP would get worse"):
        desk.approve(desk.submitted(ESV=18))
    assert [effect["verdict"] for effect in desk.approve(desk.submitted(ESV=6)).content["effects"]] == ["outside"]


def test_one_interval_has_one_pending_change_and_a_maximum(desk):
    desk.change(desk.groups["PT"], max_interval_months=15)
    desk.approved(ESV=18)
    with pytest.raises(Refusal, match="already has an approved change, P-1"):
        desk.approve(desk.submitted(ESV=6))
    with pytest.raises(Refusal, match="longest interval, 15 months"):
        desk.approve(desk.submitted(PT=18))


CHANGES = {
    r"Group ESV, DU failures: now N-1": lambda desk: desk.notify("ESV-3", ago(1), "DU"),
    r"Group PT, DU failures": lambda desk: desk.notify("PT-3", ago(1), "DU"),
    r"unreviewed notifications: now N-1": lambda desk: desk.notify("ESV-3", ago(1)),
    r"degraded failures": lambda desk: desk.notify("ESV-3", ago(1), "degraded"),
    r"failed tests: now ESV-3": lambda desk: desk.test("ESV-3", ago(1), "fail"),
    r"design rate: was 4e-06, is now 3e-06": lambda desk: desk.change(desk.groups["ESV"], design_rate=3e-6),
    r"interval: was 12 months, is now 18": lambda desk: desk.change(desk.groups["ESV"], interval_months=18),
    r"SIF TRIP, requirement": lambda desk: desk.change(desk.sifs["TRIP"], pfd_requirement=0.05),
    r"structure or test data": lambda desk: desk.change(desk.tags["PT-1"], proof_test_coverage=0.999),
    r"SIF NEW is now concerned": lambda desk: desk.sif("NEW", 1, valve=("1oo1", ["ESV-2"])),
    r"operating time: fell": lambda desk: desk.change(desk.facility, records_from=ago(3000)),
}


@pytest.mark.parametrize("said", CHANGES)
def test_changed_evidence_is_refused_and_named(desk, said):
    proposal = desk.submitted(ESV=18)
    CHANGES[said](desk)
    with pytest.raises(Refusal, match=f"evidence changed.*{said}"):
        desk.approve(proposal)
    assert (state_of(proposal), SignedRecord.objects.count()) == ("submitted", 0)


def test_routine_work_and_other_equipment_change_no_evidence(desk):
    proposal = desk.submitted(ESV=24)
    desk.test("ESV-1", ago(1))
    desk.change(desk.notify("ESV-2", ago(2)), classification="non-critical")
    desk.change(desk.groups["ESV"], description="Ball valves")
    desk.group("GD", 1e-6, 6, tags=1)
    desk.notify("GD-1", ago(1), "DU")
    desk.bypass("ESV-2", ago(5), ago(4))
    assert desk.approve(proposal).act == "approved"


def test_a_failure_that_lands_during_the_check_is_not_missed(desk, monkeypatch):
    proposal, check = desk.submitted(ESV=18), deciding.standing_of

    def check_then_fail(*arguments):
        monkeypatch.undo()
        found = check(*arguments)
        desk.notify("ESV-3", ago(1), "DU")
        return found

    monkeypatch.setattr(deciding, "standing_of", check_then_fail)
    with pytest.raises(Refusal, match="evidence changed"):
        desk.approve(proposal)


def test_a_signer_signs_only_the_version_that_they_read(desk):
    read = desk.submitted(ESV=18)
    with desk.writing() as writer:
        services.reopen(writer, read)
    services.submit(desk.author, services.refresh_draft(desk.author, read, [desk.target("ESV", 24)]))
    with pytest.raises(Conflict, match="after you opened it"):
        desk.approve(read, version=read.version)


def test_rejecting_takes_a_reason_and_is_signed(desk):
    proposal, signer = desk.submitted(ESV=24), services.Signer(desk.signer, "test")
    with pytest.raises(ValidationError):
        services.reject(signer, proposal, " ")
    assert services.reject(signer, proposal, "Too soon.").content["comment"] == "Too soon."
    assert state_of(proposal) == "rejected"


def sign(client, proposal, password):
    address = reverse("proposal_sign", args=["PLANT", proposal.pk])
    return client.post(address, {"opened_version": proposal.version, "password": password, "approve": "1"})


def test_wrong_passwords_sign_nothing_and_lock_the_account(desk, signed_in):
    proposal, client = desk.submitted(ESV=24), signed_in("responsible")
    assert "password is wrong" in sign(client, proposal, "guess").text
    answers = [sign(client, proposal, password).status_code for password in ["guess"] * 4 + [PASSWORD]]
    assert (answers, state_of(proposal)) == ([200, 200, 200, 429, 429], "submitted")


def test_a_user_without_a_password_is_told_to_set_one(desk, signed_in):
    desk.signer.set_unusable_password()
    desk.signer.save()
    assert "has none yet" in sign(signed_in("responsible"), desk.submitted(ESV=24), "anything").text


def test_mail_goes_to_the_signers_and_then_to_the_author(desk, users, settings, mailoutbox):
    settings.MAIL_CONFIGURED, settings.SITE_URL = True, "https://sis.example"
    for user in [desk.author, *users.values()]:
        user.email = f"{user.username}@example.com"
        user.save()
    proposal = desk.submitted(ESV=24)
    run_pending()
    assert sorted(mail.to for mail in mailoutbox) == [["admin@example.com"], ["responsible@example.com"]]
    assert f"https://sis.example{proposal.get_absolute_url()}" in mailoutbox[0].body
    desk.approve(proposal)
    run_pending()
    assert [(mail.to, "approved" in mail.subject) for mail in mailoutbox[2:]] == [(["author@example.com"], True)]
