import numpy as np
import pytest
from scipy import stats

from sis_reliability.drift import fit_line, rising_line


def test_the_line_and_its_significance_are_those_of_a_regression():
    times, values = [0, 300, 700, 1100, 1400], [20.1, 21.9, 22.4, 25.0, 25.2]
    line = fit_line(times, values)
    other = stats.linregress(times, values, alternative="greater")
    assert (line.slope, line.value_at(0), line.p_value) == pytest.approx((other.slope, other.intercept, other.pvalue))
    assert line.value_at(line.reaches(30)) == pytest.approx(30)


@pytest.mark.parametrize("values", [[20, 22, 24], [20.1] * 7, [26, 25, 24, 23], [20, 20, 20, 28], [20, 20, 21, 21]])
def test_few_level_or_falling_readings_give_no_line(values):
    assert rising_line(range(len(values)), values) is None


def test_a_rise_that_began_late_is_not_flattened_by_the_years_before():
    assert rising_line(range(8), [20, 20, 20, 20, 20, 22, 25, 28]).slope == pytest.approx(2.7)


def share_with_a_line(count, slope, runs=2000):
    readings = 20 + slope * np.arange(count) + np.random.default_rng(15).normal(size=(runs, count))
    return np.mean([rising_line(range(count), row) is not None for row in readings.tolist()])


@pytest.mark.parametrize("count", [4, 8, 20])
def test_scatter_alone_seldom_gives_a_line(count):
    assert share_with_a_line(count, slope=0) < 0.02


def test_a_rise_of_one_deviation_a_reading_is_found_in_eight():
    assert share_with_a_line(8, slope=1, runs=500) > 0.97
