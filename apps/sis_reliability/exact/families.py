"""Long lists of simple models that differ only in their numbers, evaluated without parsing each.

Parsing a simple model takes longer than evaluating it. So the models with the same text but for their numbers are
checked together, by their extremes, and go to the engine as one model whose numbers are columns. Whatever is not
plainly sound is left to the ordinary route, which names the fault.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, cast

import numpy as np
from pydantic import BaseModel
from pydantic_core import PydanticSerializationError, from_json, to_json

from sis_reliability.exact.arrays import Column, Floats
from sis_reliability.exact.batching import BATCH_EVENTS, outline
from sis_reliability.exact.means import mission_means
from sis_reliability.exact.system import System
from sis_reliability.model import Model, ModelError, caveats, parse_model

#: Every rule of a model holds between the extremes of these, if it holds at them.
_SCHEDULE_KEYS = ("interval", "first")
_KEYS = ("rate", "share", "repair_time", "restore_time", "beta", "beta_detected", "mission_time", *_SCHEDULE_KEYS)
_NUMBER = re.compile(rb'":([0-9][^,}]*+)')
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
        indices, texts = families.setdefault(tuple(pieces[::2]), ([], []))
        indices.append(index)
        texts.append(pieces[1::2])
    for indices, texts in families.values():
        if len(indices) >= _FEWEST_MODELS:
            with suppress(ModelError, ValueError, OverflowError):
                for own, numbers in _alike(data[indices[0]], indices, texts):
                    yield from _means(data[own[0]], own, numbers)


def _alike(first: Any, indices: list[int], texts: list[list[bytes]]) -> Iterator[tuple[list[int], Floats]]:
    """Splits models of one text by their zeros and by the numbers that may not vary. Yields each set with the rest."""
    keys = list(_numbered_keys(first))
    if len(keys) != len(texts[0]):  # a name looks like a number's place
        return
    values = from_json(b"[" + b",".join(chain.from_iterable(texts)) + b"]")
    numbers = np.array(values, dtype=float).reshape(len(texts), len(keys))
    varies = (numbers > 0) & np.array([key in _KEYS for key in keys], dtype=bool)
    fixed = [column for column, key in enumerate(keys) if key not in _KEYS]
    sets = defaultdict(list)
    for row, (own, mask) in enumerate(zip(texts, varies.tolist(), strict=True)):
        sets[*mask, *[own[column] for column in fixed]].append(row)
    for rows in sets.values():
        if len(rows) >= _FEWEST_MODELS:
            yield [indices[row] for row in rows], numbers[rows][:, varies[rows[0]]]


def _means(first: Any, indices: list[int], numbers: Floats) -> list[tuple[Model, list[int], Floats]]:
    model = parse_model(first)
    if not _is_simple(model):
        return []
    keys = list(_numbered_keys(first, _varies))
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
    return key in _KEYS and _is_number(key, value) and cast(float, value) > 0


def _is_number(key: str, value: object) -> bool:
    return type(value) in (int, float) and str(value)[0].isdigit()


def _numbered_keys(data: Any, counts: Callable[[str, object], bool] = _is_number) -> Iterator[str]:
    """Yields the key of each number that counts, in the order of the text."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield from [key] if counts(key, value) else _numbered_keys(value, counts)
    elif isinstance(data, list | tuple):
        for value in data:
            yield from _numbered_keys(value, counts)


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
