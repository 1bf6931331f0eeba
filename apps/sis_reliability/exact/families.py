"""Long lists of simple models that differ only in their numbers, evaluated without parsing each.

Parsing a simple model takes longer than evaluating it. So the models with the same text but for their numbers are
checked together, by their extremes, and go to the engine as one model whose numbers are columns. Whatever is not
plainly sound is left to the ordinary route, which names the fault.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import PydanticSerializationError, to_json

from sis_reliability.exact.arrays import Column, Floats
from sis_reliability.exact.batching import BATCH_EVENTS, outline
from sis_reliability.exact.means import mission_means
from sis_reliability.exact.system import System
from sis_reliability.model import Model, ModelError, caveats, parse_model

#: Every rule of a model holds between the extremes of these, if it holds at them. A zero is part of the text.
_SCHEDULE_KEYS = ("interval", "first")
_KEYS = ("rate", "share", "repair_time", "restore_time", "beta", "beta_detected", "mission_time", *_SCHEDULE_KEYS)
_NUMBER = re.compile(rb'":(?:%s)((?:0\.0*)?[1-9][^,}]*)' % b"|".join(b'(?<="%s":)' % key.encode() for key in _KEYS))
_FEWEST_MODELS = 24
_MOST_WORK = 2000  # a heavier model gains more from being folded and batched with its like


def family_means(data: Sequence[object]) -> Iterator[tuple[Model, list[int], Floats]]:
    """Yields families: one of their models, the indices of all, and their means as `mission_means` gives them.

    No model of a family has a caveat or safe failures.
    """
    families: dict[tuple[bytes, ...], tuple[list[int], list[list[bytes]]]] = {}
    for index, item in enumerate(data):
        if type(item) is not dict:
            continue
        name = item.get("name")
        try:
            pieces = _NUMBER.split(to_json(item | {"name": ""} if type(name) is str and len(name) < 100 else item))
        except PydanticSerializationError:
            continue
        indices, numbers = families.setdefault(tuple(pieces[::2]), ([], []))
        indices.append(index)
        numbers.append(pieces[1::2])
    for indices, numbers in families.values():
        if len(indices) >= _FEWEST_MODELS:
            try:
                yield from _means(data[indices[0]], indices, np.array([list(map(float, row)) for row in numbers]))
            except ModelError:
                continue


def _means(first: Any, indices: list[int], numbers: Floats) -> list[tuple[Model, list[int], Floats]]:
    model = parse_model(first)
    if not _is_simple(model):
        return []
    keys = list(_varying_keys(first))
    if len(keys) != numbers.shape[1]:
        return []
    least = numbers.min(axis=0)
    most = numbers.max(axis=0)
    extremes = (least, most, np.where([key in _SCHEDULE_KEYS for key in keys], least, most))
    *_, heaviest = (parse_model(_with_numbers(first, first, iter(each.tolist()))) for each in extremes)
    size = outline(heaviest, may_fold=False)
    if size.work > _MOST_WORK:
        return []
    found = []
    step = int(BATCH_EVENTS / size.pieces)
    for begin in range(0, len(indices), step):
        rows = numbers[begin : begin + step]
        as_columns = _with_numbers(first, model, map(Column, rows.T))
        found.append((model, indices[begin : begin + step], mission_means(System([as_columns], rows=len(rows)))))
    return found


def _is_simple(model: Model) -> bool:
    """Says whether all that is said of the model, besides its means, follows from its text without the numbers."""
    if model.devices is not None or any(subsystem.channel is None for subsystem in model.subsystems):
        return False
    channels = model.every_channel
    trips = any(channel.detected and channel.detected.action == "trip" for channel in channels)
    return not (trips or any(channel.markov or channel.spurious for channel in channels) or caveats(model))


def _varies(key: str, value: object) -> bool:
    return key in _KEYS and isinstance(value, int | float) and value > 0


def _varying_keys(data: Any) -> Iterator[str]:
    """Yields the key of each number that may vary, in the order of the text."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield from [key] if _varies(key, value) else _varying_keys(value)
    elif isinstance(data, list | tuple):
        for value in data:
            yield from _varying_keys(value)


def _with_numbers(data: Any, target: Any, numbers: Iterator[float]) -> Any:
    """Gives a copy of `target`, which is the data or its parsed model, with these numbers for those that may vary."""
    if isinstance(data, list | tuple):
        return tuple(_with_numbers(value, part, numbers) for value, part in zip(data, target, strict=True))
    if not isinstance(data, dict):
        return target
    parts = vars(target) if isinstance(target, BaseModel) else target
    changed = {
        key: next(numbers) if _varies(key, value) else _with_numbers(value, parts[key], numbers)
        for key, value in data.items()
    }
    return target.model_copy(update=changed) if isinstance(target, BaseModel) else changed
