"""Subsystems that stand in each other's channels, and what follows from that for a SIF's structure."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import combinations

from sis_register.models import parse_voting
from sis_register.stages import Device, Stage, devices_in

MAX_DEPTH = 8
MAX_PLACES = 1000  # of tags, counting a nested subsystem in each of its places
#: The tables of architectural limits give no credit for tolerating more faults.
_MOST_TOLERATED = 2
#: Among more tags than this, no pairs are tried, and only one fault is taken to be tolerated.
_MOST_PAIRED = 50

#: For each subsystem's name: how many tags it holds itself, and the subsystems that stand in its channels.
Outline = Mapping[str, tuple[int, Sequence[str]]]


def nesting_problem(outline: Outline) -> tuple[str, str] | None:
    """Gives a subsystem whose nesting is impossible or past a limit, with the reason; or None."""
    sizes: dict[str, tuple[int, int]] = {}  # places and depth

    def measure(name: str, path: Sequence[str]) -> Iterator[tuple[str, str]]:
        places, nested = outline[name]
        depth = 1
        for inner in nested:
            if inner not in outline:
                yield name, f"The SIF has no subsystem “{inner}” to stand in {name}."
            if inner in path:
                yield name, f"{inner} cannot stand in itself, directly or through {name}."
            if inner not in sizes and len(path) <= MAX_DEPTH:
                yield from measure(inner, [*path, inner])
            inner_places, inner_depth = sizes.get(inner, (0, MAX_DEPTH))
            places += inner_places
            depth = max(depth, inner_depth + 1)
        if depth > MAX_DEPTH:
            yield name, f"Subsystems can be nested at most {MAX_DEPTH} deep."
        if nested and places > MAX_PLACES:
            yield name, f"With its nested subsystems, {name} has more than the limit of {MAX_PLACES:,} places for tags."
        sizes[name] = (places, depth)

    return next((found for name in outline for found in measure(name, [name])), None)


def outline_of(stages: Sequence[Stage]) -> Outline:
    return {
        stage.name: (sum(map(len, stage.channels)), [name for names in stage.nested for name in names])
        for stage in stages
    }


class Structure:
    """A SIF's subsystems, whose nesting has no problem."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages = stages
        self._by_name = {stage.name: stage for stage in stages}
        nested = {name for stage in stages for names in stage.nested for name in names}
        #: Those that stand in no other, and so are in series.
        self.top = [stage for stage in stages if stage.name not in nested]

    def channels(self, stage: Stage) -> list[tuple[Sequence[Device], list[Stage]]]:
        """Gives the devices and the nested subsystems of each channel."""
        nested = self._by_name[stage.name].nested or [()] * len(stage.channels)
        inner = [[self._by_name[name] for name in names] for names in nested]
        return list(zip(stage.channels, inner, strict=True))

    def devices_by_channel(self, stage: Stage) -> list[list[Device]]:
        """Gives all devices in each channel, those of its nested subsystems too."""
        return [
            [*own, *(device for inner in nested for channel in self.devices_by_channel(inner) for device in channel)]
            for own, nested in self.channels(stage)
        ]

    def holds_any(self, stage: Stage, tag_ids: Collection[int]) -> bool:
        """Says whether any of these tags stands in the subsystem, or in one nested in it."""
        return any(device.tag_id in tag_ids for channel in self.devices_by_channel(stage) for device in channel)

    def lost_channels(self, stage: Stage, down: Collection[int]) -> list[bool]:
        """Says for each channel whether it cannot act while the tags with these ids are down."""
        return [
            any(device.tag_id in down for device in own) or any(self.is_lost(inner, down) for inner in nested)
            for own, nested in self.channels(stage)
        ]

    def is_lost(self, stage: Stage, down: Collection[int]) -> bool:
        """Says whether a subsystem has too few channels left."""
        needed, _ = parse_voting(stage.voting)
        return self.lost_channels(stage, down).count(False) < needed

    def can_act(self, down: Collection[int]) -> bool:
        """Says whether the SIF still acts while the tags with these ids are down."""
        return not any(self.is_lost(stage, down) for stage in self.top)

    def without(self, absent: Collection[int]) -> list[Stage]:
        """Gives the subsystems without the channels that these tags take away: 2oo3 becomes 2oo2.

        One with too few channels left keeps the voting that it needs, and so has no model.
        """
        kept: dict[str, Stage] = {}

        def keep(stage: Stage) -> None:
            left = [number for number, lost in enumerate(self.lost_channels(stage, absent)) if not lost]
            needed, _ = parse_voting(stage.voting)
            kept[stage.name] = stage._replace(
                voting=f"{needed}oo{max(len(left), needed)}",
                channels=tuple(stage.channels[number] for number in left),
                nested=tuple(stage.nested[number] for number in left) if stage.nested else (),
            )
            for number in left:
                for inner in self.channels(stage)[number][1]:
                    keep(inner)

        for stage in self.top:
            keep(stage)
        return [kept[stage.name] for stage in self.stages if stage.name in kept]


def structure_of(stages: Sequence[Stage]) -> Structure:
    """Gives the structure of any stages. Where their nesting is impossible, each stands on its own."""
    if any(stage.nested for stage in stages) and nesting_problem(outline_of(stages)):
        return Structure([stage._replace(nested=()) for stage in stages])
    return Structure(stages)


def fault_tolerance(stages: Sequence[Stage]) -> Callable[[Stage, Device], int]:
    """Gives a function for how many faults a SIF tolerates where a device stands: N − M in a plain voting."""

    def spare_channels(stage: Stage, _: Device) -> int:
        needed, count = parse_voting(stage.voting)
        return count - needed

    devices = devices_in(stages)
    if not any(stage.nested for stage in stages) and not any(device.is_shared for device in devices):
        return spare_channels
    structure = structure_of(stages)
    tolerated = {pk: 0 for pk in {device.tag_id for device in devices} if not structure.can_act({pk})}
    for top in structure.top:
        own = {device.tag_id for channel in structure.devices_by_channel(top) for device in channel}
        others = [pk for pk in own if tolerated.get(pk) != 0]
        if len(others) > _MOST_PAIRED:
            tolerated |= dict.fromkeys(others, 1)
            continue
        for pair in combinations(others, 2):
            if not (pair[0] in tolerated and pair[1] in tolerated) and structure.is_lost(top, pair):
                tolerated |= dict.fromkeys(pair, 1)
    return lambda _, device: tolerated.get(device.tag_id, _MOST_TOLERATED)
