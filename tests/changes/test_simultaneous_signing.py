import json

import pytest
from django.db import connection

from tests.changes.signing_race import races


@pytest.mark.django_db(transaction=True)
def test_two_simultaneous_sign_offs_give_one_result(request):
    if connection.vendor == "sqlite":  # the tests' own SQLite lives in memory, where writers do not queue
        script = "from tests.changes.signing_race import races; print(races())"
        found = json.loads(request.getfixturevalue("installation").run("shell", "-v", "0", "-c", script).stdout)
    else:
        found = json.loads(races())
    assert found["same"] == ["approved", "P-3 is approved, so it cannot be signed off."]
    assert found["rivals"][0] == "approved"
    assert "TRIP would go past the requirement" in found["rivals"][1]
    assert (found["records"], found["faults"]) == (2, [])
