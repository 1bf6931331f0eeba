"""What studies calculate on named devices, imperfect tests, ages and safe failures."""

import copy
import io
import math

import pytest
from django.urls import reverse
from python_calamine import CalamineWorkbook

from sis_core.errors import Refusal
from sis_reliability import exploring
from sis_reliability.exploring.placement import places_of_test, with_times
from sis_reliability.model import ModelError, parse_model
from sis_studies.calculations import STUDY_KINDS
from sis_studies.editing import Draft
from sis_studies.presenting.live import Preview
from sis_studies.presenting.remarks import remarks_on
from sis_studies.services import calculations, evidence
from sis_studies.starters import STARTERS
from tests.studies.study_models import CHANNEL, STRUCTURED, periodic_pfd, pfd, valve

VALVE = "devices.XV-1.A [2]"


def as_device(data):
    """The same one-channel model, with its channel as a named device."""
    device = data["subsystems"][0]["channel"]
    subsystems = [{"voting": "1oo1", "of": ["v"]}]
    return {"mission_time": data["mission_time"], "devices": {"v": device}, "subsystems": subsystems}


def worked_out(study, kind, **options):
    prepared = calculations.prepare(study, kind, options)
    result = prepared.combine([prepared.run(step, lambda share: None) for step in range(prepared.steps)])
    return result, prepared.present(result)


def test_each_new_number_is_a_parameter_that_moves_what_it_says():
    found = exploring.parameters_of(STRUCTURED)
    own = ["tests.proof.duration", "tests.proof.miss", "tests.proof.leaves_failed", "age", "renewals.interval"]
    dangerous = [f"{VALVE}.{key}" for key in own]
    dangerous += ["devices.logic.fixed_pfd", "common_causes[0].beta", "subsystems[0].of[1].beta", "all.tests.proof"]
    safe = [f"{VALVE}.spurious.rate", "common_causes[0].beta_spurious", "devices.<i>pilot</i>.detected.rate"]
    now = pfd(STRUCTURED)
    for key in dangerous + safe:
        parameter = found[key]
        values = [parameter.value, parameter.value * 1.5]
        same, changed = exploring.swept(STRUCTURED, parameter, values)
        trips, trips_changed = exploring.swept_trips(STRUCTURED, parameter, values)
        assert same == pytest.approx(now, rel=1e-8), key
        assert parameter.is_safe == (key in safe)
        assert (changed == pytest.approx(now, rel=1e-8), trips != trips_changed) == (key in safe,) * 2, key


def test_factors_and_joint_parameters_reach_every_named_device():
    found = exploring.parameters_of(STRUCTURED)
    for key, value, rates in [
        ("all.rate", 2, [8e-6, 8e-6, 1.2e-6]),
        ("devices.XV-1.A [2]+tests.modes[0].rate", 1e-7, [1e-7, 1e-7, 6e-7]),
    ]:
        devices = found[key].applied(STRUCTURED, value)["devices"].values()
        assert [mode["rate"] for device in devices for mode in device.get("modes", [])] == rates
    staggered = found["all.tests.proof"].applied(STRUCTURED, 1000)["devices"]["XV-1.A [2]"]["tests"]["proof"]
    assert (staggered["interval"], staggered["first"], staggered["miss"]) == (1000, 500, 0.1)


def test_placed_tests_keep_their_flaws_and_a_shared_device_is_placed_once():
    assert places_of_test(STRUCTURED, "stroke") == [("devices", "<i>pilot</i>", "tests", "stroke")]
    assert places_of_test(STRUCTURED, "proof", 1) == []
    placed = with_times(STRUCTURED, places_of_test(STRUCTURED, "proof", 0), [100])
    expected = {"times": [100], "duration": 2, "miss": 0.1, "leaves_failed": 0.002}
    assert placed["devices"]["XV-1.A [2]"]["tests"]["proof"] == expected
    assert placed["subsystems"] == STRUCTURED["subsystems"]


@pytest.mark.parametrize(
    ("kind", "key", "options"),
    [
        ("highest-rate", "spans", {"parameter": "{}.modes[0].rate"}),
        ("best-placement", "pfd_avg", {"test": "0:proof", "count": 1}),
        ("band-exit", "mission", {}),
        ("tornado", "pfd_avg", {}),
    ],
)
def test_a_named_device_gets_the_answers_of_the_same_channel(save, kind, key, options):
    plain = valve(1e-5, mission=26280, shape=2)
    plain["subsystems"][0]["channel"]["tests"]["proof"]["miss"] = 0.1
    answers = []
    for place, case in [(CHANNEL, plain), ("devices.v", as_device(plain))]:
        given = {name: str(value).format(place) for name, value in options.items()}
        result, _ = worked_out(save(case, name=place), kind, **given)
        answers.append(result[key][0][1] if key == "spans" else result[key])
    assert answers[0] > 0
    assert answers[1] == pytest.approx(answers[0], rel=1e-6)


def test_a_test_that_takes_time_has_a_best_interval(save):
    case = valve()
    case["subsystems"][0]["channel"]["tests"]["proof"]["duration"] = 2
    result, sheet = worked_out(save(as_device(case)), "best-interval", parameter="devices.v.tests.proof.interval")
    assert result["value"] == pytest.approx(math.sqrt(2 * 2 / 1e-6), rel=0.03)
    assert sheet.warnings == []


def test_a_sweep_gives_the_trips_and_no_question_is_asked_of_a_safe_rate(save):
    case = as_device(valve())
    case["devices"]["v"]["spurious"] = {"rate": 1e-6, "restore_time": 8}
    study, key = save(case), "devices.v.spurious.rate"
    result, sheet = worked_out(study, "sweep", parameter=key, low="1e-6", high="3e-6", points=3)
    assert result["spurious_trip_rate"] == [pytest.approx([1e-6, 2e-6, 3e-6])]
    assert result["pfd_avg"] == [pytest.approx([periodic_pfd(1e-6, 8760)] * 3)]
    assert sheet.charts[0].title == "Spurious trip rate"
    assert key not in STUDY_KINDS["highest-rate"].options(case=case, target=1e-2).parameters


def test_many_points_of_a_large_model_are_refused_before_any_is_evaluated(save):
    case = valve(interval=10, mission=40000)
    modes = [{"rate": 1e-6, "revealed_by": ["proof"], "shape": 1 + n / 64, "repair_time": n / 10} for n in range(64)]
    case["subsystems"][0]["channel"]["modes"] = modes
    study, rate = save(case), f"{CHANNEL}.modes[0].rate"
    for kind, more in [("sweep", {}), ("heat-map", {"y_parameter": f"{CHANNEL}.modes[1].rate"}), ("tornado", {})]:
        with pytest.raises(Refusal, match=r"past the limit .* about 18 fit"):
            calculations.prepare(study, kind, {"parameter": rate, **more})
    assert calculations.prepare(study, "sweep", {"parameter": rate, "points": 5}).points == 5
    with pytest.raises(ModelError, match="past the limit"):
        exploring.swept(case, exploring.parameters_of(case)[rate], [1e-6] * 100)


def test_state_probabilities_add_up_whatever_the_tests_do():
    test = {"interval": 8760, "duration": 500, "miss": 0.5, "leaves_failed": 0.3}
    moves = [{"from": "good", "to": "bad", "rate": 1e-5}]
    chain = {"states": ["good", "bad"], "failed": ["bad"], "transitions": moves, "repairs": {"proof": {"bad": "good"}}}
    device = {"tests": {"proof": test}, "markov": chain, "renewals": {"times": [20000], "duration": 900}}
    case = {"mission_time": 25000, "devices": {"v": device}, "subsystems": [{"voting": "1oo1", "of": ["v"]}]}
    ends = dict(Preview([case], view="states").sheet().tables[0].rows)
    assert ends == pytest.approx({"good": math.exp(-0.05), "bad": -math.expm1(-0.05)})


def test_a_trip_rate_that_may_be_too_low_says_so():
    well = STARTERS["well-shared-solenoid"]().cases[0]
    assert remarks_on("", parse_model(well))[1:] == (pytest.approx(4e-6, rel=1e-3), [])
    del well["devices"]["solenoid"]["spurious"], well["subsystems"][0]["of"][0]["trip_votes"]
    lacking, series = remarks_on("", parse_model(well)).warnings
    assert "1 of the 4 devices" in lacking
    assert "Votes to trip" in series


def test_the_page_offers_a_simulation_where_there_is_no_exact_answer(facility, signed_in):
    case = copy.deepcopy(STRUCTURED)
    chain = {"states": ["good", "bad"], "failed": ["bad"], "demands": {"rate": 1e-5, "jumps": {"good": {"bad": 0.1}}}}
    case["devices"]["logic"]["markov"] = chain
    client, draft = signed_in("operator"), {"draft": Draft([case]).sealed()}
    results = client.post(reverse("study_draft", args=[facility.code]), draft).json()["results"]
    assert "No exact answer" in results
    assert "Save and simulate" in results
    assert "&lt;i&gt;pilot&lt;/i&gt;" in results
    saved = client.post(reverse("study_new", args=[facility.code]), draft | {"name": "Well", "simulate": ""})
    assert saved.url.endswith("?kind=simulation&case=0")


def test_evidence_and_the_workbook_have_the_devices_trips_and_warnings(save, signed_in):
    study = save(STRUCTURED | {"devices": STRUCTURED["devices"] | {"spare": {"fixed_pfd": 0.1}}})
    summary = evidence.snapshot_of_study(study).summary
    assert "spurious trip rate" in summary
    assert "Device “spare”: it is in no voting" in summary
    export = signed_in("viewer").get(f"{study.get_absolute_url()}export/?format=xlsx")
    book = CalamineWorkbook.from_filelike(io.BytesIO(export.content))
    parameters = book.get_sheet_by_name("Parameters").to_python()
    assert ["Case 1", "device “XV-1.A [2]”, overhauls, interval", 26280] in parameters
    assert "Spurious trips and warnings" in book.sheet_names
