"""The numbers of a model that can be varied, under names that an engineer would use."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from sis_reliability.exploring.paths import (
    Path,
    channels_of,
    listed_channels,
    named_devices,
    names_in,
    replaced,
    subsystem_label,
    votings_in,
)
from sis_reliability.model import (
    Channel,
    CommonCause,
    Detected,
    Markov,
    Model,
    Schedule,
    Subsystem,
    Voting,
    limits,
    parse_model,
)
from sis_reliability.model.data import ModelData

Kind = Literal["rate", "interval", "delay", "time", "duration", "fraction", "shape", "factor", "wear", "count"]

_RANGES: dict[Kind, tuple[float, float]] = {
    "rate": (0, limits.MAX_RATE),
    "interval": (limits.MIN_TIME, 1e12),
    "delay": (0, 1e12),
    "time": (0, 1e12),
    "duration": (0, 1e12),
    "fraction": (0, 1),
    "shape": (limits.MIN_SHAPE, limits.MAX_SHAPE),
    "factor": (0, 1e12),
    "wear": (0, 1e6),
    "count": (0, limits.MAX_DEMANDS),
}


class Link(NamedTuple):
    """A number in the model file that follows a parameter: at `path` stands `offset` + `slope` · the parameter.

    A slope of None removes the key.
    """

    path: Path
    slope: float | None = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Parameter:
    """One thing that can be varied in a model. Its value is in hours, per hour or a pure number, as `kind` says.

    `key` is the place in the model file of the first number that it sets, or a name that starts with `all`.

    `value` is None where it sets numbers that differ now. One that `overlaps` sets numbers that others set too.
    One that `is_safe` moves the spurious trip rate, and not the PFD.
    """

    key: str
    label: str
    kind: Kind
    value: float | None
    links: tuple[Link, ...]
    overlaps: bool = False
    bounds: tuple[float, float] | None = None
    is_safe: bool = False

    @property
    def range(self) -> tuple[float, float]:
        """Gives the lowest and the highest value that it can take."""
        return self.bounds or _RANGES[self.kind]

    @property
    def is_of_test(self) -> bool:
        """Says whether it sets a number in a test's schedule."""
        path = self.links[0].path
        return len(path) > 4 and path[-3] == "tests"

    def applied(self, data: ModelData, value: float) -> ModelData:
        """Gives a copy of the model file with this value."""
        for path, slope, offset in self.links:
            number = None if slope is None else max(offset + slope * float(value), 0.0)
            if number is not None and self.kind == "count":
                number = round(number)
            data = replaced(data, path, number)
        return data

    def clashes_with(self, other: "Parameter") -> bool:
        """Says whether both parameters set some same number of the model."""
        return not {link.path for link in self.links}.isdisjoint(link.path for link in other.links)


def parameters_of(data: ModelData) -> dict[str, Parameter]:
    """Gives the model's parameters by key, those of the whole model first. Raises ModelError."""
    model = parse_model(data)
    own = []
    for index, subsystem in enumerate(model.subsystems):
        prefix = f"{subsystem_label(model, index)}: " if len(model.subsystems) > 1 else ""
        for each in [*_of_subsystem(subsystem, index), *_of_votings(model, index)]:
            # A capital β reads as a B.
            label = prefix + each.label if prefix or each.label[0] == "β" else each.label[0].upper() + each.label[1:]
            own.append(replace(each, label=label))
    own += _of_devices(model)
    own += _of_common_causes(model)
    mission = _at(("mission_time",), "Mission time", "time", model.mission_time)
    mission = replace(mission, bounds=(limits.MIN_TIME, limits.MAX_MISSION_TIME))
    return {each.key: each for each in [*_of_whole(model, own), *own, mission]}


def _at(path: Path, label: str, kind: Kind, value: float, *more: Link) -> Parameter:
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)[1:]
    return Parameter(key=key, label=label, kind=kind, value=value, links=(Link(path), *more))


def _of_whole(model: Model, own: list[Parameter]) -> Iterator[Parameter]:
    modes = [((*path, "modes", n), mode) for path, each in channels_of(model) for n, mode in enumerate(each.modes)]
    if len(modes) > 1:
        delays = {mode.repair_time for _, mode in modes}
        yield Parameter(
            key="all.repair_time",
            label="Repair delay of all modes",
            kind="delay",
            value=_only(delays),
            links=tuple(Link((*path, "repair_time")) for path, _ in modes),
            overlaps=True,
        )
        yield Parameter(
            key="all.rate",
            label="Factor on the rates of all modes",
            kind="factor",
            value=1.0,
            links=tuple(Link((*path, "rate"), slope=mode.rate) for path, mode in modes),
            overlaps=True,
        )
    by_test = defaultdict(list)
    for each in own:
        if each.kind == "interval" and each.is_of_test and not each.overlaps:
            test_name = each.links[0].path[-2]
            by_test[test_name].append(each)
    for name, alike in by_test.items():
        if len(alike) > 1:
            yield Parameter(
                key=f"all.tests.{name}",
                label=f"Interval of every test “{name}”",
                kind="interval",
                value=_only({each.value for each in alike}),
                links=tuple(link for each in alike for link in each.links),
                overlaps=True,
            )


def _only(values: set[float] | set[float | None]) -> float | None:
    return next(iter(values)) if len(values) == 1 else None


def _of_subsystem(subsystem: Subsystem, index: int) -> Iterator[Parameter]:
    """Yields a subsystem's parameters. A number that several listed channels have in common is one parameter."""
    channels = listed_channels(subsystem, index)
    alike = defaultdict(list)
    for number, (path, channel) in enumerate(channels, start=1):
        for each in _of_channel(path, channel, subsystem.all_channels):
            alike[_likeness(each, path)].append((number, each))
    for members in alike.values():
        _, first = members[0]
        numbers = ", ".join(str(number) for number, _ in members)
        where = "" if len(members) == len(channels) else f" (channel {numbers})"
        links = tuple(link for _, each in members for link in each.links)
        yield replace(first, label=first.label + where, links=links)


def _of_devices(model: Model) -> Iterator[Parameter]:
    """Yields each named device's parameters, and then one for each number that several devices have in common."""
    devices = named_devices(model)
    peers = [device for _, device in devices]
    alike = defaultdict(list)
    for path, device in devices:
        name = str(path[1])
        for each in _of_channel(path, device, peers):
            alike[_likeness(each, path)].append((name, each))
            yield replace(each, label=f"{name}: {each.label}")
    for members in alike.values():
        if len(members) > 1:
            names = [name for name, _ in members]
            _, first = members[0]
            yield replace(
                first,
                key=f"devices.{'+'.join(names)}{first.key.removeprefix(f'devices.{names[0]}')}",
                label=f"{_listed(names)} together: {first.label}",
                links=tuple(link for _, each in members for link in each.links),
                overlaps=True,
                bounds=(max(each.range[0] for _, each in members), min(each.range[1] for _, each in members)),
            )


def _likeness(parameter: Parameter, channel: Path) -> Hashable:
    """Gives a key that is equal for the same number, with the same value, in different channels."""
    place_in_channel = parameter.links[0].path[len(channel) :]
    sets_several_rates = parameter.key.endswith("*")
    return place_in_channel, sets_several_rates, parameter.label, parameter.value, parameter.is_safe


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:3])} and {len(names) - 3} more"


def _of_votings(model: Model, index: int) -> Iterator[Parameter]:
    """Yields the betas of a subsystem, and of the votings within it. Only a voting over devices has any."""
    subsystem = model.subsystems[index]
    devices = model.devices or {}
    for path, voting in votings_in(subsystem, ("subsystems", index)):
        if voting.n == 1 or not all(isinstance(member, str) for member in voting.of or ()):
            continue
        names = list(dict.fromkeys(names_in(voting)))
        channels = [devices[name] for name in names] or subsystem.all_channels
        where = "" if voting is subsystem else f" ({voting.name or _listed(names)})"
        for each in _betas(path, voting, channels, is_redundant=voting.m < voting.n):
            yield replace(each, label=each.label + where)


def _of_common_causes(model: Model) -> Iterator[Parameter]:
    devices = model.devices or {}
    for index, cause in enumerate(model.common_causes):
        channels = [devices[name] for name in cause.devices]
        for each in _betas(("common_causes", index), cause, channels, is_redundant=True):
            yield replace(each, label=f"{cause.name or _listed(cause.devices)}: {each.label}")


def _betas(
    path: Path, owner: Voting | CommonCause, channels: Sequence[Channel], is_redundant: bool
) -> Iterator[Parameter]:
    """Yields those betas that have some failures to share."""
    if is_redundant and any(channel.modes or channel.fixed_pfd for channel in channels):
        yield _at((*path, "beta"), "common-cause share β", "fraction", owner.beta)
    actions = {channel.detected.action for channel in channels if channel.detected}
    moves_pfd = is_redundant and bool(actions - {"trip"})
    if moves_pfd or "trip" in actions:
        beta = _at((*path, "beta_detected"), "β of detected failures", "fraction", owner.beta_detected)
        yield replace(beta, is_safe=not moves_pfd)
    if any(channel.spurious for channel in channels):
        beta = _at((*path, "beta_spurious"), "β of safe failures", "fraction", owner.beta_spurious)
        yield replace(beta, is_safe=True)


def _of_channel(path: Path, channel: Channel, peers: Sequence[Channel]) -> Iterator[Parameter]:
    """Yields the parameters of a channel or device. Its `peers` are those that it may be staggered with."""
    for name, schedule in channel.tests.items():
        others = (peer.tests.get(name) for peer in peers)
        yield from _of_timing((*path, "tests", name), f"test “{name}”", schedule, others)
    if channel.wear:
        yield _at((*path, "wear", "factor"), "wear per test", "wear", channel.wear.factor)
    yield from _of_failures(path, channel)
    for name, schedule in channel.tests.items():
        at = (*path, "tests", name)
        yield _at((*at, "duration"), f"duration of test “{name}”", "duration", schedule.duration)
        yield _at((*at, "miss"), f"chance that test “{name}” overlooks a failure", "fraction", schedule.miss)
        yield _at(
            (*at, "leaves_failed"), f"chance that test “{name}” leaves it failed", "fraction", schedule.leaves_failed
        )
    if channel.age or any(mode.shape != 1 for mode in channel.modes):
        age = _at((*path, "age"), "age at the start", "time", channel.age)
        yield replace(age, bounds=(0, limits.MAX_MISSION_TIME))
    if renewals := channel.renewals:
        yield from _of_timing((*path, "renewals"), "overhaul", renewals, (peer.renewals for peer in peers))
        yield _at((*path, "renewals", "duration"), "duration of overhaul", "duration", renewals.duration)


def _of_timing(path: Path, what: str, schedule: Schedule, peers: Iterator[Schedule | None]) -> Iterator[Parameter]:
    if schedule.interval is None:
        return
    interval = _at((*path, "interval"), f"interval of {what}", "interval", schedule.interval)
    if schedule.first is None:
        yield interval
    elif any(peer and peer.first != schedule.first for peer in peers):  # staggered channels stay staggered
        first = Link((*path, "first"), slope=schedule.first / schedule.interval)
        yield replace(interval, links=(*interval.links, first))
    else:
        yield interval
        yield _at((*path, "first"), f"time of the first {what}", "time", schedule.first)


def _of_failures(path: Path, channel: Channel) -> Iterator[Parameter]:
    yield from _of_modes(path, channel)
    for key, what, failures in [("detected", "detected", channel.detected), ("spurious", "safe", channel.spurious)]:
        if failures:
            rate = _at((*path, key, "rate"), f"rate of {what} failures", "rate", failures.rate)
            time = _at((*path, key, "restore_time"), f"restore time of {what} failures", "delay", failures.restore_time)
            is_safe = not isinstance(failures, Detected) or failures.action == "trip"
            yield from (replace(each, is_safe=is_safe) for each in (rate, time))
    if channel.fixed_pfd is not None:
        yield _at((*path, "fixed_pfd"), "fixed PFD", "fraction", channel.fixed_pfd)
    if channel.markov:
        yield from _of_chain((*path, "markov"), channel.markov)


def _families(channel: Channel) -> list[list[int]]:
    """Gives the indices of the modes, grouped where they split one rate into shares."""
    families: list[list[int]] = []
    for index, mode in enumerate(channel.modes):
        for family in families:
            first = channel.modes[family[0]]
            taken = sum(channel.modes[n].share for n in family)
            is_alike = (first.rate, first.shape, first.group) == (mode.rate, mode.shape, mode.group)
            if is_alike and max(first.share, mode.share) < 1 and taken + mode.share < 1 + 1e-9:
                family.append(index)
                break
        else:
            families.append([index])
    return families


def _of_modes(path: Path, channel: Channel) -> Iterator[Parameter]:
    """Yields the modes' parameters. A family is varied together, and one's share grows at the cost of the last."""

    def title(index: int) -> str:
        mode = channel.modes[index]
        name = f"“{mode.name}”" if mode.name else f"mode {index + 1}"
        return f"{name} ({mode.group})" if mode.group else name

    for head, *others in _families(channel):
        mode = channel.modes[head]
        name = f"{title(head)} and its other shares" if others else title(head)
        fields: list[tuple[str, Kind]] = [("rate", "rate"), ("shape", "shape")]
        for field, kind in fields:
            more = (Link((*path, "modes", n, field)) for n in others)
            yield _at((*path, "modes", head, field), f"{field} of {name}", kind, getattr(mode, field), *more)
        for index in [head, *others]:
            at = (*path, "modes", index)
            each = channel.modes[index]
            if others and index != others[-1]:
                both = min(each.share + channel.modes[others[-1]].share, 1)
                rest = Link((*path, "modes", others[-1], "share"), slope=-1, offset=both)
                share = _at((*at, "share"), f"share (coverage) of {title(index)}", "fraction", each.share, rest)
                yield replace(share, bounds=(0, both))
            elif not others and each.share < 1:
                yield _at((*at, "share"), f"share of {title(index)}", "fraction", each.share)
            if each.revealed_by:
                yield _at((*at, "repair_time"), f"repair delay of {title(index)}", "delay", each.repair_time)


def _of_chain(path: Path, markov: Markov) -> Iterator[Parameter]:
    equal = defaultdict(list)
    for index, move in enumerate(markov.transitions):
        label = f"rate {move.source} → {move.target}"
        equal[move.rate, move.wears].append(_at((*path, "transitions", index, "rate"), label, "rate", move.rate))
    for first, *others in equal.values():
        if others:
            label = f"{first.label} and {len(others)} more of the same rate"
            links = tuple(each.links[0] for each in (first, *others))
            yield replace(first, key=f"{first.key}*", label=label, links=links)
        yield from (replace(each, overlaps=bool(others)) for each in (first, *others))
    demands = markov.demands
    at = (*path, "demands")
    if demands is None or demands.rate is not None:
        return
    count = _at((*at, "count"), "number of evenly spaced demands", "count", 0, Link((*at, "times"), slope=None))
    yield replace(count, value=demands.count)
    for source, targets in demands.jumps.items():
        for target, chance in targets.items():
            jump = _at((*at, "jumps", source, target), f"chance of {source} → {target} at a demand", "fraction", chance)
            yield replace(jump, bounds=(0, max(1 - sum(targets.values()) + chance, chance)))
    for state, factor in demands.wear.items():
        wear = _at((*at, "wear", state), f"wear from a demand in {state}", "wear", factor)
        yield replace(wear, bounds=(min(factor, 1), 1e6))
