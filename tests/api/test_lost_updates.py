import pytest

from sis_core.api.operations import Operations


@pytest.fixture
def bypass(operator, plant):
    return operator.add("bypasses/", tag="PT-1", start="2024-01-01", reason="Leak")


def change(client, record, status, headers=None, **body):
    return client.send("PATCH", f"bypasses/{record['id']}/", {"why": "test", "reason": "Mine"} | body, status, headers)


def test_a_change_needs_a_version_and_a_reason(operator, bypass):
    assert change(operator, bypass, 428)["code"] == "version_required"
    change(operator, bypass, 428, {"If-Match": "*"})
    change(operator, bypass, 400, {"If-Match": '"1", "2"'})
    change(operator, bypass, 400, {"If-Match": '"1"'}, version=2)
    change(operator, bypass, 400, version=1, why=" ")
    operator.send("DELETE", f"bypasses/{bypass['id']}/?why=x", status=428)
    operator.send("DELETE", f"bypasses/{bypass['id']}/?version=1", status=400)
    assert change(operator, bypass, 200, {"If-Match": 'W/"1"'})["version"] == 2
    assert operator.answer["ETag"] == '"2"'


@pytest.mark.parametrize("only_under_the_lock", [False, True])
def test_an_outdated_version_saves_nothing(operator, bypass, monkeypatch, only_under_the_lock):
    operator.patch("bypasses/", bypass, reason="Theirs")
    if only_under_the_lock:  # as if the other change came just after the first look
        monkeypatch.setattr(Operations, "check_version", lambda *given: None)
    assert change(operator, bypass, 412, {"If-Match": '"1"'})["code"] == "outdated"
    assert change(operator, bypass, 409, version=1)["code"] == "outdated"
    operator.send("DELETE", f"bypasses/{bypass['id']}/?why=x", status=412, headers={"If-Match": '"1"'})
    assert operator.one("bypasses/")["reason"] == "Theirs"


def test_what_was_read_can_be_sent_back(operator, bypass):
    assert operator.patch("bypasses/", bypass, **bypass) == bypass
    ended = operator.patch("bypasses/", bypass, **bypass | {"end": "2024-01-05"})
    assert ended == bypass | {"end": "2024-01-05", "version": 2}
    assert "cannot be set" in operator.patch("bypasses/", ended, 400, source_file="mine.csv")["detail"]


def test_a_deletion_stays_in_the_history(operator, bypass):
    operator.send("DELETE", f"bypasses/{bypass['id']}/?why=Wrong+tag&version=1", status=204)
    operator.get(f"bypasses/{bypass['id']}/", 404)
    assert operator.one("changes/?resource=bypasses&action=deleted")["values"]["reason"] == ["Leak", None]
