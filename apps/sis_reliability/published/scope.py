"""What the published methods share: their result, and refusing what they do not cover."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import NoReturn

from sis_reliability.model import Channel, Mode, Model, ModelError, Subsystem, paired_modes


@dataclass(frozen=True)
class Approximation:
    """PFDavg of the function and of each subsystem; PFH (per hour) where the method gives one."""

    pfd_avg: float
    subsystems: list[float]
    pfh: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scope:
    """One subsystem as one method sees it."""

    method: str
    subsystem: Subsystem
    index: int
    mission_time: float

    def refuse(self, field: str, what: str, channel: int | None = None) -> NoReturn:
        """Raises the ModelError that says that the method does not cover `what`, at that field."""
        within = "" if channel is None else f".{self.subsystem.channel_field(channel)}"
        path = f"subsystems[{self.index}]{within}.{field}".removesuffix(".")
        raise ModelError(path, f"the {self.method} method does not cover {what}; use `exact`")

    def require_voting(self, votings: Collection[str]) -> None:
        """Refuses any voting but these."""
        if self.subsystem.voting not in votings:
            self.refuse("voting", f"{self.subsystem.voting} (only {', '.join(votings)})")

    def require_plain_channels(self, *, detected: bool = False) -> None:
        """Refuses Markov chains, wear, outages and, unless they are allowed, detected failures."""
        for position, channel in enumerate(self.subsystem.all_channels):
            if channel.markov:
                self.refuse("markov", "Markov chains", position)
            if channel.wear and channel.wear.factor:
                self.refuse("wear", "wear from testing", position)
            if channel.outages:
                self.refuse("outages", "outages", position)
            if not detected and channel.detected and channel.detected.rate * channel.detected.restore_time:
                self.refuse("detected", "detected failures", position)

    def require_flat_and_ideal(self) -> None:
        """Refuses what no published method knows: named devices, imperfect tests, ages, renewals and the like."""
        if self.subsystem.of is not None:
            self.refuse("of", "named devices and nested votings")
        for position, channel in enumerate(self.subsystem.all_channels):
            stated = {
                "age": channel.age,
                "renewals": channel.renewals,
                "fixed_pfd": channel.fixed_pfd,
                "detected.action": channel.detected and channel.detected.action,
            }
            for name, test in channel.tests.items():
                stated |= {f"tests.{name}.{key}": getattr(test, key) for key in ("duration", "miss", "leaves_failed")}
            for field, value in stated.items():
                if value:
                    self.refuse(field, f"`{field.rpartition('.')[2]}`", position)

    def require_independent_channels(self) -> None:
        """Refuses common cause between redundant channels."""
        if self.subsystem.beta and self.subsystem.m < self.subsystem.n:
            self.refuse("beta", "common cause")

    def identical_channel(self) -> Channel:
        """Gives the channel that all N are copies of, however the file names their tests and modes, or refuses."""
        first, *others = self.subsystem.all_channels
        if self.subsystem.channel is None and others:
            if any(self._behaviour(other) != self._behaviour(first) for other in others):
                self.refuse("channels", "different or staggered channels")
            partners = [[(c, mode) for c in range(self.subsystem.n)] for mode in range(len(first.modes))]
            has_common_cause = self.subsystem.beta and self.subsystem.m < self.subsystem.n
            if has_common_cause and paired_modes(self.subsystem) != partners:
                self.refuse("channels", "channels whose modes have different names")
        return first

    def _behaviour(self, channel: Channel) -> Hashable:
        modes = (
            (mode.rate, mode.share, mode.shape, mode.repair_time, tuple(self.reveals(channel, mode)))
            for mode in channel.modes
        )
        return channel.detected, *modes

    def reveals(self, channel: Channel, mode: Mode) -> list[float]:
        """Gives the times in hours, within the mission and after its start, at which a mode is tested."""
        times = (channel.tests[name].times_before(self.mission_time).tolist() for name in mode.revealed_by)
        return sorted(set().union(*times) - {0.0})

    def rate_and_interval(self, position: int, mode_index: int) -> tuple[float, float]:
        """Gives a mode's constant rate per hour, and the shortest interval in hours of the tests that reveal it.

        The interval is the mission if no test does.
        """
        channel = self.subsystem.all_channels[position]
        mode = channel.modes[mode_index]
        if mode.shape != 1:
            self.refuse(f"modes[{mode_index}].shape", "Weibull modes", position)
        intervals = []
        for name in mode.revealed_by:
            schedule = channel.tests[name]
            if schedule.interval is None:
                self.refuse(f"tests.{name}.times", "tests at listed times", position)
            if schedule.first not in (None, 0, schedule.interval):
                self.refuse(f"tests.{name}.first", "staggered or shifted tests", position)
            intervals.append(schedule.interval)
        return mode.rate * mode.share, min(intervals, default=self.mission_time)


def scopes(method: str, model: Model) -> list[Scope]:
    """Gives each subsystem of a model as the method sees it, or refuses what no published method covers."""
    found = [Scope(method, subsystem, index, model.mission_time) for index, subsystem in enumerate(model.subsystems)]
    for scope in found:
        scope.require_flat_and_ideal()
    return found


def add_subsystems(method: str, model: Model, formula: Callable[[Scope], float]) -> Approximation:
    """Adds a formula's PFDavg over the subsystems, and refuses a sum that is no probability."""
    parts = [float(formula(scope)) for scope in scopes(method, model)]
    if not sum(parts) <= 1:
        raise ModelError(
            "subsystems", f"the {method} method gives {sum(parts):.3g}: the rates are too high for it; use `exact`"
        )
    return Approximation(sum(parts), parts)
