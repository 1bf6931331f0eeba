"""A modification holds from its day, a correction for all dates, and a replacement modifies its tag."""

import random
from datetime import date, timedelta

import pytest

from sis_assessment.lifetimes import group_spells
from sis_assessment.services import assessing
from sis_core.dates import today
from sis_core.errors import Forbidden, Refusal
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_events.models import TestRecord
from sis_exchange.exporting import export_folder
from sis_exchange.outcome import ImportRefused
from sis_exchange.reading import Options
from sis_exchange.services import import_paths
from sis_exchange.services.importing import import_files
from sis_register import services
from sis_register.dating.modifying import make_correction
from sis_register.models import Group, Modification, Replacement, Sif, Tag, UnsignedChange
from tests.assessment.awkward_facilities import AwkwardFacility
from tests.assessment.test_revising import assert_as_in_full, leaves
from tests.support.plant import add_user, day

END = date(2024, 12, 31)


def report(facility, when=END):
    return assessing.outcome_of(facility, day(when)).report()


def group_in(facility, name, when=END):
    return next(each for each in report(facility, when)["groups"] if each["group"] == name)


def send(facility, effective="", user=None, **tables):
    files = [(f"{name}.csv", "\n".join(rows).encode()) for name, rows in tables.items()]
    return import_files(user, facility, files, options=Options(effective=effective))


def assert_alike(one, other):
    found, wanted = leaves(one), leaves(other)
    assert found.keys() == wanted.keys()
    for path, value in wanted.items():  # the engine's last digits depend on which SIFs share a batch
        assert found[path] == (pytest.approx(value, rel=1e-9, abs=0) if isinstance(value, float) else value), path


@pytest.fixture
def site(plant):
    plant.group("NEW", 1e-6, 12, equipment_type="blowdown valve")
    plant.test_yearly("2020-12-01", END)
    return plant


def modify_something(writer, chance, number):
    facility = writer.facility
    group, other = chance.choices(list(Group.objects.filter(facility=facility, retired_on=None).order_by("pk")), k=2)
    tag, spare = chance.sample(list(Tag.objects.filter(facility=facility).order_by("pk")), 2)
    sif = chance.choice(list(Sif.objects.filter(facility=facility).order_by("pk")))
    drafts = services.structure_of(sif)
    match number % 9:
        case 0:
            values = {"design_rate": 3e-6, "design_interval_months": 9, "equipment_type": "relief valve", "beta": 0.2}
            writer.update(group, values | {"name": f"Renamed {number}"})
        case 1:
            writer.update(group, {"proof_test_coverage": 0.95, "useful_life_years": 3, "max_interval_months": 6})
        case 2:
            writer.update(tag, {"group": other, "model": "B", "area": "North"})
        case 3:
            writer.update(tag, {"proof_test_coverage": 0.97, "in_service": tag.in_service - timedelta(400)})
        case 4:
            writer.update(sif, {"sil": chance.randint(1, 3), "pfd_requirement": 1e-4, "retired_on": None})
        case 5:
            values = {"name": f"extra {number}", "voting": "1oo2", "beta": 0.1, "beta_detected": None}
            values |= {"ccf_model": "beta", "staggered": False}
            services.save_structure(writer, sif, [*drafts[1:], services.SubsystemDraft(values, [[tag], [spare]])])
        case 6:
            added = writer.create(Group(name=f"Added {number}", design_rate=1e-6, design_interval_months=12))
            writer.create(Tag(name=f"Added {number}", group=added, in_service=date(2015, 1, 1)))
            services.save_structure(writer, writer.create(Sif(name=f"Added {number}", sil=2)), drafts)
        case 7:
            writer.create(Replacement(tag=tag, date=writer.effective, kind="replaced", group=other, model="C"))
        case 8:
            services.save_structure(writer, sif, [])


@pytest.mark.parametrize("seed", range(3))
def test_a_modification_never_changes_a_report_of_an_earlier_date(db, seed, tmp_path):
    chance = random.Random(seed)
    facility = AwkwardFacility(seed).imported(tmp_path)
    effective = date(2022, 6, 1)
    earlier = {}
    for number in chance.sample(range(9), 9):
        effective += timedelta(chance.randrange(1, 120))
        earlier[effective - timedelta(1)] = report(facility, effective - timedelta(1))
        with changing(facility, None, "Modified", effective=effective) as writer:
            modify_something(writer, chance, number)
    export_folder(facility, tmp_path / "out")
    import_paths(None, "COPY", [tmp_path / "out"])
    copy = Facility.objects.get(code="COPY")
    assert import_paths(None, "COPY", [tmp_path / "out"]).change_set is None
    assert len({str(each["sifs"]) for each in earlier.values()}) > 1
    for when, expected in earlier.items():
        assert_alike(report(facility, when), expected)
    for when in (min(earlier), effective):
        assert_alike(report(copy, when) | {"facility": facility.code}, report(facility, when))


def test_hours_and_failures_stay_with_the_group_that_the_tag_was_in(site):
    site.notify("ESV-1", "2021-03-01", "DU", "2021-03-02")
    site.notify("ESV-1", "2023-01-01", "DU", "2023-01-02")
    send(site.facility, "2023-01-01", tags=["tag,group,in_service", "ESV-1,NEW,2020-01-01"])
    old, new = group_in(site.facility, "ESV"), group_in(site.facility, "NEW")
    assert (old["operating_hours"], old["du_failures"], old["tags_in_service"]) == ((1827 + 1096) * 24, 1, 1)
    assert (new["operating_hours"], new["du_failures"], new["period_start"]) == (731 * 24, 1, "2023-01-01")
    assert (old["proof_tests"], new["proof_tests"]) == (5 + 3, 2)
    assert sum(bool(each.notification) for each in group_spells(site.groups["ESV"], END)) == 1

    assessing.assess(site.facility)
    site.notify("ESV-1", "2022-02-01", failure_mode="FTC")  # dangerous for the valve that it then was
    assert_as_in_full(assessing.assess(site.facility))
    assert (group_in(site.facility, "ESV")["presumed_failures"], group_in(site.facility, "NEW")["unreviewed"]) == (1, 0)

    with changing(site.facility, None, "It always was") as writer:
        make_correction(writer, Modification.objects.get())
    assert group_in(site.facility, "NEW")["operating_hours"] == 1827 * 24


def test_a_better_test_earns_no_credit_for_the_years_before_it(site):
    site.change(site.groups["ESV"], proof_test_coverage=0.5)
    with changing(site.facility, None, "New procedure", effective=date(2024, 1, 1)) as writer:
        writer.update(site.groups["ESV"], {"proof_test_coverage": 1})
    figures = group_in(site.facility, "ESV")
    assert (figures["exposure_hours"], figures["tags_counted"]) == (2 * 24 * (1461 * 0.5 + 366), 2)


def test_a_demand_vouches_only_for_the_tags_that_then_stood_in_the_sif(site):
    site.tag("SPARE", "NEW")
    site.demand("SINGLE", "2022-01-01")
    rows = ["sif,subsystem,voting,channel,tag,beta", "SINGLE,valve,1oo2,2,SPARE,0.1"]
    send(site.facility, "2024-06-01", elements=rows)
    assert group_in(site.facility, "NEW")["operating_hours"] == 0


def test_an_imported_modification_takes_out_a_channel_that_the_voting_no_longer_has(site):
    rows = ["sif,subsystem,voting,channel,tag", "VOTED,sensors,1oo2,1,PT-1", "VOTED,sensors,1oo2,2,PT-2"]
    with pytest.raises(ImportRefused, match="never deletes"):
        send(site.facility, elements=rows)
    assert "no longer holds PT-3" in str(send(site.facility, "2024-06-01", elements=rows).warnings.lines(5))
    assert send(site.facility, "2024-06-01", elements=rows).change_set is None
    votings = [
        report(site.facility, when)["sifs"][0]["subsystems"][0]["voting"] for when in ("2024-05-31", "2024-06-01")
    ]
    assert votings == ["2oo3", "1oo2"]


def test_a_modification_is_refused_ahead_of_today_and_before_a_later_one(site):
    with pytest.raises(Refusal, match="lies ahead"):
        send(site.facility, str(today() + timedelta(1)), sifs=["sif,sil", "VOTED,2"])
    send(site.facility, "2024-06-01", sifs=["sif,sil", "VOTED,2"])
    with pytest.raises(Refusal, match="required SIL of VOTED was modified from 2024-06-01"):
        send(site.facility, "2024-01-01", sifs=["sif,sil", "VOTED,3"])
    send(site.facility, "2024-06-01", sifs=["sif,sil", "VOTED,3"])
    assert [report(site.facility, when)["sifs"][0]["sil"] for when in ("2024-05-31", "2024-06-01")] == [1, 3]


def test_a_tighter_travel_limit_fails_only_the_tests_from_its_day(site):
    header = "tag,date,result,travel_seconds"
    send(site.facility, tests=[header, "ESV-1,2023-02-01,pass,40", "ESV-1,2024-07-01,pass,40"])
    tags = ["tag,group,in_service,max_travel_seconds", "ESV-1,ESV,2020-01-01,30"]
    send(site.facility, "2024-01-01", tags=tags, tests=[header, "ESV-1,2023-03-01,pass,40"])
    send(site.facility, tests=[header, "ESV-1,2023-04-01,pass,40"])
    site.add(TestRecord(tag=site.tags["ESV-1"], date=date(2023, 5, 1), result="pass", travel_seconds=40))
    assert [str(each.date) for each in TestRecord.objects.filter(result="fail")] == ["2024-07-01"]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("2024-01-01,sil,,,VOTED,nine", "value_before"),
        ("2024-01-01,colour,,,VOTED,red", "Expected a column"),
        ("2024-01-01,group,,PT-1,,", "group that the tag was in"),
        ("2024-01-01,structure,,PT-1,VOTED,[1]", "as an export writes it"),
        ('2024-01-01,structure,,PT-1,VOTED,"{""name"":""a"",""voting"":""1oo2"",""channel"":""1""}"', "2 channel"),
        ("2024-01-01,sil,,,,2", "the group, the tag or the SIF"),
    ],
)
def test_an_unsound_table_of_modifications_is_refused(site, row, problem):
    with pytest.raises(ImportRefused, match=problem):
        send(site.facility, modifications=["modified_from,column,group,tag,sif,value_before", row])


REPLACED = ["tag,date,kind,group,manufacturer,model,serial", "ESV-1,2023-01-01,replaced,NEW,Made-up,B,2"]
TAGS = ["tag,group,in_service,manufacturer,model,serial", "ESV-1,ESV,2020-01-01,Made-up,A,1"]


def test_a_replacement_ends_the_failure_and_leaves_it_with_the_old_model_and_group(site):
    site.notify("ESV-1", "2023-01-01", "DU")
    assert report(site.facility, "2023-02-01")["sifs"][0]["status"] == "failed"
    send(site.facility, tags=TAGS, replacements=REPLACED)
    assert send(site.facility, tags=TAGS, replacements=REPLACED).change_set is None
    assert Tag.objects.values_list("group__name", "model", "serial").get(name="ESV-1") == ("NEW", "B", "2")
    assert report(site.facility, "2023-02-01")["sifs"][0]["status"] == "ok"
    [_, old], [new] = (group_in(site.facility, name)["models"] for name in ("ESV", "NEW"))
    assert (old["model"], old["du_failures"], old["tags_in_service"]) == ("A", 1, 0)
    assert old["rate"] == pytest.approx(1 / (1096 * 24))
    assert (new["model"], new["du_failures"], new["exposure_hours"]) == ("B", 0, 731 * 24)

    with changing(site.facility, None, "Wrong tag") as writer:
        writer.delete(Replacement.objects.get())
    assert Tag.objects.values_list("group__name", "model", "serial").get(name="ESV-1") == ("ESV", "A", "1")
    assert not Modification.objects.exists()


def test_a_second_failure_on_the_day_of_a_replacement_may_be_the_new_devices(site):
    site.notify("ESV-1", "2022-12-28", "DU")
    site.notify("ESV-1", "2023-01-01", "DU")
    send(site.facility, replacements=REPLACED)
    assert report(site.facility, "2023-02-01")["sifs"][0]["status"] == "failed"


def test_a_tags_table_that_tells_of_the_new_device_takes_no_history_from_the_old(site):
    site.notify("ESV-1", "2021-01-01", "DU", "2021-01-02")
    send(site.facility, tags=[TAGS[0], "ESV-1,NEW,2020-01-01,Made-up,B,2"], replacements=REPLACED)
    assert [group_in(site.facility, name)["du_failures"] for name in ("ESV", "NEW")] == [1, 0]


def test_replacements_in_any_order_leave_the_latest_device_in_place(site):
    for row in ("ESV-1,2024-01-01,replaced,C", "ESV-1,2021-01-01,replaced,A", "ESV-1,2022-01-01,replaced,B"):
        send(site.facility, replacements=["tag,date,kind,model", row])
    days = {each["model"]: each["exposure_hours"] / 24 for each in group_in(site.facility, "ESV")["models"]}
    assert days == {"": 1827 + 366, "A": 365, "B": 730, "C": 366}


def test_a_model_with_too_many_of_the_failures_stands_out(site):
    site.change(site.tags["PT-1"], model="Bad")
    for month in range(1, 7):
        site.notify("PT-1", f"2022-0{month}-01", "DU", f"2022-0{month}-01")
    assert [each["stands_out"] for each in group_in(site.facility, "PT")["models"]] == [False, True]


def test_an_operator_names_the_new_device_but_moves_no_tag_and_a_move_is_no_way_round_sign_off(site):
    operator = add_user("fitter", Role.OPERATOR, site.facility)
    site.group("SLOW", 1e-6, 48)
    values = {"tag": site.tags["ESV-1"], "kind": "replaced", "serial": "9"}
    with changing(site.facility, operator, "Changed") as writer:
        writer.create(Replacement(**values, date=date(2023, 1, 1), group=site.groups["ESV"]))
    assert Tag.objects.get(name="ESV-1").serial == "9"
    with pytest.raises(Forbidden), changing(site.facility, operator, "Changed") as writer:
        writer.create(Replacement(**values, date=date(2024, 1, 1), group=site.groups["SLOW"]))
    moved = ["tag,date,kind,group", "ESV-1,2024-01-01,replaced,SLOW"]
    with pytest.raises(ImportRefused, match="needs the role"):
        send(site.facility, user=operator, replacements=moved)
    send(site.facility, sifs=["sif,sil", "VOTED,2"], replacements=moved)
    assert UnsignedChange.objects.values_list("tag__name", "before", "after").get() == ("ESV-1", 12, 48)


def test_pages_offer_the_choice_and_show_the_past(site, signed_in):
    client = signed_in("responsible")
    sif = site.sifs["VOTED"]
    form = {"name": "VOTED", "sil": 2, "demand_mode": "low", "why": "LOPA", "opened_version": 1}
    address = f"/f/{site.facility.code}"
    assert client.post(f"{address}/sifs/{sif.pk}/edit/", form | {"effective": "2024-06-01"}).status_code == 302
    assert [report(site.facility, when)["sifs"][0]["sil"] for when in ("2024-05-31", "2024-06-01")] == [1, 2]
    assessing.assess(site.facility, date(2024, 5, 31))
    listed = client.get(f"{address}/barriers/", {"as_of": "2024-05-31", "q": "VOTED"}).context["listing"]
    shown = client.get(f"{address}/sifs/{sif.pk}/", {"as_of": "2024-05-31"}).context["sif"]
    assert (listed.page[0].required_sil, shown.sil) == (1, 1)
    assert "Required SIL" in client.get(f"{address}/modifications/").text

    note = site.notify("ESV-1", "2024-12-20", "DU")
    form = {"tag": "ESV-1", "date": "2024-12-21", "kind": "replaced", "model": "B"}
    assert client.post(f"{address}/notifications/{note.pk}/replace/", form).status_code == 302
    note.refresh_from_db()
    assert (str(note.repaired), Tag.objects.get(name="ESV-1").model) == ("2024-12-21", "B")
