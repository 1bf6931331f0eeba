import json
import math

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.linalg import expm

from sis_reliability import exact
from sis_reliability.fitting import FOUR_STATE_PARAMETERS, FitError, History, fit_four_state
from sis_reliability.fitting.filtering import Filter
from sis_reliability.fitting.histories import gather_histories
from sis_reliability.model import parse_model
from tests.reliability.fitting_fleets import NO_DEMAND_EFFECTS, STATES, TRUE, four_state_fleet

HISTORIES = [
    History([(4000, "pass"), (9000, "fail"), (12000, "pass"), (20000, "fail")], [0, 5000, 9000], count=2),
    History([(3000, "good"), (8000, "ok"), (15000, "poor")], [100, 200, 14000, 16000]),
    History([(9000, "fail"), (11000, "fail")], [10000]),
    History([(30000, "pass")], count=0.5),
]


@pytest.fixture(scope="module")
def sudden_rates():
    """The estimates from 0, 1, 2 ... failures in 10,000 hours."""
    fleets = [[History([(1, "fail")], count=n), History([(1, "pass")], count=1e4 - n)] for n in range(19)]
    fixed = NO_DEMAND_EFFECTS | {"ageing_rate": 0}
    return [fit_four_state(fleet, "good", fixed).estimates["sudden_rate"] for fleet in fleets]


def holding_all_but(*free, values=TRUE):
    return {name: value for name, value in values.items() if name not in free}


def path_probability(events, state, now, ageing, values, repaired_to):
    """Every hidden path, one by one, with scipy's matrix exponential."""
    if not events:
        return 1.0
    (time, kind), *later = events
    rates = np.diag([ageing] * 3, 1)
    rates[:3, 3] += values["sudden_rate"]
    total = 0.0
    for reached, chance in enumerate(expm((rates - np.diag(rates.sum(axis=1))) * (time - now))[state]):
        if kind == "demand":
            ways = [(to, values[f"jump_{STATES[reached]}_{STATES[to]}"], 1) for to in range(reached + 1, 4)]
            ways.append((reached, 1 - sum(way[1] for way in ways), values.get(f"wear_{STATES[reached]}", 1)))
        else:
            seen = kind in (("fail",) if reached == 3 else ("pass", STATES[reached]))
            ways = [(STATES.index(repaired_to) if reached == 3 else reached, seen, values["test_wear"])]
        for to, share, wear in ways:
            if reached >= state and share:
                total += chance * share * path_probability(later, to, time, ageing * wear, values, repaired_to)
    return total


def log_likelihood(histories, values, repaired_to):
    total = 0.0
    for history in histories:
        events = sorted([(time, "demand") for time in history.demands] + list(history.tests), key=lambda e: e[0])
        total += history.count * math.log(path_probability(events, 0, 0, values["ageing_rate"], values, repaired_to))
    return total


@pytest.mark.parametrize("repaired_to", ["good", "poor"])
@pytest.mark.parametrize("change", [{}, {"wear_ok": 1.0}, {"wear_good": 1.0, "wear_ok": 1.0, "wear_poor": 1.0}])
def test_the_likelihood_is_the_sum_over_hidden_paths(repaired_to, change):
    fit = fit_four_state(HISTORIES, repaired_to, TRUE | change)
    assert fit.log_likelihood == pytest.approx(log_likelihood(HISTORIES, TRUE | change, repaired_to), rel=1e-10)


def test_the_gradient_is_that_of_the_likelihood():
    values = np.array(list(TRUE.values()))
    for cohort in gather_histories(four_state_fleet(0, TRUE, 30, demands=3) + HISTORIES):
        evaluate = Filter(cohort, [0, 1, 2], 2).evaluate
        differences = [(evaluate(values + h)[0] - evaluate(values - h)[0]) / 2e-6 for h in np.diag(values * 1e-6)]
        assert evaluate(values)[1] * values == pytest.approx(differences, abs=1e-6)


def test_sudden_failures_alone_give_the_binomial_estimate_and_interval():
    histories = [History([(1000, "fail")], count=7), History([(1000, "pass")], count=93)]
    rate = fit_four_state(histories, "good", NO_DEMAND_EFFECTS | {"ageing_rate": 0}).estimates["sudden_rate"]
    assert rate.value == pytest.approx(-math.log(0.93) / 1000, rel=1e-4)
    for end in (rate.lower, rate.upper):
        fall = stats.binom.logpmf(7, 100, 0.07) - stats.binom.logpmf(7, 100, -math.expm1(-1000 * end))
        assert fall == pytest.approx(stats.chi2.ppf(0.95, 1) / 2 * (1 + 1 / 14), abs=0.01)


@pytest.mark.parametrize("expected", [2.5, 4.5, 6.2, 9])
def test_few_findings_hold_a_rate_at_least_as_often_as_is_said(expected, sudden_rates):
    held = [rate.lower <= expected / 1e4 <= rate.upper for rate in sudden_rates]
    assert 0.945 < stats.poisson.pmf(range(len(held)), expected) @ held < 0.99


def test_late_entry_conditions_on_having_worked_until_then():
    late = History([(3000, "pass"), (12000, "pass"), (20000, "fail")], [1000, 15000], count=3, entry=9000)
    # Entering is like passing a test, if tests do not wear.
    values = TRUE | {"test_wear": 1.0}
    whole = History([(9000, "pass"), *late.tests], late.demands, 3)
    before = History([(3000, "pass"), (9000, "pass")], [1000], 3)
    fit = fit_four_state([late, *HISTORIES], "good", values)
    expected = log_likelihood([whole, *HISTORIES], values, "good") - log_likelihood([before], values, "good")
    assert (fit.log_likelihood, fit.units, fit.failures) == pytest.approx((expected, 7.5, 9))


def test_time_before_entry_is_no_time_without_failure():
    histories = [History([(16, "fail")], count=7, entry=15), History([(16, "pass")], count=93, entry=15)]
    fixed = NO_DEMAND_EFFECTS | {"ageing_rate": 0}
    rate = fit_four_state(histories, "good", fixed).estimates["sudden_rate"]
    from_new = [History([(1, "fail")], count=7), History([(1, "pass")], count=93)]
    assert rate.value == pytest.approx(-math.log(0.93), rel=1e-4)
    assert rate.interval == pytest.approx(fit_four_state(from_new, "good", fixed).estimates["sudden_rate"].interval)


def test_an_interval_ends_where_the_profile_over_the_other_parameter_has_fallen():
    histories = four_state_fleet(3, TRUE, 150, tests=4, demands=0, interval=9000.0)
    fit = fit_four_state(histories, "poor", holding_all_but("ageing_rate", "sudden_rate"))
    for end in (fit.estimates["ageing_rate"].lower, fit.estimates["ageing_rate"].upper):

        def loss(sudden, ageing=end):
            values = TRUE | {"ageing_rate": ageing, "sudden_rate": sudden * 1e-6}
            return -fit_four_state(histories, "poor", values).log_likelihood

        lowest = optimize.minimize_scalar(loss, bounds=(0, 50), options={"xatol": 1e-2}).fun
        drop = stats.chi2.ppf(0.95, 1) / 2 * (1 + 1 / fit.failures)
        assert fit.log_likelihood + lowest == pytest.approx(drop, abs=0.01)


@pytest.mark.parametrize(
    ("free", "repaired_to", "graded"),
    [
        (("ageing_rate", "sudden_rate", "jump_good_failed"), "poor", False),
        (("ageing_rate", "wear_good", "test_wear"), "good", True),
    ],
)
def test_simulated_fleets_are_recovered_within_their_intervals(free, repaired_to, graded):
    covered = []
    for seed in range(3):
        fleet = four_state_fleet(seed, TRUE, 500, tests=5, demands=1, repaired_to=repaired_to, graded=graded)
        estimates = fit_four_state(fleet, repaired_to, holding_all_but(*free)).estimates
        covered += [estimates[name].lower <= TRUE[name] <= estimates[name].upper for name in free]
        assert estimates["ageing_rate"].upper < 2 * estimates["ageing_rate"].lower
    assert sum(covered) >= stats.binom.ppf(0.001, len(covered), 0.95)


def test_without_demands_their_parameters_have_no_number():
    fit = fit_four_state(four_state_fleet(0, TRUE, 100, demands=0), "poor", {"test_wear": 1.02})
    entries = json.loads(json.dumps(fit.as_dict(), allow_nan=False))["four_state"]
    assert entries["ageing_rate"] > 0
    assert entries["test_wear"] == 1.02
    assert entries["jump_ok_poor"] is entries["wear_good"] is None
    assert "No demand" in entries["wear_good_reason"]
    with pytest.raises(FitError, match="jump_good_ok"):
        fit.as_channel({"interval": 4380}, {"count": 2})


@pytest.mark.parametrize("other", ["ageing_rate", "jump_good_failed"])
def test_parameters_that_can_stand_in_for_each_other_have_no_number(other):
    histories = [History([(1000, "fail")], [500], count=2000), History([(1000, "pass")], [500], count=8000)]
    fixed = holding_all_but(other, values=NO_DEMAND_EFFECTS | {"ageing_rate": 0})
    estimates = fit_four_state(histories, "good", fixed).estimates
    assert estimates["sudden_rate"].value is estimates[other].value is None
    assert "equally well" in estimates[other].reason
    assert estimates["sudden_rate"].upper == pytest.approx(-math.log(1 - 0.2079) / 1000, rel=1e-3)


def test_no_failure_gives_only_upper_limits():
    estimates = fit_four_state([History([(1000, "pass")], count=50)], "good", NO_DEMAND_EFFECTS).estimates
    assert estimates["sudden_rate"].value is estimates["ageing_rate"].value is None
    assert estimates["sudden_rate"].upper == pytest.approx(-math.log(0.025) / 50_000, rel=0.01)


def test_only_failures_give_no_upper_limit():
    estimates = fit_four_state([History([(1000, "fail")], count=5)], "good", NO_DEMAND_EFFECTS).estimates
    assert [(each.value, each.upper) for each in estimates.values()] == [(None, None)] * 2


def test_the_fit_does_not_depend_on_the_time_unit():
    fixed = NO_DEMAND_EFFECTS | {"test_wear": 1.02}
    in_hours = four_state_fleet(1, TRUE, 200, demands=0)
    in_years = [History([(time / 8760, outcome) for time, outcome in history.tests]) for history in in_hours]
    hourly, yearly = (fit_four_state(each, "poor", fixed).estimates["ageing_rate"] for each in (in_hours, in_years))
    assert [yearly.value, yearly.upper] == pytest.approx([8760 * hourly.value, 8760 * hourly.upper], rel=1e-3)


def test_a_fit_becomes_a_channel_of_the_model_file():
    # Srivastav's system 1 with three demands, whose PFDavg is 4.08788408e-4.
    values = [4e-8, 4e-9, 0.06, 0.03, 0.01, 0.06, 0.04, 0.1, 1.03, 1.05, 1.07, 1.01]
    fit = fit_four_state(HISTORIES, "poor", dict(zip(FOUR_STATE_PARAMETERS, values, strict=True)))
    subsystem = {"voting": "1oo1", "channel": fit.as_channel({"interval": 720}, {"count": 3})}
    model = parse_model({"mission_time": 43800, "subsystems": [subsystem]})
    assert exact.pfd_avg(model) == pytest.approx(4.08788408e-4, rel=1e-6)


def test_progress_rises_to_one_and_can_cancel():
    shares = []
    fit_four_state(HISTORIES, "poor", holding_all_but("ageing_rate", "sudden_rate"), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def cancel(share):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        fit_four_state(HISTORIES, "poor", progress=cancel)


@pytest.mark.parametrize(
    ("histories", "repaired_to", "fixed", "message"),
    [
        ([], "good", {}, "no test"),
        ([History([(5, "broken")])], "good", {}, "record 1: tests: unknown outcome"),
        ([History([(5, "pass"), (5, "fail")])], "good", {}, "same time"),
        ([History([(5, "pass")], [-1])], "good", {}, "demands"),
        ([History([(5, "fail"), (9, "pass")], entry=6)], "good", {}, "record 1: entry"),
        ([History([(5, "pass")], entry=5)], "good", {}, "record 1: entry"),
        (HISTORIES, "failed", {}, "repaired_to"),
        (HISTORIES, "good", {"lambda": 1}, "unknown parameter"),
        (HISTORIES, "good", {"wear_ok": 0.5}, "wear_ok"),
        (HISTORIES, "good", {"jump_ok_poor": 0.6, "jump_ok_failed": 0.6}, "more than 1"),
        ([History([(5, "poor"), (9, "good")])], "good", {}, "impossible"),
        ([History([(5, "fail")])], "good", {"ageing_rate": 0, "sudden_rate": 0}, "impossible"),
        ([History([(500, "pass")], range(200))], "good", {}, "limit"),
    ],
)
def test_impossible_requests_are_refused(histories, repaired_to, fixed, message):
    with pytest.raises(FitError, match=message):
        fit_four_state(histories, repaired_to, fixed)
