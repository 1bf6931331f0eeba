"""The hazard of modes whose devices have an age, wear and renewals."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sis_reliability.model import Channel, Mode, ModelError, Schedule
from sis_reliability.simulation.blocks import last_renewals, renewal_times, wear_factors, wear_times
from sis_reliability.simulation.limits import MAX_CHAIN_ENTRIES
from sis_reliability.simulation.part import Flags, Floats, Indices, ratio

#: A hazard that no exponential draw survives. It stands for certainty in sums that must stay finite.
CERTAIN = 100.0
_MOST_SLACK = 0.25  # in the logarithm of a hazard's bound over the hazard
_MOST_HALVINGS = 64

Members = Sequence[tuple[Channel, Mode]]


def as_hazard(survival: Floats) -> Floats:
    """Gives the hazard that is survived with each probability, at most CERTAIN."""
    return -np.log(np.maximum(survival, np.exp(-CERTAIN)))


class LifeHazard:
    """The cumulative hazard, or level, of a stream of strikes, over a mission cut into pieces.

    In a piece it is a power of the youngest member's age. Older members' ages enter by their bound in the piece, and
    `acceptance` thins the strikes to the true hazard. Nothing returns to work inside a
    piece, so only its first strike matters, and its hazard is cut off at CERTAIN.
    """

    def __init__(self, members: Members, share: float, cuts: Floats, mission: float) -> None:
        """Takes `share` of the members' mean hazard. `cuts` has every time in hours at which a test or repair ends."""
        exponents: dict[tuple[float, Schedule | None], float] = defaultdict(float)
        for channel, mode in members:
            if mode.shape != 1:
                exponents[channel.age, channel.renewals] += (mode.shape - 1) / len(members)
        self._lives = list(exponents.items()) or [((0.0, None), 0.0)]
        self._mission = mission
        changes = [times(channel, mission) for channel, _ in members for times in (wear_times, renewal_times)]
        self.starts = np.unique(np.concatenate([[0.0], cuts[cuts < mission], *changes]))
        self._cut_until_tight()

        log_rate = self._log_bound.copy()
        with np.errstate(divide="ignore"):
            for channel, mode in members:
                worn_rate = mode.rate * wear_factors(channel, mission, self.starts)
                log_rate += (np.log(mode.share) + mode.shape * np.log(worn_rate)) / len(members)
        mean_shape = sum(mode.shape for _, mode in members) / len(members)
        self._scale = share * mean_shape / self._power * np.exp(log_rate + self._power * np.log(self._last_age))
        self._begun = ((self.starts - self._birth) / self._last_age) ** self._power
        self._jolts = np.zeros(len(self.starts))
        self._add_up()

    @property
    def entries(self) -> int:
        """Gives how many numbers its tables hold."""
        return len(self.starts) * (10 + 2 * len(self._lives))

    def add_jolts(self, times: Floats, chance: float) -> None:
        """Adds a strike with that chance at each of the distinct `times`, which are among the cuts."""
        self._jolts[self.starts.searchsorted(times)] += as_hazard(np.array(1 - chance))
        self._add_up()

    def at(self, time: Floats) -> Floats:
        """Gives the level at each time in hours, with the jolts at that time."""
        piece = self.starts.searchsorted(time, "right") - 1
        return self.totals[piece] + self._within(piece, time)

    def before(self, cut: Floats) -> Floats:
        """Gives the level at each cut, without the jolts at that time; past the mission, the last level."""
        return self.totals[self.starts.searchsorted(cut)]

    def start_of(self, level: Floats) -> Floats:
        """Gives the start, in hours, of the piece in which each level is reached."""
        return self.starts[self._piece(level)]

    def acceptance(self, level: Floats) -> Floats:
        """Gives the probability that a strike at each level is a true one."""
        if len(self._lives) == 1:
            return np.ones(len(level))
        piece = self._piece(level)
        reached = self._begun[piece] + ratio(level - self.totals[piece], self._scale[piece])
        time = self._birth[piece] + self._last_age[piece] * np.minimum(reached, 1) ** (1 / self._power[piece])
        ages = np.maximum(time, self.starts[piece]) - self._older_births[:, piece]
        return np.exp((self._older_exponents[:, piece] * np.log(ages)).sum(axis=0) - self._log_bound[piece])

    def _piece(self, level: Floats) -> Indices:
        return self.totals[:-1].searchsorted(level, "right") - 1

    def _within(self, piece: Indices, time: Floats) -> Floats:
        reached = ((time - self._birth[piece]) / self._last_age[piece]) ** self._power[piece]
        return np.clip(self._jolts[piece] + self._scale[piece] * (reached - self._begun[piece]), 0, CERTAIN)

    def _add_up(self) -> None:
        #: The level before each piece, and at the end of the mission.
        self.totals = np.append(0.0, self._within(np.arange(len(self.starts)), self._ends).cumsum())

    def _cut_until_tight(self) -> None:
        """Halves the pieces in which the older members' ages change the hazard much, so few strikes are thinned out."""
        is_loose = self._bound_pieces()
        for _ in range(_MOST_HALVINGS):
            if not is_loose.any():
                return
            self.starts = np.union1d(self.starts, (self.starts + self._ends)[is_loose] / 2)
            is_loose = self._bound_pieces()

    def _bound_pieces(self) -> Flags:
        """Finds each piece's youngest life and the bound on the others, and says where that bound is loose."""
        if self.entries > MAX_CHAIN_ENTRIES:
            raise ModelError("", f"the {len(self.starts)} time steps of one hazard are too many to simulate")
        self._ends = np.append(self.starts[1:], self._mission)
        births = np.array([last_renewals(renewals, self._mission, self.starts) for (_, renewals), _ in self._lives])
        ages = np.array([[age] for (age, _), _ in self._lives])
        births = np.where(births < 0, -ages, births)
        exponents = np.array([[exponent] for _, exponent in self._lives], dtype=float)
        self._birth = births.max(axis=0)
        self._last_age = self._ends - self._birth
        is_older = births < self._birth
        self._power = 1 + (exponents * ~is_older).sum(axis=0)
        self._older_exponents = exponents * is_older
        self._older_births = np.where(is_older, births, -1.0)
        first, last = (self._older_exponents * np.log(time - self._older_births) for time in (self.starts, self._ends))
        self._log_bound = np.maximum(first, last).sum(axis=0)
        return np.abs(last - first).sum(axis=0) > _MOST_SLACK
