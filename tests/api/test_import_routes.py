import csv
import io
import zipfile

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from sis_exchange.services.importing import import_paths
from tests.api.client import Api, fields
from tests.support import DATA
from tests.support.filling import run_jobs

NOTE = {"notification": "100", "tag": "ESV-1", "date": "2022-03-01", "text": "Slow"}


def upload(client, text, status=202, **options):
    body = encode_multipart(BOUNDARY, {"files": [SimpleUploadedFile("tests.csv", text.encode())]} | options)
    return client.post("imports/", body, status, content_type=MULTIPART_CONTENT)


def finished(client, started):
    run_jobs()
    return client.get(f"imports/{started['id']}/")


def test_the_reference_tables_give_the_same_report_as_files_and_as_json(responsible, users):
    tables = {path.stem: list(csv.DictReader(path.open())) for path in (DATA / "facility").glob("*.csv")}
    assert not responsible.post("upsert/", tables | {"dry_run": True})["written"]
    assert responsible.rows("tags/") == []
    assert responsible.post("upsert/", tables)["written"]
    assert not responsible.post("upsert/", tables)["written"]
    import_paths(None, "OTHER", [DATA / "facility"])
    expected = Api(users["outsider"]).get("/api/v1/facilities/OTHER/report/?as_of=2025-12-31")
    assert responsible.get("report/?as_of=2025-12-31") == expected | {"facility": "PLANT"}


def test_an_upsert_names_every_error_and_writes_nothing(operator, plant):
    tests = [{"tag": "PT-1", "date": "2021-01-01", "result": "pass"}, {"tag": "PT-9", "date": "2021-02-30"}]
    error = operator.post("upsert/", {"tests": tests, "notifications": [NOTE, NOTE | {"colour": "red"}]}, 400)
    assert fields(error) == ["notifications[1].colour", "tests[1].date", "tests[1].result", "tests[1].tag"]
    assert operator.rows("tests/") == operator.rows("notifications/") == []
    assert fields(operator.post("upsert/", {"tests": [{"tag": "PT-1"}] * 300}, 400))[-1] == "tests[9].result"
    assert len(operator.answer.json()["errors"]) == 600
    assert fields(operator.post("upsert/", {"tests": [tests[0], 5]}, 400)) == ["tests[1]"]
    assert fields(operator.post("upsert/", {"test": tests}, 400)) == ["test"]
    assert "SIS responsible" in operator.post("upsert/", {"sifs": [{"sif": "S", "sil": 1}]}, 400)["detail"]


def test_unknown_tags_are_skipped_on_request_and_an_empty_night_is_no_error(operator, plant):
    outcome = operator.post("upsert/", {"notifications": [NOTE | {"tag": "ESV1"}], "skip_unknown_tags": True})
    assert outcome["unknown_tags"] == [{"tag": "ESV1", "rows": 1, "near": "ESV-1"}]
    assert operator.post("upsert/", {"notifications": []})["tallies"] == []


def test_an_upsert_never_overwrites_a_review(operator, plant):
    operator.post("upsert/", {"notifications": [NOTE]})
    operator.act("notifications/", operator.one("notifications/"), "review", classification="DU")
    outcome = operator.post("upsert/", {"notifications": [NOTE | {"classification": "safe", "text": "Stuck"}]})
    note = operator.one("review-queue/")
    assert (outcome["tallies"][0]["flagged"], note["classification"], note["text"]) == (1, "DU", "Stuck")


def test_upload_answer_preview_and_confirm(operator, viewer, plant):
    viewer.get("imports/", 403)
    started = upload(operator, "tag,date,result\nPT-1,03/04/2021,pass\nPT2,03/04/2021,pass\n")
    assert started["job"]["open"] and started["outcome"] is None
    asked = finished(operator, started)
    assert (asked["state"], asked["outcome"]["files"][0]["question"]["option"]) == ("refused", "date_order")
    operator.act("imports/", asked, "confirm", 409)
    refused = finished(operator, operator.act("imports/", asked, "check", 202, date_order="dmy"))
    operator.get(f"imports/{refused['id']}/failing-rows/")
    ready = finished(operator, operator.act("imports/", refused, "check", 202, tags={"PT2": "PT-2"}))
    assert (ready["state"], ready["outcome"]["tallies"][0]["new"], operator.rows("tests/")) == ("ready", 2, [])
    assert operator.act("imports/", refused, "confirm", 409)["code"] == "outdated"
    assert finished(operator, operator.act("imports/", ready, "confirm", 202, why="Campaign"))["state"] == "imported"
    assert operator.column("tests/", "date") == ["2021-04-03"] * 2


def test_the_first_days_questions_are_given_and_answered(responsible):
    files = [SimpleUploadedFile(path.name, path.read_bytes()) for path in (DATA / "first-day").iterdir()]
    body = encode_multipart(BOUNDARY, {"files": files})
    found = finished(responsible, responsible.post("imports/", body, 202, content_type=MULTIPART_CONTENT))
    required = [each for each in found["outcome"]["questions"] if each["required"]]
    assert {each["topic"] for each in required} == {"prefix", "value"}
    for question in required:  # one at a time: the earlier answer stays
        assert found["state"] == "refused"
        answers = {question["key"]: question["proposed"]}
        found = finished(responsible, responsible.act("imports/", found, "check", 202, answers=answers))
    found = finished(responsible, responsible.act("imports/", found, "check", 202, skip_unknown_tags=True))
    assert finished(responsible, responsible.act("imports/", found, "confirm", 202))["state"] == "imported"
    assert (len(responsible.rows("sifs/")), len(responsible.rows("notifications/"))) == (12, 58)


def test_an_upload_can_be_a_modification(responsible, plant):
    table = "sif,sil\nVOTED,2\n"
    assert fields(upload(responsible, table, 400, effective="2099-01-01")) == ["effective"]
    finished(responsible, upload(responsible, table, effective="2024-06-01", confirm="true"))
    assert responsible.one("modifications/")["modified_from"] == "2024-06-01"


def test_import_at_once_discard_and_export(operator, plant):
    table = "tag,date,result\nPT-1,2021-01-01,pass\n"
    assert fields(upload(operator, table, 400, skip="true")) == ["skip"]
    assert operator.act("imports/", upload(operator, table), "discard")["state"] == "discarded"
    assert finished(operator, upload(operator, table, confirm="true"))["state"] == "imported"
    operator.get("export/")
    assert b"PT-1,2021-01-01" in zipfile.ZipFile(io.BytesIO(operator.answer.getvalue())).read("tests.csv")
