import pytest
from django.test import Client

from sis_core.api import parsing

SIF = '{"sif": "S", "sil": 1, %s}'


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("{", "line 1"),
        ("[]", "JSON object"),
        ("null", "JSON object"),
        (b'{"sif": "\xff"}', "UTF-8"),
        ("[" * 100_000, "nested"),
        ('{"a":' * 40 + "1" + "}" * 40, "nested"),
        (SIF % '"sil": 2', "twice"),
        (SIF % r'"description": "a\u0000"', "description: Expected text without null"),
        (SIF % r'"description": "\ud800"', "description: Expected text without null"),
        (SIF % r'"\ud800": 1', "surrogates"),
        (SIF % '"repair_hours": NaN', "repair_hours: Expected a finite"),
        (SIF % '"repair_hours": 1e999', "repair_hours: Expected a finite"),
        (SIF % '"repair_hours": "NaN"', "repair_hours: Expected a number"),
        (SIF % f'"repair_hours": {"9" * 400}', "repair_hours: This number has too many digits"),
        (SIF % f'"repair_hours": {"9" * 9000}', "too many digits"),
        (SIF % '"description": {}', "description: Expected text"),
    ],
    ids=range(16),
)
def test_a_body_that_cannot_be_stored_is_refused_with_its_cause(responsible, body, said):
    assert said in responsible.post("sifs/", body, 400)["detail"]
    assert responsible.rows("sifs/") == []


def test_every_refusal_has_the_one_shape(responsible, monkeypatch):
    assert responsible.get("nothing/", 404)["code"] == "not_found"
    responsible.get("/api/v2/", 404)
    responsible.get(f"tags/{'9' * 40}/", 404)
    responsible.get("tags/?search=%00", 400)
    responsible.get("/api/v1/facilities/%00/tags/", 400)
    responsible.get("tags/?" + "&".join(f"a{n}=1" for n in range(20_001)), 400)
    assert responsible.send("PUT", "tags/", {}, 405)["code"] == "method_not_allowed"
    responsible.post("tags/", "tag=1", 415, content_type="application/x-www-form-urlencoded")
    responsible.post("imports/", {}, 415)
    responsible.post("imports/", "--x\r\n", 400, content_type="multipart/form-data")
    assert responsible.send("GET", "tags/", status=401, headers={"Authorization": "Token wrong"})
    assert responsible.send("GET", "tags/", headers={"Accept": "text/html"})["count"] == 0
    monkeypatch.setattr(parsing, "MOST_BYTES", 10)
    for path in ("sifs/", "/api/v1/calc/"):
        assert responsible.post(path, SIF % '"why": ""', 413)["code"] == "too_large"


def test_a_write_without_the_last_slash_is_not_turned_into_a_read(responsible):
    assert "slash" in responsible.post("sifs", {"sif": "S", "sil": 1}, 404)["detail"]


def test_a_session_needs_its_csrf_token_to_write(users):
    client = Client(enforce_csrf_checks=True)
    client.force_login(users["responsible"], backend="django.contrib.auth.backends.ModelBackend")
    assert client.get("/api/v1/facilities/PLANT/sifs/").status_code == 200
    answer = client.post("/api/v1/facilities/PLANT/sifs/", {"sif": "S", "sil": 1}, "application/json")
    assert (answer.status_code, answer.json()["code"]) == (403, "permission_denied")
