"""The simulation against values found in other ways. Every seed is fixed, and a case may be 4 standard errors off."""

import math

import numpy as np
import pytest
from scipy import stats

from sis_reliability import exact
from sis_reliability.model import parse_model
from sis_reliability.simulation import part, running, simulate
from tests.reliability.simulation_models import POISSON_CASES, four_state, poisson_case, random_model

pytestmark = pytest.mark.filterwarnings("error")


def assert_agrees(data, expected=None, runs=20_000, precision=0.03):
    model = parse_model(data)
    expected = exact.pfd_avg(model) if expected is None else expected
    result = simulate(model, runs)
    assert abs(result.pfd_avg - expected) < 4 * result.standard_error
    assert result.standard_error < precision * expected


def single(channel, voting="1oo1", mission=8760, **subsystem):
    return {"mission_time": mission, "subsystems": [{"voting": voting, "channel": channel, **subsystem}]}


def hidden(rate, interval=8760, **mode):
    return {"tests": {"proof": {"interval": interval}}, "modes": [{"rate": rate, "revealed_by": ["proof"], **mode}]}


@pytest.mark.parametrize("rate", [1e-30, 1e-7, 1e-4, 1e-2])
def test_one_channel_against_its_closed_form(rate):
    x = rate * 8760
    assert_agrees(single(hidden(rate)), x / 2 if x < 1e-9 else 1 + math.expm1(-x) / x, precision=0.005)


@pytest.mark.parametrize("m", range(1, 9))
def test_eight_channels_against_the_leading_term(m):
    down = 9 - m
    expected = math.comb(8, down) * (1e-10 * 8760) ** down / (down + 1)
    assert_agrees(single(hidden(1e-10), f"{m}oo8"), expected, precision=0.01)


def test_dan_and_lius_pair_of_valves():
    channel = {
        "tests": {"proof": {"interval": 8760, "first": 4380}},
        "modes": [
            {"rate": 4e-6, "shape": 3, "revealed_by": ["proof"], "repair_time": 730},
            {"rate": 1e-6, "revealed_by": ["proof"], "repair_time": 730},
        ],
    }
    assert_agrees(single(channel, "1oo2", 43800), 3.372699688e-05, runs=200_000, precision=0.001)


@pytest.mark.parametrize("load", [1e-6, 0.3, 4])
def test_detected_failures(load):
    assert_agrees(single({"detected": {"rate": load / 8, "restore_time": 8}}), load / (1 + load))


def test_overlapping_outages_count_once():
    assert_agrees(single({"outages": [[100, 110], [105, 120], [8759, 9000], [50, 50]]}), 21 / 8760)


def test_repairs_that_outlast_several_tests():
    assert_agrees(single(hidden(1e-4, 730, repair_time=2500), "1oo3"), runs=100_000, precision=0.005)


@pytest.mark.parametrize("wear", [(1.03, 1.05, 1.07), (1, 2, 1), (1.5, 1, 0.8)])
def test_wear_from_many_demands(wear):
    markov = four_state(1e-6, 0, {"count": 12, "wear": dict(zip(["good", "ok", "poor"], wear, strict=True))})
    assert_agrees(single({"tests": {"proof": {"interval": 8760}}, "markov": markov}, mission=43800), precision=0.01)


def test_a_chain_that_jumps_often():
    rates = {"ab": 1e-3, "ba": 1e-2, "bc": 1e-6, "cd": 5e-3, "dc": 1e-2, "df": 1e-5}
    markov = {"states": list("abcdf"), "failed": ["f"], "repairs": {"proof": {"f": "a", "c": "a"}}}
    markov["transitions"] = [{"from": pair[0], "to": pair[1], "rate": rate} for pair, rate in rates.items()]
    assert_agrees(single({"tests": {"proof": {"interval": 4380}}, "markov": markov}, "1oo2"), runs=10_000)


@pytest.mark.parametrize("name", POISSON_CASES)
def test_poisson_demands_against_the_joint_master_equation(name):
    assert_agrees(*poisson_case(*POISSON_CASES[name]), precision=0.15)


def test_subsystems_share_their_poisson_demands():
    model, expected = poisson_case("2oo2", 1e-4, 0.0, 0.0, {"good": {"failed": 0.9}})
    model["subsystems"] = [model["subsystems"][0] | {"voting": "1oo1"}] * 2
    assert_agrees(model, expected)


@pytest.mark.parametrize("seed", range(40))
def test_random_models_agree_with_exact(seed):
    assert_agrees(random_model(seed), runs=10_000, precision=0.05)


def test_unforced_histories_agree_with_exact(monkeypatch):
    monkeypatch.setattr(part, "COMMON", 0.0)
    monkeypatch.setattr(running, "_sampler", running._sampler.__wrapped__)
    models = [random_model(seed) for seed in range(40, 70)]
    often_down = [model for model in models if exact.pfd_avg(parse_model(model)) > 0.02]
    assert len(often_down) >= 8
    for model in often_down:
        assert_agrees(model, precision=0.1)


def test_the_interval_covers_as_often_as_stated_and_is_no_wider_than_it_needs_to_be():
    channel = hidden(2e-6, 2190, repair_time=72) | {"markov": four_state(1e-5, 1e-7, {"count": 2})}
    model = parse_model(single(channel, "2oo3", beta=0.02))
    expected, results = exact.pfd_avg(model), [simulate(model, 2000, seed) for seed in range(150)]
    covered = sum(low < expected < high for low, high in (result.interval_95 for result in results))
    assert covered >= stats.binom.ppf(0.001, len(results), 0.95)
    spread = np.std([result.pfd_avg for result in results], ddof=1)
    assert np.mean([result.standard_error for result in results]) == pytest.approx(spread, rel=0.2)
