"""Subsystems as nested votings over named devices, with the common causes that their betas state."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import zip_longest

from sis_register.modelling.devices import Place
from sis_register.modelling.loops import Block, Part, coverage_cuts, top_parts
from sis_register.stages import is_redundant
from sis_reliability.model import PDS_FACTORS
from sis_reliability.model.data import ChannelData, CommonCauseData, VotingData

DeviceBuilder = Callable[[Place], ChannelData]
#: The names of devices that stand alike in the channels of a subsystem.
Alike = list[str]


class LinkedParts:
    """The devices, votings and common causes of some parts, among which are all that are nested in them."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        self._numbers = {part.name: number for number, part in enumerate(parts)}
        self._places: dict[str, Place] = {}
        for part in top_parts(parts):
            self._add_places(part, shift=0)
        self.causes = self._causes()

    def places(self) -> dict[str, Place]:
        """Gives each device by its name."""
        circles = {name: {name} for name in self._places}
        for cause in self.causes:
            circle = set().union(*(circles[name] for name in cause["devices"]))
            circles |= dict.fromkeys(circle, circle)
        return {
            name: place._replace(cuts=coverage_cuts(self._places[other].block for other in circles[name]))
            for name, place in self._places.items()
        }

    def voting(self, part: Part) -> VotingData:
        """Gives a part's voting. A channel of several members is a voting that needs them all, and that any trips."""
        channels: list[str | VotingData] = []
        for number in range(len(part.channels)):
            members: list[str | VotingData] = [*_own_names(part, number), *map(self.voting, self._inside(part, number))]
            count = len(members)
            channels.append(
                members[0] if count == 1 else {"voting": f"{count}oo{count}", "trip_votes": 1, "of": members}
            )
        return {"name": part.name, "voting": part.voting, "of": channels}

    def _inside(self, part: Part, channel: int) -> list[Part]:
        return [self._parts[self._numbers[name]] for name in part.nested[channel]] if part.nested else []

    def _add_places(self, part: Part, shift: float) -> None:
        for channel, blocks in enumerate(part.channels):
            own_shift = channel / len(part.channels) if part.staggered else shift
            for position, (name, block) in enumerate(zip(_own_names(part, channel), blocks, strict=True)):
                place = Place(block, self._numbers[part.name], channel, position, own_shift, cuts=())
                self._places.setdefault(name, place)
            for inner in self._inside(part, channel):
                self._add_places(inner, own_shift)

    def _alike(self, part: Part) -> list[Alike]:
        """Sorts a part's devices by their position in its channels. One that all channels hold stands alone."""
        channels = [
            [
                *([name] for name in _own_names(part, n)),
                *(a for each in self._inside(part, n) for a in self._alike(each)),
            ]
            for n in range(len(part.channels))
        ]
        if len(channels) == 1:
            return channels[0]
        everywhere = [alike for alike in channels[0] if all(alike in channel for channel in channels[1:])]
        others = [[alike for alike in channel if alike not in everywhere] for channel in channels]
        across = zip_longest(*others, fillvalue=())
        return [list(dict.fromkeys(name for alike in position for name in alike)) for position in across] + everywhere

    def _causes(self) -> list[CommonCauseData]:
        """Gives one cause for each set of like devices. Parts that name one common cause share it, group by group."""
        causes: dict[Hashable, CommonCauseData] = {}
        for part in self._parts:
            for cause in self._causes_of(part):
                groups = frozenset(self._places[name].block.group for name in cause["devices"])
                is_named = part.common_cause and is_redundant(part.voting)
                key = (part.common_cause, groups) if is_named else frozenset(cause["devices"])
                causes[key] = _joined(causes[key], cause) if key in causes else cause
        return list(causes.values())

    def _causes_of(self, part: Part) -> Iterator[CommonCauseData]:
        if len(part.channels) == 1:
            return
        for devices in self._alike(part):
            cause: CommonCauseData = {
                "name": part.common_cause or part.name,
                "devices": devices,
                "repair": part.ccf_repair,
            }
            if is_redundant(part.voting):
                cause |= {"beta": part.beta, "beta_detected": part.beta_detected}
                if part.ccf_model == "pds":
                    cause["pds_voting"] = part.voting
            if part.beta and any(_has_safe_failures(self._places[name].block) for name in devices):
                cause["beta_spurious"] = part.beta
            if len(devices) > 1 and (cause.get("beta") or cause.get("beta_detected") or cause.get("beta_spurious")):
                yield cause


def _own_names(part: Part, channel: int) -> list[str]:
    """Gives the names of the devices in a channel. They hold no group, so that the engine can batch like SIFs."""
    blocks = part.channels[channel]
    return [block.shared or f"{part.name} {channel + 1}.{number}" for number, block in enumerate(blocks, start=1)]


def _has_safe_failures(block: Block) -> bool:
    return bool(block.traits.safe_rate)


def _joined(one: CommonCauseData, other: CommonCauseData) -> CommonCauseData:
    """Gives one cause for the devices of two, with the more cautious of their figures."""
    joined = max(one, other, key=_weight).copy()
    joined["devices"] = list(dict.fromkeys([*one["devices"], *other["devices"]]))
    joined["repair"] = "each" if "each" in (one["repair"], other["repair"]) else "all"
    joined["beta_detected"] = max(one.get("beta_detected", 0), other.get("beta_detected", 0))
    joined["beta_spurious"] = max(one.get("beta_spurious", 0), other.get("beta_spurious", 0))
    return joined


def _weight(cause: CommonCauseData) -> float:
    return cause.get("beta", 0) * PDS_FACTORS.get(cause.get("pds_voting") or "", 1)
