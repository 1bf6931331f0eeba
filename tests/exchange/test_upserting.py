from datetime import date

import pytest

from sis_core.errors import Forbidden, Refusal
from sis_core.models import Facility
from sis_core.selectors import history_of
from sis_core.services.facilities import update_facility
from sis_core.services.writing import changing
from sis_events.models import Bypass, Notification, Standby, TestRecord
from sis_events.services.reviewing import review
from sis_exchange.outcome import ImportRefused
from sis_exchange.services import import_files, import_records
from sis_register.models import Group, Subsystem, Tag
from sis_register.services import change_interval
from tests.support.tables import errors, load, warnings

GROUPS = "group,design_rate,design_interval_months"
ELEMENTS = "sif,subsystem,voting,channel,tag,beta\n"


def test_a_change_enters_the_history_and_an_absent_column_is_left_alone(plant, users):
    load(plant.facility, ("new.csv", f"{GROUPS}\n pt ,6e-7,12"), user=users["responsible"])
    group = Group.objects.get(key="pt")
    assert (group.name, group.design_rate, group.equipment_type) == ("PT", 6e-7, "pressure transmitter")
    assert (group.version, group.source_file, group.source_row) == (2, "new.csv", 2)
    entry = history_of(group)[0]
    assert (entry.change_set.actor, entry.change_set.reason) == ("responsible", "Import of new.csv")
    assert entry.values == [("Design DU rate (per hour)", 5e-7, 6e-7)]


def test_a_tag_can_move_to_a_group_of_the_same_import(plant):
    load(plant.facility, "tag,group,in_service\nPT-1,new,2020-01-01", f"{GROUPS}\nNEW,1e-6,6")
    assert history_of(Tag.objects.get(name="PT-1"))[0].values == [("Equipment group", "PT", "NEW")]


def test_all_errors_come_at_once_and_nothing_is_written(plant):
    tags = "tag,group,in_service,out_of_service\nA,PT,never,\n"
    tags += "B,PTT,2020-01-01,\nC,PT,2020-01-01,2019-01-01\nD,PT,2020-01-01,"
    tests = "tag,date,result\nA,2025-01-01,maybe\nPT1,2025-01-01,pass\n,2025-01-01,pass"
    assert sorted(errors(plant.facility, ("a", tags), ("b", tests))) == [
        "a, row 2, column in_service, value “never”: Expected a date such as 2025-12-31.",
        "a, row 3, column group, value “PTT”: Expected one of the equipment groups in the register or in this import."
        " Is it “PT”?",
        "a, row 4, column out_of_service, value “2019-01-01”: Expected a date after the first day in service,"
        " 2020-01-01.",
        "b, row 2, column result, value “maybe”: Expected pass or fail.",
        "b, row 3, column tag, value “PT1”: Expected one of the tags in the register or in this import. Is it “PT-1”?",
        "b, row 4, column tag, empty: Expected the name of one of the tags.",
    ]
    assert Tag.objects.count() == 6


def test_rows_with_one_key_count_once_or_conflict(plant):
    table = "tag,date,kind,result\nPT-1,2025-01-01,,pass\npt-1,2025-01-01,proof,"
    twice = f"{GROUPS}\nPT,1e-6,12\nPT,1e-6,6"
    assert "Expected “12” as in row 2" in errors(plant.facility, twice)[0]
    [tally] = load(plant.facility, table + "OK", "tag,date,result\nPT-1,2025-01-01,pass").tallies
    assert (tally.new, tally.repeated, TestRecord.objects.count()) == (1, 2, 1)


def test_unknown_tags_are_skipped_only_on_request_with_whatever_else_is_wrong_in_their_rows(plant):
    table = "tag,date,result\nPT-1,2025-01-01,pass\nPLANT-ESV-2,2025-01-01,pass\nPUMP,never,pass\n,2025-01-01,pass"
    assert len(errors(plant.facility, table)) == 4
    outcome = load(plant.facility, table, skip_unknown_tags=True)
    assert [(each["tag"], each["near"]) for each in outcome.unknown_tags] == [
        ("PLANT-ESV-2", "ESV-2"),
        ("PUMP", ""),
        ("", ""),
    ]
    assert (outcome.tallies[0].skipped, TestRecord.objects.count()) == (3, 1)
    assert errors(plant.facility, ELEMENTS + "SINGLE,logic,1oo1,1,PUMP,", skip_unknown_tags=True)


def test_the_rows_of_a_subsystem_must_agree_and_fill_its_channels(plant):
    rows = ELEMENTS + "SINGLE,more,1oo2,A,PT-1,\nsingle,MORE,1oo2,{},PT-2,0.1\nSINGLE,more,1oo2,a,PT-3,{}"
    assert "must agree" in errors(plant.facility, rows.format("B", 0.2))[0]
    assert "Expected 2 channel(s) for 1oo2, not 1" in errors(plant.facility, rows.format("A", ""))[0]
    load(plant.facility, rows.format("B", ""))
    subsystem = Subsystem.objects.get(name="more")
    assert (subsystem.beta, subsystem.position) == (0.1, 2)
    assert sorted(subsystem.elements.values_list("channel", flat=True)) == ["A", "A", "B"]


def test_an_element_that_the_file_leaves_out_stays(plant):
    assert "Here: PT-4" in warnings(load(plant.facility, ELEMENTS + "SINGLE,sensor,1oo1,1,PT-1,"))
    assert (
        "Here: PT-3" in errors(plant.facility, ELEMENTS + "VOTED,sensors,1oo2,1,PT-1,\nVOTED,sensors,1oo2,2,PT-2,")[0]
    )


def test_an_old_file_does_not_revert_a_dated_interval(plant):
    with changing(plant.facility, None, "signed") as writer:
        change_interval(writer, plant.groups["PT"], 24, date(2024, 1, 1), "Proposal 1")
    assert "takes a new proposal" in warnings(load(plant.facility, f"{GROUPS},interval_months\nPT,5e-7,12,12"))
    assert Group.objects.get(name="PT").interval_months == 24
    changes = "group,effective,months_before,months_after\n"
    assert "takes a proposal" in errors(plant.facility, changes + "PT,2025-01-01,24,24")[0]
    assert "cannot be altered" in errors(plant.facility, changes + "PT,2024-01-01,6,24")[0]
    assert "end at the current interval" in errors(plant.facility, changes + "ESV,2024-01-01,12,24")[0]


def test_a_group_is_retired_only_with_its_tags(plant):
    retiring = f"{GROUPS},retired_on\nESV,2e-6,12,2025-01-01"
    assert "still be in service" in errors(plant.facility, retiring)[0]
    tags = "tag,group,in_service,out_of_service\nESV-1,ESV,2020-01-01,2025-01-01\nESV-2,ESV,2020-01-01,2024-01-01"
    load(plant.facility, retiring, tags)
    assert "group is retired" in errors(plant.facility, "tag,group,in_service\nESV-3,ESV,2020-01-01")[0]


def test_an_empty_end_does_not_open_a_bypass_again(plant):
    plant.bypass("PT-1", "2025-01-01", "2025-01-05")
    outcome = load(plant.facility, "tag,start,end\nPT-1,2025-01-01,")
    assert outcome.change_set is None and "does not erase" in warnings(outcome)


def test_the_files_name_tells_standby_from_bypasses(plant):
    table = "tag,start,end,reason\nPT-1,2025-01-01,,Spare"
    load(plant.facility, ("Standby 2025.csv", table))
    assert (Standby.objects.count(), Bypass.objects.count()) == (1, 0)


def test_each_kind_takes_the_role_of_its_records(plant, users):
    operator, responsible = users["operator"], users["responsible"]
    assert "needs the role “SIS responsible”" in errors(plant.facility, f"{GROUPS}\nPT,6e-7,12", user=operator)[0]
    assert load(plant.facility, f"{GROUPS}\nPT,5e-7,12", "tag,start\nPT-1,2025-01-01", user=operator).change_set
    assert "Only an administrator" in errors(plant.facility, "allow_self_approval\nyes", user=responsible)[0]
    load(plant.facility, "test_grace_days,allow_self_approval\n7,no", user=responsible)
    assert Facility.objects.get(code="PLANT").test_grace_days == 7
    for user, facility in (
        (users["viewer"], plant.facility),
        (users["outsider"], plant.facility),
        (responsible, "NEW"),
    ):
        with pytest.raises(Forbidden):
            load(facility, "tag,start\nPT-1,2025-01-01", user=user, dry_run=True)


def test_a_retired_facility_takes_no_import(plant):
    update_facility(None, plant.facility, {"retired": True}, "closed")
    with pytest.raises(Refusal, match="retired"):
        load(plant.facility, "tag,start\nPT-1,2025-01-01")


def test_what_is_written_while_the_import_checks_is_taken_into_account(plant):
    plans = []

    def interfere(plan):
        plans.append(plan)
        if len(plans) == 1:
            plant.test("PT-1", "2025-01-01", "fail")

    files = [("tests", b"tag,date,result\nPT-1,2025-01-01,pass")]
    [tally] = import_files(None, plant.facility, files, approve=interfere).tallies
    assert (tally.new, tally.changed, TestRecord.objects.count()) == (1, 0, 2)


def test_a_review_made_while_the_import_checks_stands_and_needs_no_new_check(plant, users):
    heading = "notification,tag,date,classification\n"
    load(plant.facility, f"{heading}N-1,PT-1,2025-01-01,\nN-2,PT-1,2025-01-01,")
    plans = []

    def interfere(plan):
        plans.append(plan)
        if len(plans) == 1:
            with changing(plant.facility, users["operator"], "") as writer:
                review(writer, Notification.objects.get(name="N-1"), {"classification": "DU"})

    rows = "".join(f"N-{number},PT-1,2025-01-01,non-critical\n" for number in (1, 2, 3))
    import_files(None, plant.facility, [("notifications", (heading + rows).encode())], approve=interfere)
    first, *others = Notification.objects.order_by("name")
    assert first.classification == "DU" and "The review stands" in first.source_change
    assert [each.classification for each in others] == ["non-critical"] * 2
    assert len(plans) == 2 and plans[0] is plans[1]


def test_an_import_gets_through_although_others_write_during_every_check(plant):
    plans = []

    def interfere(plan):
        plans.append(plan)
        plant.test("PT-1", f"2025-02-0{len(plans)}", "pass")

    import_files(None, plant.facility, [("tests", b"tag,date,result\nPT-1,2025-01-01,pass")], approve=interfere)
    assert (len(plans), TestRecord.objects.count()) == (4, 5)


def test_rows_from_json(plant):
    plant.bypass("PT-1", "2025-01-01", reason="Repair")
    rows = [
        {"tag": "pt-1", "start": "2025-01-01", "end": "2025-01-03"},
        {"tag": "PT-2", "start": "2025-01-01", "reason": "'=x"},
    ]
    import_records(None, plant.facility, {"bypasses": rows})
    assert list(Bypass.objects.order_by("pk").values_list("end", "reason")) == [
        (date(2025, 1, 3), "Repair"),
        (None, "'=x"),
    ]
    with pytest.raises(ImportRefused) as refusal:
        import_records(None, plant.facility, {"tests": [{"tag": "PT-1", "date": [], "colour": 1, "note": "\0"}]})
    assert {finding.column for finding in refusal.value.outcome.errors} == {"date", "colour", "note", "result"}
