"""The simulation of structures, imperfect tests, ages and safe failures. A case may be 4 standard errors off."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from sis_reliability import exact
from sis_reliability.calc import calculate
from sis_reliability.calc_text import as_text
from sis_reliability.model import parse_model
from sis_reliability.simulation import CHUNK_RUNS, combine, simulate, simulate_chunk
from sis_reliability.validation import reference_cases
from tests.reliability.engine_builders import YEAR, channel, mode, model_file
from tests.reliability.random_structures import random_plant
from tests.reliability.simulation_models import POISSON_CASES, poisson_case
from tests.reliability.test_exact_structures import named, staggered
from tests.reliability.test_simulation_agreement import assert_agrees

pytestmark = pytest.mark.filterwarnings("error")
STRUCTURES = [case for case in reference_cases() if case.name.startswith("Structure")]
SAFE = channel(mode(), spurious={"rate": 1e-5, "restore_time": 8})


@pytest.mark.parametrize("case", STRUCTURES, ids=lambda case: case.name)
def test_reference_structures(case):
    assert_agrees(case.model, case.pfd_avg["exact"], runs=10_000)


@pytest.mark.parametrize(("seed", "scale"), [(seed, 1) for seed in range(20)] + [(s, 1e-3) for s in range(26, 36)])
def test_random_plants_agree_with_exact(seed, scale):
    model = parse_model(random_plant(seed, scale))
    result = simulate(model, 10_000)
    expected = exact.pfd_avg(model)
    assert abs(result.pfd_avg - expected) < 4 * result.standard_error < 0.2 * expected
    trips = exact.spurious_trip_rate(model)
    assert result.spurious_trip_rate == pytest.approx(trips, abs=4 * (result.spurious_trip_rate_standard_error or 0))
    assert not trips or result.spurious_trip_rate_standard_error < 0.05 * trips


def test_intervals_hold_for_a_rare_failure_of_shared_solenoids():
    devices = {name: channel(mode(2e-7)) for name in ("S1", "S2")} | {name: channel(mode(1e-6)) for name in "ABC"}
    valves = [{"voting": "2oo2", "of": [name, {"voting": "1oo2", "of": ["S1", "S2"]}]} for name in "ABC"]
    model = parse_model(named(devices, ("1oo3", valves)))
    expected = exact.pfd_avg(model)
    results = [simulate(model, 2000, seed) for seed in range(60)]
    off = np.array([(result.pfd_avg - expected) / result.standard_error for result in results])
    assert expected < 2e-6
    assert (np.abs(off) < 1.96).sum() >= 53
    assert off.std() > 0.6


def test_sixty_four_devices_whose_tests_overlook_a_common_cause():
    # With beta 1 and tests at one time, each copy of a strike outlasts k tests with the chance miss^k.
    rate, miss = 1e-9, 0.3
    device = {"tests": {"proof": {"interval": YEAR, "miss": miss}}, "modes": [mode(rate)]}
    outlasts = stats.binom.sf(19, 64, miss ** np.arange(1, 3))
    expected = rate * YEAR * (1 / 2 + (2 * outlasts[0] + outlasts[1]) / 3)
    assert_agrees(model_file(device, "45oo64", 3 * YEAR, beta=1, ccf_repair="each"), expected, runs=5000)


def test_overlapping_staggered_causes_against_their_leading_term():
    # With beta 1/2, each device of the ring fails by its two causes only. One strike on a pair takes both down.
    rate, count = 1e-10, 24
    devices = {f"D{number}": each for number, each in enumerate(staggered(count, mode(rate)))}
    pairs = [[f"D{number}", f"D{(number + 1) % count}"] for number in range(count)]
    causes = [{"devices": pair, "beta": 0.5, "repair": "each"} for pair in pairs]
    times = (np.arange(4800) + 0.5) / 2400
    untested = np.minimum(times, (times - np.arange(1, count + 1)[:, None] / count) % 1)
    expected = rate / 2 * YEAR * np.minimum(untested, np.roll(untested, 1, axis=0)).sum(axis=0).mean()
    assert_agrees(named(devices, ("23oo24", devices), mission=2 * YEAR, causes=causes), expected, runs=5000)


def test_forty_devices_in_two_votings_that_must_both_fail_are_the_laxer_voting():
    devices = {f"D{number}": channel(mode()) for number in range(40)}
    votings = [{"voting": "37oo40", "of": list(devices)}, {"voting": "20oo40", "of": list(devices)[::-1]}]
    expected = exact.pfd_avg(parse_model(model_file(channel(mode()), "20oo40", YEAR)))
    assert_agrees(named(devices, ("1oo2", votings)), expected, runs=40_000, precision=0.05)


def test_a_cause_with_a_pds_voting_adds_to_the_devices_own_failures():
    devices = dict(zip("ABC", staggered(3, mode(3e-5), miss=0.1), strict=True))
    cause = {"devices": list(devices), "beta": 0.3, "repair": "each", "pds_voting": "2oo3"}
    assert_agrees(named(devices, ("2oo3", devices), mission=3 * YEAR, causes=[cause]), precision=0.01)


def test_named_devices_share_their_poisson_demands():
    data, expected = poisson_case(*POISSON_CASES["one rare demand fails all three"])
    device = data["subsystems"][0]["channel"]
    assert_agrees(
        named(dict.fromkeys("ABC", device), ("1oo3", "ABC"), mission=data["mission_time"]), expected, precision=0.1
    )


def test_spurious_trips_against_a_closed_form_through_calc():
    result = calculate(model_file(SAFE, "2oo3"), "monte-carlo", runs=10_000)
    expected = 6e-5 * 8e-5 / (1 + 3 * 8e-5)
    assert (
        abs(result["spurious_trip_rate"] - expected) < 4 * result["spurious_trip_rate_standard_error"] < expected / 20
    )
    assert "a year), standard error" in as_text(result)
    assert "spurious_trip_rate" not in calculate(model_file(channel(mode())), "monte-carlo", runs=100)


def test_a_function_that_is_always_tripped_has_no_trip_rate():
    result = simulate(parse_model(model_file({"spurious": {"rate": 1e3, "restore_time": 1e9}})), 100)
    assert result.spurious_trip_rate is None
    assert "tripped in every run" in result.warnings[-1]


def test_chunks_with_trips_combine_through_json():
    model = parse_model(model_file(SAFE, "2oo3"))
    tallies = [simulate_chunk(model, CHUNK_RUNS + 9, 1, index) for index in (1, 0)]
    assert combine(json.loads(json.dumps(tallies))) == simulate(model, CHUNK_RUNS + 9, 1)


def test_a_renewal_after_certain_failure_starts_the_first_life_again():
    device = channel(mode(1e-4, revealed_by=(), shape=30), renewals={"times": [YEAR]}, age=50 * YEAR)
    new = np.mean([-math.expm1(-((1e-4 * YEAR * (step + 0.5) / 1000) ** 30)) for step in range(1000)])
    assert_agrees(model_file(device, mission=2 * YEAR), (1 + new) / 2)
