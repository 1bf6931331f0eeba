"""What cannot be signed over."""

import pytest
from django.urls import reverse

from sis_changes import selectors, services
from sis_changes.effects import objections, readable
from sis_changes.review.dossier import checklist_of
from sis_core.errors import Refusal
from sis_core.jobs import run_pending
from sis_exchange.reports.writing import decision_report
from tests.changes.desk import ago, state_of
from tests.reports.test_reports import words_of


def stops(proposal):
    return [each["code"] for each in selectors.contents(proposal)["stops"]]


def presumed_in_a_neighbour(desk):
    desk.test("PT-3", ago(40), "fail")
    desk.test("PT-3", ago(39))


# By what the refusal says: the code, the point of the checklist that it answers, and how it comes about.
STOPS = {
    "ESV-2 has an unreviewed": ("unreviewed", "classified", lambda desk: desk.notify("ESV-2", ago(3))),
    "ESV-3 failed its proof test": ("failed-test", "reported", lambda desk: desk.test("ESV-3", ago(3), "fail")),
    "PT-3 failed its proof test": ("failed-test", "reported", presumed_in_a_neighbour),
    "No beta is stated": ("no-beta", None, lambda desk: desk.sif("TWO", 1, valves=("1oo2", ["ESV-2", "ESV-3"]))),
    "failure records of ESV": ("records-from", None, lambda desk: desk.change(desk.facility, all_tags_tested=True)),
    "outside a proposal": (
        "unsigned-interval",
        None,
        lambda desk: desk.change(desk.groups["ESV"], interval_months=15),
    ),
    "longest interval, 15": ("step", "moderate", lambda desk: desk.change(desk.groups["ESV"], max_interval_months=15)),
    "budget allows ESV only": ("step", "moderate", lambda desk: desk.change(desk.groups["ESV"], pfd_budget=0.012)),
    "No interval keeps ESV": (
        "step",
        "moderate",
        lambda desk: desk.change(desk.groups["ESV"], pfd_budget=0.012, proof_test_coverage=0.9),
    ),
}


@pytest.mark.parametrize("said", STOPS)
def test_a_stop_cannot_be_signed_over_and_hinders_no_shortening(desk, said):
    code, key, cause = STOPS[said]
    cause(desk.roomy())
    proposal = desk.justified(ESV=18)
    contents = selectors.contents(proposal)
    assert code in stops(proposal) and any(said in each for each in contents["obstacles"])
    assert [(point["key"], point["holds"]) for point in checklist_of(proposal) if code in point["stops"]] == (
        [(key, False)] if key else []
    )
    with pytest.raises(Refusal, match=f"cannot be signed off.*{said}"):
        desk.approve(proposal, accepted=[code, *(each["code"] for each in contents["objections"])])
    shorter = desk.approved(ESV=6)
    assert (stops(shorter), desk.implement(shorter).act) == ([], "implemented")


def test_a_neighbours_open_question_that_presumes_nothing_stops_nothing(desk):
    desk.notify("PT-3", ago(3))
    assert desk.approve(desk.submitted(ESV=18)).content["stops"] == []


def test_more_than_doubling_is_a_stop_for_a_group_a_tag_and_a_tag_that_returns(desk):
    desk.roomy().implement(desk.approved(ESV_1=4))
    too_long = [{"PT": 36}, {"PT_1": 36}, {"ESV_1": 9}, {"ESV_1": None}]
    assert [stops(desk.draft(**each)) for each in too_long] == [["step"]] * 4
    assert [stops(desk.draft(**each)) for each in ({"PT": 24}, {"PT_1": 24}, {"ESV_1": 8})] == [[]] * 3


def test_a_tag_that_returns_is_judged_by_the_interval_approved_for_its_group(desk):
    desk.roomy().implement(desk.approved(ESV_1=6))
    assert stops(desk.draft(ESV_1=None)) == []
    desk.approved(ESV=18)
    assert stops(desk.draft(ESV_1=None)) == ["step"]


def test_the_requirement_is_judged_after_the_change(desk):
    assert stops(desk.draft(ESV=24, PT=24)) == ["requirement"]
    desk.change(desk.sifs["TRIP"], pfd_requirement=0.026)
    assert [stops(desk.draft(**each)) for each in ({"ESV": 24}, {"ESV": 24, "PT": 3})] == [["requirement"], []]


def test_groups_that_are_tested_together_move_together(desk, users, signed_in):
    desk.roomy().change(desk.groups["ESV"], tested_with="PT")
    for asked, months in (({"ESV": 18}, 18), ({"PT": 6}, 6)):
        assert {(row.group.name, row.months) for row in desk.draft(**asked).intervals.all()} == {
            ("ESV", months),
            ("PT", months),
        }
    assert desk.draft(ESV_1=6).intervals.count() == 1
    alone = services.refresh_draft(desk.author, desk.draft(ESV=18), [desk.target("ESV", 18)])
    assert stops(alone) == stops(desk.draft(ESV=24, PT=18)) == ["tied"]

    users["author"] = desk.author
    both = {"opened_version": alone.version, "months_0": 18, "months_1": 18}
    signed_in("author").post(reverse("proposal_intervals", args=["PLANT", alone.pk]), both)
    assert stops(services.refresh_draft(desk.author, alone)) == []


def test_a_partner_that_would_move_the_other_way_is_left_alone(desk):
    desk.change(desk.groups["PT"], interval_months=6)
    desk.change(desk.groups["ESV"], tested_with="PT")
    assert [row.group.name for row in desk.draft(ESV=9).intervals.all()] == ["ESV"]


def test_a_stop_that_is_settled_after_submission_needs_nothing_and_the_record_says_so(desk):
    note = desk.notify("ESV-2", ago(3))
    proposal = desk.submitted(ESV=18)
    desk.change(note, classification="non-critical")
    signed = desk.approve(proposal).content
    assert (signed["stops"], signed["settled"]) == ([], ["Notification not reviewed"])
    assert [point["answer"] for point in signed["checklist"] if point["key"] == "classified"] == ["yes"]


def test_a_stop_that_arises_after_the_signature_holds_up_the_implementation(desk):
    proposal = desk.approved(ESV=18)
    note = desk.notify("ESV-2", ago(1))
    with pytest.raises(Refusal, match=r"while a stop stands\. Notification not reviewed"):
        desk.implement(proposal, comment="It is urgent.")
    assert state_of(proposal) == "approved"
    desk.change(note, classification="non-critical")
    assert desk.implement(proposal).act == "implemented"


def test_a_small_worsening_can_be_seen_in_the_refusal_on_the_pages_and_in_the_pdf(desk, signed_in):
    desk.group("LOGIC", 1e-9, 12, tags=1)
    desk.sif("WEAK", 2, logic=("1oo1", ["LOGIC-1"]), valve=("1oo1", ["ESV-2"]))
    proposal = desk.submitted(LOGIC=18)
    [effect] = proposal.dossier.content["effects"]
    shown = readable(effect)
    assert f"{effect['before']:.2e}" == f"{effect['after']:.2e}" and shown["before_text"] != shown["after_text"]
    with pytest.raises(Refusal, match=rf"would get worse.*from {shown['before_text']} to {shown['after_text']} \(\+0"):
        desk.approve(proposal)
    run_pending()
    for name in ("proposal", "proposal_sign"):
        page = signed_in("responsible").get(reverse(name, args=["PLANT", proposal.pk])).text
        assert shown["after_text"] in page.partition("listing effects")[2]
    services.reject(services.Signer(desk.signer, "test"), proposal, "No.")
    words = words_of(decision_report(proposal, "pdf"))
    assert words.index("Stop: Requirement missed") < words.index("The proposal")
    assert shown["after_text"].split()[0] in words.partition("Effect on each SIF")[2]


def test_a_figure_just_past_its_requirement_is_shown_as_past_it():
    effect = {"sif": "S", "judged_by": "PFD", "before": 0.005, "after": 0.010002, "requirement": 0.01}
    [sentence] = objections([effect | {"verdict": "breaks"}])
    assert "to 1.0002 × 10⁻² (+100 %) at the decision rates, against 1.0000 × 10⁻²" in sentence


def test_an_effect_that_was_stored_at_the_mean_rates_still_says_so(desk, signed_in):
    proposal = desk.submitted(ESV=24)
    stored = proposal.dossier
    stored.content["effects"][0]["rates"] = "mean"
    del stored.content["groups"][0]["decision_rate"]
    stored.save()
    assert "at the mean rates, which are higher" in signed_in("viewer").get(proposal.get_absolute_url()).text
