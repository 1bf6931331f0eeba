"""The first-order formulas in λτ, with the beta-factor or the PDS model of common cause."""

import math
from collections.abc import Sequence

from sis_reliability.model import PDS_FACTORS, Model, paired_modes
from sis_reliability.published.scope import Approximation, Scope, add_subsystems


def simplified(model: Model) -> Approximation:
    """Gives PFDavg by the standard first-order formula, for constant rates and periodic tests.

    It is C(N, k) · (λτ)^k / (k + 1) + β · λτ / 2, with k = N - M + 1. With partial tests λτ is the sum over the modes
    of rate × interval (Håbrekke et al. 2023, section 6.2). Different channels give the sum over each k of them of the
    product of their λτ. A subsystem with `ccf_model` pds gets C_MooN · β.
    """
    return add_subsystems("simplified", model, _subsystem)


def pds(model: Model) -> Approximation:
    """Gives PFDavg as `simplified` does, with the PDS method's C_MooN · β in place of β in every subsystem.

    The factors are second-hand: we have not opened the PDS handbook.
    """
    return add_subsystems("pds", model, _subsystem)


def _subsystem(scope: Scope) -> float:
    scope.require_plain_channels()
    subsystem = scope.subsystem
    channels = []
    for position, channel in enumerate(subsystem.all_channels):
        for index, mode in enumerate(channel.modes):
            if mode.repair_time:
                scope.refuse(f"modes[{index}].repair_time", "repair times", position)
        channels.append([scope.rate_and_interval(position, index) for index in range(len(channel.modes))])
    exposures = [sum(rate * interval for rate, interval in modes) for modes in channels]
    failures = subsystem.n - subsystem.m + 1
    independent = _sum_of_products(exposures, failures) / (failures + 1)
    if failures == 1 or not subsystem.beta:
        return independent
    common = 0.0
    for members in paired_modes(subsystem):
        rates, intervals = zip(*(channels[position][index] for position, index in members), strict=True)
        common += math.prod(rate ** (1 / len(rates)) for rate in rates) * min(intervals) / 2
    return independent + _configuration_factor(scope) * subsystem.beta * common


def _sum_of_products(values: Sequence[float], count: int) -> float:
    """Gives the sum, over every choice of `count` of the values, of their product, without listing the choices."""
    sums = [1.0] + [0.0] * count
    for value in values:
        for size in range(count, 0, -1):
            sums[size] += sums[size - 1] * value
    return sums[count]


def _configuration_factor(scope: Scope) -> float:
    if "pds" not in (scope.method, scope.subsystem.ccf_model):
        return 1.0
    if scope.subsystem.voting not in PDS_FACTORS:
        scope.refuse("voting", "common cause in more than 6 channels")
    return PDS_FACTORS[scope.subsystem.voting]
