"""Any model in one form: numbered devices, a tree of votings for each subsystem, and common causes."""

from collections.abc import Iterator
from typing import NamedTuple

from sis_reliability.model.common_cause import PDS_FACTORS, common_factor
from sis_reliability.model.parts import Channel, Repair, Subsystem, UncheckedModel, Voting


class Device(NamedTuple):
    """A named device, or one of the N channels of a subsystem. `field` is its path in the model file."""

    field: str
    channel: Channel


class Gate(NamedTuple):
    """A voting over devices, by number, and other gates. It works while `needed` members do."""

    needed: int
    members: "tuple[int | Gate, ...]"
    trip_votes: int

    def devices(self) -> Iterator[int]:
        """Yields the number of the device at each place within the gate."""
        for member in self.members:
            if isinstance(member, Gate):
                yield from member.devices()
            else:
                yield member


class Cause(NamedTuple):
    """A common cause of devices, by number. `field` is the path of the voting or the entry that states it.

    `factor` is the C on `beta` and `beta_detected` for dangerous failures: 0 where they have no effect.
    `is_added` says that the devices keep their whole hazards, as in the PDS method.
    """

    field: str
    name: str
    devices: tuple[int, ...]
    beta: float
    beta_detected: float
    beta_spurious: float
    factor: float
    is_added: bool
    repair: Repair | None  # None is `all`, where the file does not say


class Layout(NamedTuple):
    """The named devices come first, in the file's order. `gates` has one entry for each subsystem."""

    devices: list[Device]
    gates: list[Gate]
    causes: list[Cause]


def layout(model: UncheckedModel) -> Layout:
    """Gives the devices, votings and common causes of a model, whichever way its file states them."""
    named = model.devices or {}
    numbers = {name: number for number, name in enumerate(named)}
    found = Layout([Device(f"devices.{name}", channel) for name, channel in named.items()], [], [])
    for index, stated in enumerate(model.common_causes):
        cause = Cause(
            field=f"common_causes[{index}]",
            name=stated.name,
            devices=tuple(numbers[name] for name in stated.devices),
            beta=stated.beta,
            beta_detected=stated.beta_detected,
            beta_spurious=stated.beta_spurious,
            factor=PDS_FACTORS[stated.pds_voting] if stated.pds_voting else 1.0,
            is_added=bool(stated.pds_voting),
            repair=stated.repair,
        )
        found.causes.append(cause)
    for index, subsystem in enumerate(model.subsystems):
        found.gates.append(_gate(subsystem, f"subsystems[{index}]", numbers, found))
    return found


def _gate(voting: Voting, field: str, numbers: dict[str, int], found: Layout) -> Gate:
    """Builds a voting's gate, and adds its channels and its common cause to those found."""
    members: list[int | Gate] = []
    for index, member in enumerate(voting.of or ()):
        if isinstance(member, str):
            members.append(numbers[member])
        else:
            members.append(_gate(member, f"{field}.of[{index}]", numbers, found))
    if isinstance(voting, Subsystem):
        for index, channel in enumerate(voting.all_channels):
            members.append(len(found.devices))
            found.devices.append(Device(f"{field}.{voting.channel_field(index)}", channel))
    gate = Gate(voting.m, tuple(members), voting.trip_votes or voting.m)
    devices = tuple(dict.fromkeys(gate.devices()))
    if len(devices) > 1 and (voting.beta or voting.beta_detected or voting.beta_spurious):
        cause = Cause(
            field=field,
            name=voting.name,
            devices=devices,
            beta=voting.beta,
            beta_detected=voting.beta_detected,
            beta_spurious=voting.beta_spurious,
            factor=common_factor(voting),
            is_added=voting.ccf_model == "pds",
            repair=voting.ccf_repair,
        )
        found.causes.append(cause)
    return gate
