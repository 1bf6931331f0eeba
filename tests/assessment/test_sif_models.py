"""The register's SIFs against closed forms, hand-written models and simulation."""

from datetime import date

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from sis_assessment.as_operated import Operated
from sis_events.timeline import load_timeline
from sis_register.modelling import as_designed, default_mission_months, loop_of, model_file
from sis_register.selectors import load_register
from sis_reliability import exact
from sis_reliability.model import parse_model

DAY = "2020-01-01"


def single(hazard):
    """The mean of 1 − exp(−λt) over one interval, for λτ = hazard."""
    return 1 + np.expm1(-hazard) / hazard


def mean(function, end, step):
    return (
        sum(integrate.quad(function, start, start + step, epsabs=0, epsrel=1e-11)[0] for start in range(0, end, step))
        / end
    )


def design_loop(plant, name):
    sif = plant.sifs[name]
    stages = load_register(plant.facility, date(2020, 1, 1), sif=sif).stages[sif.pk]
    return stages, loop_of(stages, as_designed, sif.mission_years)


def test_tags_in_series_add_their_rates(plant, report):
    assert report(DAY).sif("SINGLE")["pfd_design"] == pytest.approx(single(2.5e-6 * 8760), rel=1e-9)


def test_coverage_and_partial_tests_split_the_rate(plant, report):
    plant.change(plant.groups["ESV"], proof_test_coverage=0.9, partial_interval_months=3, partial_coverage=0.6)
    plant.sif("VALVE", 1, {"mission_years": 5}, valve=("1oo1", ["ESV-1"]))
    expected = mean(lambda t: -np.expm1(-2e-6 * (0.6 * (t % 2190) + 0.3 * (t % 8760) + 0.1 * t)), 43800, 2190)
    assert report(DAY).sif("VALVE")["pfd_design"] == pytest.approx(expected, rel=1e-8)


def test_staggered_channels_with_a_common_cause(plant, report):
    plant.sif("PAIR", 2, valves=("1oo2", ["ESV-1", "ESV-2"], {"beta": 0.1, "staggered": True, "ccf_repair": "all"}))

    def down(t):
        ages = t % 8760, t if t < 4380 else (t - 4380) % 8760
        both = np.prod([-np.expm1(-0.9 * 2e-6 * age) for age in ages])
        return both - (1 - both) * np.expm1(-0.1 * 2e-6 * (t % 4380))

    assert report(DAY).sif("PAIR")["pfd_design"] == pytest.approx(mean(down, 175200, 4380), rel=1e-8)


def test_partial_tests_on_one_channel_clear_their_share_of_the_common_cause(plant, report):
    plant.change(plant.tags["ESV-1"], partial_interval_months=3, partial_coverage=0.6)
    plant.sif("PAIR", 2, valves=("1oo2", ["ESV-1", "ESV-2"], {"beta": 0.1, "ccf_repair": "all"}))

    def down(t):
        stroked = 0.6 * (t % 2190) + 0.4 * (t % 8760)
        both = np.expm1(-1.8e-6 * stroked) * np.expm1(-1.8e-6 * (t % 8760))
        return both - (1 - both) * np.expm1(-2e-7 * stroked)

    assert report(DAY).sif("PAIR")["pfd_design"] == pytest.approx(mean(down, 8760, 2190), rel=1e-8)


def test_repair_time_and_detected_failures_are_in_the_model(plant, report):
    plant.change(plant.groups["PT"], dd_rate=3e-6)
    plant.sif(
        "SENSORS", 2, {"repair_hours": 48}, sensors=("1oo2", ["PT-1", "PT-2"], {"beta": 0.1, "beta_detected": 0.05})
    )
    channel = {
        "tests": {"proof": {"interval": 8760}},
        "modes": [{"rate": 5e-7, "revealed_by": ["proof"], "repair_time": 48}],
        "detected": {"rate": 3e-6, "restore_time": 48},
    }
    by_hand = {"name": "s", "voting": "1oo2", "beta": 0.1, "beta_detected": 0.05, "channel": channel}
    expected = exact.pfd_avg(parse_model({"mission_time": 175200, "subsystems": [by_hand]}))
    assert report(DAY).sif("SENSORS")["pfd_design"] == pytest.approx(expected, rel=1e-12)


def test_like_devices_share_the_common_cause_whatever_their_names(plant, report):
    plant.tag("A-ESV", "ESV")
    plant.tag("Z-ESV", "ESV")
    plant.sif("CROSSED", 2, all=("1oo2", [["A-ESV", "PT-1"], ["PT-2", "Z-ESV"]], {"beta": 0.1}))
    expected = mean(lambda t: 1 - (1 - np.expm1(-2.25e-6 * t) ** 2) * np.exp(-2.5e-7 * t), 8760, 8760)
    assert report(DAY).sif("CROSSED")["pfd_design"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("intervals", "months"), [({12}, 240), ({9, 24}, 288), ({36, 48, 60}, 720), ({0.5, 7}, 245), ({37, 41}, 246)]
)
def test_the_default_mission_is_whole_cycles_over_twenty_years(intervals, months):
    assert default_mission_months(frozenset(intervals)) == months


def test_a_high_demand_sif_is_judged_by_pfh(plant, report):
    plant.change(plant.sifs["SINGLE"], demand_mode="high", sil=2)
    found = report(DAY).sif("SINGLE")
    assert found["pfh_design"] == pytest.approx(2.5e-6, rel=1e-9, abs=0)
    assert (found["judged_by"], found["requirement"], found["sil_achieved"], found["meets_requirement"]) == (
        "PFH",
        1e-6,
        1,
        False,
    )
    # The sum of two exponential rates, with means 2e-6 and 5e-7, is below 1e-6 with this probability.
    assert found["probability_of_meeting"] == pytest.approx(1 - (4 * np.exp(-0.5) - np.exp(-2)) / 3, abs=0.02)


def test_one_draw_serves_all_tags_of_a_group(plant, report):
    plant.sif("THREE", 1, {"pfd_requirement": 0.01}, a=("1oo1", ["PT-1"]), b=("1oo1", ["PT-2"]), c=("1oo1", ["PT-3"]))
    highest = optimize.brentq(lambda rate: single(3 * rate * 8760) - 0.01, 1e-9, 1e-4, xtol=1e-18)
    assert report(DAY).sif("THREE")["probability_of_meeting"] == pytest.approx(
        stats.expon(scale=5e-7).cdf(highest), abs=0.002
    )


@pytest.mark.parametrize("requirement", [1e-3, 3e-3, 2e-2])
def test_the_probability_agrees_with_plain_simulation(plant, report, requirement):
    plant.group("LT", 4e-6, 6, tags=2, proof_test_coverage=0.9)
    plant.notify("LT-1", DAY, "DU")
    plant.sif(
        "MIXED",
        1,
        {"pfd_requirement": requirement},
        sensors=("2oo3", ["PT-1", "LT-1", "LT-2"], {"beta": 0.05}),
        valves=("1oo2", [["ESV-1", "PT-2"], ["ESV-2", "PT-3"]], {"beta": 0.1}),
    )
    found = report(DAY)
    random = np.random.default_rng(7)
    scales = {
        each["group"]: random.gamma(each["posterior"]["alpha"], 1 / each["posterior"]["beta"], 4000)
        / each["design_rate"]
        for each in found["groups"]
    }
    values = exact.pfd_avg_scaled(parse_model(model_file(design_loop(plant, "MIXED")[1])), scales)
    assert found.sif("MIXED")["probability_of_meeting"] == pytest.approx(np.mean(values <= requirement), abs=0.025)


def test_as_operated_follows_the_real_tests_and_down_times(plant):
    plant.sif("VALVE", 1, valve=("1oo1", ["ESV-1"]))
    plant.test("ESV-1", "2020-04-10")  # day 100
    plant.bypass("ESV-1", "2020-07-19", "2020-07-29")  # days 200 to 210
    stages, loop = design_loop(plant, "VALVE")
    tag = plant.tags["ESV-1"]
    course = Operated(stages, loop, load_timeline(plant.facility), {tag.pk: tag.in_service}).course(date(2020, 10, 26))

    def down(t):
        return 1.0 if 4800 <= t < 5040 else -np.expm1(-2e-6 * (t if t < 2400 else t - 2400))

    assert course.average == pytest.approx(mean(down, 300 * 24, 240), rel=1e-8)
    assert course.moments[course.values.index(1)] == "2020-07-19 00:00"
