"""Undoing an import leaves the facility as it was, or refuses and says why."""

import random
from datetime import date

import pytest
from django.core.exceptions import ValidationError

from sis_assessment.models import Assessment
from sis_assessment.services.assessing import assess
from sis_assessment.services.crediting import credit
from sis_changes import services as proposals
from sis_changes.services.deferring import request_deferral, sign_deferral
from sis_core.errors import Conflict, Forbidden
from sis_core.models import Change, Facility
from sis_core.services.writing import Writer, changing
from sis_events.models import Demand, Notification, TestRecord
from sis_events.services.reviewing import review
from sis_exchange.models import Upload
from sis_exchange.services import import_records, uploads
from sis_exchange.services.undoing import preview_undo, undo
from sis_exchange.undoing.footprint import imported_models
from sis_register.models import Element, Group, Modification, Sif, Tag
from sis_register.services import save_structure, structure_of
from sis_register.sign_off.confirming import confirm, standing
from tests.api.client import Api, fields
from tests.changes.desk import ago, desk  # noqa: F401
from tests.support.filling import run_jobs
from tests.support.tables import load

GROUPS = "group,design_rate,design_interval_months\n"
TAGS = "tag,group,in_service\n"
TESTS = "tag,date,result\n"
NOTES = "notification,tag,date,classification\n"
ELEMENTS = "sif,subsystem,voting,channel,tag\n"
PAIR = ELEMENTS + "VOTED,sensors,1oo2,1,PT-1\nVOTED,sensors,1oo2,2,PT-2\n"
REGISTER = (
    GROUPS + "LT,1e-6,12\n",
    TAGS + "LT-1,LT,2020-01-01\n",
    "sif,sil\nLEVEL,2\n",
    ELEMENTS + "LEVEL,sensor,1oo1,1,LT-1\n",
)


def imported(plant, *tables, **options):
    return Upload.objects.get(change_set=load(plant.facility, *tables, **options).change_set)


def take_back(upload, user=None, remove_failures=True):
    undo(user, upload.pk, "Wrong file", remove_failures)
    upload.refresh_from_db()
    assert upload.state == "undone"


def everything():
    """Every stored value but those that count the changes, with ids and origins."""
    found = {model.__name__: list(model.objects.order_by("pk").values()) for model in (*imported_models(), Facility)}
    for row in (row for rows in found.values() for row in rows):
        for name in ("version", "revision", "typing_error"):
            row.pop(name, None)
    return found


def refusal(upload):
    before = everything()
    with pytest.raises(Conflict) as refused:
        undo(None, upload.pk, "Wrong file", True)
    assert everything() == before
    assert all(each["text"] in str(refused.value) for each in preview_undo(upload)["obstacles"])
    return str(refused.value)


def random_import(chance, step):
    """Tables that create and change records of most kinds, and the options for them."""
    tag, valve, day = f"PT-{chance.randint(1, 4)}", f"ESV-{chance.randint(1, 2)}", f"2022-01-0{chance.randint(1, 2)}"
    new = f"NEW-{step}"
    tables = [
        [GROUPS + f"PT,{chance.randint(1, 9)}e-7,{chance.choice([6, 12, 24])}\n"],
        [GROUPS + f"{new},1e-6,12\n", TAGS + f"{new},{new},2020-01-01\n{tag},{new},2020-01-01\n"],
        [f"sif,sil,description\nVOTED,{chance.randint(1, 3)},{step}\n{new},1,\n"],
        [
            f"sif,subsystem,voting,channel,tag,beta\n{new},s,1oo2,1,PT-1,0.1\n{new},s,1oo2,2,PT-2,0.1\n",
            f"sif,sil\n{new},2",
        ],
        [f"tag,date,result,note,travel_seconds\n{valve},{day},{chance.choice(['pass', 'fail'])},{step},20\n"],
        [f"tag,group,in_service,max_travel_seconds\n{valve},ESV,2020-01-01,{chance.choice([10, 30])}\n"],
        [NOTES + f"N{chance.randint(1, 2)},{tag},{day},{chance.choice(['DU', 'safe', ''])}\n"],
        [f"tag,date,kind,serial,model\n{tag},{day},replaced,S{step},M{chance.randint(1, 2)}\n"],
        [f"tag,start,end,reason\n{tag},{day},2022-02-0{step + 1},Work\n"],
        [f"default_beta,records_from\n0.{step + 2},2021-01-0{step + 1}\n"],
    ]
    if chance.random() < 0.3:
        return [PAIR, tables[0][0]], {"effective": f"2024-01-0{step + 1}"}
    return [table for some in chance.sample(tables[4:], 3) + chance.sample(tables[:4], 1) for table in some], {}


@pytest.mark.parametrize("seed", range(2))
def test_imports_undone_in_reverse_give_each_earlier_state_exactly(plant, seed):
    chance = random.Random(seed)
    steps = []
    for step in range(6):
        tables, options = random_import(chance, step)
        before = everything()
        if act := load(plant.facility, *tables, **options).change_set:
            steps.append((before, Upload.objects.get(change_set=act)))
    assert len(steps) > 3
    for before, upload in reversed(steps):
        promised = preview_undo(upload)["loosening_count"]
        take_back(upload)
        assert everything() == before
        assert standing().filter(created_in=upload.undone_in).count() == promised


def test_a_modification_is_taken_back_with_its_dated_versions(plant):
    before = everything()
    upload = imported(plant, PAIR, GROUPS + "PT,9e-7,12\n", effective="2024-01-01")
    assert Modification.objects.exists() and not Element.objects.filter(tag__name="PT-3").exists()
    take_back(upload)
    assert everything() == before


def test_a_whole_register_goes_with_its_assessments_and_the_history_keeps_it(plant, signed_in):
    earlier = assess(plant.facility)
    upload = imported(plant, *REGISTER, TESTS + "LT-1,2024-01-01,fail\n")
    assess(plant.facility)
    assert "1 stored assessment" in preview_undo(upload)["warnings"][0]["text"]
    take_back(upload)
    assert list(Assessment.objects.all()) == [earlier]
    kept = {change.label: change.values for change in upload.undone_in.changes.filter(action="deleted")}
    assert kept["LT-1, proof, 2024-01-01"]["result"] == ["fail", None] and kept["LT"]["design_rate"] == [1e-6, None]
    assert assess(plant.facility).summary["sifs"] == 2
    uploads.tidy_uploads()
    assert "Undone" in signed_in("operator").get(upload.get_absolute_url()).text


def test_pages_open_while_the_assessment_still_has_what_was_removed(plant, signed_in):
    notes = NOTES + "N1,PT-9,2024-01-01,DU\n"
    upload = imported(plant, TAGS + "PT-9,PT,2020-01-01\n", ELEMENTS + "SINGLE,more,1oo1,1,PT-9\n", notes)
    assess(plant.facility)
    take_back(upload)
    client = signed_in("responsible")
    pages = [f"/f/PLANT/{page}" for page in ("", "open/", "due/", "quality/", "concerns/", "outliers/", "plan/")]
    for page in [*pages, plant.groups["PT"].get_absolute_url(), plant.sifs["SINGLE"].get_absolute_url()]:
        assert client.get(page).status_code == 200


def test_later_work_on_its_records_stands_in_the_way(plant, users):
    upload = imported(plant, NOTES + "N1,PT-1,2024-01-01,\nN2,PT-1,2024-02-01,\n")
    with changing(plant.facility, users["operator"], "") as writer:
        review(writer, Notification.objects.get(name="N2"), {"classification": "DU"})
    assert "operator changed N2, which this import created" in refusal(upload)


def test_a_later_import_that_refers_to_it_must_be_undone_first(plant):
    first = imported(plant, *REGISTER)
    second = imported(plant, ("log.csv", TESTS + "LT-1,2024-01-01,pass\n"), GROUPS + "LT,1e-6,24\n")
    assert "The import of log.csv and 1 more" in refusal(first) and "the test LT-1, proof" in refusal(first)
    take_back(second)
    take_back(first)
    assert not Group.objects.filter(name="LT").exists()


def test_a_later_edit_hinders_only_where_it_touches_the_same_value(plant):
    upload = imported(plant, GROUPS + "PT,9e-7,12\n")
    plant.change(plant.groups["PT"], description="Later")
    take_back(upload)
    assert Group.objects.values_list("design_rate", "description").get(name="PT") == (5e-7, "Later")
    upload = imported(plant, GROUPS + "PT,9e-7,12\n")
    plant.change(plant.groups["PT"], design_rate=2e-6)
    assert "changed PT again" in refusal(upload)


def test_an_older_record_that_was_moved_to_a_new_group_stands_in_the_way(plant):
    upload = imported(plant, REGISTER[0])
    plant.change(plant.tags["PT-1"], group=Group.objects.get(name="LT"))
    assert "made PT-1 refer to equipment groups" in refusal(upload)


def test_a_structure_is_one_whole(plant):
    upload = imported(plant, ELEMENTS + "SINGLE,sensor,1oo2,1,PT-4\nSINGLE,sensor,1oo2,2,PT-3\n")
    drafts = structure_of(plant.sifs["SINGLE"])
    drafts[0].channels[0] = [plant.tags["PT-2"]]
    with plant.one_act() as writer:
        save_structure(writer, plant.sifs["SINGLE"], drafts)
    assert "changed the structure of SINGLE again" in refusal(upload)


def test_links_by_name_and_by_date_stand_in_the_way(plant):
    failed = plant.test("PT-1", "2024-01-01", "fail")
    notes = imported(plant, NOTES + "N1,PT-1,2024-01-05,DU\n")
    plant.change(failed, explained_by="N1")
    assert "explained the failed test PT-1" in refusal(notes)
    demands = imported(plant, "sif,date,kind\nSINGLE,2024-03-01,real\n")
    with plant.one_act() as writer:
        credit(writer, Demand.objects.get(), [plant.tags["PT-4"].pk], equivalent=True, complete=True)
    assert "credited an activation" in refusal(demands)
    group = imported(plant, REGISTER[0])
    plant.change(plant.groups["PT"], tested_with="LT")
    assert "PT is tested with" in refusal(group)


def test_it_leaves_no_record_unsound(plant):
    upload = imported(plant, TAGS + "PT-1,PT,2010-01-01\n")
    plant.change(plant.tags["PT-1"], out_of_service=date(2015, 1, 1))
    assert "PT-1 cannot go back" in refusal(upload)


def test_a_signature_stands_in_the_way_of_its_grounds_alone(desk):  # noqa: F811
    desk.group("OTHER", 1e-6, 12, tags=1)
    own, neighbour, apart = (imported(desk, TESTS + f"{tag},{ago(50)},pass\n") for tag in ("ESV-2", "PT-3", "OTHER-1"))
    proposal = desk.submitted(ESV=24)
    assert "P-1 awaits sign-off" in refusal(own)
    desk.approve(proposal)
    assert "P-1 was signed off" in refusal(own) and "P-1 was signed off" in refusal(neighbour)
    take_back(apart)
    take_back(imported(desk, TESTS + f"ESV-2,{ago(20)},pass\n"))
    with desk.writing() as writer:
        proposals.withdraw(writer, proposal)
    take_back(own)


def test_a_signed_deferral_stands_in_the_way(desk):  # noqa: F811
    desk.tag("ESV-4", "ESV", ago(2000))
    upload = imported(desk, TESTS + f"ESV-4,{ago(360)},pass\n")
    with desk.writing() as writer:
        [deferral] = request_deferral(writer, [desk.tags["ESV-4"]], "proof", ago(-30), "No shutdown")
    sign_deferral(proposals.Signer(desk.signer, "test"), deferral, "Accepted")
    assert "The deferral of ESV-4" in refusal(upload)


def test_an_undo_that_lengthens_awaits_confirmation_and_a_confirmation_is_a_signature(plant, users):
    take_back(imported(plant, GROUPS + "PT,5e-7,24\n"))
    assert not standing().exists()
    upload = imported(plant, GROUPS + "PT,5e-7,6\n")
    assert preview_undo(upload)["loosenings"] == ["The test interval of PT goes from 6 months to 12 months."]
    take_back(upload, users["responsible"])
    assert list(standing().values_list("before", "after", "made_by__username")) == [(6, 12, "responsible")]
    assert "awaits confirmation" in upload.notice
    upload = imported(plant, GROUPS + "ESV,2e-6,24\n")
    with changing(plant.facility, users["admin"], "Right") as writer:
        confirm(writer, [standing().get(group__name="ESV").pk], "Right")
    assert "admin confirmed that" in refusal(upload)


def test_undoing_and_importing_again_is_no_way_round_sign_off(plant):
    take_back(imported(plant, *REGISTER))
    take_back(imported(plant, *REGISTER))
    assert not standing().exists()
    looser = (GROUPS + "LT,1e-6,36\n", REGISTER[1], "sif,sil\nLEVEL,1\n", REGISTER[3])
    for _ in range(2):
        upload = imported(plant, *looser)
        assert sorted(standing().values_list("before", "after")) == [(0.01, 0.1), (12, 36)]
        take_back(upload)
    imported(plant, GROUPS + "Renamed,1e-6,36\n", TAGS + "lt-1,Renamed,2020-01-01\n")
    assert list(standing().values_list("tag__name", "before", "after")) == [("lt-1", 12, 36)]


def test_failures_go_only_when_that_is_meant(plant, users):
    plant.test("PT-2", "2024-01-01")
    upload = imported(plant, TESTS + "PT-1,2024-01-01,fail\nPT-2,2024-01-01,fail\n", user=users["operator"])
    assert preview_undo(upload)["failure_count"] == 2
    with pytest.raises(ValidationError, match="2 failures"):
        take_back(upload, remove_failures=False)
    take_back(upload, users["operator"])
    assert list(TestRecord.objects.values_list("result", "typing_error")) == [("pass", True)]


@pytest.mark.parametrize("table", [GROUPS + "PT,9e-7,12\n", NOTES + "N1,PT-1,2024-01-01,DU\n", "look_back_months\n12"])
def test_the_register_and_dangerous_notifications_take_a_responsible(plant, users, table):
    upload = imported(plant, table)
    with pytest.raises(Forbidden):
        take_back(upload, users["operator"])
    take_back(upload, users["responsible"])


def test_it_warns_of_a_later_import_with_the_same_rows(plant):
    first = imported(plant, TESTS + "PT-1,2024-01-01,pass\n")
    imported(plant, ("night.csv", TESTS + "PT-1,2024-01-01,pass\nPT-2,2024-01-01,pass\n"))
    assert "night.csv held tests that were stored already" in preview_undo(first)["warnings"][0]["text"]


def test_a_fault_half_way_changes_nothing(plant, monkeypatch):
    upload = imported(plant, *REGISTER, GROUPS + "PT,9e-7,12\n")
    before = everything()
    monkeypatch.setattr(Writer, "finish", lambda writer: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        take_back(upload)
    assert everything() == before and Upload.objects.get().state == "imported"


def test_what_an_earlier_version_overwrote_is_not_guessed(plant):
    upload = imported(plant, TAGS + "PT-1,ESV,2020-01-01\n")
    Change.objects.update(unshown=None)
    assert "An earlier version" in refusal(upload)


def test_the_page_previews_asks_and_checks_again_in_the_job(plant, signed_in):
    client = signed_in("operator")
    upload = imported(plant, TESTS + "PT-1,2024-01-01,fail\n")
    address = upload.get_absolute_url() + "undo/"
    assert address in client.get(upload.get_absolute_url()).text
    assert "The test PT-1, proof, 2024-01-01 failed, and is removed." in client.get(address).text
    assert "Confirm that it is meant to" in client.post(address, {"step": 0, "why": "Wrong"}).text
    client.post(address, {"step": 0, "why": "Wrong", "remove_failures": "on"})
    plant.change(TestRecord.objects.get(), note="Seen by the crew")
    run_jobs()
    assert "Nothing was undone" in client.get(upload.get_absolute_url()).text
    assert "cannot be undone" in client.get(address).text and TestRecord.objects.exists()


def test_the_api_undoes_an_upsert(plant, users):
    api = Api(users["responsible"])
    import_records(users["responsible"], plant.facility, {"sifs": [{"sif": "NEW", "sil": 1}]})
    api.post("upsert/", {"tests": [{"tag": "PT-1", "date": "2024-01-01", "result": "fail"}]})
    tests, sifs = api.rows("imports/")
    preview = api.get(f"imports/{tests['id']}/undo/")
    assert (preview["obstacles"], preview["tallies"][0]["removed"], preview["failure_count"]) == ([], 1, 1)
    assert fields(api.act("imports/", tests, "undo", 400, why="Wrong")) == ["remove_failures"]
    api.act("imports/", tests, "undo", 202, why="Wrong", remove_failures=True)
    api.act("imports/", sifs, "undo", 202, why="Wrong")
    run_jobs()
    assert api.column("imports/", "state") == ["undone"] * 2
    assert not TestRecord.objects.exists() and (Sif.objects.count(), Tag.objects.count()) == (2, 6)
    assert api.column("changes/?action=deleted", "resource") == ["tests", "sifs"]
    assert "undone already" in api.act("imports/", api.rows("imports/")[0], "undo", 409, why="Again")["detail"]
