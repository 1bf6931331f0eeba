"""Places in a model file, and changed copies of it."""

from collections.abc import Iterator
from typing import Any

from sis_reliability.model import Channel, Model, Schedule, Subsystem, Voting
from sis_reliability.model.data import ModelData

Json = ModelData  # its released name
Path = tuple[str | int, ...]


def replaced(data: Any, path: Path, value: Any) -> Any:
    """Gives a copy with `value` at `path`, which shares all that is not on the way there. None removes a key."""
    key = path[0]
    copy = data.copy()
    if len(path) > 1:
        copy[key] = replaced(data[key], path[1:], value)
    elif value is None:
        copy.pop(key, None)
    else:
        copy[key] = value
    return copy


def listed_channels(subsystem: Subsystem, index: int) -> list[tuple[Path, Channel]]:
    """Gives a subsystem's channels with their paths, as the file lists them: one entry where all are alike."""
    if subsystem.channel:
        return [(("subsystems", index, "channel"), subsystem.channel)]
    return [(("subsystems", index, "channels", n), channel) for n, channel in enumerate(subsystem.all_channels)]


def named_devices(model: Model) -> list[tuple[Path, Channel]]:
    """Gives the model's named devices with their paths."""
    return [(("devices", name), device) for name, device in (model.devices or {}).items()]


def channels_of(model: Model) -> Iterator[tuple[Path, Channel]]:
    """Yields the listed channels of every subsystem and then the named devices, each once and with its path."""
    for index, subsystem in enumerate(model.subsystems):
        yield from listed_channels(subsystem, index)
    yield from named_devices(model)


def channels_in(model: Model, index: int) -> list[tuple[Path, Channel]]:
    """Gives the listed channels or the named devices of one subsystem, each once and with its path."""
    subsystem = model.subsystems[index]
    names = set(names_in(subsystem))
    return listed_channels(subsystem, index) + [each for each in named_devices(model) if each[0][1] in names]


def names_in(voting: Voting) -> Iterator[str]:
    """Yields the device's name at each place in a voting and in those within it."""
    for member in voting.of or ():
        if isinstance(member, str):
            yield member
        else:
            yield from names_in(member)


def votings_in(voting: Voting, path: Path) -> Iterator[tuple[Path, Voting]]:
    """Yields the voting at `path` and every voting within it, each with its path."""
    yield path, voting
    for index, member in enumerate(voting.of or ()):
        if not isinstance(member, str):
            yield from votings_in(member, (*path, "of", index))


def schedules_of(channel: Channel) -> list[Schedule]:
    """Gives the schedules of a channel's tests and of its renewals."""
    return [*channel.tests.values(), *([channel.renewals] if channel.renewals else [])]


def subsystem_label(model: Model, index: int) -> str:
    """Gives a subsystem's name, or its number where the name does not tell it from the others."""
    name = model.subsystems[index].name
    is_unique = name and sum(other.name == name for other in model.subsystems) == 1
    return name[0].upper() + name[1:] if is_unique else f"Subsystem {index + 1}"
