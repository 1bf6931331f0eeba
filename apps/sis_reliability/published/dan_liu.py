"""Dan and Liu (2024): several failure modes, tests at any times, and a repair delay."""

import numpy as np

from sis_reliability.exact.arrays import Floats
from sis_reliability.model import Model
from sis_reliability.published.integration import integrals
from sis_reliability.published.scope import Approximation, Scope, add_subsystems


def dan_liu_2024(model: Model) -> Approximation:
    """Gives PFDavg by the formulas of Dan and Liu (2024), section 3.1.

    It covers 1oo1 or 1oo2 without common cause, all modes sharing their tests and their repair delay.

    F = (Σ cumulative hazards)^N and c(t, x) = F(t) - F(x), divided by 1 - F(x) for 1oo2. During the delay after the
    test at T the unavailability is c(T, x) + c(t, x), x being the end of the previous delay; after it c(t, T + delay).
    """
    return add_subsystems("dan-liu-2024", model, _subsystem)


def _subsystem(scope: Scope) -> float:
    scope.require_voting(("1oo1", "1oo2"))
    scope.require_plain_channels()
    scope.require_independent_channels()
    channel = scope.identical_channel()
    if not channel.modes:
        return 0.0
    times = scope.reveals(channel, channel.modes[0])
    delay = channel.modes[0].repair_time
    for index, mode in enumerate(channel.modes):
        if scope.reveals(channel, mode) != times:
            scope.refuse(f"modes[{index}].revealed_by", "modes that different tests reveal", 0)
        if mode.repair_time != delay:
            scope.refuse(f"modes[{index}].repair_time", "modes with different repair times", 0)
    tests = np.array(times)
    if (np.diff(tests) < delay - 1e-7).any():
        scope.refuse("modes[0].repair_time", "a repair that lasts past the next test", 0)

    def hazard(t: Floats) -> Floats:
        return np.sum([mode.share * (mode.rate * t) ** mode.shape for mode in channel.modes], axis=0)

    def failed(t: Floats) -> Floats:
        return hazard(t) ** scope.subsystem.n

    if hazard(np.array(scope.mission_time)) >= 1 and scope.subsystem.n == 2:
        scope.refuse("modes", "a cumulative hazard of 1 or more", 0)
    # A cycle runs from the end of one delay to the end of the next.
    restored = np.minimum(tests + delay, scope.mission_time)
    starts = np.append(0, restored)
    ends = np.append(restored, scope.mission_time)
    downtime = integrals(failed, starts, ends) - failed(starts) * (ends - starts)
    downtime[:-1] += (failed(tests) - failed(starts[:-1])) * (restored - tests)
    if scope.subsystem.n == 2:
        downtime /= 1 - failed(starts)
    return float(np.maximum(downtime, 0).sum() / scope.mission_time)
