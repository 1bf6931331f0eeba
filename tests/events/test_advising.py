"""Suggestions from a text, what is learnt from reviews, and the hit rate."""

import io
import zipfile
from datetime import timedelta

import numpy as np
import pytest
from django.urls import reverse
from sklearn.linear_model import LogisticRegression

from sis_core.jobs.running import run_job
from sis_core.models import Facility, Job
from sis_core.services.writing import changing
from sis_events import selectors, tasks
from sis_events.models import Learning, Notification, Ranking
from sis_events.pointers import pointers_for
from sis_events.services import learning, reviewing
from sis_events.suggestions import Rules, training
from sis_events.suggestions.advising import Adviser
from sis_events.suggestions.model import Guess, Model
from sis_events.suggestions.replaying import History, Review
from sis_events.suggestions.weighing import weigh
from sis_events.timeline import load_timeline
from tests.support.plant import START, Plant

VALVE = "shutdown valve"
# A plant's own words, which no rule knows.
JARGON = {"Zorble quuxed again": "DU", "Blivet wants a wipe": "non-critical", "Frobnitz grumbles": "degraded"}


def taught(more=(), times=8):
    return [Review(text, VALVE, label) for _ in range(times) for text, label in [*JARGON.items(), *more]]


def teach(plant):
    tag = plant.tags["ESV-1"]
    notes = (
        Notification(name=f"T-{n}", tag=tag, date=START + timedelta(n), text=each.text, classification=each[2])
        for n, each in enumerate(taught())
    )
    with plant.one_act() as writer:
        writer.create_many(Notification, notes)


def advice(plant, text, tag="ESV-1", **values):
    return Adviser(plant.facility).advise(plant.notify(tag, "2021-02-01", text=text, **values))


def test_a_text_is_suggested_for_but_presumes_nothing(plant):
    found = advice(plant, "vlv stuck at 40% during ESD test")
    assert found[:3] == ("DU", "FTC", "functional test")
    [note] = load_timeline(plant.facility).of(plant.tags["ESV-1"].pk).notes
    assert note.taken_as == ""


@pytest.mark.parametrize(
    ("text", "mode", "expected"),
    [
        ("Label missing", "FTC", "DU"),
        ("Label missing, and it did not close", "SER", "DU"),
        ("Label missing", "SPO", "safe"),
        ("Label missing", "PLU", ""),
        ("Label missing", "OTH", "non-critical"),
        ("", "FTF", "DU"),
    ],
)
def test_where_code_and_text_differ_the_dangerous_one_decides(plant, text, mode, expected):
    assert advice(plant, text, failure_mode=mode).classification == expected


def test_the_notification_of_a_failed_test_is_not_called_harmless(plant):
    plant.test("ESV-1", "2021-02-01", "fail")
    assert advice(plant, "Small air leak").classification == ""
    assert advice(plant, "Small air leak", "ESV-2").classification == "degraded"


def test_a_facilitys_own_rule_applies_to_the_mode_in_the_text(plant):
    assert advice(plant, "Reads slightly high", "PT-1").classification == "degraded"
    with plant.one_act() as writer:
        reviewing.set_rule(writer, "pressure transmitter", "HIO", "dangerous")
    assert advice(plant, "Reads slightly high", "PT-1").classification == "DU"


@pytest.mark.parametrize("labels", [2, 3])
def test_the_stored_model_gives_scikit_learns_own_chances(labels):
    texts = [(text, VALVE) for text in JARGON]
    classes = list(JARGON.values())[:labels]
    read = training.Texts(texts[:labels])
    data = read.learn({"class": list(enumerate(classes))}).to_bytes()
    assert all(name.endswith(".npy") for name in zipfile.ZipFile(io.BytesIO(data)).namelist())
    own = LogisticRegression(C=training.INVERSE_PENALTY, fit_intercept=False, tol=1e-7).fit(read._matrix, classes)
    chances = Guess(Model.from_bytes(data), *texts[0]).chances("class")
    np.testing.assert_allclose(
        [chances[label] for label in own.classes_], own.predict_proba(read._matrix)[0], atol=1e-3
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("zorble quuxed", "DU"),
        ("blivet wants a wipe", "non-critical"),
        ("Gland leak", "non-critical"),  # the rules say degraded
        ("Blivet wants a wipe, and the valve did not close", "DU"),
        ("Blivet wants a wipe. Sprocket gave way", ""),
        ("Slow to close", "DU"),  # however often it was called degraded
        ("Frobnitz is not happy", "degraded"),
        ("Blivet not wipe", ""),
        ("Closed in 90 s", ""),
        ("Something quite new", ""),
        ("Label missing. Zorble quuxed", "DU"),
    ],
)
def test_what_is_learnt_yields_to_any_sign_of_danger(text, expected):
    more = [("Gland leak", "non-critical"), ("Slow to close", "degraded"), ("Frobnitz is not happy", "degraded")]
    model = History(taught([*more, ("Closed in 20 s", "degraded")])).learn()
    assert weigh(text, VALVE, model=model).classification == expected


def test_a_few_familiar_words_do_not_overrule_the_rules():
    failures = [Review(f"Output {words}", VALVE, "DU") for words in ("low", "frozen", "not OK", "dead", "stuck")]
    model = History([*failures, *[Review("Label faded", VALVE, "non-critical")] * 20]).learn()
    assert weigh("LCD faded, output OK", VALVE, model=model).classification == "non-critical"


def test_a_text_that_was_sometimes_du_is_not_called_harmless():
    model = History(taught([("Gland leak", "degraded"), ("Gland leak", "degraded"), ("Gland leak", "DU")])).learn()
    assert weigh("Gland leak", VALVE).classification == "degraded"
    assert weigh("Gland leak", VALVE, model=model).classification == ""


def test_a_review_is_judged_only_by_those_before_it():
    first_of_its_kind = Review("Wibble snarfed", VALVE, "DU")
    before, after = History(taught()).hit_rate(), History([*taught(), first_of_its_kind]).hit_rate()
    assert 0 < before["right"] == before["suggested"] <= len(taught()) - 10
    assert after == before | {"judged": 25, "du_failures": 9}


def test_the_hit_rate_counts_missed_failures_and_accepted_suggestions():
    reviews = [
        Review("Label missing", VALVE, "non-critical", accepted=True),
        Review("Label missing", VALVE, "DU", failure_mode="FTC"),
        Review("Did not close", VALVE, "DU"),
        Review("Hm", VALVE, "DU"),
    ]
    assert History(reviews).hit_rate() == {
        **{"judged": 4, "suggested": 3, "right": 2, "du_failures": 3, "du_missed": 1},
        **{"accepted": 1, "suggested_otherwise": 2, "right_otherwise": 1},
    }


def test_the_job_learns_for_one_facility_and_only_when_needed(plant, users, signed_in, monkeypatch):
    monkeypatch.setattr(tasks, "REST", 0)
    other = Plant(Facility.objects.get(code="OTHER")).with_two_sifs()
    teach(plant)
    accepted, changed = (plant.notify("ESV-2", "2021-01-01", text="Label missing") for _ in range(2))
    with changing(plant.facility, users["operator"], "") as writer:
        reviewing.review(writer, accepted, {"classification": "non-critical"})
        reviewing.review(writer, changed, {"classification": "degraded"})
    assert advice(plant, "Zorble quuxed").classification == ""
    for _ in range(2):
        tasks.learn_what_is_new()
        for job in Job.objects.filter(kind="learn", state="queued"):
            run_job(job.pk)
    assert list(Job.objects.filter(kind="learn").values_list("state", flat=True)) == ["done"]
    assert advice(plant, "Zorble quuxed").source == "reviews"
    assert advice(other, "Zorble quuxed").classification == ""
    assert selectors.hit_rate(plant.facility)["accepted"] == 1 and selectors.hit_rate(other.facility) is None
    page = signed_in("operator").get(reverse("review_queue", args=["PLANT"])).text
    assert "<mark>Zorble quuxed</mark>" in page and "Accepted unchanged: 1." in page
    learnt_at = Learning.objects.get().learnt_at
    learning.refresh(plant.facility)
    assert Learning.objects.get().learnt_at == learnt_at


@pytest.mark.parametrize("by_the_job", [False, True])
def test_likely_du_comes_first_and_a_changed_text_is_read_again(plant, monkeypatch, by_the_job):
    texts = ["Label missing", "Hm", "Fault alarm", "Reading frozen"]
    notes = [plant.notify("PT-1", "2021-01-01", text=text) for text in texts]

    def queue():
        if by_the_job:
            learning.refresh(plant.facility)
            monkeypatch.setattr(selectors, "RANKED_WHILE_WAITING", 0)
        return list(selectors.review_queue(plant.facility, Rules(plant.facility)))

    assert queue() == notes[::-1]
    plant.change(notes[0], text="Label missing. Impulse line plugged")
    plant.change(notes[3], classification="DU")
    assert queue() == [notes[0], notes[2], notes[1]]
    assert Ranking.objects.count() == (3 if by_the_job else 0)


def test_duplicates_and_common_causes_are_pointed_out(plant):
    note = plant.notify("PT-1", "2021-02-01", text="Impulse line frozen")
    twin = plant.notify("PT-1", "2021-02-03", text="imp line froze")
    reviewed = plant.notify("PT-2", "2021-02-02", "DU", text="Frozen impulse line")
    waiting = plant.notify("PT-3", "2021-02-20", text="Impulse line is frozen again")
    plant.notify("PT-1", "2021-02-02", text="Label missing")
    plant.notify("PT-4", "2021-04-01", "DU", text="Impulse line frozen")
    plant.notify("ESV-1", "2021-02-01", "DU", text="Impulse line frozen")
    notes = [note, waiting]
    assert pointers_for(notes, Adviser(plant.facility).advise_all(notes))[note.pk] == ([twin], [reviewed, waiting])
