"""The keys of a model file as plain JSON data, for code that builds or changes one. Nothing here checks a value.

Rates are per hour and times are hours. `parts` has the classes that this data is parsed into.
"""

from typing import NotRequired, Required, TypedDict


class ScheduleData(TypedDict, total=False):
    """When one kind of test is done, in hours."""

    times: list[float] | None
    interval: float | None
    first: float | None
    duration: float
    miss: float
    leaves_failed: float


class ModeData(TypedDict, total=False):
    """A dangerous undetected failure mode, with its rate per hour and its repair time in hours."""

    rate: Required[float]
    revealed_by: Required[list[str]]
    shape: float
    share: float
    repair_time: float
    name: str | None
    group: str | None


class DetectedData(TypedDict):
    """Dangerous detected failures, with their rate per hour and their restore time in hours."""

    rate: float
    restore_time: float
    action: NotRequired[str | None]


class SpuriousData(TypedDict):
    """Safe failures, with their rate per hour and their restore time in hours."""

    rate: float
    restore_time: float


class WearData(TypedDict, total=False):
    """How each test of one kind raises a channel's rates."""

    model: Required[str]
    factor: Required[float]
    test: Required[str]
    prior_tests: int


# `from` is a keyword, so this one cannot be written as a class.
TransitionData = TypedDict("TransitionData", {"from": str, "to": str, "rate": float, "wears": bool}, total=False)


class DemandsData(TypedDict, total=False):
    """When demands come (in hours, by number, or per hour), and what each does to a chain."""

    times: list[float] | None
    count: int | None
    rate: float | None
    jumps: dict[str, dict[str, float]]
    wear: dict[str, float]


class MarkovData(TypedDict, total=False):
    """A multiphase Markov chain."""

    states: Required[list[str]]
    failed: Required[list[str]]
    transitions: list[TransitionData]
    repairs: dict[str, dict[str, str]]
    demands: DemandsData


class ChannelData(TypedDict, total=False):
    """Blocks in series, with the tests that they get."""

    tests: dict[str, ScheduleData]
    modes: list[ModeData]
    detected: DetectedData
    wear: WearData
    markov: MarkovData
    outages: list[list[float]]
    age: float
    renewals: ScheduleData
    fixed_pfd: float | None
    spurious: SpuriousData


class VotingData(TypedDict, total=False):
    """A MooN vote over device names and nested votings."""

    name: str
    voting: Required[str]
    beta: float
    beta_detected: float
    beta_spurious: float
    ccf_model: str
    ccf_repair: str | None
    trip_votes: int | None
    of: "list[str | VotingData]"


class SubsystemData(VotingData, total=False):
    """A voting that may have channels of its own in place of `of`."""

    channel: ChannelData
    channels: list[ChannelData]


class CommonCauseData(TypedDict, total=False):
    """The shares of some devices' failures that hit all of them at once."""

    name: str
    devices: Required[list[str]]
    beta: float
    beta_detected: float
    beta_spurious: float
    repair: Required[str]
    pds_voting: str | None


class ModelData(TypedDict, total=False):
    """A whole model file: subsystems in series over a mission time in hours."""

    name: str | None
    mission_time: Required[float]
    devices: dict[str, ChannelData]
    common_causes: list[CommonCauseData]
    subsystems: Required[list[SubsystemData]]
