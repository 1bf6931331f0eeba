"""Places in a model file, and changed copies of it."""

from collections.abc import Iterator
from typing import Any

from sis_reliability.model import Channel, Model, Subsystem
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


def channels_of(model: Model) -> Iterator[tuple[Path, Channel]]:
    """Yields the listed channels of every subsystem, each with its path in the model file."""
    for index, subsystem in enumerate(model.subsystems):
        yield from listed_channels(subsystem, index)


def subsystem_label(model: Model, index: int) -> str:
    """Gives a subsystem's name, or its number where the name does not tell it from the others."""
    name = model.subsystems[index].name
    is_unique = name and sum(other.name == name for other in model.subsystems) == 1
    return name[0].upper() + name[1:] if is_unique else f"Subsystem {index + 1}"
