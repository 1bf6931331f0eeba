import hashlib

import pytest

from sis_changes.services import solve_plan
from sis_core.dates import today
from tests.api.client import Api, fields
from tests.support import PASSWORD
from tests.support.filling import run_jobs


@pytest.fixture
def author(desk):
    return Api(desk.author)


def test_from_draft_to_implementation(author, responsible, operator):
    body = {"intervals": [{"group": "esv", "months": 24}]}
    operator.post("proposals/", body, 403)
    assert fields(author.post("proposals/", {"intervals": [{"group": "ESV", "months": 25}]}, 400)) == [
        "intervals[0].months"
    ]
    draft = author.add("proposals/", **body, rationale="Few failures.")
    assert "checklist" in author.act("proposals/", draft, "submit", 400)["detail"]
    draft = author.get(f"proposals/{draft['id']}/")
    answers = {point["key"]: {"answer": "yes", "note": "Looked into."} for point in draft["contents"]["checklist"]}
    responsible.patch("proposals/", draft, 403, answers=answers)
    submitted = author.act("proposals/", author.patch("proposals/", draft, answers=answers), "submit")
    assert "another SIS responsible" in author.act("proposals/", submitted, "approve", 400, password=PASSWORD)["detail"]
    assert fields(responsible.act("proposals/", submitted, "approve", 400, password="wrong")) == ["password"]
    responsible.act("proposals/", draft, "approve", 409, password=PASSWORD)
    approved = responsible.act("proposals/", submitted, "approve", password=PASSWORD)
    assert author.one("groups/?group=ESV")["interval_months"] is None
    assert author.act("proposals/", approved, "implement", effective=str(today()))["state"] == "implemented"
    assert author.one("groups/?group=ESV")["interval_months"] == 24
    assert author.one("interval-changes/")["reference"] == author.one("proposals/?group=esv")["proposal"] == "P-1"
    assert author.column(f"proposals/{draft['id']}/change-list/", "tag") == ["ESV-1", "ESV-2", "ESV-3"]
    last = author.get(f"signed-records/{author.rows('signed-records/?proposal=P-1')[-1]['id']}/")
    assert author.get("signed-records/verify/") == {
        "head": hashlib.sha256(last["text"].encode()).hexdigest(),
        "faults": [],
    }


def test_reopen_refresh_reject_and_withdraw(author, responsible, desk):
    first = author.get(f"proposals/{desk.submitted(ESV=24).pk}/")
    draft = author.act("proposals/", first, "reopen")
    draft = author.act("proposals/", draft, "refresh", intervals=[{"tag": "ESV-2", "months": 6}])
    assert [(each["tag"], each["months"]) for each in draft["contents"]["changes"]] == [("ESV-2", 6)]
    assert responsible.act("proposals/", draft, "approve", 409, password=PASSWORD)["code"] == "conflict"
    assert responsible.act("proposals/", draft, "withdraw", why="Not now")["state"] == "withdrawn"
    second = author.get(f"proposals/{desk.submitted(PT=24).pk}/")
    assert fields(responsible.act("proposals/", second, "reject", 400, password=PASSWORD)) == ["comment"]
    assert responsible.act("proposals/", second, "reject", password=PASSWORD, comment="No")["state"] == "rejected"


def test_wrong_passwords_lock_signing(responsible, desk):
    proposal = responsible.get(f"proposals/{desk.submitted(ESV=24).pk}/")
    for status in (400, 400, 400, 400, 429):
        responsible.act("proposals/", proposal, "approve", status, password="guess")
    assert responsible.act("proposals/", proposal, "approve", 429, password=PASSWORD)["code"] == "locked"
    assert responsible.one("proposals/")["state"] == "submitted"


def test_a_plan_is_solved_by_a_job_and_proposed(author, operator, desk):
    operator.post("plans/", {}, 403)
    author.post("plans/", {}, 202)
    run_jobs()
    latest = operator.get("plans/latest/")
    assert not latest["stale"] and latest["plan"]["result"]["intervals"] == solve_plan(desk.facility)["intervals"]
    author.post("plans/", {"pins": {"none": 6}}, 400)
    assert fields(author.post("plans/", {"pins": {"PT": True}}, 400)) == ["pins.PT"]
    job = author.post("plans/", {"pins": {"pt": 6}}, 202)
    run_jobs()
    plan = author.get(f"plans/{author.get('jobs/' + str(job['id']) + '/')['result']['plan']}/")
    assert plan["result"]["intervals"]["PT"] == 6
    changes = author.post(f"plans/{plan['id']}/propose/", status=201)["contents"]["changes"]
    assert {each["group"]: each["months"] for each in changes}["PT"] == 6
