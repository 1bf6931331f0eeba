"""PFH: the mean frequency of dangerous failure."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sis_reliability.exact.ages import growth_rate
from sis_reliability.exact.arithmetic import Chances, Flow, Flows, at_least
from sis_reliability.exact.arrays import Floats
from sis_reliability.exact.folding import fold_of
from sis_reliability.exact.means import for_each_draw, system_with_spans
from sis_reliability.exact.nodes import Selection, Unit, value_of
from sis_reliability.exact.quadrature import piece_means
from sis_reliability.exact.system import System
from sis_reliability.model import Model, ModelError
from sis_reliability.model.layout import layout


def pfh(model: Model) -> float:
    """Gives the expected number of times that the function goes from working to failed, per hour in which it works.

    A detected failure counts if its action is `alarm`. With no action, as in IEC 61508-6, one that would take a
    subsystem below M channels leads to the safe state and is not counted, while one in a spare channel still costs
    redundancy until it is restored. A test that leaves the function failed counts; the start of an outage or a test
    does not. Hours in which the function is down are left out, or a function that is never tested would seem to
    fail less often; so one channel with a constant rate gives λ. Raises ModelError for a Markov chain.
    """
    _refuse_chains(model)
    fold = fold_of(model)
    return float(_pfhs(model, System([model], folds=[fold] if fold else None))[0])


def pfh_scaled(model: Model, scales: Mapping[str, ArrayLike]) -> Floats:
    """Gives the PFH for each of many draws of a model's rates, which are as for `pfd_avg_scaled`."""
    _refuse_chains(model)
    return for_each_draw(model, scales, partial(_pfhs, model))


def pfh_between(model: Model, bounds: ArrayLike) -> Floats:
    """Gives the PFH between each two successive bounds: ascending hours within the mission."""
    _refuse_chains(model)
    system, sums = system_with_spans(model, bounds)
    failures, working = sums(_failures_and_working(model, system))
    return _per_hour(failures, working * model.mission_time)


def _refuse_chains(model: Model) -> None:
    if any(channel.markov for channel in model.every_channel):
        field = next(field for field, channel in layout(model).devices if channel.markov)
        raise ModelError(f"{field}.markov", "PFH is not defined here for a Markov chain")


def _pfhs(model: Model, system: System) -> Floats:
    failures, working = _failures_and_working(model, system).reshape(2, system.rows, -1).sum(axis=2)
    return _per_hour(failures, working * system.edges[0, -1])


def _per_hour(failures: Floats, working_hours: Floats) -> Floats:
    if (working_hours < 1e-100).any():
        raise ModelError("subsystems", "the function never works, so it has no PFH")
    return failures / working_hours


def _failures_and_working(model: Model, system: System) -> Floats:
    """Gives the expected failures in each piece, and the share of the system's horizon that it is expected to work."""
    lowest_shape = min([1.0, *(mode.shape for channel in model.every_channel for mode in channel.modes)])
    integrand = partial(_integrand, system, _gradings(system, 1 / lowest_shape))
    means, _ = piece_means(partial(system.in_portions, integrand), len(system.width))
    found = means[:2] * system.weight
    if any(unit.harm is not None for unit in system.units):
        found[0] += system.in_portions(partial(_failed_by_tests, system), slice(None), np.zeros((1, 1)))[0, 0]
    return found


def _gradings(system: System, grading: float) -> Floats | None:
    """Gives each piece's power in the substitution t = s^power, or None if none needs one.

    A shape below 1 has an infinite hazard at age 0, which that takes away.
    """
    if grading == 1:
        return None
    youngest = np.min([age for unit in system.units for term in unit.terms for age in term.ages], axis=0)
    return np.where(youngest == 0, grading, 1.0)


def _integrand(system: System, gradings: Floats | None, pieces: Selection, fractions: Floats) -> Floats:
    """Gives failures per mission time, the probability of working, and each unit's unavailability.

    The last are only there to make the cells fine wherever a unit fails: the frequency can be a narrow peak.
    """
    stretch: Floats | float = 1.0
    if gradings is not None:
        power = gradings[pieces]
        fractions = np.maximum(fractions, 1e-12)
        stretch = power * fractions ** (power - 1)
        fractions = fractions**power
    elapsed = fractions * system.width[pieces]
    downs: list[Floats] = []

    def flow(unit: Unit) -> Flow:
        log_working = system.log_working(unit, pieces, elapsed)
        working = np.exp(log_working)
        downs.append(-np.expm1(log_working))
        return Flow(working, downs[-1], working * _hazard_rate(unit, pieces, elapsed, stretch))

    flows = Flows(pieces, flow)
    whole = flows.at_least(1, [value_of(part, flows) for part in system.parts])
    return np.array([whole.frequency, whole.up * stretch, *downs])


def _hazard_rate(unit: Unit, pieces: Selection, elapsed: Floats, stretch: Floats | float) -> Floats | float:
    rate = 0.0 if unit.alarm_rate is None else unit.alarm_rate[pieces] * stretch
    for slope, shape, ages, powers in unit.terms:
        growth = stretch
        if shape is not None:
            own_ages = [age[pieces] for age in ages]
            growth = growth_rate(shape[pieces], own_ages, [power[pieces] for power in powers], elapsed) * stretch
        rate = rate + slope[pieces] * growth
    return rate


def _failed_by_tests(system: System, pieces: Selection, _fractions: Floats) -> Floats:
    """Gives the chance that the tests at the start of each piece leave a working function failed."""

    def whole(with_harm: bool) -> Floats:
        def down(unit: Unit) -> Floats:
            level = (unit.level if unit.level_in_service is None else unit.level_in_service)[pieces]
            if unit.harm is not None and not with_harm:
                level = np.maximum(level - unit.harm[pieces], 0)
            return -np.expm1(-level)[None, :]

        chances = Chances(pieces, down)
        return at_least(1, [value_of(part, chances) for part in system.parts])

    return (whole(with_harm=True) - whole(with_harm=False))[None]
