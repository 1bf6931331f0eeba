import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sis_reliability import followup
from sis_reliability.followup import Observation, update_over_periods
from tests.support import DATA

REFERENCE = json.loads((DATA / "statistics.json").read_text())


@pytest.mark.parametrize("case", REFERENCE["blowdown_valves"]["cases"])
def test_the_guidelines_blowdown_valves(case):
    last = update_over_periods(case["design_rate"], [Observation(*each) for each in case["periods_failures_hours"]])[-1]
    rate_70 = last.posterior.quantile(0.7)
    found = {
        "rate": last.posterior.mean,
        "rate_70": rate_70,
        "rate_90": last.posterior.quantile(0.9),
        "m1_hours": followup.m1_hours(case["design_rate"], case["design_interval_hours"], rate_70),
        "m2_hours": followup.m2_hours(case["pfd_budget"], rate_70),
    }
    assert found == pytest.approx({name: case[name] for name in found}, rel=1e-9, abs=0)
    assert last.sufficient is case["sufficient"]


@pytest.mark.parametrize("name", ["pumps", "alike_facilities"])
def test_estimates_over_several_facilities(name):
    case = REFERENCE[name]
    for estimator, key in ((followup.pooled, "homogeneous"), (followup.oreda, "oreda")):
        found, expected = estimator(case["failures"], case["hours"]), case[key]
        assert [found.rate, found.low, found.high] == pytest.approx(
            [expected["rate"], *expected["interval_90"]], rel=1e-9, abs=0
        )
    assert found.standard_deviation == pytest.approx(case["oreda"]["sd"], rel=1e-9, abs=0)


def test_no_failure_gives_the_closed_form_upper_limit():
    assert followup.operational_only(0, 1e6) == followup.Estimate(0, 0, pytest.approx(-math.log(0.05) / 1e6, rel=1e-12))


def test_the_interval_covers_the_true_rate_at_least_as_often_as_it_says():
    counts = np.random.default_rng(1).poisson(4.2, 2000)
    covered = [(each := followup.operational_only(count, 1e6)).low <= 4.2e-6 <= each.high for count in counts]
    assert 0.9 <= np.mean(covered) < 0.99


def test_facilities_with_equal_rates_have_no_spread():
    found = followup.oreda([1, 2, 3], [1e6, 2e6, 3e6])
    assert (found.low, found.rate, found.high) == pytest.approx((1e-6,) * 3, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("failures", "hours"), [([1], [1e6]), ([0, 0], [1e6, 1e6]), ([1, 1], [1e6, 0]), ([1, math.nan], [1, 1])]
)
def test_oreda_refuses_what_it_cannot_estimate(failures, hours):
    with pytest.raises(ValueError, match=r"facilities|failure"):
        followup.oreda(failures, hours)


def test_overrides_replace_the_prior_and_a_useless_one_is_reported():
    first, second = update_over_periods(1e-6, [Observation(1, 1e6, 2e-6, 3e-6), Observation(0, 0, cautious_rate=1e-9)])
    assert (first.prior.alpha, first.prior.beta) == pytest.approx((4, 2e6))
    assert first.posterior.mean == pytest.approx(5 / 3e6, rel=1e-12)
    assert second.override_ignored
    assert second.cautious_rate == pytest.approx(stats.chi2.ppf(0.9, 10) / 6e6, rel=1e-9, abs=0)


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-9, 1e-4), st.lists(st.tuples(st.integers(0, 60), st.floats(1e3, 1e9)), min_size=1, max_size=6))
def test_each_update_lies_between_its_prior_and_its_data(design_rate, periods):
    for update in update_over_periods(design_rate, [Observation(halves / 2, hours) for halves, hours in periods]):
        ends = sorted([update.input_rate, update.observation.failures / update.observation.hours])
        assert ends[0] * (1 - 1e-9) <= update.posterior.mean <= ends[1] * (1 + 1e-9)
        assert update.posterior.quantile(0.7) < update.posterior.quantile(0.9)


@pytest.mark.parametrize(
    ("device_type", "fraction", "levels"),
    [
        ("A", 0.59, [1, 2, 3]),
        ("A", 0.6, [2, 3, 4]),
        ("A", 0.9, [3, 4, 4]),
        ("A", 0.99, [3, 4, 4]),
        ("B", 0.0, [0, 1, 2]),
        ("B", 0.89, [1, 2, 3]),
        ("B", 0.9, [2, 3, 4]),
        ("B", 1.0, [3, 4, 4]),
    ],
)
def test_the_architectural_limits_as_published(device_type, fraction, levels):
    assert [followup.architectural_limit(device_type, fraction, tolerance) for tolerance in range(4)] == [
        *levels,
        levels[-1],
    ]
