"""U(t) at chosen times, and for charts."""

import numpy as np
from numpy.typing import ArrayLike

from sis_reliability.exact.arrays import Floats, Indices
from sis_reliability.exact.system import System
from sis_reliability.model import Model
from sis_reliability.model.parts import TIME_DECIMALS

_BLOCK = 20_000


def unavailability(model: Model, times: ArrayLike) -> Floats:
    """Gives the exact probability U of being down at `times`, in hours within the mission.

    At an event it is the value just after; at the end, just before.
    """
    at = np.asarray(times, dtype=float)
    if not ((at >= 0) & (at <= model.mission_time)).all():
        raise ValueError(f"times must lie in the mission, from 0 to {model.mission_time:g} h")
    system = System([model])
    flat = at.reshape(-1)
    pieces = system.edges[0, :-1].searchsorted(flat.round(TIME_DECIMALS), side="right") - 1
    return _at_times(system, pieces, flat).reshape(at.shape)


def curve(model: Model, points: int = 600, until: float | None = None) -> tuple[Floats, Floats]:
    """Gives times in hours and values of U up to `until` (at most the mission), to be joined by straight lines.

    There are `points` evenly spaced times, and every event twice, with the values before and after it.
    """
    if points < 2 or not (until is None or until > 0):
        raise ValueError("a curve needs at least 2 points and a positive `until`")
    system = System([model])
    edges = system.edges[0]
    end = edges[-1] if until is None else min(until, edges[-1])
    starts = edges[edges < end]
    grid = np.setdiff1d(np.linspace(0, end, points)[1:-1].round(TIME_DECIMALS), starts)
    numbers = np.arange(len(starts))
    times = np.concatenate([starts, grid, starts[1:], [end]])
    pieces = np.concatenate([numbers, starts.searchsorted(grid) - 1, numbers])
    order = np.lexsort((times, pieces))
    return times[order], _at_times(system, pieces[order], times[order])


def _at_times(system: System, pieces: Indices, times: Floats) -> Floats:
    start = system.edges[0, pieces]
    end = system.edges[0, pieces + 1]
    return at_fractions(system, pieces, ((times - start) / (end - start)).clip(0, 1)[None, :])[0]


def at_fractions(system: System, pieces: Indices, fractions: Floats) -> Floats:
    """Gives u of the whole function at `fractions` (times, pieces) of the given pieces."""
    values = np.empty(fractions.shape)
    for begin in range(0, len(pieces), _BLOCK):
        block = slice(begin, begin + _BLOCK)
        values[:, block] = system.down(pieces[block], fractions[:, block])[0]
    return values
