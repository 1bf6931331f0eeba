from datetime import date, time

import pytest
from django.core.management import call_command
from django.urls import reverse

from sis_assessment.services.assessing import outcome_of
from sis_core.models import Facility
from sis_events.models import Bypass, Notification, TestRecord
from sis_exchange.checking.sif_lists import tags_in
from sis_exchange.outcome import ImportRefused
from sis_exchange.reading import Options
from sis_exchange.services import import_paths
from sis_exchange.services.importing import import_files
from sis_register.models import Element, Group, Sif, Tag
from tests.support.tables import DATA, errors, load, warnings

pytestmark = pytest.mark.rules
FIRST_DAY = DATA / "first-day"
RRFS = [250, 30, 50, 400, 120, 20, 150, 60, 40, 110, 25, 70]
LIST = "SIF;SIL;Initiators;Voting;Final elements;Voting;Test interval\n"


def questions(facility, *tables, **options):
    with pytest.raises(ImportRefused) as refusal:
        load(facility, *tables, **options)
    return refusal.value.outcome.questions


def structure(sif):
    elements = Element.objects.filter(subsystem__sif__name=sif).order_by("pk")
    return [" ".join(each) for each in elements.values_list("subsystem__voting", "channel", "tag__name")]


def own_intervals():
    return dict(Tag.objects.exclude(interval_months=None).values_list("name", "interval_months"))


def test_the_first_days_workbooks_give_a_status_for_every_sif(db):
    options = ["--set", "in_service=2021-01-01", "--tag-prefix", "RV-", "--skip-unknown-tags"]
    call_command("import", FIRST_DAY, "--facility", "RV", *options)
    counts = [model.objects.count() for model in (Group, Tag, Element, Notification, TestRecord)]
    assert counts == [7, 36, 52, 58, 180]
    valves = Group.objects.values_list("design_rate", "beta", "proof_test_coverage", "design_interval_months")
    assert valves.get(name="Shutdown valve") == (2.4e-6, 0.08, 0.9, 12)
    assert own_intervals() == {"FT-2004": 24, "PT-2002A": 6, "PT-2002B": 6, "SIS-PLC-01": 6}
    sifs = outcome_of(Facility.objects.get(), date(2026, 9, 1)).sifs.values()
    assert [1 / sif["requirement"] for sif in sifs] == pytest.approx(RRFS)
    assert {sif["status"] for sif in sifs} <= {"ok", "attention", "impaired"}


def test_they_ask_all_their_questions_at_once_and_change_nothing_the_second_time(db):
    with pytest.raises(ImportRefused) as refusal:
        import_paths(None, "RV", [FIRST_DAY])
    outcome = refusal.value.outcome.as_json()
    answers = {each["key"]: each["proposed"] for each in outcome["questions"]}
    assert sorted(answers.values()) == ["2021-02-23", "add", "yes"]
    assert [each["tag"] for each in outcome["unknown_tags"]] == ["P-101A"]
    options = Options(answers=answers, skip_unknown_tags=True)
    assert not import_paths(None, "RV", [FIRST_DAY], options=options).questions
    assert Notification.objects.get(name="10045000").text == "Display unreadable\nLCD faded, output OK"
    assert import_paths(None, "RV", [FIRST_DAY], options=options).change_set is None


@pytest.mark.parametrize(
    ("text", "tags"),
    [
        ("PT-1A, PT-1B; PT-1C", "PT-1A|PT-1B|PT-1C"),
        ("PT-1A\nPT-1B and PT-2 og PT-3 & PT-4", "PT-1A|PT-1B|PT-2|PT-3|PT-4"),
        ("PT-1A/B/C", "PT-1A|PT-1B|PT-1C"),
        ("PT-1 A/B", "PT-1A|PT-1B"),
        ("PT-1A, B", "PT-1A|PT-1B"),
        ("20-XV-101/102", "20-XV-101|20-XV-102"),
        ("XV-101/XV-102 XV-103", "XV-101|XV-102|XV-103"),
        ("20 PT 101", "20 PT 101"),
        ("I/P-7, XV-1 + SOV-1", "I/P-7|XV-1+SOV-1"),
    ],
)
def test_tags_in_a_cell(text, tags):
    assert "|".join(map("+".join, tags_in(text, known={"i/p-7"}))) == tags


@pytest.mark.parametrize(
    "table",
    [
        LIST + "S;2;PT-1/2;1oo2;ESV-1;;",
        LIST + "S;2;PT-1;1oo2;ESV-1;1oo1;\n;;PT-2;;;;",
        "SIF;SIL;Voting;Sensors;Voting;Valves\nS;2;1oo2;PT-1, PT-2;1oo1;ESV-1",
        "SIF;SIL;Sensor 1;Sensor 2;Sensor voting;Final element\nS;2;PT-1;PT-2;1oo2;ESV-1",
        "SIF-nr;SIL-krav;Givere;Sluttelementer\nS;2;PT-1 og PT-2 (1oo2);ESV-1",
    ],
)
def test_sif_lists(plant, table):
    assert "no column for the logic solver" in warnings(load(plant.facility, table))
    assert structure("S") == ["1oo2 1 PT-1", "1oo2 2 PT-2", "1oo1 1 ESV-1"]


def test_a_voting_is_never_guessed_and_half_a_loop_is_refused(plant):
    assert "Expected 3 tags for this voting, not 2" in errors(plant.facility, LIST + "S;2;PT-1/2;2oo3;ESV-1;;")[0]
    assert "tags of its final elements" in errors(plant.facility, LIST + "S;2;PT-1;;;;")[0]
    table = LIST + "S;2;PT-1, PT-2;;ESV-1, ESV-2;1oo1;"
    [question] = questions(plant.facility, table)
    load(plant.facility, table, answers={question.key: "2oo2"})
    assert structure("S") == ["2oo2 1 PT-1", "2oo2 2 PT-2", "1oo1 1 ESV-1", "1oo1 1 ESV-2"]


def test_a_lists_interval_does_not_lengthen_that_of_a_tag_which_another_sif_needs(plant):
    load(plant.facility, "tag,group,in_service\nPT-9,PT,2020-01-01")
    said = warnings(load(plant.facility, LIST + "S;2;PT-9;;ESV-1;;5 years"))
    assert own_intervals() == {"PT-9": 60} and "“ESV-1”: This tag keeps its interval" in said


def test_each_part_of_a_list_can_have_its_own_interval(plant):
    tags = "tag,group,in_service\nPT-9,PT,2020-01-01\nXV-9,PT,2020-01-01"
    load(plant.facility, tags, "SIF;SIL;Sensors;Interval (years);Valves;Interval (months)\nS;2;PT-9;3;XV-9;3")
    assert own_intervals() == {"PT-9": 36, "XV-9": 3}


def test_an_index_proposes_a_group_for_each_new_type_and_leaves_stored_tags_as_they_are(plant):
    index = "Tag No.,Type\nPT-1,Gauge\nPT-8,Pressure transmitters\nLT-1,Radar\nPG-1,Gauge"
    before = Tag.objects.values_list("group", "in_service").get(name="PT-1")
    radar, gauge, day = questions(plant.facility, index)
    answers = {radar.key: "900 FIT", gauge.key: "leave-out", day.key: "2022-05-01"}
    [interval] = questions(plant.facility, index, answers=answers)
    load(plant.facility, index, answers=answers | {interval.key: "2 years"})
    new = Tag.objects.filter(in_service=date(2022, 5, 1))
    assert dict(new.values_list("name", "group__name")) == {"PT-8": "PT", "LT-1": "Radar"}
    assert Group.objects.values_list("design_rate", "design_interval_months").get(name="Radar") == (9e-7, 24)
    assert Tag.objects.values_list("group", "in_service").get(name="PT-1") == before


def test_an_index_is_no_matrix_and_a_set_group_goes_before_its_types(plant):
    load(plant.facility, "Tag,Type,PST\nXV-7,Ball valve,yes", values={"group": "PT", "in_service": "2021-01-01"})
    assert Tag.objects.get(name="XV-7").group.name == "PT"


def test_a_set_value_fills_only_what_is_lacking_and_a_wrong_one_is_refused(plant):
    table = "tag,group,in_service\nA-1,PT,2019-01-01\nA-2,PT,"
    assert "ambiguous" in errors(plant.facility, table, values={"in_service": "03/04/2021"})[0]
    assert "no table has such a column" in errors(plant.facility, table, values={"in_servce": "2021-01-01"})[0]
    load(plant.facility, table, values={"tags.in_service": "2021-01-01"})
    assert [tag.in_service.year for tag in Tag.objects.filter(key__startswith="a-").order_by("key")] == [2019, 2021]


def test_a_prefix_spares_a_tag_that_begins_alike(plant):
    tags = "tag,group,in_service\nRV-101,PT,2020-01-01\nRV-PT-7,PT,2020-01-01"
    tests = "tag,date,result\nRV-RV-101,2024-01-01,pass\nRV-101,2025-01-01,pass\nrv-PT-7,2024-01-01,pass"
    load(plant.facility, tags, tests, tag_prefix="RV")
    assert sorted(TestRecord.objects.values_list("tag__name", flat=True)) == ["PT-7", "RV-101", "RV-101"]


@pytest.mark.parametrize(
    "table",
    [
        "Tag;Service;2023;2024;2025\nPT-1;Inlet;01.03.2023;04.03.2024 (fail);-",
        "Tag;01.03.2023;04.03.2024;01.01.2025\nPT-1;x;Not OK;",
        "Tag;Test 1;Test 2;Test 3\nPT-1;OK 2023-03-01;Failed: 2024-03-04;2190-01-01",
        "Tag;2023;;2024;\n;Date;Result;Date;Result\nPT-1;2023-03-01;OK;2024-03-04;fail",
        "Tag;Test dates;\n;2023;2024\nPT-1;2023-03-01;2024-03-04 NOK",
        "Tag;Date 2023;Result 2023;Date 2024;Result 2024\nPT-1;2023-03-01;OK;2024-03-04;fail",
    ],
)
def test_matrices_of_tests(plant, table):
    load(plant.facility, table)
    found = TestRecord.objects.order_by("date").values_list("date", "result", "kind")
    assert list(found) == [(date(2023, 3, 1), "pass", "proof"), (date(2024, 3, 4), "fail", "proof")]


def test_a_matrix_tells_partial_tests_by_their_heading(plant):
    load(plant.facility, "Tag;Proof test 2024;PST 2024\nESV-1;2024-03-01;2024-09-01")
    assert list(TestRecord.objects.order_by("date").values_list("kind", flat=True)) == ["proof", "partial"]


def test_a_failure_is_found_at_its_malfunction_start_or_else_when_it_was_written(plant):
    load(
        plant.facility,
        "Notification;Functional Loc.;Notif.date;Notif. Time;Malfunct. start;Malfunct. start;Malfunct.end;AUZTB\n"
        "1;PT-1;17.03.2025;09:00:00;03.03.2025;22:15:00;18.03.2025;07:30:00\n"
        "2;PT-2;17.03.2025;09:00:00;00.00.0000;00:00:00;17.03.2025;00:00:00\n",
    )
    found = Notification.objects.order_by("name").values_list("date", "time", "repaired_time")
    assert list(found) == [(date(2025, 3, 3), time(22, 15), time(7, 30)), (date(2025, 3, 17), time(9), None)]


def test_cancelled_and_preventive_orders_are_left_out_and_counted_unless_they_found_a_failure(plant):
    rows = ["CM,COMP,", "CM,CAN,", "PM,CLOSE,", "PM,CLOSE,FTF", "EM,WAPPR,", "PM02,TECO,"]
    table = "WONUM,LOCATION,REPORTDATE,WORKTYPE,STATUS,PROBLEMCODE\n"
    table += "".join(f"{number},PT-1,2025-01-10,{row}\n" for number, row in enumerate(rows, start=1))
    outcome = load(plant.facility, table)
    assert sorted(Notification.objects.values_list("name", flat=True)) == ["1", "4", "5", "6"]
    assert outcome.tallies[0].skipped == 2 and "order type PM02" in warnings(outcome)


def test_errors_of_one_cause_come_with_a_count_examples_and_the_remedy(plant):
    rows = "".join(f"PT-1,{date.fromordinal(738000 + day)},maybe\n" for day in range(300))
    with pytest.raises(ImportRefused) as refusal:
        load(plant.facility, f"tag,date,result\n{rows}")
    *examples, count, remedy = str(refusal.value).splitlines()[1:]
    assert len(examples) == 10 and count.endswith("300 in all: rows 12–301") and "Correct these cells" in remedy


def test_an_rrf_is_a_field_of_the_page_and_the_api_too(plant, signed_in):
    sif = Sif.objects.order_by("pk").first()
    client = signed_in("responsible")
    address = f"/api/v1/facilities/PLANT/sifs/{sif.pk}/"
    body = {"rrf": 400, "version": sif.version, "why": "LOPA"}
    shown = client.patch(address, body, content_type="application/json").json()
    assert (shown["rrf"], shown["pfd_requirement"]) == (400, 0.0025)
    form = {"name": sif.name, "sil": 2, "demand_mode": "low", "why": "LOPA", "opened_version": shown["version"]}
    page = reverse("sif_edit", args=["PLANT", sif.pk])
    assert "Give only one" in client.post(page, form | {"rrf": 800, "pfd_requirement": 0.002}).text
    client.post(page, form | {"rrf": 800, "pfd_requirement": 0.0025})
    assert Sif.objects.get(pk=sif.pk).pfd_requirement == 0.00125


def test_of_an_rrf_and_a_pfd_the_stricter_holds(plant):
    assert "disagree" in warnings(load(plant.facility, "SIF,SIL,RRF,Target PFD\nA,2,500,0.005\nB,2,,0.005"))
    assert dict(Sif.objects.filter(name__in=["A", "B"]).values_list("name", "pfd_requirement")) == {
        "A": 0.002,
        "B": 0.005,
    }


def test_a_log_of_overrides_and_one_of_outcomes_are_read_by_their_own_headings(plant):
    files = [
        ("log.csv", b"Tag,Override on,Override off,Max duration (days)\nPT-1,2024-03-14 08:00,2024-03-14 17:30,2\n"),
        ("rounds.csv", b"Tag,Performed date,Outcome\nPT-1,2024-03-14,Satisfactory\nPT-2,2024-03-14,Unsatisfactory\n"),
    ]
    import_files(None, plant.facility, files)
    bypass = Bypass.objects.get()
    assert (str(bypass.start_time), str(bypass.end_time), bypass.allowed_hours) == ("08:00:00", "17:30:00", 48)
    assert list(TestRecord.objects.order_by("tag").values_list("result", flat=True)) == ["pass", "fail"]
