import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from sis_reliability.fitting import FitError, Observation, fit_lifetimes, judge_constant_rate
from tests.reliability.fitting_fleets import inspected_fleet, repaired_fleet, watched_fleet

# 167 turbine parts inspected eight times: `cracks` in R's survival package.
DAYS = [186, 606, 902, 1077, 1209, 1377, 1592, 1932]
CRACKED = [5, 16, 12, 18, 18, 2, 6, 17]
MIXED = [(0, 3, 2), (4, 4, 1), (2, 7, 0.5, 1), (5, 8, 3, 2), (9, 9, 2, 6), (6, None, 4), (12, None, 5, 3)]
CHI2_95 = 3.841458820694124


def cracks(unit=1.0):
    found = [Observation(a * unit, b * unit, n) for a, b, n in zip([0, *DAYS], DAYS, CRACKED, strict=False)]
    return [*found, Observation(DAYS[-1] * unit, None, 167 - sum(CRACKED))]


def log_likelihood(records, shape, scale):
    """Straight from scipy's distribution."""
    total = 0.0
    for last_ok, found, count, entry in (Observation(*record) for record in records):
        alive, dead, entered = stats.weibull_min.sf([last_ok, found or np.inf, entry], shape, scale=scale)
        chance = stats.weibull_min.pdf(found, shape, scale=scale) if found == last_ok else alive - dead
        total += count * math.log(chance / entered)
    return total


def highest(function, low, high):
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-8}).fun


@pytest.mark.parametrize("unit", [1, 24, 1 / 365.25, 86400e3, 1e-12])
def test_cracks_in_any_time_unit(unit):
    weibull = fit_lifetimes(cracks(unit)).as_dict()["weibull"]
    assert weibull["shape"] == pytest.approx(1.484767530968167, rel=1e-6)
    assert weibull["scale"] / unit == pytest.approx(2182.004113003315, rel=1e-6)


def test_every_kind_of_record_agrees_with_a_direct_maximisation():
    fit = fit_lifetimes(MIXED)
    options = {"xatol": 1e-8, "fatol": 1e-12}
    best = optimize.minimize(lambda x: -log_likelihood(MIXED, *x), [1, 10], method="Nelder-Mead", options=options)
    assert [fit.weibull.shape.value, fit.weibull.scale.value] == pytest.approx(best.x, rel=1e-5)
    assert fit.weibull.log_likelihood == pytest.approx(-best.fun)
    constant = highest(lambda scale: log_likelihood(MIXED, 1, scale), 1, 100)
    assert fit.exponential.log_likelihood == pytest.approx(constant)
    assert fit.constant_rate_test.statistic == pytest.approx(2 * (-best.fun - constant), abs=1e-7)


def test_with_many_failures_intervals_end_where_the_profile_has_fallen_by_half_the_chi_square():
    records = [Observation(*record)._replace(count=1e6 * record[2]) for record in MIXED]
    fit = fit_lifetimes(records)
    shape, scale, rate = fit.weibull.shape, fit.weibull.scale, fit.exponential.rate
    ends = [highest(lambda x, k=k: log_likelihood(records, k, x), 4, 200) for k in (shape.lower, shape.upper)]
    ends += [highest(lambda x, s=s: log_likelihood(records, x, s), 0.1, 3) for s in (scale.lower, scale.upper)]
    assert ends == pytest.approx([fit.weibull.log_likelihood - CHI2_95 / 2] * 4, abs=1e-3, rel=0)
    ends = [log_likelihood(records, 1, 1 / end) for end in (rate.lower, rate.upper)]
    assert ends == pytest.approx([fit.exponential.log_likelihood - CHI2_95 / 2] * 2, abs=1e-3, rel=0)


@pytest.mark.parametrize("failures", [1, 2, 5, 20])
def test_few_failures_among_many_units_give_the_mid_p_limits_of_a_poisson_count(failures):
    rate = fit_lifetimes([Observation(0, 1, failures), Observation(1, None, 1e6)]).exponential.rate
    lower, upper = stats.poisson(1e6 * rate.lower), stats.poisson(1e6 * rate.upper)
    # Uncorrected, the upper tail is from 0.039 for one failure to 0.028 for twenty.
    assert upper.cdf(failures) - upper.pmf(failures) / 2 == pytest.approx(0.025, abs=0.004 / math.sqrt(failures))
    assert 0.02 < lower.sf(failures) + lower.pmf(failures) / 2 < 0.05


def test_the_shape_of_five_units_is_held_as_often_as_is_said():
    # For units that all fail, estimate over true shape has one distribution. Each end must cut off 2.5 % of it.
    logs = np.log(np.random.default_rng(0).exponential(size=(20_000, 5)))
    shapes = np.ones((len(logs), 1))
    for _ in range(60):
        weights = special.softmax(shapes * logs, axis=1)
        shapes = np.sqrt(shapes / ((weights - 1 / 5) * logs).sum(axis=1, keepdims=True))
    fits = [fit_lifetimes(watched_fleet(seed, 1, 1, 5)).weibull.shape for seed in range(10)]
    too_high = np.mean([shapes > fit.value / fit.lower for fit in fits])  # 0.10 if uncorrected
    too_low = np.mean([shapes < fit.value / fit.upper for fit in fits])
    assert 0.015 < too_high < 0.035
    assert too_low < 0.03


def test_the_test_rejects_a_constant_rate_exactly_where_the_interval_leaves_out_shape_one():
    verdicts = set()
    for seed in range(12):
        records = repaired_fleet(seed, 3, 12, 40, 6)
        fit = fit_lifetimes(records)
        test = fit.constant_rate_test
        assert (test.verdict == "increasing") == ((fit.weibull.shape.lower or 0) > 1) == (test.p_value < 0.05)
        assert judge_constant_rate(records) == test
        verdicts.add(test.verdict)
    assert verdicts == {"increasing", "not-rejected"}


def test_failures_all_at_the_last_test_limit_the_shape_by_their_probability():
    fit = fit_lifetimes([Observation(5, 6, 3), Observation(6, None, 1e6)])
    assert (1 - (5 / 6) ** fit.weibull.shape.lower) ** 3 == pytest.approx(0.025, rel=1e-4)
    assert fit.constant_rate_test.p_value == pytest.approx(2 / 6**3, rel=1e-4)


def test_a_curve_that_ends_before_most_units_enter_is_explained():
    fit = fit_lifetimes([Observation(1, 2), Observation(8, 9, 2, entry=5), Observation(10, None, 30, entry=5)])
    assert "entered later" in fit.warnings[-1]


def test_exact_times_give_failures_over_exposure():
    fit = fit_lifetimes([Observation(100, 100, 2), Observation(400, None, 3, entry=150)])
    assert fit.exponential.rate.value == pytest.approx(2 / (200 + 750))


@pytest.mark.parametrize(("shape", "late_entry"), [(0.7, False), (1, True), (2.5, True)])
def test_intervals_cover_simulated_fleets(shape, late_entry):
    fits = [fit_lifetimes(inspected_fleet(seed, shape, 5e4, 80, late_entry)) for seed in range(25)]
    least = stats.binom.ppf(0.001, len(fits), 0.95)
    assert sum((f.weibull.shape.lower or 0) < shape < f.weibull.shape.upper for f in fits) >= least
    assert sum((f.weibull.scale.lower or 0) < 5e4 < f.weibull.scale.upper for f in fits) >= least
    if shape == 1:
        assert sum(f.exponential.rate.lower < 2e-5 < f.exponential.rate.upper for f in fits) >= least
        assert sum(f.constant_rate_test.verdict == "not-rejected" for f in fits) >= least


@pytest.mark.parametrize(("shape", "verdict"), [(0.5, "decreasing"), (3, "increasing")])
def test_the_test_names_the_direction(shape, verdict):
    assert fit_lifetimes(inspected_fleet(0, shape, 1.0, 300)).constant_rate_test.verdict == verdict


def test_no_failure_gives_only_an_upper_limit():
    fit = fit_lifetimes([Observation(1000, None, 20)])
    assert fit.exponential.rate.value is fit.weibull.shape.value is fit.weibull.scale.value is None
    assert fit.exponential.rate.upper == pytest.approx(stats.chi2.ppf(0.975, 2) / 2 / 20000)
    assert fit.constant_rate_test.verdict == "untestable"


def test_all_failed_at_first_sight_gives_only_a_lower_limit():
    rate = fit_lifetimes([Observation(0, 5, 3)]).exponential.rate
    assert rate.value is rate.upper is None
    assert (1 - math.exp(-5 * rate.lower)) ** 3 == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("records", "words", "verdict"),
    [
        ([(0, 5, 3), (5, None, 10)], "every shape", "untestable"),
        ([(10, 11, 50)], "ever larger", "increasing"),
        ([(4, 5, 1), (5, None, 3)], "ever larger", "not-rejected"),
        ([(3, 3, 1), (2, None, 4)], "ever larger", "untestable"),
        ([(0, 1, 5), (9, None, 30)], "ever smaller", "decreasing"),
    ],
)
def test_an_unidentified_shape_has_a_reason_and_no_number(records, words, verdict):
    fit = fit_lifetimes(records)
    assert fit.weibull.shape.value is fit.weibull.scale.value is fit.plot()["weibull"] is None
    assert words in fit.weibull.shape.reason
    assert fit.exponential.rate.value > 0
    assert fit.constant_rate_test.verdict == verdict


def test_the_plot_holds_the_fitted_curves_and_the_observed_shares():
    fit = fit_lifetimes(cracks())
    plot = fit.plot()
    assert plot["weibull"] == pytest.approx(stats.weibull_min.cdf(plot["ages"], 1.48476753, scale=2182.0041), rel=1e-5)
    assert plot["exponential"] == pytest.approx(stats.expon.cdf(plot["ages"], scale=1 / fit.exponential.rate.value))
    assert [step["end"] for step in plot["turnbull"]] == DAYS
    assert [step["failed"] for step in plot["turnbull"]] == pytest.approx(np.cumsum(CRACKED) / 167)


def test_turnbull_is_kaplan_meier_for_exact_times_with_late_entry():
    rng = np.random.default_rng(1)
    entries = rng.integers(0, 5, 200)
    ends, failed = entries + rng.integers(1, 12, 200), rng.random(200) < 0.6
    records = [Observation(end, end if f else None, 1, e) for e, end, f in zip(entries, ends, failed, strict=True)]
    ages = np.unique(ends[failed])
    surviving = np.cumprod([1 - (failed & (ends == t)).sum() / ((entries < t) & (ends >= t)).sum() for t in ages])
    steps = fit_lifetimes(records).turnbull
    assert [(step.start, step.end) for step in steps] == [(age, age) for age in ages]
    assert [step.failed for step in steps] == pytest.approx(1 - surviving, abs=1e-7)


def test_turnbull_is_isotonic_regression_for_one_inspection_each():
    rng = np.random.default_rng(2)
    ages = np.sort(rng.uniform(0, 3, 400))
    failed = rng.weibull(1.5, 400) < ages
    steps = fit_lifetimes([(0, age) if f else (age, None) for age, f in zip(ages, failed, strict=True)]).turnbull
    estimate = [max((step.failed for step in steps if step.end <= age), default=0) for age in ages]
    assert estimate == pytest.approx(optimize.isotonic_regression(failed.astype(float)).x, abs=1e-5)


@pytest.mark.parametrize(
    ("record", "field"),
    [
        ((5, 4), "found_failed"),
        ((0, 0), "found_failed"),
        ((-1, 4), "last_ok"),
        ((math.nan, None), "last_ok"),
        (("1", 4), "last_ok"),
        ((1, math.inf), "found_failed"),
        ((1, 4, -1), "count"),
        ((1, 4, 1, 2), "entry"),
    ],
)
def test_an_impossible_record_is_refused_by_row_and_field(record, field):
    with pytest.raises(FitError, match=f"record 2: {field}") as refusal:
        fit_lifetimes([(1, 2), record])
    assert (refusal.value.row, refusal.value.field) == (1, field)


def test_no_units_and_an_impossible_confidence_are_refused():
    with pytest.raises(FitError, match="no unit"):
        fit_lifetimes([(1, 2, 0)])
    with pytest.raises(FitError, match="confidence"):
        fit_lifetimes(MIXED, confidence=95)


SPANS = st.sampled_from([0, 0, 1, 2, 3, 1e-6, 0.1, 1e4])
RECORDS = st.tuples(SPANS, SPANS, st.none() | SPANS, st.sampled_from([0.5, 1, 7, 1e6])).map(
    lambda r: Observation(r[0] + r[1], None if r[2] is None else r[0] + r[1] + r[2], r[3], r[0])
)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(RECORDS.filter(lambda record: record.found_failed != 0), min_size=1, max_size=5))
def test_any_table_gives_strict_json_with_each_value_inside_its_interval(records):
    fit = fit_lifetimes(records)
    assert json.loads(json.dumps(fit.as_dict(), allow_nan=False)) == fit_lifetimes(records[::-1]).as_dict()
    for estimate in (fit.exponential.rate, fit.weibull.shape, fit.weibull.scale):
        if estimate.value is None:
            assert estimate.reason
        else:
            assert (estimate.lower or 0) <= estimate.value <= (estimate.upper or math.inf)
    if fit.weibull.log_likelihood is not None:
        assert fit.weibull.log_likelihood >= fit.exponential.log_likelihood - 1e-6
