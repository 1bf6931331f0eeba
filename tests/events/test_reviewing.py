import pytest
from django.forms import model_to_dict
from django.urls import reverse

from sis_core.selectors import history_of
from sis_events.models import Acceptance, Notification
from tests.support.pages import send

EVIDENCE = dict.fromkeys(Notification.EVIDENCE_FIELDS, "Written down")


@pytest.fixture
def note(plant):
    return plant.notify("ESV-1", "2020-02-01", failure_mode="FTC", detection="on demand", text="<b>Stuck</b>")


@pytest.fixture
def post(signed_in):
    def review(note, as_user="operator", query="", **values):
        form = {"opened_version": note.version, "failure_mode": note.failure_mode, "detection": note.detection}
        answer = signed_in(as_user).post(
            reverse("review", args=["PLANT", note.pk]) + query, form | {"correction_factor": "1.0"} | values
        )
        return answer.context["form"].errors if answer.status_code == 200 else answer

    return review


def stored(note):
    return Notification.objects.get(pk=note.pk)


def test_looking_at_a_suggestion_changes_nothing_and_text_stays_text(note, signed_in):
    page = signed_in("operator").get(reverse("review_queue", args=["PLANT"])).text
    assert 'name="accept" value="DU"' in page and "&lt;b&gt;Stuck" in page
    assert stored(note).classification == ""


def test_accepting_records_who_and_moves_on(note, post, users):
    assert post(note, query="?skip=0", accept="DU").url == "/f/PLANT/review/?skip=0"
    assert (stored(note).classification, stored(note).reviewed_by) == ("DU", users["operator"])


@pytest.mark.parametrize("changed", [{"classification": "safe"}, {"detection": "self-diagnostics"}])
def test_accept_does_not_override_what_was_changed_in_the_form(note, post, changed):
    assert "Save review" in post(note, accept="DU", **changed)["__all__"][0]
    assert stored(note).classification == ""


def test_the_second_of_two_reviewers_is_told_and_overwrites_nothing(note, post):
    post(note, classification="DU")
    assert "was changed by operator" in post(note, "responsible", classification="safe")["__all__"][0]
    assert stored(note).classification == "DU"


def test_reclassifying_needs_a_reason_and_keeps_the_history(note, post):
    post(note, classification="DU")
    assert "why" in post(stored(note), classification="degraded")
    post(stored(note), classification="degraded", why="It closed in time after all")
    latest, earlier, _ = history_of(stored(note))
    assert latest.change_set.reason == "It closed in time after all"
    assert ("Class", "DU", "degraded") in latest.values and ("Class", "", "DU") in earlier.values


@pytest.mark.parametrize("missing", [*Notification.EVIDENCE_FIELDS, "cause"])
def test_a_factor_below_one_needs_all_its_evidence(note, post, missing):
    complete = {"classification": "DU", "correction_factor": "0.5", "cause": "systematic", **EVIDENCE}
    assert list(post(note, **complete | {missing: ""})) == [missing]
    post(note, **complete)
    assert stored(note).correction_factor == 0.5


def test_a_factor_of_zero_is_kept_when_the_review_is_opened_again(note, post, signed_in):
    post(note, classification="DU", correction_factor="0.0", cause="systematic", **EVIDENCE)
    assert '<option value="0.0" selected>' in signed_in("operator").get(reverse("review", args=["PLANT", note.pk])).text


def test_linking_puts_both_in_one_failure_event(plant, note, post):
    first = plant.notify("ESV-2", "2020-01-30", "DU")
    assert "same_event_as" in post(note, classification="safe", same_event_as=first.pk)
    post(note, classification="DU", same_event_as=first.pk)
    assert stored(note).failure_event == stored(first).failure_event == first.name


def test_a_viewer_cannot_review(note, post):
    assert post(note, "viewer", classification="DU").status_code == 403


def test_bulk_review_takes_the_suggestions_all_or_nothing(plant, note, signed_in):
    spurious = plant.notify("PT-1", "2020-02-01", failure_mode="SPO")
    unknown = plant.notify("PT-1", "2020-02-01")
    operator, page = signed_in("operator"), reverse("review_bulk", args=["PLANT"])
    ticks = [f"{note.pk}:1:DU", f"{spurious.pk}:1:safe"]
    assert all(f'value="{tick}"' in operator.get(page).text for tick in ticks)
    for bad, cause in [
        (f"{unknown.pk}:1:", "has no suggestion"),
        (f"{unknown.pk}:7:safe", "after you opened it"),
        ("x", "Tick"),
    ]:
        assert cause in operator.post(page, {"chosen": [*ticks, bad]}, follow=True).text
        assert not Notification.objects.exclude(classification="").exists()
    refused = operator.post(page, {"chosen": [ticks[0], f"{spurious.pk}:7:safe"], "classification": "DD"}).text
    assert f'"Choose {note}" checked' in refused and f'"Choose {spurious}">' in refused
    assert 'value="DD" selected' in refused
    operator.post(page, {"chosen": ticks})
    assert [stored(each).classification for each in (note, spurious, unknown)] == ["DU", "safe", ""]


def test_accepting_fills_in_mode_and_detection_but_keeps_those_on_record(plant, post):
    note = plant.notify("ESV-1", "2020-02-01", text="vlv stuck at 40% during ESD test")
    post(note, accept="DU", detection="on demand")
    assert (stored(note).failure_mode, stored(note).detection) == ("FTC", "on demand")


def test_bulk_review_refuses_a_suggestion_that_has_changed(plant, signed_in):
    note = plant.notify("ESV-1", "2020-02-01", text="Small air leak")
    plant.test("ESV-1", "2020-02-01", "fail")
    page = signed_in("operator").post(reverse("review_bulk", args=["PLANT"]), {"chosen": [f"{note.pk}:1:degraded"]})
    assert "has changed since" in page.text and stored(note).classification == ""


@pytest.fixture
def accepted(plant, signed_in):
    """Two notifications accepted at once: the notifications, the operator and the page that followed."""
    notes = [plant.notify("ESV-1", "2020-02-01", text=text) for text in ("Did not close on test", "Label missing")]
    operator = signed_in("operator")
    ticks = [f"{notes[0].pk}:1:DU", f"{notes[1].pk}:1:non-critical"]
    return notes, operator, operator.post(reverse("review_bulk", args=["PLANT"]), {"chosen": ticks}, follow=True)


def undo(client, page):
    return send(client, page, act=page.context["last_review"]["act"]).text


def test_undo_puts_all_back_and_keeps_the_history(accepted):
    notes, operator, page = accepted
    assert (stored(notes[0]).failure_mode, Acceptance.objects.count()) == ("FTC", 2)
    assert "2 notifications is undone" in undo(operator, page)
    for note in notes:
        assert model_to_dict(stored(note)) == model_to_dict(note)
        assert [entry.change_set.reason for entry in history_of(stored(note))][:2] == ["Review undone", "Reviewed"]
    assert not Acceptance.objects.exists()
    assert "Only your latest review" in undo(operator, page)


def test_undo_leaves_everything_if_one_was_changed_since(accepted, post):
    notes, operator, page = accepted
    post(stored(notes[1]), "responsible", classification="degraded", why="It is worse")
    assert "has been changed since, by responsible" in undo(operator, page)
    assert [stored(note).classification for note in notes] == ["DU", "degraded"]
