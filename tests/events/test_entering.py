import html
import re
from datetime import date, timedelta

import pytest
from django.urls import reverse

from sis_assessment.services.assessing import assess
from sis_core.dates import today
from sis_core.models import Change
from sis_events.models import Bypass, Demand, Notification, TestRecord


@pytest.fixture
def enter(plant, signed_in):
    operator = signed_in("operator")
    return lambda page, *ids, **values: operator.post(reverse(page, args=["PLANT", *ids]), values)


def test_a_notification_gets_a_number_and_waits_for_its_review(enter):
    enter("notification_new", tag=" esv-1", date="2020-02-01", text="Stuck", classification="DU")
    enter("notification_new", tag="ESV-1", date="2020-02-01")
    assert list(Notification.objects.order_by("pk").values_list("name", "classification")) == [
        ("SF-00001", ""),
        ("SF-00002", ""),
    ]


@pytest.mark.parametrize(
    ("page", "values", "field"),
    [
        ("notification_new", {"tag": "NOWHERE", "date": "2020-02-01"}, "tag"),
        ("notification_new", {"tag": "PT-1", "date": "2020-02-01", "repaired": "2020-01-31"}, "repaired"),
        ("notification_new", {"tag": "PT-1", "date": "02/01/2020"}, "date"),
        ("test_new", {"tag": "PT-1", "date": "2199-01-01", "kind": "proof", "result": "pass"}, "date"),
        ("bypass_new", {"tag": "PT-1", "start": "2020-02-01", "end": "2020-01-01"}, "end"),
        ("demand_new", {"sif": "PT-1", "date": "2020-02-01", "kind": "real"}, "sif"),
    ],
)
def test_bad_input_is_refused_at_its_field(enter, page, values, field):
    assert list(enter(page, **values).context["form"].errors) == [field]


def test_a_single_failed_test_asks_for_its_notification(signed_in, plant):
    operator = signed_in("operator")

    def links(tag, result):
        values = {"tag": tag, "date": "2020-06-01", "kind": "proof", "result": result}
        answer = operator.post(reverse("test_new", args=["PLANT"]), values, follow=True)
        return re.findall(r'href="([^"]+)">Link or write', answer.text)

    plant.notify("PT-2", "2020-06-01", "DU")
    assert links("PT-1", "pass") == links("PT-2", "fail") == []
    (address,) = links("PT-3", "fail")
    assert operator.get(address).context["test"].tag.name == "PT-3"


def test_the_same_demand_twice_is_refused(enter):
    values = {"sif": "single", "date": "2020-02-01", "kind": "real"}
    enter("demand_new", **values)
    assert "exists already" in enter("demand_new", **values).text
    assert Demand.objects.count() == 1


def test_a_campaign_records_every_result_and_opens_a_notification_for_a_failure(plant, enter):
    results = {
        f"tag-{plant.tags[tag].pk}": result for tag, result in [("PT-1", "pass"), ("PT-2", "fail"), ("PT-3", "")]
    }
    for _ in range(2):
        enter("campaign", date="2020-06-01", kind="proof", notify="on", **results)
    assert sorted(TestRecord.objects.values_list("tag__name", "result")) == [("PT-1", "pass"), ("PT-2", "fail")]
    note = Notification.objects.get()
    assert (note.tag.name, note.date, note.detection, note.classification) == (
        "PT-2",
        date(2020, 6, 1),
        "functional test",
        "",
    )


def test_a_campaign_keeps_a_failure_and_adds_its_retest(plant, signed_in):
    plant.test("PT-2", "2020-06-01", "fail")
    operator = signed_in("operator")

    def enter_all(result):
        results = {f"tag-{plant.tags[tag].pk}": result for tag in ("PT-1", "PT-2")}
        return operator.post("/f/PLANT/campaign/?q=PT", {"date": "2020-06-01", "kind": "proof", **results})

    enter_all("pass")
    assert list(plant.tags["PT-2"].tests.order_by("pk").values_list("result", "number_in_day")) == [
        ("fail", None),
        ("pass", 2),
    ]
    answer = enter_all("fail")
    assert "PT-2 failed and then passed" in answer.text and answer.text.count('value="fail" checked') == 2
    assert TestRecord.objects.count() == 3


def test_a_bypass_is_ended_once(plant, enter):
    bypass = plant.bypass("PT-1", today() - timedelta(3))
    enter("bypass_end", bypass.pk)
    assert Bypass.objects.get().end == today()
    assert enter("bypass_end", bypass.pk).status_code == 409


def test_a_deleted_test_stays_in_the_history(plant, enter):
    test = plant.test("PT-1", "2020-06-01")
    assert "why" in enter("test_delete", test.pk, opened_version=1).context["form"].errors
    enter("test_delete", test.pk, opened_version=1, why="Wrong tag")
    change = Change.objects.get(action="deleted")
    assert not TestRecord.objects.exists()
    assert (change.change_set.reason, change.values["tag"], change.values["date"]) == (
        "Wrong tag",
        ["PT-1", None],
        ["2020-06-01", None],
    )


def test_a_campaign_opens_no_second_notification_for_a_failure_that_is_reported(plant, enter):
    plant.notify("PT-1", "2020-06-01", "DU")
    results = {f"tag-{plant.tags[tag].pk}": "fail" for tag in ("PT-1", "PT-2")}
    enter("campaign", date="2020-06-01", kind="proof", notify="on", **results)
    assert sorted(Notification.objects.values_list("tag__name", flat=True)) == ["PT-1", "PT-2"]


def test_a_due_test_is_entered_from_its_row(plant, signed_in):
    assess(plant.facility)
    operator = signed_in("operator")
    address = html.unescape(re.search(r'href="([^"]+tag=ESV-1[^"]+)"', operator.get("/f/PLANT/due/").text)[1])
    assert 'value="ESV-1"' in operator.get(address).text
    answer = operator.post(address, {"tag": "ESV-1", "date": today(), "kind": "proof", "result": "pass"})
    assert answer.url == "/f/PLANT/due/" and TestRecord.objects.get().tag.name == "ESV-1"
    assert "tag=ESV-1" not in signed_in("viewer").get("/f/PLANT/due/").text


def test_a_notification_is_said_to_count_with_those_that_it_does_count_with(plant, signed_in):
    first, repeat, safe, _ = (
        plant.notify(tag, "2020-06-01", classification, failure_event=event)
        for tag, classification, event in [
            ("PT-1", "DU", "Frost Øst"),
            ("PT-2", "DU", "frost øst"),
            ("PT-3", "safe", "Frost Øst"),
            ("ESV-1", "DU", "Frost Øst"),
        ]
    )
    viewer = signed_in("viewer")
    assert viewer.get(first.get_absolute_url()).context["linked"] == [repeat]
    assert viewer.get(safe.get_absolute_url()).context["linked"] == []
