"""What must hold on any model: seeded random ones that use every feature."""

import copy
import itertools

import numpy as np
import pytest

from sis_reliability import exact
from sis_reliability.model import parse_model
from sis_reliability.simulation import simulate
from tests.reliability import engine_oracle
from tests.reliability.simulation_models import random_model

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = range(1000, 1040)


def channels_of(data):
    return [c for subsystem in data["subsystems"] for c in subsystem.get("channels") or [subsystem["channel"]]]


def modes_of(data):
    return [mode for channel in channels_of(data) for mode in channel.get("modes", [])]


def without_chains(seed):
    data = random_model(seed)
    for channel in channels_of(data):
        channel.pop("markov", None)
        channel.setdefault("modes", [{"rate": 1e-6, "revealed_by": ["proof"]}])
    return data


@pytest.mark.parametrize("seed", SEEDS)
def test_unavailability_equals_the_definition(seed):
    data = random_model(seed)
    times = np.random.default_rng(seed).uniform(0, data["mission_time"], 2)
    expected = [engine_oracle.unavailability(data, t) for t in times]
    assert exact.unavailability(parse_model(data), times) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_average_agrees_with_the_simulation(seed):
    model = parse_model(random_model(seed))
    simulated = simulate(model, 20_000, seed)
    assert exact.pfd_avg(model) == pytest.approx(simulated.pfd_avg, rel=1e-9, abs=4 * simulated.standard_error)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_the_result_agrees_with_a_dense_curve(seed):
    model = parse_model(random_model(seed))
    result = exact.evaluate(model)
    times, values = exact.curve(model, points=8000)
    assert result.pfd_avg == pytest.approx(np.trapezoid(values, times) / model.mission_time, rel=1e-3, abs=0)
    assert values.max() * (1 - 1e-12) <= result.peak <= values.max() * 1.001
    weighted = sum(i.pfd_avg * (i.end - i.start) for i in result.intervals) / model.mission_time
    assert weighted == pytest.approx(result.pfd_avg, rel=1e-12, abs=0)
    bands = 4 - np.digitize((values[1:] + values[:-1]) / 2, [1e-4, 1e-3, 1e-2, 1e-1])
    shares = np.bincount(bands, np.diff(times), 5) / model.mission_time
    assert list(result.sil_shares.values()) == pytest.approx(shares, abs=2e-3)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_a_batch_equals_its_models_one_by_one(seed):
    rng = np.random.default_rng(seed)

    def varied(value, key=None):
        if isinstance(value, dict):
            return {name: varied(item, name) for name, item in value.items()}
        if isinstance(value, list):
            items = [varied(item, key) for item in value]
            return [sorted(span) for span in items] if key == "outages" and isinstance(value[0], list) else items
        if key == "repair_time" and rng.random() < 0.3:
            return 0.0
        return value * rng.uniform(0.6, 1) if isinstance(value, float) and rng.random() < 0.7 else value

    models = [parse_model(varied(without_chains(seed))) for _ in range(4)]
    models += [parse_model(random_model(seed + 1)), models[0]]
    assert exact.pfd_avg_many(models) == pytest.approx(list(map(exact.pfd_avg, models)), rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_scaling_a_group_equals_changing_its_rates(seed):
    data = random_model(seed)
    for mode, group in zip(modes_of(data), itertools.cycle(["a", "b", None]), strict=False):
        mode["group"] = group
    scales = {"a": [0.3, 0, 4], "b": [2, 1, 0.5], "absent": [9, 9, 9]}
    expected = []
    for draw in range(3):
        changed = copy.deepcopy(data)
        for mode in modes_of(changed):
            mode["rate"] *= scales[mode["group"]][draw] if mode["group"] else 1
        expected.append(exact.pfd_avg(parse_model(changed)))
    assert exact.pfd_avg_scaled(parse_model(data), scales) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_more_redundancy_never_hurts(seed):
    data = without_chains(seed)
    channel = channels_of(data)[0]

    def pfd(m, n):
        return exact.pfd_avg(parse_model(data | {"subsystems": [{"voting": f"{m}oo{n}", "channel": channel}]}))

    for series in ([pfd(1, n) for n in range(1, 9)], [pfd(m, 5) for m in range(5, 0, -1)]):
        assert series == sorted(series, reverse=True)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_a_shape_of_one_is_the_constant_rate(seed):
    data = without_chains(seed)
    for mode in modes_of(data):
        mode.pop("shape", None)
    constant = exact.pfd_avg(parse_model(data))
    for mode in modes_of(data):
        mode["shape"] = 1 + 1e-12
    assert exact.pfd_avg(parse_model(data)) == pytest.approx(constant, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_listing_identical_channels_changes_nothing(seed):
    data = without_chains(seed)
    subsystem = {"voting": "2oo4", "beta": 0.1, "beta_detected": 0.05}
    channel = channels_of(data)[0]
    shared, listed = (
        parse_model(data | {"subsystems": [subsystem | form]})
        for form in ({"channel": channel}, {"channels": [channel] * 4})
    )
    assert exact.pfd_avg(listed) == pytest.approx(exact.pfd_avg(shared), rel=1e-10, abs=0)
    assert exact.pfh(listed) == pytest.approx(exact.pfh(shared), rel=1e-9, abs=0)
