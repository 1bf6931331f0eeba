from datetime import timedelta

from sis_core.dates import today
from tests.api.client import fields


def notify(client, tag="ESV-1", mode="FTC", **values):
    return client.add("notifications/", tag=tag, date="2022-03-01", failure_mode=mode, **values)


def test_from_the_queue_to_a_counted_failure(operator, plant):
    plant.test_all("2022-01-01")
    notify(operator, mode="ser", notification="N-1")
    note = notify(operator, detection="functional test")
    assert note["notification"] == "SF-00001"
    queue = operator.rows("review-queue/")
    assert [each["suggestion"]["classification"] for each in queue] == ["DU", "non-critical"]
    assert "dangerous" in operator.get(f"notifications/{note['id']}/suggestion/")["reason"]
    reviewed = operator.act("notifications/", note, "review", classification="DU", correction_factor=1)
    assert reviewed["reviewed_by"] == "operator"
    assert operator.column("review-queue/", "notification") == ["N-1"]
    groups = operator.get("report/?as_of=2022-12-31")["groups"]
    assert {each["group"]: each["du_failures"] for each in groups} == {"ESV": 1, "PT": 0}


def test_a_review_has_the_rules_of_the_page(operator, viewer, plant):
    first, second = notify(operator), notify(operator, "ESV-2")
    viewer.act("notifications/", first, "review", 403, classification="DU")
    assert fields(operator.patch("notifications/", first, 400, classification="safe")) == ["classification"]
    assert "cause" in fields(
        operator.act("notifications/", first, "review", 400, classification="DU", correction_factor=0)
    )
    operator.act("notifications/", first, "review", 400, classification="DU", correction_factor=2)
    first = operator.act("notifications/", first, "review", classification="DU")
    assert fields(operator.act("notifications/", first, "review", 400, classification="safe")) == ["why"]
    assert fields(operator.patch("notifications/", first, 400, detection="on demand")) == ["detection"]
    assert operator.get(f"notifications/{second['id']}/suggestion/")["related"][0]["notification"] == first
    second = operator.act("notifications/", second, "review", classification="DU", same_event_as=first["notification"])
    assert second["failure_event"] == first["notification"]


def test_many_reviews_are_all_or_nothing(operator, plant):
    notes = [notify(operator), notify(operator, "ESV-2")]
    reviews = [{"notification": each["notification"], "classification": "safe", "version": 1} for each in notes]
    operator.post("notifications/review/", {"reviews": [reviews[0], reviews[1] | {"version": 7}]}, 409)
    assert operator.rows("notifications/?reviewed=true") == []
    assert operator.post("notifications/review/", {"reviews": reviews}) == {"reviewed": 2}


def test_what_the_pages_would_not_take_is_refused(operator, plant):
    tomorrow = str(today() + timedelta(1))
    body = {"tag": "PT-1", "date": tomorrow, "detection": "Functional Test", "failure_mode": "XYZ"}
    assert fields(operator.post("notifications/", body, 400)) == ["date", "detection", "failure_mode"]
    test = {"tag": "PT-1", "date": "2021-01-01", "result": "pass"}
    assert fields(operator.post("tests/", test | {"credited": True}, 400)) == ["credited"]
    operator.post("standby/", {"tag": "PT-1", "standby_start": tomorrow}, 403)


def test_standby_has_the_names_of_its_columns(responsible, plant):
    spell = responsible.add("standby/", tag="PT-1", standby_start="2021-02-01", reason=None)
    assert fields(responsible.patch("standby/", spell, 400, standby_end="2021-01-01")) == ["standby_end"]


def test_a_rule_changes_the_suggestion(operator, responsible, plant):
    notify(operator)
    rule = {"equipment_type": "Shutdown valve", "failure_mode": "ftc", "effect": "safe", "why": "test"}
    operator.post("mode-rules/", rule, 403)
    responsible.post("mode-rules/", rule, 204)
    assert operator.one("review-queue/")["suggestion"]["classification"] == "safe"
    assert operator.one("mode-rules/")["failure_mode"] == "FTC"


def test_a_campaign_opens_notifications_once(operator, plant):
    body = {"date": "2021-01-01", "results": [{"tag": "PT-1", "result": "pass"}, {"tag": "PT-2", "result": "fail"}]}
    assert operator.post("tests/campaign/", body) == {"new": 2, "notifications": ["SF-00001"]}
    assert operator.post("tests/campaign/", body) == {"new": 0, "notifications": []}


def test_a_demand_is_credited_where_the_records_allow(operator, plant):
    plant.test("PT-4", "2020-10-01")
    path = f"demands/{operator.add('demands/', sif='single', date='2020-11-01', kind='real')['id']}/credit/"
    assert [each["obstacle"] is None for each in operator.rows(path)] == [True, False]
    body = {"tags": ["ESV-2"], "equivalent": True, "complete": True, "why": "Event log"}
    operator.post(path, body | {"complete": False}, 400)
    operator.post(path, body | {"tags": ["ESV-2", "PT-4"]}, 400)
    assert operator.post(path, body) == {"credited": 1}
    assert operator.one("tests/?credited=true")["tag"] == "ESV-2"
    assert (
        "Delete those tests first"
        in operator.patch("demands/", operator.one("demands/"), 400, date="2020-11-02")["detail"]
    )


def test_an_action_is_owned_by_a_member(operator, plant):
    body = {"title": "Find the cause", "group": "PT", "owner": "Responsible"}
    assert fields(operator.post("actions/", body | {"owner": "outsider"}, 400)) == ["owner"]
    action = operator.add("actions/", **body)
    assert fields(operator.patch("actions/", action, 400, state="done")) == ["note"]
    assert operator.one("actions/?owner=responsible&state=open") == action
