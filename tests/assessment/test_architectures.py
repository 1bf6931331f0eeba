"""Nested subsystems, shared tags and a group's further traits, from the register to the report."""

import math
from datetime import date

import pytest
from django.urls import reverse

from sis_assessment.calculation import integrity
from sis_assessment.services.assessing import assess
from sis_core.errors import Refusal
from sis_register.services import describe, structure_of
from sis_reliability.validation.cases import reference_cases
from tests.support.plant import Plant

DAY = "2020-06-30"
REFERENCE = {
    case.name.removeprefix("Structure: "): pytest.approx(case.pfd_avg["exact"], rel=1e-8) for case in reference_cases()
}
ONE_YEAR = {"mission_years": 1}
NO_BETA = {"beta": 0}


@pytest.fixture
def plant(facility):
    plant = Plant(facility)
    plant.group("V", 1e-6, 12, tags=24, device_type="A", safe_failure_fraction=0.7)
    plant.group("S", 6e-7, 12, tags=4, device_type="A", safe_failure_fraction=0.7)
    return plant


@pytest.fixture
def well(plant):
    plant.group("DH", 4e-6, 12, tags=1, device_type="A", safe_failure_fraction=0.7)
    plant.sif("WELL", 2, ONE_YEAR, valves=("1oo3", [["V-1", "S-1"], ["V-2", "S-1"], ["DH-1", "S-2"]], NO_BETA))
    return plant


@pytest.fixture
def nested(plant):
    plant.change(plant.groups["V"], design_rate=2e-6)
    plant.change(plant.groups["S"], design_rate=1e-6)
    plant.sif(
        "NESTED",
        2,
        ONE_YEAR,
        valves=("1oo2", [["V-1", "left"], ["V-2", "right"]], NO_BETA),
        left=("1oo2", ["S-1", "S-2"], {"beta": 0.1}),
        right=("1oo2", ["S-3", "S-4"], {"beta": 0.1}),
    )
    return plant


def test_a_solenoid_that_drives_two_valves_is_one_device(well, report):
    sif = report(DAY).sif("WELL")
    assert sif["pfd_design"] == REFERENCE["One solenoid drives two of three well valves"]
    assert (sif["status"], sif["architectural_limit"]) == ("ok", 3)


def test_a_shared_tag_that_is_down_takes_out_all_it_serves(well, report):
    well.bypass("S-1", "2020-03-01")
    sif = report(DAY).sif("WELL")
    assert sif["status"] == "degraded"
    assert [each["text"] for each in sif["reasons"] if each["code"] == "bypassed"] == [
        "S-1 is bypassed since 2020-03-01. The SIF still acts: 1 of 3 channels up in valves, which needs 1."
    ]
    # From day 60 to day 182 only the third channel acts, and it has had no test.
    rate = 24 * sum(report(DAY).group(name)["rate"] for name in ("DH", "S"))
    assert sif["pfd_as_operated"] == pytest.approx(rate * (182**2 - 60**2) / 2 / 182, rel=0.01)
    well.bypass("S-2", "2020-06-01")
    assert report(DAY).sif("WELL")["status"] == "failed"


def test_a_tag_in_two_subsystems_counts_once(plant, report):
    plant.sif("ONCE", 1, first=("1oo1", ["V-1"]))
    plant.sif("TWICE", 1, first=("1oo1", ["V-1"]), second=("1oo1", ["V-1"]))
    found = report(DAY)
    for key in ("pfd_design", "pfd_operational", "pfd_as_operated", "probability_of_meeting"):
        assert found.sif("TWICE")[key] == pytest.approx(found.sif("ONCE")[key], rel=1e-8)


def test_a_tag_in_every_channel_leaves_no_fault_tolerance(plant, report):
    plant.sif("PAIR", 3, valves=("1oo2", [["V-1", "S-1"], ["V-2", "S-1"]], {"beta": 0.1}))
    sif = report(DAY).sif("PAIR")
    assert sif["architectural_limit"] == 2 and sif["pfd_design"] > 6e-7 * 4380


def test_nested_votings_agree_with_a_closed_form(nested, report):
    def down(t):
        solenoids = 1 - math.exp(-1e-7 * t) * (1 - math.expm1(-9e-7 * t) ** 2)
        return (1 - math.exp(-2e-6 * t) * (1 - solenoids)) ** 2

    sif = report(DAY).sif("NESTED")
    assert sif["pfd_design"] == pytest.approx(sum(down(8.76 * (n + 0.5)) for n in range(1000)) / 1000, rel=1e-6)
    assert [each["nested"] for each in sif["subsystems"]] == [[["left"], ["right"]], [], []]
    assert [each["share"] for each in sif["subsystems"]] == [1, None, None]


@pytest.mark.parametrize(
    ("down", "status", "words"),
    [
        (["S-1"], "degraded", "1 of 2 channels up in left"),
        (["S-1", "S-2"], "degraded", "1 of 2 channels up in valves"),
        (["S-1", "S-3", "V-1"], "degraded", "1 of 2 channels up in valves"),
        (["S-1", "S-2", "V-2"], "failed", "0 of 2 channels up in valves"),
    ],
)
def test_the_status_follows_the_nested_votes(nested, report, down, status, words):
    for tag in down:
        nested.bypass(tag, "2020-06-01")
    sif = report(DAY).sif("NESTED")
    assert sif["status"] == status and words in sif["reasons"][0]["text"]


def test_a_nested_voting_out_of_service_takes_its_channel_away(nested, report):
    for tag in ("S-1", "S-2"):
        nested.change(nested.tags[tag], out_of_service=date(2020, 6, 1))
    nested.sif("HALF", 2, ONE_YEAR, valve=("1oo1", [["V-2", "right"]]), right=("1oo2", ["S-3", "S-4"], {"beta": 0.1}))
    found = report(DAY)
    assert found.sif("NESTED")["status"] == "degraded"
    assert found.sif("NESTED")["pfd_operational"] == pytest.approx(found.sif("HALF")["pfd_operational"], rel=1e-9)


def test_the_beta_of_a_voting_reaches_into_its_nested_ones(plant, report):
    inner = {"left": ("2oo3", ["V-1", "V-2", "V-3"], NO_BETA), "right": ("2oo3", ["V-4", "V-5", "V-6"], NO_BETA)}
    plant.sif("BOTH", 2, both=("1oo2", ["left", "right"]), **inner)
    sif = report(DAY).sif("BOTH")
    assert sif["pfd_design"] == pytest.approx(0.1 * 1e-6 * 4380, rel=1e-3)
    assert "no-beta" in {reason["code"] for reason in sif["reasons"]}


def test_subsystems_that_name_one_common_cause_share_it_only_within_a_group(plant, report):
    shared = {"beta": 0.1, "common_cause": "hydraulics"}
    wells = {f"well{n}": ("1oo2", [f"V-{2 * n + 1}", f"V-{2 * n + 2}"], shared) for n in range(12)}
    plant.sif("FIELD", 2, ONE_YEAR, **wells)
    for name, common in (("NAMED", shared), ("APART", {"beta": 0.1})):
        plant.sif(name, 2, valves=("1oo2", ["V-1", "V-2"], common), solenoids=("1oo2", ["S-1", "S-2"], common))
    found = report(DAY)
    assert found.sif("FIELD")["pfd_design"] == REFERENCE["Twelve 1oo2 wells with one common cause"]
    assert found.sif("NAMED")["pfd_design"] == pytest.approx(found.sif("APART")["pfd_design"], rel=1e-9)


def test_twenty_channels(plant, report):
    plant.change(plant.groups["V"], design_rate=2e-6)
    plant.sif("WIDE", 1, ONE_YEAR, all=("19oo20", [f"V-{n}" for n in range(1, 21)], {"beta": 0.02}))
    sif = report(DAY).sif("WIDE")
    assert sif["pfd_design"] == REFERENCE["19oo20"] and 0 < sif["pfd_as_operated"] < sif["pfd_operational"]


@pytest.mark.parametrize(
    ("repair", "case"),
    [
        ({}, "Staggered 2oo3; a test mends only its own channel"),
        ({"ccf_repair": "all"}, "The same; a finding has all channels mended"),
    ],
)
def test_a_test_mends_only_its_own_channel_unless_the_register_says_otherwise(plant, report, repair, case):
    plant.sif("TRIO", 2, sensors=("2oo3", ["V-1", "V-2", "V-3"], {"beta": 0.1, "staggered": True} | repair))
    assert report(DAY).sif("TRIO")["pfd_design"] == REFERENCE[case]


@pytest.mark.parametrize(
    ("values", "case"),
    [
        (
            {"design_rate": 2e-7, "design_interval_months": 3, "test_hours": 4},
            "Bypassed for 4 h at each quarterly test",
        ),
        ({"test_miss": 0.1, "test_leaves_failed": 0.002}, "A test overlooks 10 % and leaves 0.2 % failed"),
        (
            {"design_rate": 1e-15, "ageing_shape": 3, "ageing_scale_years": 1 / 5e-6 / 8760, "overhaul_years": 5},
            "Wear-out, overhauled every five years",
        ),
    ],
)
def test_a_groups_traits_give_the_reference_figures(plant, report, values, case):
    plant.change(plant.groups["V"], **values)
    plant.sif("ONE", 1, valve=("1oo1", ["V-1"]))
    assert report(DAY).sif("ONE")["pfd_design"] == REFERENCE[case]


@pytest.mark.parametrize("ccf_model", ["beta", "pds"])
def test_tags_as_devices_give_what_the_plain_model_does(plant, report, ccf_model):
    plant.change(plant.groups["V"], proof_test_coverage=0.9, repair_hours=24, safe_rate=4e-6)
    plant.change(plant.tags["V-1"], partial_interval_months=3, partial_coverage=0.5)
    plant.change(plant.groups["S"], dd_rate=2e-6, repair_hours=24, detected_action="alarm")
    common = {"beta": 0.1, "beta_detected": 0.05, "ccf_model": ccf_model, "staggered": True}
    plant.sif("TRIO", 1, valves=("2oo3", [[f"V-{n}", f"S-{n}"] for n in (1, 2, 3)], common))
    plain = report(DAY).sif("TRIO")
    plant.change(plant.groups["S"], test_leaves_failed=1e-14)
    as_devices = report(DAY).sif("TRIO")
    for key in ("pfd_design", "pfd_operational", "pfd_as_operated", "spurious_trip_rate"):
        assert as_devices[key] == pytest.approx(plain[key], rel=1e-7)


def test_a_fixed_pfd_holds_only_at_the_rate_and_interval_of_its_certificate(plant, report):
    plant.change(plant.groups["S"], fixed_pfd=1e-4)
    plant.sif("LOW", 1, logic=("1oo1", ["S-1"]))
    plant.sif("HIGH", 1, {"demand_mode": "high"}, logic=("1oo1", ["S-1"]))
    found = report(DAY)
    assert [found.sif("LOW")[f"pfd_{key}"] for key in ("design", "operational", "as_operated")] == pytest.approx(
        [1e-4] * 3
    )
    assert found.sif("HIGH")["pfh_design"] == pytest.approx(6e-7)
    plant.notify("S-2", "2020-03-01", "DU", "2020-03-01")
    plant.change(plant.groups["S"], interval_months=24)
    found = report(DAY)
    assert found.group("S")["rate"] > 6e-7
    assert found.sif("LOW")["pfd_operational"] == pytest.approx(2e-4 * found.group("S")["rate"] / 6e-7)


@pytest.mark.parametrize(("action", "pfh"), [("alarm", 2.27e-7), ("trip", 2.03e-8), ("", 2.03e-8)])
def test_a_detected_failure_alarms_or_trips(plant, report, action, pfh):
    plant.change(plant.groups["V"], design_rate=2e-7, dd_rate=4e-6, repair_hours=24, detected_action=action)
    plant.sif("PAIR", 2, {"demand_mode": "high"}, pair=("1oo2", ["V-1", "V-2"], {"beta": 0.1, "beta_detected": 0.05}))
    assert report(DAY).sif("PAIR")["pfh_design"] == pytest.approx(pfh, rel=5e-3)
    findings = assess(plant.facility).lists.get(name="findings").rows
    assert any("only gives an alarm" in row["text"] for row in findings) is (not action)


def test_the_spurious_trip_rate_stands_beside_the_srs(plant, report, signed_in):
    plant.change(plant.groups["V"], safe_rate=1e-5, repair_hours=8)
    trio = ("2oo3", ["V-1", "V-2", "V-3"], NO_BETA)
    plant.sif("VOTED", 1, sensors=trio, valve=("1oo1", ["S-1"]))
    sif = plant.sif("SERIES", 1, {"spurious_trips_per_year": 0.1}, valve=("1oo1", [["V-1", "V-2"]]))
    plant.sif("UNKNOWN", 1, valve=("1oo1", ["S-1"]))
    rates = [report(DAY).sif(name)["spurious_trip_rate"] for name in ("VOTED", "SERIES", "UNKNOWN")]
    assert rates == [pytest.approx(4.8e-9, rel=1e-3), pytest.approx(2e-5), None]
    assess(plant.facility)
    row = signed_in("viewer").get(sif.get_absolute_url()).text.partition('id="expected-trips"')[2].partition("</tr>")[0]
    assert "0.18<" in row and "0.1<" in row


def test_a_sif_past_the_limit_of_work_says_so_offers_a_study_and_holds_up_no_other(well, signed_in, monkeypatch):
    monkeypatch.setattr(integrity, "MOST_WORK", 1000)
    monkeypatch.setattr(integrity, "_remembered", {})
    well.change(well.tags["V-3"], interval_months=0.2, proof_test_coverage=0.9)
    heavy = well.sif("HEAVY", 1, valve=("1oo1", ["V-3"]))
    results = {each.sif.name: each for each in assess(well.facility).sifs.all()}
    assert results["WELL"].operational and results["HEAVY"].operational is None
    assert results["HEAVY"].status == "attention" and "can be simulated" in results["HEAVY"].reason
    client = signed_in("responsible")
    study = f"{reverse('study_new', args=['PLANT'])}?sif={heavy.pk}"
    assert study in client.get(heavy.get_absolute_url()).text and client.get(study).status_code == 200


@pytest.mark.parametrize(
    ("subsystems", "cause"),
    [
        ({"a": ("1oo1", ["b"])}, "no subsystem “b”"),
        ({"a": ("1oo2", ["V-1", "b"]), "b": ("1oo1", ["a"])}, "cannot stand in itself"),
        ({f"n{n}": ("1oo1", [f"n{n + 1}" if n < 8 else "V-1"]) for n in range(9)}, "at most 8 deep"),
        ({f"n{n}": ("1oo8", [f"n{n + 1}" if n < 4 else "V-1"] * 8) for n in range(5)}, "1,000 places"),
        ({"a": ("1oo1", [["V-1", "V-1"]])}, "only once in a channel"),
    ],
)
def test_an_impossible_structure_is_refused_whole(plant, subsystems, cause):
    with pytest.raises(Refusal, match=cause):
        plant.sif("BAD", 1, **subsystems)
    assert describe(structure_of(plant.sifs["BAD"])) == ""


def test_the_pages_of_a_nested_sif_open_from_its_stored_assessment(nested, signed_in):
    assess(nested.facility)
    client = signed_in("responsible")
    sif = nested.sifs["NESTED"]
    assert client.get(sif.get_absolute_url()).text.count('class="blocks-subsystem"') == 3
    for page in ("sif_methods", "sif_intervals", "sif_structure"):
        assert client.get(reverse(page, args=["PLANT", sif.pk])).status_code == 200
    assert len(client.get(reverse("sif_model", args=["PLANT", sif.pk])).json()["devices"]) == 6
