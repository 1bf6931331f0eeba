import pytest

from sis_core.models import Role
from sis_exchange.kinds import KINDS
from tests.api.client import Api, fields, schema
from tests.support.plant import add_user


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_a_record_has_the_columns_of_its_import_table(kind):
    def named(reference):
        return schema()["components"]["schemas"][reference["$ref"].rpartition("/")[2]]["properties"]

    path = "/api/v1/facilities/" + ("" if kind.name == "settings" else f"{{code}}/{kind.name}/")
    page = named(schema()["paths"][path]["get"]["responses"]["200"]["content"]["application/json"]["schema"])
    assert set(kind.headings) <= set(named(page["results"]["items"]))


def test_a_register_built_by_calls_gives_the_textbook_pfd(responsible):
    responsible.add("groups/", group="Valves", design_rate=1e-7, design_interval_months=12)
    tag = responsible.add("tags/", tag="XV 1", group=" valves", in_service="2020-01-01", why="As built")
    assert (tag["group"], tag["version"], responsible.answer["ETag"]) == ("Valves", 1, '"1"')
    path = f"sifs/{responsible.add('sifs/', sif='TRIP', sil=2)['id']}/structure/"
    structure = responsible.get(path)
    structure["subsystems"] = [{"subsystem": "valve", "voting": "1oo1", "channels": [["xv  1"]]}]
    assert responsible.send("PUT", path, structure | {"why": "SRS"})["subsystems"][0]["channels"] == [["XV 1"]]
    [sif] = responsible.get("report/?as_of=2020-06-01")["sifs"]
    assert sif["pfd_design"] == pytest.approx(1e-7 * 8760 / 2, rel=1e-3)
    assert responsible.one("sif-elements/?sif=trip")["tag"] == "XV 1"
    entry = responsible.one("audit/?search=built")
    assert (entry["actor"], entry["why"]) == ("responsible", "As built")
    change = responsible.one(f"changes/?audit_entry={entry['id']}")
    assert (change["resource"], change["record_id"], change["values"]["group"]) == ("tags", tag["id"], [None, "Valves"])


def test_every_error_is_named_by_its_field(responsible, plant):
    body = {"tag": "X", "group": "none", "in_service": "31.12.2020", "interval_months": True, "colour": 1, "id": 5}
    assert fields(responsible.post("tags/", body, 400)) == ["colour", "group", "id", "in_service", "interval_months"]
    assert fields(responsible.post("tags/", {"tag": "pt-1", "group": "PT", "in_service": "2020-01-01"}, 400)) == ["tag"]
    assert fields(responsible.post("groups/", {"group": "G", "design_rate": 2.9}, 400)) == [
        "design_interval_months",
        "design_rate",
    ]


def test_the_services_rules_hold(responsible, operator, plant):
    group = responsible.one("groups/?group=PT")
    assert "4 of its tags" in responsible.patch("groups/", group, 400, retired_on="2024-01-01")["detail"]
    assert operator.patch("groups/", group, 403, description="mine")["code"] == "permission_denied"
    responsible.send("DELETE", f"groups/{group['id']}/?why=x&version=1", status=405)


def test_a_structure_is_checked_and_has_a_version_of_its_own(responsible, plant):
    path = f"sifs/{plant.sifs['VOTED'].pk}/structure/"
    read = responsible.get(path) | {"why": "test"}
    short = [read["subsystems"][0] | {"channels": [["PT-1"], ["PT-2"]]}, read["subsystems"][1] | {"channels": [["?"]]}]
    assert fields(responsible.send("PUT", path, read | {"subsystems": short}, 400)) == [
        "subsystems[0].channels",
        "subsystems[1].channels[0][0]",
    ]
    last = responsible.rows("audit/?limit=1")[0]["id"]
    read["subsystems"][0]["beta"] = 0.05
    responsible.send("PUT", path, read)
    assert responsible.column(f"sif-elements/?changed_after={last}", "beta") == [0.05] * 3
    assert responsible.send("PUT", path, read | {"subsystems": []}, 409)["code"] == "outdated"


def test_a_period_keeps_the_one_before_and_merges_into_it(responsible, plant):
    period = responsible.add("periods/", group="PT", start="2023-01-01")
    first, _ = responsible.rows("periods/?ordering=start")
    assert first["start"] == "2020-01-01"
    responsible.send("DELETE", f"periods/{first['id']}/?version=1&why=test", status=400)
    responsible.send("DELETE", f"periods/{period['id']}/?version=1&why=test", status=204)


def test_facilities_are_those_that_the_user_may_see(viewer, responsible, users):
    assert viewer.column("/api/v1/facilities/", "your_role") == ["viewer"]
    viewer.get("/api/v1/facilities/OTHER/", 404)
    Api(users["admin"]).post("/api/v1/facilities/", {"code": "NEW", "facility_name": "New"}, 403)
    chief = Api(add_user("chief", Role.ADMIN, None))
    assert chief.add("/api/v1/facilities/", code="NEW", facility_name="New")["allowed_intervals"][-1] == 60
    read = responsible.get("") | {"why": "test"}
    responsible.send("PATCH", "", read | {"allow_self_approval": True}, 403)
    responsible.send("PATCH", "", read | {"allowed_intervals": ["6"]}, 400)
    assert responsible.send("PATCH", "", read | {"test_grace_days": 7})["test_grace_days"] == 7
    chief.send("PATCH", "", {"retired": True, "version": 2, "why": "Closed"})
    assert "retired" in chief.post("sifs/", {"sif": "S", "sil": 1}, 400)["detail"]


def test_a_record_of_another_facility_does_not_exist(users, plant):
    chief, pk = Api(add_user("chief", Role.ADMIN, None)), plant.tags["PT-1"].pk
    chief.get(f"/api/v1/facilities/OTHER/tags/{pk}/", 404)
    Api(users["outsider"]).get(f"tags/{pk}/", 404)
    test = {"tag": "PT-1", "date": "2021-01-01", "result": "pass"}
    assert fields(chief.post("/api/v1/facilities/OTHER/tests/", test, 400)) == ["tag"]
