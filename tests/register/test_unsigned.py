"""Whatever is loosened outside a proposal awaits a second SIS responsible."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from sis_changes.selectors import awaiting_count
from sis_core.dates import today
from sis_core.errors import Conflict, Forbidden, Refusal
from sis_core.models import Role
from sis_core.selectors import history_of
from sis_core.services.facilities import update_facility
from sis_core.services.writing import changing
from sis_exchange.exporting import export_folder
from sis_exchange.services import import_paths
from sis_register.models import UnsignedChange
from sis_register.services import change_interval
from sis_register.sign_off.confirming import confirm
from tests.api.client import Api
from tests.support.plant import add_user
from tests.support.tables import load, warnings

PARTIAL = {"partial_interval_months": 3, "partial_coverage": 0.6}
NEXT_MONTH = today() + timedelta(30)
CHANGES = "group,tag,effective,months_before,months_after\n"


def standing(day=None):
    rows = [row for row in UnsignedChange.objects.order_by("pk") if row.stands_on(day or today())]
    return [(row.subject.name, row.what, row.before, row.after) for row in rows]


@pytest.fixture
def edit(plant):
    def change(name, user=None, **values):
        if "group" in values:
            values["group"] = plant.groups[values["group"]]
        with changing(plant.facility, user, "Vendor's letter") as writer:
            writer.update((plant.groups | plant.tags | plant.sifs)[name], values)

    return change


@pytest.fixture
def sign(plant):
    def change(name, months, effective):
        with changing(plant.facility, None, "P-1") as writer:
            change_interval(writer, (plant.groups | plant.tags)[name], months, effective, "P-1")

    return change


def confirm_all(facility, user):
    with changing(facility, user, "Checked") as writer:
        confirm(writer, list(UnsignedChange.objects.values_list("pk", flat=True)), "Checked")


@pytest.mark.parametrize(
    ("name", "start", "loosened", "expected"),
    [
        ("PT", {"interval_months": None}, {"interval_months": 24}, ("interval", 12, 24)),
        ("PT", {"design_interval_months": 12}, {"design_interval_months": 18}, ("interval", 12, 18)),
        ("PT", {"interval_months": 6}, {"interval_months": None}, ("interval", 6, 12)),
        ("PT-1", {"interval_months": None}, {"interval_months": 24}, ("interval", 12, 24)),
        ("PT-1", {"interval_months": 6}, {"interval_months": None}, ("interval", 6, 12)),
        ("PT-1", {"group": "PT"}, {"group": "SLOW"}, ("interval", 12, 48)),
        ("PT", PARTIAL, {"partial_interval_months": 6}, ("partial interval", 3, 6)),
        ("PT", PARTIAL, dict.fromkeys(PARTIAL), ("partial interval", 3, None)),
        ("PT-1", PARTIAL, {"partial_coverage": 0}, ("partial interval", 3, None)),
        ("PT", {"max_interval_months": 24}, {"max_interval_months": 36}, ("maximum", 24, 36)),
        ("PT", {"pfd_budget": 0.01}, {"pfd_budget": None}, ("budget", 0.01, None)),
        ("PT", {"useful_life_years": 15}, {"useful_life_years": 60}, ("useful life", 15, 60)),
        ("VOTED", {"demands_per_year": 0.2}, {"demands_per_year": None}, ("demand rate", 0.2, None)),
        ("VOTED", {"sil": 2}, {"sil": 1}, ("requirement", 0.01, 0.1)),
        ("VOTED", {"sil": 2, "pfd_requirement": 0.005}, {"sil": 1}, ("sil", 0.01, 0.1)),
        ("VOTED", {"pfd_requirement": 0.02}, {"pfd_requirement": None}, ("requirement", 0.02, 0.1)),
        ("VOTED", {"demand_mode": "low"}, {"demand_mode": "high"}, ("requirement", 0.1, None)),
    ],
)
def test_a_loosening_stands_until_it_is_undone(plant, edit, name, start, loosened, expected):
    plant.group("SLOW", 1e-6, 48)
    edit(name, **start)
    assert standing() == []
    edit(name, **loosened)
    assert standing() == [(name, *expected)]
    edit(name, **start)
    assert standing() == []
    row = UnsignedChange.objects.get()
    assert (row.settled_on, row.confirmed_by, row.made_by, row.state) == (today(), None, None, "undone")
    edit(name, **loosened)
    assert standing() == [(name, *expected)]


def test_the_change_from_high_to_low_demand_is_one_too(plant, edit):
    plant.sif("HIGH", 2, {"demand_mode": "high"})
    edit("HIGH", demand_mode="continuous")
    assert standing() == []
    edit("HIGH", demand_mode="low")
    assert standing() == [("HIGH", "pfh requirement", 1e-6, None)]
    assert "no longer applies" in UnsignedChange.objects.get().in_words()


def test_harmless_changes_and_signed_ones_stay_quiet(plant, edit, sign):
    edit("PT", interval_months=12, max_interval_months=24, pfd_budget=0.01)
    edit("PT", design_interval_months=24)
    edit("PT-1", group="ESV")
    edit("PT-2", interval_months=12)
    edit("VOTED", pfh_requirement=1e-5, description="Renamed")
    sign("PT", 24, today())
    sign("ESV", 18, NEXT_MONTH)
    sign("ESV-1", 36, today())
    assert not UnsignedChange.objects.exists()


def test_a_tag_that_escapes_its_groups_limits_is_noticed(plant, edit):
    plant.group("STRICT", 2e-6, 12, max_interval_months=18, pfd_budget=0.01)
    plant.tag("LONG", "STRICT", interval_months=24)
    edit("LONG", group="ESV")
    assert standing() == [("LONG", "maximum", 18, None), ("LONG", "budget", 0.01, None)]


@pytest.mark.parametrize("escape", [{"interval_months": 24}, {"group": "SLOW"}])
def test_a_tag_cannot_keep_its_groups_unconfirmed_interval(plant, edit, escape):
    plant.group("SLOW", 1e-6, 24)
    edit("PT", interval_months=24)
    edit("PT-1", **escape)
    edit("PT", interval_months=12)
    assert standing() == [("PT-1", "interval", 12, 24)]


def test_a_tag_cannot_escape_a_scheduled_shortening(plant, edit, sign):
    sign("PT", 6, NEXT_MONTH)
    edit("PT-1", interval_months=12)
    assert standing() == [("PT-1", "interval", 6, 12)]


def test_a_signed_shortening_undoes_it_from_its_day(edit, sign):
    edit("PT", interval_months=24)
    sign("PT", 12, NEXT_MONTH)
    assert standing(NEXT_MONTH - timedelta(1)) == [("PT", "interval", 12, 24)]
    assert standing(NEXT_MONTH) == []


def test_an_act_is_judged_as_a_whole(plant):
    with changing(plant.facility, None, "Both") as writer:
        writer.update(plant.groups["PT"], {"interval_months": 60})
        writer.update(plant.groups["PT"], {"interval_months": 18})
        change_interval(writer, plant.groups["ESV"], 24, today(), "P-1")
    assert standing() == [("PT", "interval", 12, 18)]


def test_an_act_that_writes_only_events_reads_no_limits(plant):
    with CaptureQueriesContext(connection) as queries:
        plant.test("PT-1", "2021-01-01")
    assert not [query for query in queries if "unsignedchange" in query["sql"] or "intervalchange" in query["sql"]]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("group,design_rate,design_interval_months,interval_months\nPT,5e-7,12,24", ("PT", "interval", 12, 24)),
        ("tag,group,in_service,interval_months\nPT-1,PT,2020-01-01,24", ("PT-1", "interval", 12, 24)),
        (CHANGES + "PT,,2022-01-01,6,12", ("PT", "interval", 6, 12)),
        (CHANGES + "PT,,2150-01-01,60,12", ("PT", "interval", 12, 60)),
        (CHANGES + "PT,PT-1,2150-01-01,60,", ("PT-1", "interval", 12, 60)),
    ],
)
def test_an_import_works_and_warns(plant, users, table, expected):
    outcome = load(plant.facility, table, user=users["responsible"])
    assert standing() == [expected]
    assert UnsignedChange.objects.get().made_by == users["responsible"]
    assert "awaits confirmation by a second SIS responsible" in warnings(outcome)


def test_history_that_comes_with_its_group_and_an_export_raise_nothing(plant, sign, tmp_path):
    groups = "group,design_rate,design_interval_months,interval_months\nNEW,5e-7,12,24"
    load(plant.facility, groups, CHANGES + "NEW,,2022-01-01,12,24\nESV,,2022-01-01,24,12")
    sign("PT", 24, NEXT_MONTH)
    export_folder(plant.facility, tmp_path)
    assert import_paths(None, "PLANT", [tmp_path]).change_set is None
    import_paths(None, "COPY", [tmp_path])
    assert not UnsignedChange.objects.exists()


def test_neither_of_two_makers_confirms(plant, edit, users):
    edit("PT", users["responsible"], interval_months=18)
    edit("PT", users["admin"], interval_months=24)
    assert standing() == [("PT", "interval", 12, 18), ("PT", "interval", 18, 24)]
    for maker in ("responsible", "admin"):
        assert awaiting_count(users[maker]) == 0
        for row in UnsignedChange.objects.all():
            with pytest.raises(Refusal, match="yourself"), changing(plant.facility, users[maker], "") as writer:
                confirm(writer, [row.pk], "Fine")
    with pytest.raises(Forbidden):
        confirm_all(plant.facility, users["operator"])
    third = add_user("third", Role.RESPONSIBLE, plant.facility)
    assert awaiting_count(third) == 1
    revision = plant.facility.revision
    confirm_all(plant.facility, third)
    assert (standing(), plant.facility.revision) == ([], revision + 1)
    assert history_of(UnsignedChange.objects.first())[0].change_set.actor == "third"
    with pytest.raises(Conflict, match="confirmed already"):
        confirm_all(plant.facility, third)


def test_the_maker_confirms_where_the_facility_allows_it(plant, edit, users):
    update_facility(None, plant.facility, {"allow_self_approval": True}, "One engineer")
    edit("PT", users["responsible"], interval_months=18)
    confirm_all(plant.facility, users["responsible"])
    assert standing() == []


def test_confirming_all_leaves_out_what_came_later_or_is_ones_own(edit, users, signed_in):
    client, address = signed_in("admin"), reverse("unsigned_changes", args=["PLANT"])
    edit("ESV", users["admin"], interval_months=24)
    edit("PT-1", interval_months=24)
    edit("PT-2", interval_months=24)
    newest = client.get(address).context["form"].initial["newest"]
    edit("PT-3", interval_months=24)
    assert "Tick the changes" in client.post(address, {"comment": "Fine", "newest": newest}).text
    client.post(address, {"comment": "Fine", "newest": newest, "all": ""})
    assert [row[0] for row in standing()] == ["ESV", "PT-3"]
    assert b"PT-1,interval,12" in client.get(address + "?export=csv").getvalue()


def test_through_the_api(plant, users):
    maker, second = Api(users["responsible"]), Api(users["admin"])
    maker.patch("groups/", maker.one("groups/?group=PT"), interval_months=24)
    assert "second SIS responsible" in maker.answer["Sisfollow-Notice"]
    outcome = maker.post("upsert/", {"sifs": [{"sif": "VOTED", "sil": 1, "demand_mode": "high"}]})
    assert "second SIS responsible" in outcome["warnings"][0]["message"]
    first, other = second.rows("unsigned-changes/?open=true")
    assert (first["group"], first["made_by"], first["reason"]) == ("PT", "responsible", "test")
    maker.post(f"unsigned-changes/{first['id']}/confirm/", {"comment": "Mine"}, 400)
    assert second.post(f"unsigned-changes/{first['id']}/confirm/", {"comment": "Fine"})["state"] == "confirmed"
    second.post("unsigned-changes/confirm/", {"ids": [other["id"], first["id"]], "comment": "Fine"}, 409)
    assert len(standing()) == 1
    assert second.post("unsigned-changes/confirm/", {"ids": [other["id"]], "comment": "Fine"}) == {"confirmed": 1}
    assert second.rows("unsigned-changes/?open=true") == []
