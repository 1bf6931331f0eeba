"""A SIF's subsystems and devices as plain values. Assessments store them as lists, so new fields stand last."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from sis_register.models import Group, parse_voting


class Traits(NamedTuple):
    """What a group states beyond its rates, coverages and intervals. Rates are per hour."""

    detected_action: str = ""
    safe_rate: float = 0.0
    test_hours: float = 0.0
    test_miss: float = 0.0
    test_leaves_failed: float = 0.0
    fixed_pfd: float | None = None

    @classmethod
    def of(cls, group: Group) -> "Traits":
        return cls(
            detected_action=group.detected_action,
            safe_rate=group.safe_rate or 0.0,
            test_hours=group.test_hours or 0.0,
            test_miss=group.test_miss or 0.0,
            test_leaves_failed=group.test_leaves_failed or 0.0,
            fixed_pfd=group.fixed_pfd,
        )

    @property
    def needs_own_device(self) -> bool:
        """Says whether a model must keep the device apart from those in series with it."""
        return bool(self.test_hours or self.test_miss or self.test_leaves_failed or self.fixed_pfd)


NO_TRAITS = Traits()


class Ageing(NamedTuple):
    """How a device wears out, and how far it has come. Without an age it is new at time 0, as the design has it."""

    shape: float | None = None
    scale_years: float | None = None
    test_wear: float = 0.0
    overhaul_years: float | None = None
    age_hours: float | None = None
    tests: int = 0  # the proof tests that it has had
    overhaul_is_overdue: bool = False

    @property
    def worsens(self) -> bool:
        """Says whether its failure rate changes with its age or its tests."""
        return bool(self.shape or self.test_wear)


class Device(NamedTuple):
    """A tag in its place in a SIF."""

    tag_id: int
    tag: str
    group_id: int
    group: str
    design_rate: float
    design_months: float
    months: float
    own_interval: bool
    coverage: float
    partial_months: float | None
    partial_coverage: float
    dd_rate: float
    repair_hours: float
    is_shared: bool = False  # the tag has other places in the SIF, and is one device in all
    traits: Traits | None = None
    ageing: Ageing | None = None


class Stage(NamedTuple):
    """A subsystem. Devices at the same position in different channels share a common cause."""

    name: str
    voting: str
    beta: float
    beta_detected: float
    ccf_model: str
    staggered: bool
    channels: tuple[tuple[Device, ...], ...]
    beta_from: str = "subsystem"  # or "group", or "default" for the facility's
    beta_reassessed_on: str | None = None  # as ISO text, since stages are stored as JSON
    ccf_repair: str = ""  # empty in assessments of 0.2.0 and earlier, where it was "all"
    nested: tuple[tuple[str, ...], ...] = ()  # if any channel holds subsystems: their names, for each channel
    common_cause: str = ""

    @property
    def is_redundant(self) -> bool:
        return is_redundant(self.voting)


def is_redundant(voting: str) -> bool:
    needed, count = parse_voting(voting)
    return needed < count


def devices_in(stages: Iterable[Stage]) -> list[Device]:
    return [device for stage in stages for channel in stage.channels for device in channel]


def with_devices(stages: Iterable[Stage], change: Callable[[Device], Device]) -> list[Stage]:
    """Gives copies of the stages in which `change` has been applied to every device."""
    return [stage._replace(channels=tuple(tuple(map(change, each)) for each in stage.channels)) for stage in stages]


def when_new(stages: Sequence[Stage]) -> Sequence[Stage]:
    """Gives the stages with every device new at time 0 and overhauled on time, as the design assumes."""

    def new(device: Device) -> Device:
        ageing = device.ageing and device.ageing._replace(age_hours=None, tests=0, overhaul_is_overdue=False)
        return device._replace(ageing=ageing)

    return with_devices(stages, new) if any(device.ageing for device in devices_in(stages)) else stages
