"""The reliability block diagram formulas of IEC 61508-6, annex B."""

import math
from dataclasses import replace
from typing import NamedTuple

from sis_reliability.model import Channel, Detected, Model
from sis_reliability.published.scope import Approximation, Scope, add_subsystems, scopes

_VOTINGS = ("1oo1", "1oo2", "2oo2", "2oo3", "1oo3")
_NO_DIAGNOSTICS = Detected(rate=0, restore_time=0)


class _Figures(NamedTuple):
    pfd: float
    pfh: float


class _Mode(NamedTuple):
    rate: float
    interval: float
    repair_time: float


def iec61508(model: Model) -> Approximation:
    """Gives PFDavg, and PFH per hour, by the reliability block diagram formulas known from IEC 61508-6, annex B.

    The formulas are second-hand: we have not opened the standard. They cover identical channels with constant rates and
    periodic tests.

    `repair_time` is MRT and `restore_time` MTTR. Each mode enters the down times t_CE, t_GE and t_G2E with its own
    test interval, which is how the annex treats proof test coverage; a mode that no test finds has the mission time.
    """
    approximation = add_subsystems("iec61508", model, lambda scope: _pfd_and_pfh(scope).pfd)
    pfh = sum(_pfd_and_pfh(scope).pfh for scope in scopes("iec61508", model))
    return replace(approximation, pfh=pfh)


def _modes_at(scope: Scope, channel: Channel, position: int) -> list[_Mode]:
    modes = []
    for index, mode in enumerate(channel.modes):
        rate, interval = scope.rate_and_interval(position, index)
        modes.append(_Mode(rate=rate, interval=interval, repair_time=mode.repair_time))
    return modes


def _pfd_and_pfh(scope: Scope) -> _Figures:
    subsystem = scope.subsystem
    scope.require_voting(_VOTINGS)
    scope.require_plain_channels(detected=True)
    channel = scope.identical_channel()
    modes, *others = [_modes_at(scope, channel, position) for position in range(subsystem.n)]
    # Intervals that differ only beyond the mission still differ in these formulas.
    if any(other != modes for other in others):
        scope.refuse("channels", "different test intervals")
    detected = channel.detected or _NO_DIAGNOSTICS
    undetected_rate = sum(mode.rate for mode in modes)
    dangerous_rate = undetected_rate + detected.rate
    detected_down = detected.rate * detected.restore_time

    def undetected_down(failures: int) -> float:
        return sum(mode.rate * (mode.interval / (failures + 1) + mode.repair_time) for mode in modes)

    if subsystem.m == subsystem.n or not dangerous_rate:
        return _Figures(pfd=subsystem.n * (undetected_down(1) + detected_down), pfh=subsystem.n * undetected_rate)
    beta = subsystem.beta
    beta_detected = subsystem.beta_detected
    if subsystem.ccf_model == "pds" and (beta or beta_detected):
        scope.refuse("ccf_model", "the PDS model of common cause")
    independent_rate = (1 - beta_detected) * detected.rate + (1 - beta) * undetected_rate
    failures = subsystem.n - subsystem.m + 1
    # λ · t_CE, λ · t_GE and λ · t_G2E, as far as the voting needs them.
    downs = [independent_rate * (undetected_down(k) + detected_down) / dangerous_rate for k in range(1, failures + 1)]
    orders = math.perm(subsystem.n, failures)
    pfd = orders * math.prod(downs) + beta * undetected_down(1) + beta_detected * detected_down
    pfh = orders * math.prod(downs[:-1]) * (1 - beta) * undetected_rate + beta * undetected_rate
    return _Figures(pfd=pfd, pfh=pfh)
