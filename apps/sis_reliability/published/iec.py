"""The reliability block diagram formulas of IEC 61508-6, annex B."""

import math
from dataclasses import replace

from sis_reliability.model import Detected, Model
from sis_reliability.published.scope import Approximation, Scope, add_subsystems, scopes

_VOTINGS = ("1oo1", "1oo2", "2oo2", "2oo3", "1oo3")
_NO_DIAGNOSTICS = Detected(rate=0, restore_time=0)


def iec61508(model: Model) -> Approximation:
    """PFDavg and PFH of identical channels with constant rates and periodic tests.

    `repair_time` is MRT and `restore_time` MTTR. Each mode enters the down times t_CE, t_GE and t_G2E with its own
    test interval, which is how the annex treats proof test coverage; a mode that no test finds has the mission time.
    """
    approximation = add_subsystems("iec61508", model, lambda scope: _pfd_and_pfh(scope)[0])
    return replace(approximation, pfh=sum(_pfd_and_pfh(scope)[1] for scope in scopes("iec61508", model)))


def _pfd_and_pfh(scope: Scope) -> tuple[float, float]:
    subsystem = scope.subsystem
    scope.require_voting(_VOTINGS)
    scope.require_plain_channels(detected=True)
    channel = scope.identical_channel()
    modes, *others = (
        [(*scope.rate_and_interval(position, index), mode.repair_time) for index, mode in enumerate(channel.modes)]
        for position in range(subsystem.n)
    )
    # Intervals that differ only beyond the mission still differ in these formulas.
    if any(other != modes for other in others):
        scope.refuse("channels", "different test intervals")
    detected = channel.detected or _NO_DIAGNOSTICS
    undetected_rate = sum(rate for rate, _, _ in modes)
    dangerous_rate = undetected_rate + detected.rate
    detected_down = detected.rate * detected.restore_time

    def undetected_down(failures: int) -> float:
        return sum(rate * (interval / (failures + 1) + repair) for rate, interval, repair in modes)

    if subsystem.m == subsystem.n or not dangerous_rate:
        return subsystem.n * (undetected_down(1) + detected_down), subsystem.n * undetected_rate
    beta, beta_detected = subsystem.beta, subsystem.beta_detected
    if subsystem.ccf_model == "pds" and (beta or beta_detected):
        scope.refuse("ccf_model", "the PDS model of common cause")
    independent_rate = (1 - beta_detected) * detected.rate + (1 - beta) * undetected_rate
    failures = subsystem.n - subsystem.m + 1
    # λ · t_CE, λ · t_GE and λ · t_G2E, as far as the voting needs them.
    downs = [independent_rate * (undetected_down(k) + detected_down) / dangerous_rate for k in range(1, failures + 1)]
    orders = math.perm(subsystem.n, failures)
    pfd = orders * math.prod(downs) + beta * undetected_down(1) + beta_detected * detected_down
    pfh = orders * math.prod(downs[:-1]) * (1 - beta) * undetected_rate + beta * undetected_rate
    return pfd, pfh
