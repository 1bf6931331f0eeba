"""PFH: the mean frequency of dangerous failure."""

from functools import partial

import numpy as np

from sis_reliability.exact.arrays import Floats, Values
from sis_reliability.exact.quadrature import piece_means
from sis_reliability.exact.system import Group, Selection, System, Unit
from sis_reliability.model import Model, ModelError


def pfh(model: Model) -> float:
    """Gives the expected number of times that the function goes from working to failed, per hour in which it works.

    As in IEC 61508-6, a detected failure that would take a subsystem below M channels leads to the safe state and
    is not counted, while one in a spare channel still costs redundancy until it is restored. The start of an outage
    is no failure. Hours in which the function is down are left out, or a function that is never tested would seem to
    fail less often; so one channel with a constant rate gives λ. Raises ModelError for a Markov chain.
    """
    lowest_shape = 1.0
    for index, subsystem in enumerate(model.subsystems):
        for position, channel in enumerate(subsystem.all_channels):
            if channel.markov:
                field = f"subsystems[{index}].{subsystem.channel_field(position)}.markov"
                raise ModelError(field, "PFH is not defined here for a Markov chain")
            lowest_shape = min([lowest_shape, *(mode.shape for mode in channel.modes)])
    system = System([model])
    means, _ = piece_means(partial(_integrand, system, 1 / lowest_shape), system.pieces)
    failures, working = means[:2] @ system.width
    if working < 1e-100:
        raise ModelError("subsystems", "the function never works, so it has no PFH")
    return float(failures / working / model.mission_time)


def _integrand(system: System, grading: float, pieces: Selection, fractions: Floats) -> Floats:
    """Gives failures per mission time, the probability of working, and each unit's unavailability.

    The last are only there to make the cells fine wherever a unit fails: the intensity can be a narrow peak.
    """
    # A shape below 1 has an infinite hazard at time 0; the substitution t = s^grading takes that away.
    power = np.where(system.start[pieces] == 0, grading, 1.0)
    fractions = np.maximum(fractions, 1e-12) if grading > 1 else fractions
    elapsed = fractions**power * system.width[pieces]
    stretch = power * fractions ** (power - 1)
    downs: list[Floats] = []

    def state(unit: Unit) -> tuple[Floats, Floats, Floats]:
        log_working = system.log_working(unit, pieces, elapsed)
        working = np.exp(log_working)
        age = system.start[pieces] + elapsed
        intensity = np.zeros(elapsed.shape)
        for slope, shape in unit.terms:
            growth = stretch if shape is None else shape[pieces] * age ** (shape[pieces] - 1) * stretch
            intensity += working * slope[pieces] * growth
        downs.append(-np.expm1(log_working))
        return working, downs[-1], intensity

    working: Values = 1.0
    intensity: Values = 0.0
    for group in system.groups:
        parts = [_vote(group, [state(unit) for unit in group.channels])]
        if group.common:
            common_working, _, common_intensity = state(group.common)
            parts.append((common_working, common_intensity))
        for part_working, part_intensity in parts:
            intensity = intensity * part_working + working * part_intensity
            working = working * part_working
    return np.array([intensity, working * stretch, *downs])


def _vote(group: Group, channels: list[tuple[Floats, Floats, Floats]]) -> tuple[Values, Values]:
    """Gives the probability that the vote works and the intensity of its failure, from (working, down, intensity)."""
    spare = group.n - group.m
    # By the number of channels down so far: its probability, and the intensity with which one more fails.
    exactly: list[Values] = [1.0] + [0.0] * spare
    failing: list[Values] = [0.0] * (spare + 1)
    for working, down, intensity in channels * (group.n // len(channels)):
        for count in range(spare, -1, -1):
            failing[count] = failing[count] * working + exactly[count] * intensity
            exactly[count] = exactly[count] * working
            if count:
                failing[count] += failing[count - 1] * down
                exactly[count] += exactly[count - 1] * down
    return sum(exactly), failing[spare]
