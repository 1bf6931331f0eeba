"""From blocks to units: the level and the slopes of each series on every piece."""

from collections.abc import Hashable

import numpy as np

from sis_reliability.exact.arrays import Floats, Values, is_one, key_of
from sis_reliability.exact.imperfect import effects_on
from sis_reliability.exact.nodes import Term, Unit
from sis_reliability.exact.renewal import hazard_and_slope, level_and_slope
from sis_reliability.exact.scenarios import Scenarios, level_and_spread, scenarios_of
from sis_reliability.exact.series import ModeBlock, Series
from sis_reliability.exact.timeline import Events


class UnitBuilder:
    """Builds the units of a batch, once its timeline is closed. `times` are the edges as fractions of the mission."""

    def __init__(self, times: Floats, rows: int, wear_is_retroactive: bool) -> None:
        self._times = times
        self._rows = rows
        self._pieces = times.shape[1] - 1
        self._wear_is_retroactive = wear_is_retroactive
        #: The start of each piece.
        self.start = self.flat(times[:, :-1])
        #: Every unit that has been built.
        self.units: list[Unit] = []

    def flat(self, values: Values) -> Floats:
        """Gives one number for each piece, numbered row by row."""
        flat = np.empty((self._rows, self._pieces))
        flat[:] = values
        return flat.reshape(-1)

    def device(self, series: Series) -> Unit:
        """Gives the unit of a device."""
        return self.cause(series)[0]

    def cause(self, series: Series) -> tuple[Unit, Scenarios | None]:
        """Gives the unit of a common cause, and its scenarios if it can hold only some of its devices down."""
        level = _constant_level(series)
        slopes = []
        for block in series.modes:
            block_level, slope = level_and_slope(block, self._times, self._wear_is_retroactive)
            level = level + block_level
            slopes.append((block, slope))
        spreads = []
        for stream in series.streams:
            hazard, slope = hazard_and_slope(stream.strikes, self._times)
            stream_level, spread = level_and_spread(stream, np.broadcast_to(hazard, (self._rows, self._pieces + 1)))
            level = level + stream_level
            slopes.append((stream.strikes, slope))
            spreads.append(spread)
        if series.outages:
            level = self._stopped(level, *series.outages)
        unit = Unit(self.flat(level), self._terms(slopes), series.chain, harm=self._harm(series))
        if series.alarms:
            unit.alarm_rate = self.flat(series.detected_rate)
        if series.stops:
            unit.level_in_service = unit.level
            for starts, ends in series.stops:
                level = self._stopped(level, starts, ends)
            unit.level = self.flat(level)
        self.units.append(unit)
        return unit, scenarios_of(spreads) if spreads else None

    def _stopped(self, level: Values, starts: Events, ends: Events) -> Floats:
        return np.where(starts.counts(self._pieces) > ends.counts(self._pieces), np.inf, level)

    def _harm(self, series: Series) -> Floats | None:
        harms = [effects_on(block, self._pieces).harm[:, :-1] for block in series.modes if block.harms]
        return self.flat(-sum(np.log1p(-harm) for harm in harms)) if harms else None

    def _terms(self, slopes: list[tuple[ModeBlock, Values]]) -> list[Term]:
        """Adds up the slopes of the blocks that grow alike."""
        alike: dict[Hashable, tuple[ModeBlock, Values]] = {}
        for block, slope in slopes:
            key = (key_of(block.shape), *[(key_of(age.first), age.renewals, key_of(age.power)) for age in block.ages])
            alike[key] = (block, alike[key][1] + slope if key in alike else slope)
        return [self._term(block, slope) for block, slope in alike.values()]

    def _term(self, block: ModeBlock, slope: Values) -> Term:
        if not block.ages and is_one(block.shape):
            return Term(self.flat(slope), None)
        ages = [self.flat(rule.at_starts(self._times)) for rule in block.ages] or [self.start]
        powers = [rule.power for rule in block.ages] or [block.shape - 1]
        return Term(self._thin(slope), self._thin(block.shape), ages, [self._thin(power) for power in powers])

    def _thin(self, values: Values) -> Floats:
        """Gives what `flat` does, but in no memory where all pieces have the same number."""
        return self.flat(values) if isinstance(values, np.ndarray) else np.broadcast_to(values, self.start.shape)


def _constant_level(series: Series) -> Values:
    level = 0.0 if series.detected is None else np.log1p(series.detected)
    if series.fixed_pfd is None:
        return level
    with np.errstate(divide="ignore"):
        return level - np.log1p(-series.fixed_pfd)
