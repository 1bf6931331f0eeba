import json
from datetime import date

import pytest

from sis_assessment.services import assessing
from sis_core.models import Facility, Role
from sis_core.services.accounts import issue_token
from sis_exchange.services import import_paths
from tests.support import DATA
from tests.support.plant import add_user


@pytest.mark.django_db
@pytest.mark.parametrize("day", ["2023-12-31", "2025-12-30"])
def test_the_report_the_api_and_the_stored_assessment_give_the_reference_figures(client, day):
    import_paths(None, "REF", [DATA / "facility"])
    facility = Facility.objects.get()
    token = issue_token(None, add_user("viewer", Role.VIEWER, facility))
    expected = json.loads((DATA / f"facility-report-{day}.json").read_text())

    report = client.get(
        f"/api/v1/facilities/REF/report/?as_of={day}", headers={"Authorization": f"Token {token}"}
    ).json()
    stored = assessing.assess(facility, date.fromisoformat(day))

    assert report["as_of"] == day
    for kind in ("groups", "sifs"):
        for found, wanted in zip(report[kind], expected[kind], strict=True):
            for name, value in wanted.items():
                assert found[name] == (pytest.approx(value, rel=1e-9, abs=0) if type(value) is float else value), name
    assert report["groups"] == [result.figures for result in stored.groups.order_by("group")]
    assert report["sifs"] == [result.figures for result in stored.sifs.order_by("sif")]
    assert [each["sil_achieved"] for each in report["sifs"]] == [2, 1] * 5
