"""The independent blocks that a batch of like models is made of. `Values` hold one number for each model."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.ages import AgeRule
from sis_reliability.exact.arrays import Floats, Values, is_zero, pick, side_by_side
from sis_reliability.exact.chain import Chain
from sis_reliability.exact.timeline import Events, Timeline

#: Shorter repairs vanish when event times are rounded.
SHORTEST_REPAIR = 1e-8


@dataclass(slots=True)
class WearRule:
    """Wear from testing (Vale 2018, sections 3.4 and 3.5).

    `power` is what the multiplier on the rate becomes on the hazard.
    """

    tests: Events
    additive: bool
    factor: Values
    prior_tests: Values
    power: Values
    renewals: Events | None = None

    def log_multiplier(self, pieces: int) -> Floats:
        """Gives the logarithm of the factor on the hazard in each piece."""
        done = self.tests.counts(pieces)
        count = done + self.prior_tests
        if self.renewals:
            since_renewal = done - pick(side_by_side([done, done[:, -1:]]), self.renewals.latest(pieces))
            count = np.where(self.renewals.counts(pieces) > 0, since_renewal, count)
        return self.power * (np.log1p(self.factor * count) if self.additive else count * np.log1p(self.factor))


class Chance(NamedTuple):
    """The chance of something at each test of one kind."""

    tests: Events
    chance: Values


@dataclass(slots=True)
class ModeBlock:
    """A mode or a common block, with cumulative hazard `hazard` · (t / mission)^shape before wear and `ages`.

    `reveals` are its tests and renewals. `misses` has each test that looks for it, and `harms` those that may fail it.
    """

    hazard: Values
    shape: Values
    repair_time: Values
    reveals: Events
    wear: list[WearRule]
    repairs_end: Events | None = None
    misses: list[Chance] = field(default_factory=list)
    harms: list[Chance] = field(default_factory=list)
    renewals: Events | None = None
    ages: list[AgeRule] = field(default_factory=list)  # none: the age is the time

    @property
    def can_be_missed(self) -> bool:
        """Says whether any of its tests can overlook it."""
        return not all(is_zero(miss.chance) for miss in self.misses)

    def schedule_repairs(self, timeline: Timeline) -> None:
        """Puts the ends of its repairs on the timeline, if they take time."""
        if isinstance(self.repair_time, np.ndarray) or self.repair_time >= SHORTEST_REPAIR:
            self.repairs_end = timeline.delayed(self.reveals, self.repair_time)


class Stream(NamedTuple):
    """A common failure that its devices can be rid of at different times.

    `strikes` gives its hazard. Each of `copies` gives the tests, repairs and renewals of one or more devices, and
    `holders` has each device's copy: None for one that is down while any copy is.
    """

    strikes: ModeBlock
    copies: list[ModeBlock]
    holders: list[int | None]
    mends_all: bool


@dataclass(slots=True)
class Series:
    """Blocks in series: a device, or the blocks of a common cause. `detected` is r = rate · restore time.

    `stops` are the starts and ends of tests and renewals that take time.
    """

    modes: list[ModeBlock] = field(default_factory=list)
    detected: Values = None
    outages: tuple[Events, Events] | None = None
    chain: Chain | None = None
    detected_rate: Values = 0.0  # per mission time
    alarms: bool = False
    fixed_pfd: Values = None
    stops: list[tuple[Events, Events]] = field(default_factory=list)
    streams: list[Stream] = field(default_factory=list)
