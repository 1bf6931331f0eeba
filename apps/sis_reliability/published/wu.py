"""Wu et al. (2019): Weibull modes, partial tests and delayed restoration."""

from dataclasses import replace

import numpy as np

from sis_reliability.exact.arrays import Floats
from sis_reliability.model import Channel, Model
from sis_reliability.published.integration import integrals
from sis_reliability.published.scope import Approximation, Scope, add_subsystems, scopes

_METHOD = "wu-2019"


def wu_2019(model: Model) -> Approximation:
    """Gives PFDavg by the formulas of Wu et al. (2019), sections 3.1 (partial tests) and 3.2 (delayed restoration).

    It covers 1oo1 or 1oo2 without common cause, over a mission of one proof test interval.

    Per mode G = (1 - exp(-H))^N. Each of its test intervals [a, b] adds the integral of (G(t) - G(a)) / (1 - G(a)),
    and the repair time times its value at b. Modes are added, so 1oo2 misses two channels failing in different modes.
    """
    approximation = add_subsystems(_METHOD, model, _subsystem)
    if any(_is_fully_tested_in_mission(scope) for scope in scopes(_METHOD, model)):
        note = f"{_METHOD} was derived for a mission of one proof test interval; here it is applied to a longer one."
        return replace(approximation, notes=(note,))
    return approximation


def _is_fully_tested_in_mission(scope: Scope) -> bool:
    channel = scope.identical_channel()
    return bool(channel.modes) and all(scope.reveals(channel, mode) for mode in channel.modes)


def _subsystem(scope: Scope) -> float:
    scope.require_voting(("1oo1", "1oo2"))
    scope.require_plain_channels()
    scope.require_independent_channels()
    channel = scope.identical_channel()
    return sum(_downtime(scope, channel, index) for index in range(len(channel.modes))) / scope.mission_time


def _downtime(scope: Scope, channel: Channel, index: int) -> float:
    mode = channel.modes[index]

    def failed(t: Floats) -> Floats:
        return (-np.expm1(-mode.share * (mode.rate * t) ** mode.shape)) ** scope.subsystem.n

    edges = np.array([0, *scope.reveals(channel, mode), scope.mission_time])
    starts = edges[:-1]
    ends = edges[1:]
    before = failed(starts)
    if before[-1] > 1 - 1e-6:
        scope.refuse(f"modes[{index}].rate", "a mode that is all but certain to have failed within the mission", 0)
    downtime = integrals(failed, starts, ends) - before * (ends - starts)
    if mode.revealed_by:
        downtime += mode.repair_time * (failed(ends) - before)
    return float((np.maximum(downtime, 0) / (1 - before)).sum())
