"""The exact method against closed forms and general-purpose integration, where quadrature is hard."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gamma, gammainc
from scipy.stats import binom

from sis_reliability import exact
from sis_reliability.model import ModelError
from tests.reliability.engine_builders import YEAR, chain, channel, mode, model

pytestmark = pytest.mark.filterwarnings("error")


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("shape", [0.05, 0.3, 0.5, 1, 1.01, 1.5, 2.7, 8, 50])
@pytest.mark.parametrize("hazard", [0.05, 1, 40, 1e5])
def test_an_untested_weibull_mode_gives_the_incomplete_gamma_function(shape, hazard):
    rate = min(hazard ** (1 / shape) / YEAR, 1e6)
    hazard = (rate * YEAR) ** shape
    working = gamma(1 + 1 / shape) * gammainc(1 / shape, hazard) / (rate * YEAR)
    assert exact.pfd_avg(model(channel(mode(rate, [], shape=shape)))) == close(1 - working)


@pytest.mark.parametrize(("shape", "n"), [(0.5, 2), (1, 8), (3.3, 3), (20, 1)])
def test_tiny_probabilities_keep_their_digits(shape, n):
    rate = 1e-14 ** (1 / shape) / YEAR
    found = exact.pfd_avg(model(channel(mode(rate, shape=shape)), f"1oo{n}"))
    assert found == close(1e-14**n / (n * shape + 1))


@pytest.mark.parametrize("rate", [1e-3, 0.1, 10, 1e3])
def test_the_short_time_that_a_fast_mode_works_is_not_missed(rate):
    working = -math.expm1(-rate * YEAR) / (rate * YEAR)
    assert 1 - exact.pfd_avg(model(channel(mode(rate)), mission=3 * YEAR)) == close(working, 1e-4)


@pytest.mark.parametrize(("m", "n"), [(m, n) for n in range(1, 9) for m in range(1, n + 1)])
def test_every_voting_follows_the_binomial_distribution(m, n):
    expected = quad(lambda s: binom.sf(n - m, n, -math.expm1(-0.3 * s)), 0, 1, epsabs=0, epsrel=1e-12)[0]
    assert exact.pfd_avg(model(channel(mode(0.3 / YEAR)), f"{m}oo{n}", 2 * YEAR)) == close(expected)


@pytest.mark.parametrize("repair_rate", [1e-4, 1 / 8, 60, 1e6])
def test_a_stiff_repairable_chain(repair_rate):
    rate, mission = 2e-6, 20 * YEAR
    total = rate + repair_rate
    expected = rate / total * (1 + math.expm1(-total * mission) / (total * mission))
    markov = chain(("up", "failed", rate), ("failed", "up", repair_rate))
    assert exact.pfd_avg(model({"markov": markov}, mission=mission)) == close(expected)


def test_a_brief_visit_to_a_failed_state_is_not_lost_between_nodes():
    result = exact.evaluate(model({"markov": chain(("start", "failed", 2.0), ("failed", "safe", 1.0))}))
    assert result.pfd_avg == close(1 / YEAR)
    assert (result.peak, result.peak_time) == (close(0.5), close(math.log(2), 1e-5))
    # 2 (x - x²) = 0.1 with x = exp(-t)
    assert result.sil_shares[0] == close(math.log((1 + 0.8**0.5) / (1 - 0.8**0.5)) / YEAR, 1e-6)


@pytest.mark.parametrize(("stages", "jumps"), [(3, 1e-6), (12, 0.01), (12, 20), (30, 200)])
def test_a_long_chain_gives_the_erlang_distribution(stages, jumps):
    names = [*map(str, range(stages)), "failed"]
    markov = chain(*((names[k], names[k + 1], jumps / YEAR) for k in range(stages)))
    expected = gammainc(stages, jumps) - stages / jumps * gammainc(stages + 1, jumps)
    assert exact.pfd_avg(model({"markov": markov})) == close(expected)


@pytest.mark.parametrize("rate", [1e-6, 1e-2])
def test_a_two_state_chain_equals_a_mode(rate):
    wear = {"model": "multiplicative", "factor": 0.2, "test": "proof", "prior_tests": 2}
    markov = chain(("up", "failed", rate, True), repairs={"proof": {"failed": "up"}})
    as_chain = model(channel(markov=markov, wear=wear), "2oo3", 9.5 * YEAR)
    assert exact.pfd_avg(as_chain) == close(exact.pfd_avg(model(channel(mode(rate), wear=wear), "2oo3", 9.5 * YEAR)))


@pytest.mark.parametrize("rate", [1e-7, 1e-2])
def test_demands_that_wear_every_path_alike_raise_the_rate_in_steps(rate):
    markov = chain(("up", "failed", rate, True), demands={"count": 3, "wear": {"up": 2}})
    at_end = exact.unavailability(model({"markov": markov}), YEAR)
    assert at_end == close(-math.expm1(-rate * YEAR / 4 * (1 + 2 + 4 + 8)))


def test_a_demand_comes_before_a_test_at_the_same_time_even_if_floats_disagree():
    demands = {"times": [0.3], "jumps": {"up": {"failed": 1}}}
    markov = chain(("up", "failed", 0), repairs={"proof": {"failed": "up"}}, demands=demands)
    assert exact.pfd_avg(model(channel(markov=markov, interval=0.1), mission=1)) == 0


def test_a_repair_longer_than_the_test_interval_is_not_restarted():
    # It fails at once, is found at 100 h and works again, for no time to speak of, at 350 h.
    found = exact.unavailability(model(channel(mode(1e-3, repair_time=250), interval=100), mission=400), [349, 350])
    assert found[0] - found[1] == pytest.approx(-math.expm1(-0.1), abs=1e-3)


def test_sixty_years_of_monthly_tests_on_eight_channels():
    channels = [channel(*[mode(2e-6, share=0.25)] * 4, interval=730, first=730 * (k + 1) / 8) for k in range(8)]
    # In steady state the channels were last tested 0, 1, ... 7 eighths of an interval, plus t, ago.
    steady = quad(lambda t: -math.expm1(-2e-6 * sum(t + 730 * k / 8 for k in range(8))), 0, 730 / 8)[0] / (730 / 8)
    intervals = exact.evaluate(model(channels, "8oo8", 60 * YEAR)).intervals
    assert len(intervals) == 8 * 720
    assert np.array([interval.pfd_avg for interval in intervals[8:]]) == close(steady)


def test_poisson_demands_are_refused_by_name():
    markov = chain(("up", "failed", 1e-6), demands={"rate": 1e-4})
    with pytest.raises(ModelError, match="monte-carlo") as refusal:
        exact.pfd_avg(model({"markov": markov}))
    assert refusal.value.field == "subsystems[0].channel.markov.demands.rate"


def test_too_many_wear_histories_are_refused_before_any_work():
    demands = {"count": 1000, "wear": {"a": 1.01, "b": 1.02, "c": 1.03}}
    markov = chain(("a", "b", 1e-6, True), ("b", "c", 1e-6, True), ("c", "failed", 1e-6, True), demands=demands)
    with pytest.raises(ModelError, match=r"markov\.demands: 1000 demands"):
        exact.pfd_avg(model({"markov": markov}))


def test_thousands_of_wear_histories():
    # Every state fails at the same low rate, so U is the mean hazard to 1e-10, and mean wear follows a linear map.
    wear = {"a": 1.01, "b": 1.05, "c": 1.11}
    jumps = {state: dict.fromkeys(wear, 1 / 3) for state in wear}
    demands = {"count": 30, "jumps": jumps, "wear": wear}
    markov = chain(*((state, "failed", 1e-15, True) for state in wear), demands=demands)
    step = np.full((3, 3), 1 / 3) + np.diag([(factor - 1) / 3 for factor in wear.values()])
    mean_wear = [np.linalg.matrix_power(step, done)[0].sum() for done in range(31)]
    assert exact.unavailability(model({"markov": markov}), YEAR) == close(1e-15 * YEAR * np.mean(mean_wear))
