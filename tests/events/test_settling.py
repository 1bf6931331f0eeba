"""Linking failed tests to notifications."""

import pytest
from django.urls import reverse

from sis_events.models import Notification, TestRecord
from sis_events.selectors import explanation_of
from sis_exchange.exporting import export_folder
from sis_exchange.services import import_paths
from tests.api.client import Api, fields
from tests.support.tables import contents, errors, load, warnings

TESTS = "tag,date,result,explained_by\n"
REFUSED = [
    ("fail", "N-3", "on PT-2|on “PT-2”"),
    ("pass", "N-2", "Only a failed test"),
    ("fail", "N-1", "failed test of 2021-01-01"),
]


@pytest.fixture
def failed(plant):
    """PT-1 fails, is reported that day in N-1, passes, and fails again. N-2 is later, and N-3 is on PT-2."""
    plant.test("PT-1", "2021-01-01", "fail")
    plant.notify("PT-1", "2021-01-01", "DU")
    plant.test("PT-1", "2021-02-01")
    plant.notify("PT-1", "2022-03-01")
    plant.notify("PT-2", "2022-01-01")
    return plant.test("PT-1", "2022-01-01", "fail")


def link_of(test):
    return TestRecord.objects.get(pk=test.pk).explained_by


@pytest.mark.parametrize(("result", "number", "cause"), REFUSED)
def test_every_route_refuses_a_wrong_link(plant, failed, users, signed_in, result, number, cause):
    def names_the_cause(text):
        return any(each in text for each in cause.split("|"))

    failed = plant.change(failed, result=result)
    client, api = signed_in("operator"), Api(users["operator"])
    linking = {"number": number, "test_version": failed.version}
    page = client.post(reverse("test_settle", args=["PLANT", failed.pk]), linking)
    assert names_the_cause(str(page.context["link_form"].errors))
    values = {"tag": "PT-1", "date": "2022-01-01", "kind": "proof", "result": result, "explained_by": number}
    editing = values | {"opened_version": failed.version, "why": "x"}
    assert names_the_cause(client.post(reverse("test_edit", args=["PLANT", failed.pk]), editing).text)
    assert names_the_cause(api.patch("tests/", api.get(f"tests/{failed.pk}/"), 400, explained_by=number)["detail"])
    assert names_the_cause(errors(plant.facility, f"{TESTS}PT-1,2022-01-01,{result},{number}")[0])
    assert link_of(failed) == ""


def test_a_retest_may_share_the_notification_but_a_later_failure_may_not(plant, failed, users):
    api, values = Api(users["operator"]), {"tag": "PT-1", "result": "fail", "explained_by": "n-2"}
    plant.change(failed, explained_by="N-2")
    assert api.add("tests/", date="2022-01-05", **values)["explained_by"] == "N-2"
    plant.test("PT-1", "2022-04-01")
    assert fields(api.post("tests/", values | {"date": "2023-01-01"}, 400)) == ["explained_by"]
    assert fields(api.post("tests/", values | {"date": "2023-01-01", "explained_by": "N-9"}, 400)) == ["explained_by"]


def test_linking_leads_through_the_review_and_back(failed, signed_in):
    client, address = signed_in("operator"), reverse("test_settle", args=["PLANT", failed.pk])
    seen = signed_in("viewer").get(address).text
    assert "presumed" in seen and 'name="number"' not in seen
    review = client.post(address, {"number": "N-2", "test_version": 1}).url
    back = client.post(review, {"classification": "safe", "correction_factor": 1.0, "opened_version": 1}, follow=True)
    assert (back.redirect_chain[-1][0], back.context["explanation"].name) == (address, "N-2")
    assert "after you opened it" in client.post(address, {"number": "", "test_version": 1}).text
    client.post(address, {"number": "", "test_version": 2})
    assert link_of(failed) == ""


def test_a_notification_is_written_once_from_the_test(failed, signed_in):
    client, address = signed_in("operator"), reverse("test_settle", args=["PLANT", failed.pk])
    for _ in range(2):
        client.post(address, {"write": "", "text": "Stuck", "failure_mode": "NOO", "test_version": 1})
    note = Notification.objects.get(text="Stuck")
    assert (note.tag, note.date, note.name) == (failed.tag, failed.date, link_of(failed))
    assert "Presumed DU" in client.get(reverse("review", args=["PLANT", note.pk])).text
    assert client.get(reverse("review_bulk", args=["PLANT"])).text.count("Presumed DU") == 1


@pytest.mark.parametrize(
    ("found", "classification", "repaired", "explains"),
    [
        ("2022-01-01", "safe", None, True),
        ("2022-01-01", "", None, False),
        ("2022-01-02", "safe", None, False),
        ("2022-01-31", "DU", None, True),
        ("2022-02-01", "DU", None, False),
        ("2021-12-25", "DD", None, True),
        ("2021-12-25", "DD", "2021-12-31", False),
        ("2021-12-24", "DU", None, False),
    ],
)
def test_what_explains_a_test_without_a_link(plant, failed, found, classification, repaired, explains):
    note = plant.notify("PT-1", found, classification, repaired)
    assert explanation_of(failed) == (note if explains else None)


def test_a_link_follows_its_notification_and_its_result(plant, failed, users):
    api = Api(users["operator"])
    plant.change(failed, explained_by="n-2")
    note = api.patch("notifications/", api.one("notifications/?notification=N-2"), notification="4711")
    assert link_of(failed) == "4711"
    api.patch("notifications/", note, tag="PT-2")
    assert link_of(failed) == ""
    plant.change(failed, explained_by="N-1")
    kept = api.patch("tests/", api.get(f"tests/{failed.pk}/"), result="pass")
    assert (kept["result"], kept["as_left"], kept["explained_by"]) == ("fail", "pass", "N-1")
    assert api.patch("tests/", kept, result="pass", typing_error=True)["explained_by"] == ""


def test_an_import_may_link_ahead_and_erases_no_link(plant, failed):
    assert "no such notification yet" in warnings(load(plant.facility, TESTS + "PT-1,2022-01-01,fail,N-9"))
    assert "is kept" in warnings(load(plant.facility, TESTS + "PT-1,2022-01-01,fail,"))
    assert link_of(failed) == "N-9"
    later = TESTS + "PT-1,2022-06-01,pass,-\nPT-1,2023-01-01,fail,n-9"
    assert ["row 3" in line for line in errors(plant.facility, later)] == [True]
    load(plant.facility, "tag,date,result,typing_error\nPT-1,2022-01-01,pass,yes")
    assert link_of(failed) == ""


def test_an_import_links_to_a_number_that_sap_has_padded(plant, failed):
    notes = "notification,tag,date\n000010004711,PT-1,2022-05-01"
    assert not load(plant.facility, TESTS + "PT-1,2022-01-01,fail,000010004711", notes).warnings
    assert link_of(failed) == "10004711"


def test_an_export_makes_a_copy_though_later_records_contradict_a_link(plant, failed, tmp_path):
    plant.change(failed, explained_by="N-1")
    export_folder(plant.facility, tmp_path)
    outcome = import_paths(None, "COPY", [tmp_path])
    assert "another failure" in warnings(outcome)
    assert contents(outcome.facility) == contents(plant.facility)


@pytest.mark.parametrize("heading", ["Notification", "Notification no", "Explanation"])
def test_a_test_log_with_other_numbers_links_nothing(plant, heading):
    log = f"Tag,Date,Result,Test type,{heading}\nPT-1,2021-01-01,pass,proof,4711\nPT-2,2021-01-01,fail,proof,4712"
    assert f"not read: {heading}" in warnings(load(plant.facility, log))
    assert list(TestRecord.objects.values_list("explained_by", flat=True)) == ["", ""]
