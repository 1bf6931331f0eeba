"""Curves, bands, shares and PFH."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gamma, gammainc

from sis_reliability import exact
from sis_reliability.model import ModelError, parse_model
from sis_reliability.published import iec61508
from sis_reliability.validation import iec_cells
from tests.reliability.engine_builders import YEAR, chain, channel, mode, model, model_file

pytestmark = pytest.mark.filterwarnings("error")


def test_one_valve_in_closed_form():
    result = exact.evaluate(model(channel(mode(2e-6)), mission=2 * YEAR))
    x = 2e-6 * YEAR
    average = 1 + math.expm1(-x) / x
    assert (result.pfd_avg, result.risk_reduction_factor) == pytest.approx((average, 1 / average), rel=1e-10)
    assert result.sil == 2
    assert (result.peak, result.peak_time) == pytest.approx((-math.expm1(-x), YEAR))
    assert [(i.start, i.end) for i in result.intervals] == [(0, YEAR), (YEAR, 2 * YEAR)]
    below = [-math.log1p(-limit) / x for limit in (1e-4, 1e-3, 1e-2)]
    expected = {4: below[0], 3: below[1] - below[0], 2: below[2] - below[1], 1: 1 - below[2], 0: 0}
    assert result.sil_shares == pytest.approx(expected, abs=1e-8)


def test_subsystems_get_their_own_average_and_share():
    data = model_file({"detected": {"rate": 1, "restore_time": 1}})
    data["subsystems"].append({"name": "logic", "voting": "1oo2", "channel": data["subsystems"][0]["channel"]})
    result = exact.evaluate(parse_model(data))
    assert result.pfd_avg == pytest.approx(1 - 0.5 * 0.75)
    assert [(s.name, s.pfd_avg, s.share) for s in result.subsystems] == [
        ("valves", pytest.approx(0.5), pytest.approx(2 / 3)),
        ("logic", pytest.approx(0.25), pytest.approx(1 / 3)),
    ]


def test_a_function_that_cannot_fail():
    result = exact.evaluate(model(channel(mode(0))))
    assert (result.pfd_avg, result.sil, result.risk_reduction_factor, result.subsystems[0].share) == (0, 4, None, 0)


def test_overlapping_outages_count_once():
    outages = [[100, 300], [200, 400], [400, 500], [600, 600], [900, 5000]]
    bypassed = model({"tests": {"proof": {"times": []}}, "modes": [mode(0)], "outages": outages}, mission=1000)
    assert exact.pfd_avg(bypassed) == pytest.approx(0.5)
    assert exact.unavailability(bypassed, [99, 100, 499, 500, 600, 1000]).tolist() == [0, 1, 1, 0, 0, 1]


def test_the_curve_shows_both_sides_of_each_jump():
    times, values = exact.curve(model(channel(mode(1e-6)), mission=5 * YEAR), points=5, until=2 * YEAR)
    assert (times / YEAR).tolist() == [0, 0.5, 1, 1, 1.5, 2]
    assert values == pytest.approx(-np.expm1(-1e-6 * YEAR * np.array([0, 0.5, 1, 0, 0.5, 1])))


@pytest.mark.parametrize("time", [-1, YEAR + 1, math.nan])
def test_times_outside_the_mission_are_refused(time):
    with pytest.raises(ValueError, match="mission"):
        exact.unavailability(model(channel(mode())), [time])


@pytest.mark.parametrize("scales", [{}, {"a": [1], "b": [1, 2]}, {"a": [-1]}, {"a": [math.nan]}, {"a": [[1]]}])
def test_impossible_scales_are_refused(scales):
    with pytest.raises(ValueError, match="scales"):
        exact.pfd_avg_scaled(model(channel(mode(group="a"))), scales)


def test_modes_pair_by_name_and_a_lone_mode_keeps_its_hazard():
    first = channel(mode(1e-6, name="valve"), mode(3e-6, name="solenoid"))
    second = channel(mode(5e-6, name="pilot"), mode(4e-6, name="valve"))
    down = [-math.expm1(-rate * 1000) for rate in (0.9e-6 + 3e-6, 5e-6 + 3.6e-6, 0.1 * 2e-6)]
    expected = 1 - (1 - down[0] * down[1]) * (1 - down[2])
    assert exact.unavailability(model([first, second], "1oo2", beta=0.1), 1000) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rate", [1e-9, 1e-4, 10])
@pytest.mark.parametrize("revealed_by", [["proof"], []])
def test_pfh_of_one_channel_is_its_undetected_rate_however_long_it_lies_failed(rate, revealed_by):
    valve = channel(mode(rate, revealed_by), detected={"rate": 1e-3, "restore_time": 8}, outages=[[10, 5000]])
    assert exact.pfh(model(valve, mission=20 * YEAR)) == pytest.approx(rate, rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", [0.05, 0.5, 3, 50])
def test_pfh_of_a_weibull_mode_is_its_failures_over_its_working_time(shape):
    rate = 1.2 / YEAR
    hazard = 1.2**shape
    working = gamma(1 + 1 / shape) * gammainc(1 / shape, hazard) / rate
    found = exact.pfh(model(channel(mode(rate, shape=shape))))
    assert found == pytest.approx(-math.expm1(-hazard) / working, rel=1e-8, abs=0)


@pytest.mark.parametrize("scale", [1e-6, 1e-4, 1])
def test_pfh_of_different_channels_with_common_cause(scale):
    a, b, c = 0.9 * scale * np.array([1, 2, 4])

    def working(t):
        pairs = math.exp(-(a + b) * t) + math.exp(-(a + c) * t) + math.exp(-(b + c) * t)
        return (pairs - 2 * math.exp(-(a + b + c) * t)) * math.exp(-0.2 * scale * t)

    # Within one test interval nothing is repaired, so the function fails at most once.
    expected = (1 - working(YEAR)) / quad(working, 0, min(YEAR, 20 / scale), epsabs=0, epsrel=1e-12)[0]
    channels = [channel(mode(scale * k)) for k in (1, 2, 4)]
    assert exact.pfh(model(channels, "2oo3", beta=0.1)) == pytest.approx(expected, rel=1e-8, abs=0)


def test_pfh_agrees_with_iec_61508_to_first_order():
    for cell in iec_cells():
        if cell.measure == "pfh":
            # The annex averages the two betas into t_CE, which is right only where they are equal.
            subsystem = cell.model["subsystems"][0]
            tabled = parse_model(cell.model | {"subsystems": [subsystem | {"beta_detected": subsystem["beta"]}]})
            # The annex drops terms of relative order λτ.
            exposure = tabled.subsystems[0].all_channels[0].modes[0].rate * YEAR
            assert exact.pfh(tabled) == pytest.approx(iec61508(tabled).pfh, rel=exposure + 1e-3, abs=0)


def test_pfh_refuses_a_chain():
    with pytest.raises(ModelError, match=r"channel\.markov"):
        exact.pfh(model({"markov": chain(("up", "failed", 1e-6))}))
