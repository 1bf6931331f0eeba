"""The guided set-up of an empty facility, and the preview's questions."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from sis_events.models import Notification
from sis_exchange.models import Upload
from sis_exchange.views.answers import questions_of
from sis_register.models import Tag
from tests.exchange.test_uploading import press, work
from tests.support import DATA
from tests.support.filling import run_jobs


@pytest.fixture
def client(signed_in):
    return signed_in("responsible")


def first_day(*names):
    return [SimpleUploadedFile(f"{name}.xlsx", (DATA / "first-day" / f"{name}.xlsx").read_bytes()) for name in names]


def send(client, files):
    address = client.post("/f/PLANT/import/", {"tables": files}).url
    work()
    return client.get(address).text


def field(kind, words):
    [asked] = [each for each in questions_of(Upload.objects.latest("pk")) if words in each.question["text"]]
    return f"{kind}{asked.number}"


def test_an_empty_facility_leads_its_responsible_to_the_set_up(client, signed_in):
    assert "What a first status needs" in client.get("/", follow=True).text
    assert "What a first status needs" not in signed_in("operator").get("/f/PLANT/import/").text


def test_what_is_missing_is_named_and_can_be_added_while_the_answers_stay(client):
    page = send(client, first_day("sif-list", "instrument-index", "failure-rates"))
    assert page.count("Missing</span>") == 2 and "Needs answers" in page
    assert "could not be used" in press(client, "check", **{field("typed", "in service"): "soon"})
    page = press(client, "check", **{field("typed", "in service"): "2020-12-10"})
    assert "Still missing" in page and "every tag counts as untested" in page and "2020-12-10" in page

    log = SimpleUploadedFile("log.csv", b"tag,date,result\nLT-1002,2025-01-01,pass\n")
    page = press(client, "add", tables=[log])
    assert "No proof test for 35 tags" in page and "every tag counts as untested" not in page
    assert "Needs answers" in press(client, "add", tables=first_day("instrument-index"))
    assert "Expected from 1 to" in press(client, "add")
    press(client, "check", **{field("typed", "in service"): "2021-01-01"})

    upload = Upload.objects.get()
    onward = client.post(upload.get_absolute_url(), {"step": upload.step, "action": "confirm"}).url
    work()
    assert "data-job" in client.get(onward).text
    run_jobs()
    assert client.get(onward).url == "/f/PLANT/barriers/"
    assert {str(day) for day in Tag.objects.values_list("in_service", flat=True)} == {"2021-01-01"}
    assert "2021-01-01" in client.get(upload.get_absolute_url()).text
    assert "What a first status needs" not in client.get("/f/PLANT/import/").text


def test_a_set_up_without_sifs_comes_back_for_them(client):
    send(client, [SimpleUploadedFile("rates.csv", b"group,design_rate,design_interval_months\nPT,5e-7,12\n")])
    press(client, "confirm")
    run_jobs()
    page = client.get(Upload.objects.get().get_absolute_url() + "?onward", follow=True).text
    assert "What a first status needs" in page and "1 stored" in page


def test_an_answer_given_beside_confirm_brings_a_new_preview(client, plant):
    rows = "Notification;Functional Loc.;Notif.date;Description;Long text\n1;PT-1;30.03.2022;Drift;Reads low\n"
    page = send(client, [SimpleUploadedFile("iw29.csv", rows.encode())])
    assert "Confirm import" in page and "checked" not in page.partition("Please answer")[2].partition("</form>")[0]
    [asked] = questions_of(Upload.objects.get())
    answer = {"answer0": asked.question["proposed"]}
    assert "Your answers" in press(client, "confirm", **answer)
    assert not Notification.objects.exists()
    press(client, "confirm", **answer)
    assert "Reads low" in Notification.objects.get().text


def test_a_match_that_is_ticked_beside_confirm_is_not_skipped(client, plant):
    send(client, [SimpleUploadedFile("log.csv", b"tag,date,result\nPT-1,2025-01-01,pass\nPT2,2025-01-01,fail\n")])
    assert 'form="confirm"' in press(client, "check", skip="yes")
    assert "Confirm import" in press(client, "confirm", use="0")
    assert "Created 2 tests" in press(client, "confirm")


def test_errors_are_grouped_with_a_count_an_example_and_the_remedy(client, plant):
    page = send(client, [SimpleUploadedFile("tests.csv", b"tag,date,result\n" + b"PT-1,2025-01-01,maybe\n" * 30)])
    assert "30 errors" in page and page.count('import-finding"') == 1
    assert "Such as “maybe” in row 2" in page and "What to do:" in page
