import math
from itertools import combinations

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq

from sis_reliability import exploring
from sis_reliability.exploring.placement import places_of_test, with_times
from sis_reliability.exploring.sweeps import pfd_of_each
from sis_reliability.model import parse_model
from sis_reliability.validation import reference_cases
from tests.studies.study_models import CHANNEL, periodic_pfd, pfd, reference, valve

RATE, DELAY = f"{CHANNEL}.modes[0].rate", f"{CHANNEL}.modes[0].repair_time"
INTERVAL = f"{CHANNEL}.tests.proof.interval"


def tolerable(data, key, *arguments):
    return exploring.tolerable_range(data, exploring.parameters_of(data)[key], *arguments)


def best_interval(data, low, high):
    return exploring.best_value(data, exploring.parameters_of(data)[INTERVAL], low, high)


def worn_pfd(rate, interval, mission, multiplier):
    """Each test starts afresh at a higher rate."""
    spans = np.diff([*np.arange(0, mission, interval), mission])
    return sum(span * periodic_pfd(rate * multiplier(n), span) for n, span in enumerate(spans) if span > 1e-9) / mission


def test_a_parameter_at_its_own_value_changes_nothing():
    for case in reference_cases()[::13] + reference_cases()[-4:]:
        for parameter in exploring.parameters_of(case.model).values():
            if parameter.value is not None:
                [same] = exploring.swept(case.model, parameter, [parameter.value])
                assert same == pytest.approx(case.pfd_avg["exact"], rel=1e-7, abs=0), (case.name, parameter.key)


def test_coverage_keeps_the_whole_rate_and_staggered_tests_stay_staggered():
    data = reference("Vale, 1oo1, coverage 0.7, shape 1, no wear").model
    found = exploring.parameters_of(data)
    assert exploring.swept(data, found[f"{CHANNEL}.modes[0].share"], [0, 1]) == pytest.approx(
        [periodic_pfd(5.5e-6, 8760), periodic_pfd(5.5e-6, 730)]
    )
    assert [mode["rate"] for mode in found[RATE].applied(data, 1e-7)["subsystems"][0]["channel"]["modes"]] == [1e-7] * 2
    data = reference("Whole loop, staggered valves").model
    changed = exploring.parameters_of(data)["all.tests.proof"].applied(data, 1000)
    assert [channel["tests"]["proof"] for channel in changed["subsystems"][2]["channels"]] == [
        {"interval": 1000},
        {"interval": 1000, "first": 500},
    ]


def test_a_heat_map_row_matches_the_closed_form_and_leaves_gaps_for_impossible_models():
    found = exploring.parameters_of(valve())
    row = exploring.heat_map_row(valve(), found[INTERVAL], [0.001, 730, 8760], found[RATE], 3e-6)
    assert row == [None, pytest.approx(periodic_pfd(3e-6, 730)), pytest.approx(periodic_pfd(3e-6, 8760))]


def test_highest_rate():
    found = tolerable(valve(), RATE, 1e-2, 0, 1)
    expected = brentq(lambda rate: periodic_pfd(rate, 8760) - 1e-2, 1e-8, 1e-4, xtol=1e-20)
    assert (found.outcome, found.spans) == ("up-to", [(0, pytest.approx(expected, rel=1e-7))])


@pytest.mark.parametrize(("delay", "printed"), [(0, 9.7e-6), (1460, 8.3e-6)])
def test_highest_rate_agrees_with_what_dan_and_liu_read_from_their_figure_6(delay, printed):
    data = reference("Dan and Liu table 2, 1oo1, 8760 h").model
    data = exploring.parameters_of(data)["all.repair_time"].applied(data, delay)
    assert tolerable(data, RATE, 1e-2, 0, 1e-2).spans == [(0, pytest.approx(printed, abs=0.1e-6))]


def test_longest_repair_delay():
    rate, span = 1e-6, 8760

    def with_delay(delay):
        """One test, in the middle of the mission."""
        failed = -math.expm1(-rate * span)
        waiting = quad(lambda t: failed + (1 - failed) * -math.expm1(-rate * t), 0, delay)[0]
        after = quad(lambda t: 1 - math.exp(-rate * t) * (1 - failed + failed * math.exp(rate * delay)), delay, span)[0]
        return (span * periodic_pfd(rate, span) + waiting + after) / (2 * span)

    data = valve(rate, span, 2 * span)
    found = tolerable(data, DELAY, with_delay(500), 0, 2 * span)
    assert (found.outcome, found.spans[0][1]) == ("up-to", pytest.approx(500, rel=1e-5))
    assert tolerable(data, DELAY, 0.1, 0, 2 * span).outcome == "always"
    assert tolerable(data, DELAY, 1e-3, 0, 2 * span).outcome == "never"


def test_a_target_met_only_in_a_window_or_only_at_high_values():
    data = valve(wear={"model": "multiplicative", "factor": 0.1})
    best = best_interval(data, 500, 87600)
    for margin in (1.5, 1.00001):
        found = tolerable(data, INTERVAL, best.pfd_avg * margin, 500, 87600)
        assert found.outcome == "within"
        for edge in (found.spans[0][0], found.spans[-1][1]):
            assert worn_pfd(1e-6, edge, 87600, lambda n: 1.1**n) == pytest.approx(best.pfd_avg * margin, rel=1e-6)
    covered = reference("Vale, 1oo1, coverage 0.7, shape 1, no wear")
    found = tolerable(covered.model, f"{CHANNEL}.modes[0].share", covered.pfd_avg["exact"], 0, 1)
    assert (found.outcome, found.spans) == ("from", [(pytest.approx(0.7), 1)])


@pytest.mark.parametrize("factor", [0.01, 0.05, 0.3, 1.0])
def test_best_interval_with_wear_is_no_worse_than_brute_force(factor):
    found = best_interval(valve(wear={"model": "multiplicative", "factor": factor}), 168, 87600)
    tried = np.geomspace(found.value / 1.5, min(found.value * 1.5, 87600), 600)
    brute = min(worn_pfd(1e-6, interval, 87600, lambda n: (1 + factor) ** n) for interval in tried)
    assert found.outcome == "inside"
    assert brute * (1 - 1e-3) < found.pfd_avg <= brute * (1 + 1e-7)


def test_an_optimum_at_a_bound_or_none_at_all_is_named():
    assert best_interval(valve(), 730, 17520).outcome == "at-low"
    assert (
        best_interval(valve(wear={"model": "additive", "factor": 1}, revealed_by=[]), 730, 87600).outcome == "at-high"
    )
    assert best_interval(valve(revealed_by=[]), 730, 17520).outcome == "flat"


def test_placement_is_even_at_a_constant_rate_and_later_with_ageing():
    even = exploring.best_placement(valve(1e-8), "proof", 3)
    assert even.times == pytest.approx([21900, 43800, 65700], rel=1e-3)
    # One test at x saves H(x) · (T - x), which is largest at x = T · k / (k + 1).
    ageing = exploring.best_placement(valve(1e-7, shape=3), "proof", 1)
    assert ageing.times == pytest.approx([87600 * 3 / 4], rel=1e-3)
    assert ageing.pfd_avg == pytest.approx(pfd(ageing.model))
    assert ageing.pfd_avg < ageing.even_pfd_avg


@pytest.mark.parametrize("name", ["Dan and Liu strategy 4, 1oo2", "Wu tables 7-8, 1oo2, repair 168 h, partial 2920"])
def test_placement_is_no_worse_than_brute_force(name):
    data = reference(name).model
    places, stops = places_of_test(data, "proof"), np.linspace(0, data["mission_time"], 19).tolist()
    brute = min(pfd_of_each(with_times(data, places, times) for times in combinations(stops, 3)))
    assert exploring.best_placement(data, "proof", 3).pfd_avg <= brute * (1 + 1e-7)


def test_tests_that_do_no_good_are_left_out():
    found = exploring.best_placement(valve(wear={"model": "additive", "factor": 1}, revealed_by=[]), "proof", 2)
    assert (found.times, found.pfd_avg) == ([], pytest.approx(periodic_pfd(1e-6, 87600)))


def test_when_an_ageing_valve_leaves_its_band():
    rate, span, limit = 4e-6, 8760, 1e-2

    def down(time):
        return -math.expm1(-(rate**2) * (time**2 - (time // span * span) ** 2))

    averages = [quad(down, n * span, (n + 1) * span)[0] / span for n in range(30)]
    found = exploring.band_exit(valve(rate, shape=2), limit, 30 * span)
    assert found.interval.start == span * next(n for n, average in enumerate(averages) if average > limit)
    assert found.instant == pytest.approx(math.sqrt((4 * span) ** 2 - math.log1p(-limit) / rate**2))
    whole = int(found.mission // span)
    assert span * sum(averages[:whole]) + quad(down, whole * span, found.mission)[0] == pytest.approx(
        limit * found.mission
    )
    assert all(np.mean(averages[:n]) < limit for n in range(1, whole + 1))
    never = exploring.band_exit(valve(), limit, 30 * span)
    assert (never.interval, never.instant, never.mission) == (None, None, None)


def test_state_probabilities_follow_the_matrix_exponential_and_add_up():
    model = parse_model(reference("Srivastav figures 6-7, system 1, repair to poor").model)
    channel = model.subsystems[0].channel
    curves = exploring.state_curves(channel, model.mission_time)
    assert sum(values for _, values in curves.values()) == pytest.approx(1)
    rates = np.zeros((4, 4))
    for move in channel.markov.transitions:
        rates[list(curves).index(move.source), list(curves).index(move.target)] += move.rate
    expected = expm((rates - np.diag(rates.sum(axis=1))) * curves["good"][0][20])[0]
    assert [values[20] for _, values in curves.values()] == pytest.approx(expected)
