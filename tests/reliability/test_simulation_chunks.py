"""Sharing a simulation between workers, its result, and its limits."""

import json
import random

import pytest

from sis_reliability.model import ModelError, parse_model
from sis_reliability.simulation import (
    CHUNK_RUNS,
    MAX_RUNS,
    checked_runs,
    chunk_count,
    combine,
    simulate,
    simulate_chunk,
)

RUNS = 4 * CHUNK_RUNS + 7


def model_of(channel, voting="1oo2"):
    return parse_model({"mission_time": 87600, "subsystems": [{"voting": voting, "channel": channel}]})


def valves(rate=2e-6, interval=8760, voting="1oo2"):
    channel = {"tests": {"proof": {"interval": interval}}, "modes": [{"rate": rate, "revealed_by": ["proof"]}]}
    return model_of(channel, voting)


@pytest.fixture(scope="module")
def tallies():
    return [simulate_chunk(valves(), RUNS, 5, index) for index in reversed(range(chunk_count(RUNS)))]


def test_chunks_in_any_order_through_json_give_the_same_bits(tallies):
    whole = simulate(valves(), RUNS, 5)
    for seed in range(5):
        assert combine(json.loads(json.dumps(random.Random(seed).sample(tallies, len(tallies))))) == whole
    assert (whole.runs, whole.seed, whole.complete) == (RUNS, 5, True)


def test_a_chunk_does_not_depend_on_what_the_worker_did_before(tallies):
    simulate(valves(1e-5), 100)
    assert simulate_chunk(valves(), RUNS, 5, 0) == tallies[-1]
    assert len({tally["total"] for tally in tallies}) == len(tallies)


def test_a_chunk_delivered_twice_counts_once(tallies):
    assert combine([*tallies, tallies[2]]) == combine(tallies)


def test_the_interval_narrows_as_chunks_arrive(tallies):
    first, whole = combine(tallies[-1:]), combine(tallies)
    assert (first.runs, first.planned_runs, first.complete) == (CHUNK_RUNS, RUNS, False)
    assert first.standard_error == pytest.approx(2 * whole.standard_error, rel=0.1)


@pytest.mark.parametrize("other", [(valves(1e-6), RUNS, 5), (valves(), RUNS + 1, 5), (valves(), RUNS, 6)])
def test_chunks_of_different_simulations_are_not_mixed(tallies, other):
    with pytest.raises(ValueError, match="different"):
        combine([*tallies, simulate_chunk(*other, 4)])


def test_the_seed_decides_the_result():
    assert simulate(valves(), 1000) == simulate(valves(), 1000, 0)
    assert simulate(valves(), 1000, 1).pfd_avg != simulate(valves(), 1000, 2).pfd_avg


def test_the_result_is_strict_json(tallies):
    result = json.loads(json.dumps(combine(tallies).as_dict(), allow_nan=False))
    margin = 1.959964 * result["standard_error"]
    assert result["interval_95"] == pytest.approx([result["pfd_avg"] - margin, result["pfd_avg"] + margin])
    assert (result["sil"], result["sil_range"], result["warnings"]) == (3, [3, 3], [])


def test_no_failure_seen_is_not_certainty():
    result = simulate(valves(0.0), 1000)
    assert result.pfd_avg == result.failures == 0
    assert result.interval_95[1] >= 1 - 0.025 ** (1 / 1000)
    assert result.sil == 2
    assert "No run" in result.warnings[0]


def test_failure_in_every_run_is_not_certainty():
    result = simulate(model_of({"outages": [[0, 1e6]]}), 1000)
    assert result.pfd_avg == pytest.approx(1)
    assert result.interval_95[0] <= 0.025 ** (1 / 1000)


def test_a_few_runs_come_with_a_wide_interval_and_a_warning():
    result = simulate(valves(), 1)
    assert result.standard_error > result.pfd_avg
    assert result.warnings


def test_long_histories_get_fewer_runs_by_default():
    assert checked_runs(valves()) == 1_000_000
    assert checked_runs(valves(1.0, interval=24)) < 10_000


@pytest.mark.parametrize("runs", [0, -1, 1.5, True, "many", MAX_RUNS + 1])
def test_impossible_runs_are_refused(runs):
    with pytest.raises(ModelError, match=r"^runs: "):
        simulate(valves(), runs)


@pytest.mark.parametrize("seed", [-1, 0.5, 2**63])
def test_impossible_seeds_are_refused(seed):
    with pytest.raises(ModelError, match=r"^seed: "):
        simulate(valves(), 10, seed)


def test_a_chunk_past_the_last_is_refused():
    with pytest.raises(ModelError, match=r"^index: "):
        simulate_chunk(valves(), CHUNK_RUNS, 0, 1)


def test_too_much_work_is_refused_with_the_runs_that_would_do():
    with pytest.raises(ModelError, match=r"^runs: .* the limit is \d+ runs"):
        simulate(valves(1.0, interval=24, voting="1oo8"), 10_000_000)


def test_a_chain_that_jumps_too_often_is_refused():
    transitions = [{"from": "up", "to": "down", "rate": 50}, {"from": "down", "to": "up", "rate": 50}]
    model = model_of({"markov": {"states": ["up", "down"], "failed": ["down"], "transitions": transitions}})
    with pytest.raises(ModelError, match=r"^subsystems\[0\]\.channel\.markov: .* limit"):
        simulate(model, 10)
