"""The Poisson demands of each run, shared by all its chains."""

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from sis_reliability.simulation.part import Floats, Indices

# Ways to draw the demands: probability, extra demands over the whole history (a constant plus a multiple of their
# standard deviation), and extra demands in the recent span. The first is the true process, so no weight exceeds 1/0.4.
_SHARES, _EXTRA, _EXTRA_DEVIATIONS, _RECENT = np.array(
    [(0.4, 0, 0, 0), (0.2, 0, 0, 1.5), (0.1, 0, 0, 4), (0.15, 2, 1, 1), (0.1, 3, 2.5, 1), (0.05, 6, 5, 1)]
).T


def natural_demands(rate: float, time: Floats, rng: Generator) -> tuple[Indices, Floats]:
    """Draws Poisson demands at `rate` per hour before each `time`.

    Gives their numbers, and their times in hours as ascending rows padded with infinity.
    """
    counts = rng.poisson(rate * time).astype(np.intp) if rate else np.zeros(len(time), dtype=np.intp)
    return counts, _scatter(counts, np.zeros(len(time), dtype=np.intp), time, time, rng)


def forced_demands(rate: float, time: Floats, recent: Floats, rng: Generator) -> tuple[Indices, Floats, Floats]:
    """Draws demands as `natural_demands` does, but often more of them, above all in the last `recent` hours.

    Gives their numbers, their times, and each run's weight for importance sampling.
    """
    expected = rate * time
    extra = _EXTRA[:, None] + _EXTRA_DEVIATIONS[:, None] * np.sqrt(expected)
    way = rng.choice(len(_SHARES), len(time), p=_SHARES)
    runs = np.arange(len(time))
    late = rng.poisson(_RECENT[way]).astype(np.intp)
    counts = rng.poisson(expected + extra[way, runs]).astype(np.intp) + late
    times = _scatter(counts, late, time, recent, rng)

    in_span = ((times >= (time - recent)[:, None]) & (times < np.inf)).sum(axis=1)
    speed_up = 1 + extra / expected
    log_densities = (
        (counts - in_span) * np.log(speed_up)
        + in_span * np.log(speed_up + _RECENT[:, None] / (rate * recent))
        - (extra + _RECENT[:, None])
    )
    return counts, times, np.exp(-logsumexp(log_densities + np.log(_SHARES)[:, None], axis=0))


def _scatter(counts: Indices, late: Indices, time: Floats, recent: Floats, rng: Generator) -> Floats:
    columns = np.arange(counts.max(initial=0) + 1)
    if len(columns) == 1:
        return np.full((len(time), 1), np.inf)
    spans = np.where(columns < late[:, None], recent[:, None], time[:, None])
    times = time[:, None] - spans * rng.random(spans.shape)
    times[columns >= counts[:, None]] = np.inf
    times.sort(axis=1)
    return times
