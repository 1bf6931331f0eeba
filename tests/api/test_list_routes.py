from datetime import timedelta
from urllib.parse import urlencode

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from sis_core.models import ChangeSet
from tests.api.client import fields, schema
from tests.api.world import World


@pytest.fixture
def tested(plant):
    for when in ("2021-01-01", "2022-01-01"):
        plant.test_all(when)
    return plant


def test_filters_search_and_order(viewer, tested):
    tested.change(tested.tags["PT-4"], out_of_service="2023-01-01", description="Spare on the separator")
    assert viewer.column("tests/?tag=pt-1&ordering=-date", "date") == ["2022-01-01", "2021-01-01"]
    assert viewer.column("tests/?group=esv&date_from=2022-01-01", "tag") == ["ESV-1", "ESV-2"]
    assert viewer.column("tests/?sif=SINGLE&date_to=2021-01-01&ordering=tag", "tag") == ["ESV-2", "PT-4"]
    assert viewer.column("tags/?sif=single&in_service_on=2023-01-01", "tag") == ["ESV-2"]
    assert viewer.column("sifs/?tag=PT-2", "sif") == ["VOTED"]
    assert viewer.column("tags/?search=SEPARATOR+pt", "tag") == ["PT-4"]
    assert viewer.rows("tags/?search=%25") == viewer.rows("tests/?tag=none") == []
    for order in ("out_of_service", "-out_of_service"):
        assert viewer.column(f"tags/?ordering={order}", "tag")[0] == "PT-4"


def test_pages_hold_each_record_once(viewer, tested):
    path, seen = "tests/?ordering=result&limit=5", []
    while path:
        page = viewer.get(path.removeprefix("http://testserver"))
        path, seen = page["next"], seen + [row["id"] for row in page["results"]]
    assert len(seen) == len(set(seen)) == page["count"] == 12
    assert viewer.column(f"tests/?id_after={seen[9]}&ordering=id", "id") == seen[10:]


def test_what_changed_since_the_last_sync(operator, tested):
    ChangeSet.objects.update(at=timezone.now() - timedelta(2))
    last, since = operator.rows("audit/?limit=1")[0]["id"], (timezone.now() - timedelta(1)).strftime("%FT%TZ")
    corrected = operator.patch("tests/", operator.rows("tests/")[3], note="Corrected")
    operator.post("upsert/", {"tests": [{"tag": "PT-1", "date": "2023-01-01", "result": "pass"}]})
    for query in (f"changed_after={last}", f"changed_since={since}"):
        assert operator.column(f"tests/?{query}", "date") == [corrected["date"], "2023-01-01"]


@pytest.mark.parametrize(
    "query",
    [
        *("tags=PT-1", "tag=", "tag=a&tag=b", "credited=maybe", "date=01/02/2021", "date_from=0001-01-01", "kind=x"),
        *("ordering=note", "limit=1001", "limit=0", "offset=-1", "format=xlsx", "changed_after=" + "9" * 30),
        *("changed_since=0001-01-01T00:00:00%2B12:00", "changed_since=yesterday"),
    ],
)
def test_a_query_that_is_not_understood_is_refused(viewer, query):
    assert fields(viewer.get(f"tests/?{query}", 400)) == [query.partition("=")[0]]


def test_no_list_needs_more_queries_for_more_rows(facility, users, responsible):
    world = World(facility, users)
    for route, described in schema()["paths"].items():
        if any(each["name"] == "limit" for each in described.get("get", {}).get("parameters", ())):
            counts, path = [], world.path(route)
            for limit in (1, 1000):
                with CaptureQueriesContext(connection) as queries:
                    page = responsible.get(f"{path}?{urlencode(world.query(route) | {'limit': limit})}")
                counts.append(len(queries))
            assert counts[0] == counts[1], route
            assert page["count"] >= (1 if "{id}" in route or route.endswith("facilities/") else 2), route
