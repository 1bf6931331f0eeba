"""PFDavg over a range of one parameter or two."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np

from sis_reliability import exact
from sis_reliability.calc import MAX_LIST_WORK
from sis_reliability.exact.system import MAX_WORK
from sis_reliability.exploring.cost import check_work
from sis_reliability.exploring.parameters import Parameter
from sis_reliability.model import Model, ModelError, parse_model
from sis_reliability.model.data import ModelData

#: Called often with the share done; it may raise to cancel.
Progress = Callable[[float], None]
#: Models that are held in memory at a time.
_CHUNK = 200
#: So many models are within the limit on work, however large each is.
_FEW = int(MAX_LIST_WORK / MAX_WORK)


def no_progress(share: float) -> None:
    """Ignores the share done, for a caller that shows no progress."""


def grid(parameter: Parameter, low: float, high: float, points: int, logarithmic: bool = False) -> list[float]:
    """Gives `points` values from `low` to `high`, in equal steps or ratios; for a count, the distinct whole ones."""
    values = np.geomspace(low, high, points) if logarithmic else np.linspace(low, high, points)
    if parameter.kind == "count":
        values = np.unique(values.round())
    return values.tolist()


def pfd_of_each(files: Iterable[ModelData]) -> list[float | None]:
    """Gives the exact PFDavg of each model file, or None for one that is impossible or past a limit."""
    found: list[float | None] = []
    remaining = iter(files)
    while models := [_parsed(data) for data in islice(remaining, _CHUNK)]:
        found += _pfds(models)
    return found


def _pfds(models: list[Model | None]) -> list[float | None]:
    valid = [model for model in models if model]
    try:
        values = iter(exact.pfd_avg_many(valid).tolist())
    except ModelError:
        values = map(_alone, valid)
    return [next(values) if model else None for model in models]


def swept(data: ModelData, parameter: Parameter, values: Sequence[float]) -> list[float | None]:
    """Gives the exact PFDavg at each value of the parameter, or None where the model cannot be evaluated.

    Raises ModelError at once if that is too much work; see `cost.check_work`.
    """
    if len(values) > _FEW:
        check_work(possible(parameter.applied(data, value) for value in evenly(values)), len(values))
    return pfd_of_each(parameter.applied(data, value) for value in values)


def swept_trips(data: ModelData, parameter: Parameter, values: Sequence[float]) -> list[float | None]:
    """Gives the spurious trip rate, per hour, at each value of the parameter, or None where there is none."""
    models = (_parsed(parameter.applied(data, value)) for value in values)
    return [_alone(model, exact.spurious_trip_rate) if model else None for model in models]


def evenly(values: Sequence[float], most: int = 9) -> list[float]:
    """Gives an even sample of the values, with the first and the last."""
    positions = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)
    return [values[position] for position in positions]


def possible(files: Iterable[ModelData]) -> list[Model]:
    """Gives the models of those files that are valid."""
    return [model for model in map(_parsed, files) if model]


def heat_map_row(
    data: ModelData, across: Parameter, values: Sequence[float], up: Parameter, at: float
) -> list[float | None]:
    """Gives the exact PFDavg at each of the `values` of `across`, with the parameter `up` held at `at`."""
    return swept(up.applied(data, at), across, values)


def swing(parameter: Parameter, share: float) -> tuple[float, float] | None:
    """Gives the parameter's value less and plus that share, within what is possible; None if that changes nothing.

    Of a wear multiplier, the part above 1 is varied.
    """
    if parameter.value is None:
        return None
    least, most = parameter.range
    step = share * (parameter.value - (least if parameter.kind == "wear" else 0))
    if parameter.kind == "count":
        step = max(round(step), 1)
    if not step:
        return None
    return max(parameter.value - step, least), min(parameter.value + step, most)


def _parsed(data: ModelData) -> Model | None:
    try:
        return parse_model(data)
    except ModelError:
        return None


def _alone(model: Model, measure: Callable[[Model], float | None] = exact.pfd_avg) -> float | None:
    try:
        return measure(model)
    except ModelError:
        return None
