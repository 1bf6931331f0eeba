"""An ageing SIF's coming years: the date on which it will miss its limit, and what would put that off."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from sis_assessment.calculation.ageing import additions, ageing_parts, hours_until
from sis_assessment.calculation.integrity import evaluate_loops
from sis_core.formatting import listed, months
from sis_register.modelling import Basis, Loop, loop_of, without_ageing
from sis_register.stages import Device, Stage, devices_in, with_devices
from sis_reliability.followup import HOURS_PER_DAY
from sis_reliability.model import ModelError

FORECAST_YEARS = 30


class Forecast(NamedTuple):
    """The PFD or PFH of the test cycle that starts on each day, and when that first passes the limit."""

    days: list[date]
    figures: list[float]
    misses_on: date | None


class Remedy(NamedTuple):
    text: str
    forecast: Forecast


def forecast_of(loop: Loop, limit: float, by_pfh: bool, day: date) -> Forecast | None:
    """Gives the forecast of a loop with real ages from a day on. None for any other, or past the engine's limits."""
    if loop.years_ahead is None:
        return None
    timeless = without_ageing(loop)
    usual = evaluate_loops([timeless], [timeless] if by_pfh else ())[timeless]
    if isinstance(usual, str):
        return None
    try:
        added = additions(ageing_parts(loop), FORECAST_YEARS, by_pfh)
    except ModelError:
        return None
    figures = (usual.judged + added.judged).clip(max=1)
    hours = hours_until(limit, figures, added.cycle_hours)

    def after(hours: float) -> date:
        return day + timedelta(int(hours / HOURS_PER_DAY))

    days = [after(number * added.cycle_hours) for number in range(len(figures))]
    return Forecast(days, figures.tolist(), None if hours is None else after(hours))


def remedies(
    stages: Sequence[Stage],
    basis: Basis,
    mission_years: float | None,
    allowed_months: Sequence[float],
    forecast: Callable[[Loop], Forecast | None],
) -> Iterator[Remedy]:
    """Yields the forecast after an overhaul of the ageing tags today, and at each of their next shorter intervals."""
    ageing = [device for device in devices_in(stages) if device.ageing and device.ageing.worsens]

    def overhauled(device: Device) -> Device:
        if device not in ageing or device.ageing is None:
            return device
        return device._replace(ageing=device.ageing._replace(age_hours=0.0, tests=0, overhaul_is_overdue=False))

    names = listed(sorted({device.tag for device in ageing}))
    cases = [(f"Overhaul {names} now", with_devices(stages, overhauled))]
    for group, current in sorted({device.group: device.months for device in ageing}.items()):
        if shorter := max((each for each in allowed_months if each < current), default=None):
            cases.append((f"Test {group} every {months(shorter)}", with_devices(stages, _tested_every(group, shorter))))
    for text, changed in cases:
        if found := forecast(loop_of(changed, basis, mission_years)):
            yield Remedy(text, found)


def _tested_every(group: str, interval: float) -> Callable[[Device], Device]:
    return lambda device: device._replace(months=min(interval, device.months)) if device.group == group else device
