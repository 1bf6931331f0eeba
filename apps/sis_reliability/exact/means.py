"""PFDavg of one model, of many models, or of one model under many draws of its rates."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sis_reliability.exact.arrays import Floats
from sis_reliability.exact.batching import BATCH_EVENTS, BATCH_WORK, Outline, batches_of, outline
from sis_reliability.exact.folding import Fold
from sis_reliability.exact.quadrature import piece_means
from sis_reliability.exact.system import System
from sis_reliability.model import Model, ModelError
from sis_reliability.model.parts import TIME_DECIMALS


class Averages(NamedTuple):
    """PFDavg of a whole function, and of each subsystem on its own."""

    pfd_avg: float
    subsystems: list[float]


def pfd_avg(model: Model) -> float:
    """Gives PFDavg, the mean of the exact U(t) over the mission, by adaptive quadrature."""
    return averages(model).pfd_avg


def averages(model: Model) -> Averages:
    """Gives the exact PFDavg of the whole function and of each subsystem."""
    total, *parts = mission_means(System([model], folds=_folds([outline(model)])))[:, 0].tolist()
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
    found = []
    for index, each in enumerate(averages_of(models, [outline(model) for model in models])):
        if isinstance(each, ModelError):
            raise each.within(f"[{index}]")
        found.append(each)
    return found


def averages_of(models: Sequence[Model], outlines: Sequence[Outline]) -> list[Averages | ModelError]:
    """Gives the averages of models whose outlines are known, or the error that refuses each."""
    found: dict[int, Averages | ModelError] = {}
    for batch in batches_of(outlines):
        found.update(zip(batch, _batch_averages(models, outlines, batch), strict=True))
    return [found[index] for index in range(len(models))]


def _batch_averages(
    models: Sequence[Model], outlines: Sequence[Outline], batch: list[int]
) -> Sequence[Averages | ModelError]:
    try:
        means = mission_means(System([models[i] for i in batch], folds=_folds([outlines[i] for i in batch])))
        return list(map(Averages, means[0].tolist(), means[1:].T.tolist()))
    except ModelError as error:
        if len(batch) == 1:
            return [error.with_traceback(None)]  # its frames hold the arrays
    # A batch can pass a limit that none of its models does.
    half = len(batch) // 2
    return [*_batch_averages(models, outlines, batch[:half]), *_batch_averages(models, outlines, batch[half:])]


def _folds(outlines: Sequence[Outline]) -> list[Fold]:
    return [each.fold for each in outlines if each.fold]


def averages_between(model: Model, bounds: ArrayLike) -> list[Averages]:
    """Gives the exact means of U between each two successive bounds: ascending hours within the mission."""
    system, sums = system_with_spans(model, bounds)
    means, _ = piece_means(system.down, system.pieces, system.stiffness())
    found = np.minimum(sums(means * system.width) / sums(system.width), 1)
    return [Averages(total, parts) for total, *parts in found.T.tolist()]


def system_with_spans(model: Model, bounds: ArrayLike) -> tuple[System, Callable[[Floats], Floats]]:
    """Gives a model's system, cut at the bounds, and a function that adds up values by piece over each span."""
    at = np.asarray(bounds, dtype=float).round(TIME_DECIMALS)
    if at.ndim != 1 or len(at) < 2 or not (np.diff(at) > 0).all() or at[0] < 0 or at[-1] > model.mission_time + 1e-7:
        raise ValueError(f"bounds must be two or more ascending times from 0 to {model.mission_time:g} h")
    system = System([model], cuts=at.tolist())
    *firsts, last = system.edges[0].searchsorted(at).clip(0, system.pieces).tolist()
    return system, lambda values: np.add.reduceat(values[..., :last], firsts, axis=-1)


def pfd_avg_scaled(model: Model, scales: Mapping[str, ArrayLike]) -> Floats:
    """Gives the exact PFDavg for each of many draws of a model's rates.

    In draw i, the rate of every mode of group g is multiplied by scales[g][i].

    Other modes, detected failures and Markov chains keep their rates. Groups that the model lacks are ignored.
    """
    return for_each_draw(model, scales, lambda system: mission_means(system)[0])


def for_each_draw(model: Model, scales: Mapping[str, ArrayLike], figure: Callable[[System], Floats]) -> Floats:
    """Gives a figure of the model under each draw of `scales`, taking as many draws at a time as fit."""
    draws = {group: np.asarray(values, dtype=float) for group, values in scales.items()}
    shapes = {values.shape for values in draws.values()}
    if len(shapes) != 1 or len(next(iter(shapes))) != 1:
        raise ValueError("scales needs at least one group, and one flat array of the same length for each")
    for group, values in draws.items():
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(f"the scales of group {group!r} must be finite and not negative")
    count = shapes.pop()[0]
    size = outline(model, most_scale=max(float(values.max(initial=1)) for values in draws.values()))
    pieces = size.pieces if size.structure else System([model]).pieces
    step = max(1, int(min(BATCH_EVENTS / pieces, BATCH_WORK / size.work)))

    def figures(begin: int, end: int) -> Floats:
        columns = {group: values[begin:end, None] for group, values in draws.items()}
        try:
            return figure(System([model], columns, folds=_folds([size])))
        except ModelError:
            if end - begin == 1:
                raise
        # Many draws can pass a limit that one does not.
        middle = (begin + end) // 2
        return np.concatenate([figures(begin, middle), figures(middle, end)])

    return np.concatenate([np.empty(0), *(figures(begin, min(begin + step, count)) for begin in range(0, count, step))])


def mission_means(system: System) -> Floats:
    """Gives the mean of U over the mission: (1 + subsystems, rows), the whole function first."""
    means, _ = piece_means(system.down, len(system.width), system.stiffness())
    return np.minimum((means * system.weight).reshape(len(means), system.rows, -1).sum(axis=2), 1)
