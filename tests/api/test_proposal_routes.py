import hashlib

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from sis_changes.services import solve_plan
from sis_core.dates import today
from sis_core.documents import MOST_BYTES
from tests.api.client import Api, fields
from tests.changes.desk import PDF, ago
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


def upload(client, content=PDF, status=201, name="report.pdf", proposal="P-1"):
    body = encode_multipart(BOUNDARY, {"proposal": proposal, "file": SimpleUploadedFile(name, content)})
    return client.post("evidence/documents/", body, status, content_type=MULTIPART_CONTENT)


def test_a_document_is_uploaded_listed_downloaded_and_removed(author, responsible, operator, desk):
    desk.draft(ESV=24)
    upload(operator, status=403)
    upload(responsible, status=403)
    assert [fields(upload(author, content, 400)) for content in (b"", b"<html>")] == [["file"]] * 2
    assert fields(upload(author, status=400, proposal="P-9")) == ["proposal"]
    assert "at most 10 MB" in upload(author, PDF + b" " * 2 * MOST_BYTES, 413)["detail"]
    piece = upload(author)
    assert (piece["file_name"], piece["size"]) == ("report.pdf", len(PDF))
    assert operator.column("evidence/", "sha256") == [hashlib.sha256(PDF).hexdigest()]
    operator.get(f"evidence/{piece['id']}/file/")
    assert operator.answer.getvalue() == PDF
    author.send("DELETE", f"evidence/{piece['id']}/?why=Wrong&version={piece['version']}", status=204)
    operator.get(f"evidence/{piece['id']}/file/", 404)


def test_an_objection_is_justified_and_accepted_by_its_code(author, responsible, desk):
    desk.change(desk.groups["ESV"], useful_life_years=8)
    desk.notify("ESV-2", ago(3))
    draft = author.get(f"proposals/{desk.answer(desk.draft(ESV=18)).pk}/")
    contents = draft["contents"]
    assert [each["code"] for each in contents["stops"] + contents["objections"]] == ["unreviewed", "past-life"]
    assert [each.split(":")[0] for each in contents["obstacles"]] == [
        "Notification not reviewed",
        "The objection “Past its useful life” needs a justification and a study or document.",
    ]
    elsewhere = desk.attach(desk.draft(PT=6)).pk
    refused = author.patch("proposals/", draft, 400, justifications={"past-life": {"evidence": elsewhere}})
    assert fields(refused) == ["justifications.past-life.evidence"]
    author.patch("proposals/", draft, 400, justifications={"overdue": {"text": "No such objection."}})
    given = {"past-life": {"text": "Overhauled.", "evidence": upload(author)["id"]}}
    submitted = author.act("proposals/", author.patch("proposals/", draft, justifications=given), "submit")

    def approve(status, *accepted):
        return responsible.act("proposals/", submitted, "approve", status, password=PASSWORD, accepted=accepted)

    assert "Notification not reviewed" in approve(400, "past-life")["detail"]
    desk.change(desk.tags["ESV-2"].notifications.get(), classification="non-critical")
    assert "Not accepted: “Past its useful life” (past-life)" in approve(400)["detail"]
    assert fields(approve(400, "past-life", "overdue")) == ["accepted"]
    signed = approve(200, "past-life")["contents"]
    assert (signed["stops"], signed["objections"][0]["accepted_by"]["username"]) == ([], "responsible")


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
