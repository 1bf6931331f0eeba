import json
import math

import pytest

from sis_core.services.accounts import issue_token

VALVE = {"tests": {"proof": {"interval": 8760}}, "modes": [{"rate": 2e-6, "revealed_by": ["proof"]}]}
MODEL = {"mission_time": 8760, "subsystems": [{"name": "valve", "voting": "1oo1", "channel": VALVE}]}
EXACT = 1 + math.expm1(-0.01752) / 0.01752


@pytest.fixture
def calc(client, users):
    headers = {"Authorization": f"Token {issue_token(None, users['viewer'])}"}

    def post(body, query=""):
        text = body if isinstance(body, str) else json.dumps(body)
        return client.post(f"/api/v1/calc/{query}", text, content_type="application/json", headers=headers)

    return post


def test_a_model_and_a_list_by_each_kind_of_method(calc):
    assert calc(MODEL).json()["pfd_avg"] == pytest.approx(EXACT, rel=1e-9)
    assert [each["pfd_avg"] for each in calc([MODEL] * 2, "?method=simplified").json()] == pytest.approx([0.00876] * 2)
    simulated = calc(MODEL, "?method=monte-carlo&runs=20000&seed=1").json()
    assert abs(simulated["pfd_avg"] - EXACT) < 4 * simulated["standard_error"]


@pytest.mark.parametrize(
    ("body", "query", "named"),
    [
        (json.dumps(MODEL).replace("1oo1", "3oo2"), "", "subsystems[0].voting"),
        (json.dumps(MODEL).replace("2e-06", "NaN"), "", "modes[0].rate"),
        (MODEL, "?method=guess", "method"),
        ([MODEL] * 2, "?method=monte-carlo&runs=9000000", "runs"),
        ([{}] * 20_001, "", "limit of 20,000"),
        ("[" * 100_000, "", "nested too deeply"),
        ("{", "", "line 1"),
        ("", "", "mission_time"),
        ("null", "", "object"),
    ],
    ids=range(9),
)
def test_a_refusal_names_the_field_or_the_limit(calc, body, query, named):
    answer = calc(body, query)
    assert answer.status_code == 400 and named in answer.json()["detail"]


def test_it_needs_a_token(client, db):
    assert client.post("/api/v1/calc/", MODEL, content_type="application/json").status_code == 401
