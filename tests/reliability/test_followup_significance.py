import pytest
from scipy import stats

from sis_reliability.followup import binomial_tail, poisson_tail, share_at_least


@pytest.mark.parametrize("count", [0, 1, 3, 12])
def test_the_tails_are_those_of_the_distributions(count):
    assert poisson_tail(count, 2.5) == pytest.approx(stats.poisson.sf(count - 1, 2.5), rel=1e-10)
    assert binomial_tail(count, 12, 0.2) == pytest.approx(stats.binom.sf(count - 1, 12, 0.2), rel=1e-10, abs=0)


def test_half_a_failure_lies_between_its_neighbours():
    assert poisson_tail(3, 1) < poisson_tail(2.5, 1) < poisson_tail(2, 1)


def test_the_bound_on_a_share_has_its_closed_form_at_the_ends():
    assert share_at_least(0, 5) == 0
    assert share_at_least(3, 3) == pytest.approx(0.05 ** (1 / 3))
    assert share_at_least(1, 4) == pytest.approx(1 - 0.95 ** (1 / 4))
