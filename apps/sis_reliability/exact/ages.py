"""How a Weibull hazard grows within a piece. Ages and times are fractions of the mission."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sis_reliability.exact.arrays import Floats, Values, pick
from sis_reliability.exact.timeline import Events

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)
# The tanh-sinh rule on (0, 1), whose nodes crowd towards the ends, where an age near 0 makes the integrand steep.
_STEPS = np.arange(-38, 39) / 12
_STEEP_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_STEEP_WEIGHTS = np.pi * np.cosh(_STEPS) / 12 / (2 + 2 * np.cosh(np.pi * np.sinh(_STEPS)))


@dataclass(slots=True)
class AgeRule:
    """A device's age, which is `first` at time 0, and the `power` to which it enters a hazard rate."""

    first: Values
    renewals: Events | None
    power: Values

    def at_starts(self, times: Floats) -> Floats:
        """Gives the age at the start of each piece, from the times of the edges."""
        starts = times[:, :-1]
        if self.renewals is None:
            return starts + self.first
        pieces = starts.shape[1]
        since_renewal = starts - pick(times, self.renewals.latest(pieces))
        return np.where(self.renewals.counts(pieces) > 0, since_renewal, starts + self.first)


def growth_rate(shape: Values, ages: Sequence[Floats], powers: Sequence[Values], elapsed: Floats) -> Floats:
    """Gives shape · the product of (age + elapsed)^power. The powers add up to shape - 1."""
    rate = shape
    for age, power in zip(ages, powers, strict=True):
        rate = rate * (age + elapsed) ** power
    return rate


def growth(shape: Values, ages: Sequence[Floats], powers: Sequence[Values], elapsed: Floats) -> Floats:
    """Gives the integral of `growth_rate` from the start of a piece until `elapsed` into it."""
    if len(ages) == 1:
        return _power_growth(ages[0], elapsed, shape)
    # Devices of different ages have a common cause whose hazard has no closed form.
    spans, *columns = np.broadcast_arrays(elapsed, *ages, *powers)
    all_ages = np.array(columns[: len(ages)])
    all_powers = np.array(columns[len(ages) :])
    is_steep = all_ages.min(axis=0) <= spans * (2 + 2 * np.abs(all_powers).sum(axis=0))
    result = np.empty(spans.shape)
    for chosen, integral in ((is_steep, _steep_integral), (~is_steep, _smooth_integral)):
        result[chosen] = integral(all_ages[:, chosen], all_powers[:, chosen], spans[chosen])
    return shape * result


def _power_growth(start: Floats, elapsed: Floats, shape: Values) -> Floats:
    """Gives (start + elapsed)^shape - start^shape, without cancellation."""
    return (start + elapsed) ** shape * -np.expm1(-shape * np.log1p(elapsed / np.maximum(start, 1e-300)))


def _smooth_integral(ages: Floats, powers: Floats, spans: Floats) -> Floats:
    total = np.zeros(len(spans))
    for node, weight in zip((_GAUSS_NODES + 1) / 2, _GAUSS_WEIGHTS / 2, strict=True):
        total += weight * ((ages + node * spans) ** powers).prod(axis=0)
    return total * spans


def _steep_integral(ages: Floats, powers: Floats, spans: Floats) -> Floats:
    """Integrates over u = elapsed^order, which takes out the factors of the devices that are new."""
    is_new = ages == 0
    order = 1 + np.where(is_new, powers, 0).sum(axis=0)
    others = np.where(is_new, 0, powers)
    total = np.zeros(len(spans))
    for node, weight in zip(_STEEP_NODES, _STEEP_WEIGHTS, strict=True):
        total += weight * ((ages + spans * node ** (1 / order)) ** others).prod(axis=0)
    return total * spans**order / order
