from datetime import date, timedelta

import pytest
from django.test import Client

from sis_assessment.concerns.advice import ADVICE
from sis_assessment.concerns.pages import address
from sis_assessment.services.assessing import outcome_of
from sis_changes import services
from sis_changes.models import Proposal
from sis_changes.review.dossier import checklist_of, objections_of
from sis_core import dates
from sis_core.models import Facility, User
from sis_core.services.writing import changing
from sis_dashboard.demo import PASSWORD, build_demo
from sis_events.models import Notification
from sis_register.models import Group
from tests.support.pages import Forms, send
from tests.support.routes import taken_back

pytestmark = [pytest.mark.django_db, pytest.mark.sweep]

# Every SIF that is not OK, and why.
STORIES = {
    "NORTH": {
        "SIF-101": ("degraded", {"bypassed"}),
        "SIF-102": ("degraded", {"failed-test"}),
        "SIF-103": ("attention", {"unreviewed"}),
        "SIF-109": ("attention", {"demand-rate"}),
        "SIF-110": ("attention", {"unsigned-interval"}),
        "SIF-113": ("attention", {"overdue"}),
    },
    "COAST": {
        "SIF-205": ("degraded", {"failure"}),
        "SIF-206": ("attention", {"common-cause"}),
        "SIF-207": ("attention", {"requirement", "as-operated"}),
        "SIF-208": ("failed", {"failed-test"}),
        "SIF-209": ("attention", {"as-operated"}),
    },
    "HILL": {
        "SIF-304": ("attention", {"no-beta"}),
        "SIF-307": ("attention", {"past-life"}),
        "SIF-308": ("degraded", {"channel-absent"}),
    },
    "RIVER": {},
}
on_other_days = pytest.mark.parametrize("demo", [None, date(2032, 2, 29), date(2061, 4, 30)], indirect=True, ids=str)
today_only = pytest.mark.parametrize("demo", [None], indirect=True, ids=str)


def set_today(patch, day):
    real = dates.timezone.localdate
    patch.setattr(dates.timezone, "localdate", lambda *moment: real(*moment) if moment else day)


@pytest.fixture(scope="module")
def demo(request, django_db_setup, django_db_blocker):
    """Built once for each day. What a test changes is taken back after it."""
    with django_db_blocker.unblock(), taken_back(), pytest.MonkeyPatch.context() as patch:
        if request.param:
            set_today(patch, request.param)
        build_demo()
        yield


def outcome(code):
    return outcome_of(Facility.objects.get(code=code))


def group(code, name):
    return next(each for each in outcome(code).groups.values() if each["group"] == name)


def not_ok(code):
    sifs = [sif for sif in outcome(code).sifs.values() if sif["status"] != "ok"]
    return {sif["sif"]: (sif["status"], {reason["code"] for reason in sif["reasons"]}) for sif in sifs}


def visitor(name):
    client = Client()
    client.force_login(User.objects.get(username=name), backend="django.contrib.auth.backends.ModelBackend")
    return client


def follow(name, code, sif):
    """Gives the user's client, and the page that the SIF's first reason sends them to."""
    found = outcome(code)
    [pk] = [pk for pk, each in found.sifs.items() if each["sif"] == sif]
    client = visitor(name)
    return client, client.get(address(code, found.reasons[pk][0]["settle"]))


@on_other_days
def test_it_has_its_stories_and_no_others(demo):
    assert {each.code: not_ok(each.code) for each in Facility.objects.filter(made_up=True)} == STORIES
    assert not Facility.objects.filter(made_up=False).exists()


@on_other_days
def test_its_groups_have_their_concerns_and_every_advice(demo):
    outcomes = {code: outcome(code) for code in STORIES}
    for code, concern in (("NORTH", "bad-actor"), ("COAST", "rising"), ("HILL", "records-from")):
        assert concern in outcomes[code].summary["concerns"]
    assert {group["advice"] for each in outcomes.values() for group in each.groups.values()} == set(ADVICE)


@on_other_days
def test_the_blowdown_valves_have_the_figures_of_the_guideline(demo):
    valves = group("NORTH", "BDV")
    assert [valves[name] for name in ("rate", "m1_hours", "m2_hours", "recommended_months")] == pytest.approx(
        [1.58e-6, 6585, 10369, 12], rel=1e-3
    )
    assert valves["advice"] == "lengthen"


@on_other_days
@pytest.mark.parametrize("days_later", [0, 28])
def test_the_sound_facility_is_quiet(demo, monkeypatch, days_later):
    set_today(monkeypatch, dates.today() + timedelta(days_later))
    river = outcome("RIVER")
    assert {sif["status"] for sif in river.sifs.values()} == {"ok"}
    for name in ("concerns", "findings", "impairments", "bad_actors"):
        assert river.lists[name] == []
    assert river.summary["unreviewed"] == river.summary["overdue_tests"] == 0
    for figures in river.groups.values():
        assert figures["du_failures"] > 0
        assert figures["warnings"] == []
        assert figures["advice"] == ("lengthen" if figures["group"] == "GD" else "keep")


@today_only
@pytest.mark.parametrize(("code", "name"), [("RIVER", "GD"), ("NORTH", "BDV")])
def test_an_advised_longer_interval_is_signed_with_no_objection(demo, code, name):
    author, chosen = User.objects.get(username="engineer"), Group.objects.get(facility__code=code, name=name)
    target = services.Target(chosen, group(code, name)["advised_months"])
    proposal = services.create_proposal(author, chosen.facility, [target], rationale="Few failures.")
    answers = {point["key"]: ("yes", "") for point in checklist_of(proposal) if point["holds"] is None}
    with changing(chosen.facility, author, "Answered") as writer:
        services.save_draft(writer, proposal, {}, answers)
    proposal = services.submit(author, proposal)
    assert objections_of(proposal) == []
    services.approve(services.Signer(User.objects.get(username="responsible"), "password"), proposal)
    services.implement(author, proposal, dates.today(), "")
    assert group(code, name)["interval_months"] == target.months
    assert not_ok(code) == STORIES[code]


@today_only
@pytest.mark.parametrize(("code", "objections"), [("NORTH", ["past-life"]), ("COAST", [])])
def test_a_waiting_proposal_can_be_signed(demo, code, objections):
    proposal = Proposal.objects.get(facility__code=code, state=Proposal.State.SUBMITTED)
    assert [each["code"] for each in objections_of(proposal) if each["attachment"]["sha256"]] == objections
    client = visitor("responsible")
    page = client.get(f"/f/{code}/proposals/{proposal.pk}/sign/")
    signature = {"password": PASSWORD, "approve": "1", "accepted": objections}
    [form] = [form for form in Forms(page.text).found if "approve" in form["names"]]
    client.post(page.wsgi_request.path, form["values"] | signature)
    proposal.refresh_from_db()
    assert proposal.state == Proposal.State.APPROVED


@today_only
def test_a_failed_test_is_linked_to_its_notification(demo):
    client, page = follow("operator", "NORTH", "SIF-102")
    send(client, page, number=Notification.objects.get(text__contains="Limit switch adjusted").name)
    assert "SIF-102" not in not_ok("NORTH")


@today_only
def test_a_failed_test_gets_its_notification(demo):
    client, page = follow("operator", "COAST", "SIF-208")
    review = send(client, page, write="", failure_mode="FTC", repaired=dates.today())
    assert "failed-test" in outcome("COAST").summary["concerns"]
    send(client, review, accept="DU")
    assert "SIF-208" not in not_ok("COAST")


@today_only
@pytest.mark.parametrize(
    ("user", "code", "sif", "entered"),
    [
        ("operator", "NORTH", "SIF-103", {"accept": "DU"}),
        ("operator", "NORTH", "SIF-113", {"result": "pass"}),
        ("responsible", "NORTH", "SIF-110", {"comment": "The SIF has the margin."}),
        ("engineer", "NORTH", "SIF-110", {"comment": "The SIF has the margin."}),
        ("responsible", "NORTH", "SIF-109", {"demands_per_year": 0.8, "why": "The risk analysis is revised."}),
        ("responsible", "COAST", "SIF-206", {"beta": 0.1, "finding": "The lines share one heat tracing."}),
        ("responsible", "HILL", "SIF-304", {"form-0-beta": 0.06, "why": "From the SIL verification."}),
        ("responsible", "HILL", "SIF-307", {"useful_life_years": 15, "why": "The vendor's bulletin allows it."}),
        ("responsible", "HILL", "SIF-308", {"form-0-channel_3": "23-GD-0060", "why": "Moved to the new skid."}),
    ],
)
def test_doing_what_the_linked_page_asks_settles_that_sif_and_no_other(demo, user, code, sif, entered):
    client, page = follow(user, code, sif)
    send(client, page, **entered)
    if sif in ("SIF-109", "SIF-307"):  # a loosened assumption takes a second person
        assert not_ok(code)[sif] == ("attention", {"unsigned-interval"})
        send(*follow("engineer", code, sif), comment="I have read the source.")
    assert not_ok(code) == {name: story for name, story in STORIES[code].items() if name != sif}


@today_only
def test_the_start_of_the_records_takes_away_the_good_news_of_the_empty_years(demo):
    before = group("HILL", "ESV")
    [concern, *_] = [each for each in outcome("HILL").lists["concerns"] if each["code"] == "records-from"]
    client = visitor("responsible")
    page = client.get(address("HILL", concern["settle"]))
    send(client, page, records_from=dates.today() - timedelta(4 * 365), why="The first notification handed over.")
    assert "records-from" not in outcome("HILL").summary["concerns"]
    assert (before["advice"], group("HILL", "ESV")["advice"]) == ("held", "watch")
