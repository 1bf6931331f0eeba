import math

import pytest

from sis_assessment.models import Assessment
from sis_assessment.services import assessing
from sis_changes import services
from sis_changes.review.dossier import checklist_of
from sis_core.errors import Conflict, Forbidden, Refusal
from tests.changes.desk import ago, state_of


def points(proposal):
    return {point["key"]: point for point in checklist_of(proposal)}


def test_a_draft_holds_its_effect_on_each_sif_as_a_closed_form_gives_it(desk):
    proposal = desk.draft(ESV=24, PT=24)
    # With no failure the posterior is exponential, and two devices tested together fail as one.
    rate = -math.log(0.3) * (1 / (1 / 4e-6 + 3 * 87600) + 1 / (1 / 3e-6 + 4 * 87600))
    expected = [1 - (1 - math.exp(-rate * hours)) / (rate * hours) for hours in (8760, 17520)]
    [effect] = proposal.dossier.content["effects"]
    assert [effect["before"], effect["after"]] == pytest.approx(expected, rel=1e-8)
    assert (effect["verdict"], proposal.title) == ("breaks", "ESV and PT from 12 to 24 months")
    assert [change["tests_per_year"] for change in proposal.dossier.content["changes"]] == [1.5, 2]


def test_the_checklist_differs_for_longer_and_shorter(desk):
    longer, shorter, both = (
        set(points(desk.draft(**each))) for each in ({"ESV": 24}, {"ESV": 6}, {"ESV": 6, "PT": 18})
    )
    assert {"degraded", "side_effects"} <= longer - shorter
    assert {"random_causes", "resources"} <= shorter - longer
    assert {"constant_rate", "vendor"} <= longer & shorter
    assert both == longer | shorter


def test_the_records_answer_what_they_can_and_cannot_be_overruled(desk):
    desk.notify("ESV-2", ago(30), "degraded")
    for tag, cause in (("PT-1", "systematic"), ("PT-2", "systematic"), ("PT-3", "random")):
        desk.notify(tag, ago(500), "DU", ago(499), cause=cause)
    proposal = desk.answer(desk.draft(ESV=36, PT=6), degraded=("yes", ""))
    found = points(proposal)
    verdicts = {key: found[key]["holds"] for key in ("degraded", "random_causes", "moderate", "classified", "vendor")}
    assert verdicts == {
        "degraded": False,
        "random_causes": False,
        "moderate": False,
        "classified": True,
        "vendor": None,
    }
    assert (found["degraded"]["answer"], found["degraded"]["lacks"]) == ("no", "an explanation")
    with pytest.raises(Refusal, match=r"degraded failure can grow.*needs an explanation"):
        services.submit(desk.author, proposal)


def test_submitting_needs_every_answer_and_looks_at_the_records_again(desk):
    proposal = desk.draft(ESV=24)
    with pytest.raises(Refusal, match="checklist is incomplete"):
        services.submit(desk.author, proposal)
    desk.answer(proposal, classified=("", ""))
    desk.notify("ESV-2", ago(3))
    with pytest.raises(Refusal, match="Every notification has been reviewed"):
        services.submit(desk.author, proposal)
    assert state_of(proposal) == "draft"


def test_only_a_responsible_drafts_and_only_the_author_edits(desk, users):
    with pytest.raises(Forbidden):
        services.create_proposal(users["operator"], desk.facility, [desk.target("ESV", 24)])
    proposal = desk.draft(ESV=24)
    with pytest.raises(Forbidden, match="Only its author"), desk.writing(desk.signer) as writer:
        services.save_draft(writer, proposal, {"title": "Mine"}, {})
    with pytest.raises(Forbidden, match="Only its author"):
        services.submit(desk.signer, proposal)


@pytest.mark.parametrize("intervals", [{"ESV": 12}, {"ESV_1": None}, {"ESV_1": 12}, {}])
def test_a_proposal_must_change_something(desk, intervals):
    with pytest.raises(Refusal, match="would change no interval"):
        desk.draft(**intervals)


def test_other_intervals_rename_an_untouched_title_and_keep_the_answers(desk):
    proposal = services.refresh_draft(desk.author, desk.answer(desk.draft(ESV=24)), [desk.target("ESV", 18)])
    assert (proposal.title, points(proposal)["vendor"]["answer"]) == ("ESV from 12 to 18 months", "yes")
    assert [row.months for row in proposal.intervals.all()] == [18]


def test_evidence_is_frozen_signed_and_closed_once_submitted(desk):
    proposal, content = desk.answer(desk.draft(ESV=24)), {"pfd": [1e-3]}
    with desk.writing() as writer:
        services.attach_evidence(writer, proposal, title="Wear", summary="Little.", content=content, url="/x/")
        for bad in ({"content": math.nan}, {"content": "\0"}, {"content": 1, "url": "javascript:alert(1)"}):
            with pytest.raises(Refusal):
                services.attach_evidence(writer, proposal, title="Bad", summary="", **bad)
    content["pfd"].clear()
    services.submit(desk.author, proposal)
    with pytest.raises(Conflict, match="is submitted"), desk.writing() as writer:
        services.remove_evidence(writer, proposal.evidence.get())
    assert desk.approve(proposal).content["evidence"] == [
        {"title": "Wear", "summary": "Little.", "content": {"pfd": [1e-3]}}
    ]


def test_pruning_spares_the_assessment_that_a_proposal_rests_on(desk, monkeypatch):
    proposal = desk.submitted(ESV=24)
    for days in (2, 1):
        desk.test("ESV-1", ago(days))
        latest = assessing.assess(desk.facility)
    monkeypatch.setattr(assessing, "KEEP_SUPERSEDED", ago(0) - ago(0))
    assessing.prune(desk.facility)
    assert set(Assessment.objects.filter(facility=desk.facility)) == {proposal.assessment, latest}
