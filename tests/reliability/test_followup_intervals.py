import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sis_reliability.followup import (
    ALLOWED_MONTHS,
    Observation,
    Rule,
    group_pfd,
    interval_with_partial_tests,
    m2_hours,
    recommend,
    update_over_periods,
)


def advice(failures, hours, current=12, **more):
    [update] = update_over_periods(1e-6, [Observation(failures, hours)])
    return recommend(update, design_rate=1e-6, design_months=12, current_months=current, **more)


@pytest.mark.parametrize(
    ("failures", "hours", "more", "months", "rule"),
    [
        # With no failure, M1 = 12 months × (1 + λT) / ln(1 / 0.3).
        (0, 1.1e6, {}, 18, Rule.METHOD),
        (0, 9e6, {}, 24, Rule.DOUBLING),
        (0, 9e6, {"current": 7}, 12, Rule.DOUBLING),
        (0, 9e6, {"max_months": 20}, 18, Rule.MAXIMUM),
        (0, 0.9e6, {}, 12, Rule.INSUFFICIENT),
        # Three or more failures where 0.9 are expected have a probability of 6.3 %, and four or more of 1.3 %.
        (3, 0.9e6, {}, 12, Rule.INSUFFICIENT),
        (4, 0.9e6, {}, 3, Rule.METHOD),
        (4, 0.9e6, {"pfd_budget": 0.5}, 12, Rule.INSUFFICIENT),
        (0, 9e6, {"pfd_budget": 0.001, "coverage": 0.7}, 1, Rule.SHORTEST),
        (0, 9e6, {"unreviewed": True}, 12, Rule.UNREVIEWED),
        (20, 9e6, {"unreviewed": True}, 4, Rule.METHOD),
        (9, 9e6, {}, 12, Rule.MEAN_HOLDS),
        (10, 9e6, {}, 9, Rule.METHOD),
        (10, 9e6, {"pfd_budget": 0.0049}, 12, Rule.MEAN_HOLDS),
        (500, 9e6, {}, 1, Rule.SHORTEST),
        (9, 9e6, {"max_months": 6}, 6, Rule.MAXIMUM),
        (0, 1.1e6, {"allowed_months": [5, 10, 20]}, 20, Rule.METHOD),
    ],
)
def test_which_rule_decides(failures, hours, more, months, rule):
    found = advice(failures, hours, **more)
    assert (found.months, found.rule) == (months, rule)


def test_the_limit_has_its_closed_form_and_the_nearest_interval_is_shown():
    found = advice(0, 1.2e6)
    assert found.m1_hours == pytest.approx(8760 * 2.2 / math.log(1 / 0.3), rel=1e-12)
    assert (found.method, found.rounded_down_months, found.nearest_months) == ("M1", 18, 24)


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 40), st.floats(1e4, 1e8), st.sampled_from(ALLOWED_MONTHS), st.booleans())
def test_one_more_failure_never_lengthens_the_interval(failures, hours, current, unreviewed):
    fewer, more = (advice(count, hours, current, unreviewed=unreviewed).months for count in (failures, failures + 1))
    assert more <= fewer <= (current if unreviewed else 2 * current)


def test_partial_tests_allow_the_guidelines_24_months():
    assert interval_with_partial_tests(12, 4, 0.6) == pytest.approx(24)


@pytest.mark.parametrize("coverage", [1, 0.95, 0.7])
def test_m2_is_the_interval_at_which_the_group_pfd_meets_the_budget(coverage):
    hours = m2_hours(0.03, 1e-6, coverage, 87_600)
    assert 1e-6 * (coverage * hours + (1 - coverage) * 87_600) / 2 == pytest.approx(0.03)
    assert group_pfd(1e-6, hours, coverage, 87_600) == pytest.approx(0.03)


def test_m2_is_zero_where_what_no_test_finds_uses_up_the_budget():
    assert m2_hours(0.02, 1e-6, 0.7) == m2_hours(0.02, 1e-6, 0) == 0


@pytest.mark.parametrize("times", [10, 50, 1e4])
def test_a_very_cautious_estimate_counts_as_three_times_its_input_rate(times):
    [update] = update_over_periods(1e-6, [Observation(0, 1e6, None, times * 1e-6)])
    assert (update.override_capped, update.cautious_rate) == (True, 3e-6)
    # The prior is a quarter of a failure in 250,000 h, and the decision takes it as a whole one.
    assert update.decision_rate == pytest.approx(math.log(1 / 0.3) / 1.25e6, rel=1e-12, abs=0)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.floats(0, 1e8)), min_size=1, max_size=12))
def test_the_decision_rate_is_never_below_the_mean_or_the_70_percent_value(periods):
    for update in update_over_periods(1e-6, [Observation(*period) for period in periods]):
        assert update.decision_rate >= max(update.posterior.mean, update.posterior.quantile(0.7))
