"""Travel times, the date on which a slowing valve will pass its limit, and attachments."""

from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import reverse

from sis_assessment.calculation import calculate, load_facts
from sis_assessment.services.assessing import assess
from sis_assessment.services.revising import revise
from sis_core.dates import today
from sis_core.services.writing import changing
from sis_events.models import Attachment, AttachmentBytes, TestRecord
from sis_events.services.explaining import save_test
from sis_exchange.services import import_records
from sis_register.models import Replacement
from tests.api.client import Api
from tests.support.tables import errors, load

SLOW = "tag,date,result,travel_seconds\nESV-2,2024-03-14,pass,31"
PDF = b"%PDF-1.4\n\x00\xff\n%%EOF\n"


@pytest.fixture
def valve(plant):
    return plant.change(plant.tags["ESV-2"], max_travel_seconds=30)


def results():
    return list(TestRecord.objects.order_by("pk").values_list("result", flat=True))


def ago(days):
    return today() - timedelta(days)


def measure(plant, *seconds, every=365, kind="proof"):
    """The last reading is of today."""
    for number, reading in enumerate(reversed(seconds)):
        values = {"date": ago(every * number), "kind": kind, "travel_seconds": reading}
        plant.add(TestRecord(tag=plant.tags["ESV-2"], result="pass", **values))


def outcome(plant, day=None):
    return calculate(load_facts(plant.facility, day or today()), today(), with_chances=False)


def dates(plant, day=None):
    return [row["passes_on"] for row in outcome(plant, day).lists["slowing"]]


def test_a_slow_test_fails_by_every_door(plant, valve, users, signed_in):
    row = {"tag": "ESV-2", "result": "pass", "travel_seconds": 30.5}
    api = Api(users["operator"])
    load(plant.facility, SLOW)
    import_records(None, plant.facility, {"tests": [row | {"date": "2024-04-01"}]})
    api.post("tests/", row | {"date": "2024-05-01"}, 201)
    signed_in("operator").post("/f/PLANT/tests/new/", row | {"date": "2024-06-01", "kind": "proof"})
    at_the_limit = api.post("tests/", row | {"date": "2024-07-01", "travel_seconds": 30}, 201)
    assert results() == ["fail"] * 4 + ["pass"]
    assert api.patch("tests/", at_the_limit, travel_seconds=33)["result"] == "fail"
    api.patch("tests/", api.get(f"tests/{at_the_limit['id']}/"), status=400, result="pass")


@pytest.mark.parametrize("limit", [None, 60])
def test_a_limit_fails_the_tests_on_record_and_loosening_it_passes_none(plant, limit):
    load(plant.facility, SLOW)
    for seconds in (30, limit):
        plant.change(plant.tags["ESV-2"], max_travel_seconds=seconds)
        assert load(plant.facility, SLOW).change_set is None
        assert results() == ["fail"]


def test_a_limit_holds_for_the_tests_that_come_with_it(plant):
    load(plant.facility, SLOW, "tag,group,in_service,Max travel time (s)\nESV-2,ESV,2020-01-01,30")
    assert TestRecord.objects.values_list("result", "exceeded_seconds").get() == ("fail", 30)


def test_a_mistyped_reading_is_corrected_only_together_with_its_result(plant, valve):
    load(plant.facility, SLOW)
    test = TestRecord.objects.get()
    assert "stored travel time" in errors(plant.facility, "tag,date,result,typing_error\nESV-2,2024-03-14,pass,yes")[0]
    with changing(plant.facility, None, "Typing error") as writer:
        with pytest.raises(ValidationError, match="says that it failed"):
            save_test(writer, test, {"result": "pass"})
        assert save_test(writer, test, {"travel_seconds": 13}).result == "fail"
        assert save_test(writer, test, {"result": "pass"}).result == "pass"


@pytest.mark.parametrize(
    ("seconds", "days_left"),
    [
        ((20, 22, 24, 26), 730),
        ((22, 24, 26), None),
        ((24, 27, 22, 26, 23, 27), None),
        ((20, 20.1, 20.2, 20.3), None),
        ((22, 25, 28, 31), None),
        ((22, 25, 28, 31, 20), None),
        ((31, 20, 22, 24, 26), 730),
    ],
)
def test_the_date_is_where_the_line_meets_the_limit(plant, valve, seconds, days_left):
    measure(plant, *seconds)
    assert dates(plant) == ([str(ago(-days_left))] if days_left else [])


def test_only_comparable_readings_of_the_device_in_place_count(plant, valve):
    measure(plant, 20, 22, 24, 26)
    measure(plant, *[4, 5] * 4, every=90, kind="partial")
    assert (dates(plant), dates(plant, ago(1))) == ([str(ago(-730))], [])
    plant.add(Replacement(tag=valve, date=ago(1000), kind="overhauled"))
    assert dates(plant) == []


def test_a_near_date_reaches_the_status_and_the_pages(plant, valve, users, signed_in):
    assess(plant.facility)
    measure(plant, 23, 25, 27, 29)
    day = str(ago(-182))
    whole = outcome(plant)
    assert revise(plant.facility, today())[0].lists == whole.lists
    reasons = whole.sifs[plant.sifs["SINGLE"].pk]["reasons"]
    assert [day in each["text"] for each in reasons if each["code"] == "slowing"] == [True]
    listing = f"assessments/{assess(plant.facility).pk}/slowing-valves/"
    assert Api(users["viewer"]).column(listing, "passes_on") == [day]
    viewer = signed_in("viewer")
    for name, arguments in (
        ("tag", ["PLANT", valve.pk]),
        ("tests_due", ["PLANT"]),
        ("facility", ["PLANT"]),
        ("status", []),
    ):
        assert day in viewer.get(reverse(name, args=arguments)).text, name


def test_a_file_stays_with_its_test(plant, users, signed_in):
    test = plant.test("ESV-2", "2024-03-14")
    operator = signed_in("operator")

    def attach(content):
        return operator.post(f"{test.get_absolute_url()}attach/", {"file": SimpleUploadedFile("sheet.pdf", content)})

    assert "is not a PDF document" in attach(b"<html>").text
    attach(PDF)
    assert "has this file already" in attach(PDF).text
    address = Attachment.objects.get().get_absolute_url()
    assert address in operator.get(test.get_absolute_url()).text
    assert signed_in("viewer").get(address).getvalue() == PDF
    reason = {"why": "Wrong tag", "opened_version": 1}
    assert "has attachments" in operator.post(f"{test.get_absolute_url()}delete/", reason).text
    operator.post(f"{address}delete/", reason)
    assert not AttachmentBytes.objects.exists()

    api = Api(users["operator"])
    body = encode_multipart(BOUNDARY, {"test": test.pk, "file": SimpleUploadedFile("sheet.pdf", PDF)})
    assert api.post("attachments/", body, 201, content_type=MULTIPART_CONTENT)["size"] == len(PDF)
    assert api.column(f"attachments/?test={test.pk}", "file_name") == ["sheet.pdf"]
