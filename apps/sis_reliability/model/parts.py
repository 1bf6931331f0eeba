"""The parts of a model file, each of which checks its own fields. Rates are per hour and times are hours.

What they mean is in the package's docstring. The classes' docstrings are published in the JSON schema of a model.
"""

import math
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag

from sis_reliability.model import limits

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Hours = Annotated[Number, Field(ge=0, le=1e12)]
Rate = Annotated[Number, Field(ge=0, le=limits.MAX_RATE)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Name = Annotated[str, Field(strict=True, max_length=500)]
Repair = Literal["each", "all"]

TIME_DECIMALS = 8
#: M and N by the name of the voting.
VOTINGS = {f"{m}oo{n}": (m, n) for n in range(1, limits.MAX_CHANNELS + 1) for m in range(1, n + 1)}


def _before(times: Any, end: float) -> NDArray[np.float64]:
    rounded: NDArray[np.float64] = np.asarray(times, dtype=float).round(TIME_DECIMALS)
    return rounded[rounded < np.round(end, TIME_DECIMALS)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Schedule(_Part):
    """When one kind of test is done: at `times`, or every `interval` from `first` (default: the interval).

    The device is down for `duration`. The test overlooks a failure with the chance `miss`, and then leaves a working
    device failed with the chance `leaves_failed`.
    """

    times: Annotated[tuple[Hours, ...], Field(max_length=limits.MAX_EVENTS)] | None = None
    interval: Annotated[Number, Field(ge=limits.MIN_TIME, le=1e12)] | None = None
    first: Hours | None = None
    duration: Hours = 0.0
    miss: Fraction = 0.0
    leaves_failed: Fraction = 0.0

    def times_before(self, end: float) -> NDArray[np.float64]:
        """Gives the test times in [0, end), in hours, ascending and distinct."""
        if self.interval is None:
            return np.unique(_before(self.times, end))
        first = self.interval if self.first is None else self.first
        return _before(first + self.interval * np.arange(math.ceil(self.most_before(end))), end)

    def most_before(self, end: float) -> float:
        """Gives a close upper bound on the number of tests before `end` hours, without listing them."""
        if self.interval is None:
            return sum(time < end for time in self.times or ())
        first = self.interval if self.first is None else self.first
        return max(0.0, (end - first) / self.interval + 1)


class Mode(_Part):
    """A dangerous undetected failure mode. `name` pairs it for common cause; `group` labels it for scaling."""

    rate: Rate
    revealed_by: Annotated[tuple[Name, ...], Field(max_length=limits.MAX_TEST_KINDS)]
    shape: Annotated[Number, Field(ge=limits.MIN_SHAPE, le=limits.MAX_SHAPE)] = 1.0
    share: Fraction = 1.0
    repair_time: Hours = 0.0
    name: Name | None = None
    group: Name | None = None


class Detected(_Part):
    """Dangerous failures that diagnostics find at once. They `trip` (vote for the safe state) or only `alarm`."""

    rate: Rate
    restore_time: Hours
    action: Literal["trip", "alarm"] | None = None


class Spurious(_Part):
    """Safe failures: the channel votes for the safe state until it is restored."""

    rate: Rate
    restore_time: Hours


class Wear(_Part):
    """How each test of the kind `test` raises the channel's rates."""

    model: Literal["additive", "multiplicative"]
    factor: Annotated[Number, Field(ge=0, le=1e6)]
    test: Name
    prior_tests: Annotated[int, Field(strict=True, ge=0, le=limits.MAX_EVENTS)] = 0

    def multiplier(self, tests_done: Any) -> Any:
        """Gives the factor on the rates after `tests_done` tests in the mission (a number or an array).

        The additive and the multiplicative step models are in Vale (2018), sections 3.4 and 3.5.
        """
        count = tests_done + self.prior_tests
        return 1 + self.factor * count if self.model == "additive" else (1 + self.factor) ** count


class Transition(_Part):
    """A constant rate between two states; `source` and `target` are `from` and `to` in the file."""

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    rate: Rate
    wears: Annotated[bool, Field(strict=True)] = False


class Demands(_Part):
    """Demands at `times`, or `count` evenly spaced, or Poisson at `rate`, and what each does to the chain."""

    times: Annotated[tuple[Hours, ...], Field(max_length=limits.MAX_DEMANDS)] | None = None
    count: Annotated[int, Field(strict=True, ge=0, le=limits.MAX_DEMANDS)] | None = None
    rate: Rate | None = None
    jumps: dict[Name, dict[Name, Fraction]] = Field(default_factory=dict)
    wear: dict[Name, Annotated[Number, Field(gt=0)]] = Field(default_factory=dict)

    def times_in(self, mission_time: float) -> NDArray[np.float64]:
        """Gives the demand times in the mission, in hours and ascending; none for Poisson demands.

        A `count` of demands is evenly spaced, as in Srivastav et al. (2021), equation 23.
        """
        if self.count is not None:
            return _before(np.arange(1, self.count + 1) * mission_time / (self.count + 1), mission_time)
        return np.sort(_before(self.times or (), mission_time))


class Markov(_Part):
    """A multiphase Markov chain; `repairs` maps a test's name to the moves it makes between states."""

    states: Annotated[tuple[Name, ...], Field(min_length=1, max_length=limits.MAX_STATES)]
    failed: Annotated[tuple[Name, ...], Field(min_length=1, max_length=limits.MAX_STATES)]
    transitions: Annotated[tuple[Transition, ...], Field(max_length=2 * limits.MAX_STATES**2)] = ()
    repairs: dict[Name, dict[Name, Name]] = Field(default_factory=dict)
    demands: Demands | None = None


class Channel(_Part):
    """Blocks in series, with the tests they get. `outages` are spans [start, end) in which it is down for certain.

    It is `age` old at time 0, and becomes new at its `renewals`. `fixed_pfd` is a constant unavailability.
    """

    tests: Annotated[dict[Name, Schedule], Field(max_length=limits.MAX_TEST_KINDS)] = Field(default_factory=dict)
    modes: Annotated[tuple[Mode, ...], Field(max_length=limits.MAX_MODES)] = ()
    detected: Detected | None = None
    wear: Wear | None = None
    markov: Markov | None = None
    outages: Annotated[tuple[tuple[Hours, Hours], ...], Field(max_length=limits.MAX_EVENTS)] = ()
    age: Annotated[Number, Field(ge=0, le=limits.MAX_MISSION_TIME)] = 0.0
    renewals: Schedule | None = None
    fixed_pfd: Fraction | None = None
    spurious: Spurious | None = None

    def mode_left_failed_by(self, test: str) -> int | None:
        """Gives the index of the mode in which a test leaves the device failed, or None if it reveals no mode.

        Of the modes that the test reveals, that is the first one that the fewest kinds of test reveal.
        """
        revealed = [index for index, mode in enumerate(self.modes) if test in mode.revealed_by]
        return min(revealed, key=lambda index: len(set(self.modes[index].revealed_by)), default=None)


#: These stand in the paths of pydantic's errors, and in no model file.
MEMBER_TAGS = ("<device>", "<voting>")


def _member_tag(member: object) -> str:
    return MEMBER_TAGS[0] if isinstance(member, str) else MEMBER_TAGS[1]


Member = Annotated[
    Annotated[Name, Tag(MEMBER_TAGS[0])] | Annotated["Voting", Tag(MEMBER_TAGS[1])],
    Discriminator(_member_tag),
]


class Voting(_Part):
    """A MooN vote over the N device names or nested votings in `of`.

    It votes for the safe state once `trip_votes` of its members do (default: M).
    """

    name: Name = ""
    voting: Name
    beta: Fraction = 0.0
    beta_detected: Fraction = 0.0
    ccf_model: Literal["beta", "pds"] = "beta"
    ccf_repair: Repair | None = None
    beta_spurious: Fraction = 0.0
    trip_votes: Annotated[int, Field(strict=True, ge=1, le=limits.MAX_CHANNELS)] | None = None
    of: Annotated[tuple[Member, ...], Field(max_length=limits.MAX_CHANNELS)] | None = None

    @property
    def m(self) -> int:
        """Gives how many channels must work."""
        return VOTINGS[self.voting][0]

    @property
    def n(self) -> int:
        """Gives how many channels there are."""
        return VOTINGS[self.voting][1]


class Subsystem(Voting):
    """A MooN vote over N copies of `channel`, over the N listed `channels`, or over the members in `of`."""

    channel: Channel | None = None
    channels: Annotated[tuple[Channel, ...], Field(max_length=limits.MAX_CHANNELS)] | None = None

    @property
    def all_channels(self) -> tuple[Channel, ...]:
        """Gives the N channels of `channel` or `channels`; none for a subsystem with `of`."""
        if self.channel is not None:
            return (self.channel,) * self.n
        return self.channels or ()

    def channel_field(self, index: int) -> str:
        """Gives the path of channel `index` within this subsystem, for messages."""
        return f"channels[{index}]" if self.channel is None else "channel"


class CommonCause(_Part):
    """The shares of the devices' hidden, detected and safe failures that hit all of them at once.

    With `pds_voting`, the betas are those of the PDS method for that voting.
    """

    name: Name = ""
    devices: Annotated[tuple[Name, ...], Field(min_length=2, max_length=limits.MAX_DEVICES)]
    beta: Fraction = 0.0
    beta_detected: Fraction = 0.0
    beta_spurious: Fraction = 0.0
    repair: Repair
    pds_voting: Name | None = None


class UncheckedModel(_Part):
    """The fields of a model, which the rules that span several of them read. `schema.Model` applies those rules."""

    name: Name | None = None
    mission_time: Annotated[Number, Field(ge=limits.MIN_TIME, le=limits.MAX_MISSION_TIME)]
    subsystems: Annotated[tuple[Subsystem, ...], Field(min_length=1, max_length=limits.MAX_SUBSYSTEMS)]
    devices: Annotated[dict[Name, Channel], Field(max_length=limits.MAX_DEVICES)] | None = None
    common_causes: Annotated[tuple[CommonCause, ...], Field(max_length=limits.MAX_COMMON_CAUSES)] = ()

    @property
    def every_channel(self) -> list[Channel]:
        """Gives each channel and device that the file describes, once."""
        found = list((self.devices or {}).values())
        for subsystem in self.subsystems:
            found += subsystem.channels or subsystem.all_channels[:1]
        return found
