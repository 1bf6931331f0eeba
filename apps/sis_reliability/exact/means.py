"""PFDavg of one model, of many models, or of one model under many draws of its rates."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sis_reliability.exact.arrays import Floats
from sis_reliability.exact.batching import BATCH_EVENTS, batches, most_pieces
from sis_reliability.exact.quadrature import piece_means
from sis_reliability.exact.system import System
from sis_reliability.model import Model, ModelError


class Averages(NamedTuple):
    """PFDavg of a whole function, and of each subsystem on its own."""

    pfd_avg: float
    subsystems: list[float]


def pfd_avg(model: Model) -> float:
    """Gives PFDavg, the mean of the exact U(t) over the mission, by adaptive quadrature."""
    return averages(model).pfd_avg


def averages(model: Model) -> Averages:
    """Gives the exact PFDavg of the whole function and of each subsystem."""
    total, *parts = mission_means(System([model]))[:, 0].tolist()
    return Averages(total, parts)


def pfd_avg_many(models: Sequence[Model]) -> Floats:
    """Gives the exact PFDavg of each model.

    Models that differ only in their numbers, intervals included, are evaluated together.
    """
    return np.array([found.pfd_avg for found in averages_many(models)], dtype=float)


def averages_many(models: Sequence[Model]) -> list[Averages]:
    """Gives the exact PFDavg of each model and of its subsystems, evaluating like models together.

    A ModelError's field starts with the index of the model at fault.
    """
    found: dict[int, Averages] = {}
    for batch in batches(models):
        for index, means in zip(batch, _batch_means(models, batch), strict=True):
            found[index] = Averages(means[0], means[1:])
    return [found[index] for index in range(len(models))]


def _batch_means(models: Sequence[Model], batch: list[int]) -> list[list[float]]:
    try:
        return mission_means(System([models[index] for index in batch])).T.tolist()
    except ModelError as error:
        if len(batch) == 1:
            raise error.within(f"[{batch[0]}]") from None
    # A batch can pass a limit that none of its models does.
    half = len(batch) // 2
    return _batch_means(models, batch[:half]) + _batch_means(models, batch[half:])


def pfd_avg_scaled(model: Model, scales: Mapping[str, ArrayLike]) -> Floats:
    """Gives the exact PFDavg for each of many draws of a model's rates.

    In draw i, the rate of every mode of group g is multiplied by scales[g][i].

    Other modes, detected failures and Markov chains keep their rates. Groups that the model lacks are ignored.
    """
    draws = {group: np.asarray(values, dtype=float) for group, values in scales.items()}
    shapes = {values.shape for values in draws.values()}
    if len(shapes) != 1 or len(next(iter(shapes))) != 1:
        raise ValueError("scales needs at least one group, and one flat array of the same length for each")
    for group, values in draws.items():
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(f"the scales of group {group!r} must be finite and not negative")
    result = np.empty(shapes.pop())
    step = max(1, BATCH_EVENTS // (most_pieces(model) or System([model]).pieces))
    for begin in range(0, len(result), step):
        columns = {group: values[begin : begin + step, None] for group, values in draws.items()}
        result[begin : begin + step] = mission_means(System([model], columns))[0]
    return result


def mission_means(system: System) -> Floats:
    """Gives the mean of U over the mission: (1 + subsystems, rows), the whole function first."""
    means, _ = piece_means(system.down, len(system.width), system.stiffness())
    return np.minimum((means * system.width).reshape(len(means), system.rows, -1).sum(axis=2), 1)
