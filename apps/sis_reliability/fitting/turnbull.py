"""Turnbull's estimate: the failure distribution that fits censored, truncated data best, with no assumed form."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from sis_reliability.fitting.estimate import Floats
from sis_reliability.fitting.observations import Sample

_WARM_UP_STEPS = 200


class Step(NamedTuple):
    """Somewhere between the ages `start` and `end` the share failed rises to `failed`; the data do not say where."""

    start: float
    end: float
    failed: float


def turnbull(sample: Sample) -> tuple[Step, ...]:
    """Gives the steps of Turnbull's non-parametric estimate of the share failed, with ages in the sample's unit.

    With late entry, shares are among the units that worked at the earliest entry.
    """
    failed = sample.found < np.inf
    if not failed.any():
        return ()
    # Ages become ranks, with room just before each for a failure seen at exactly that age.
    ages = np.unique(np.concatenate([sample.entry, sample.last_ok, sample.found[failed]]))
    entry = 2 * ages.searchsorted(sample.entry)
    found = 2 * ages.searchsorted(sample.found)
    last_ok = 2 * ages.searchsorted(sample.last_ok) - (sample.found == sample.last_ok)
    entry = np.minimum(entry, last_ok)

    # Hazard belongs only where it costs least: from a last_ok to the next found_failed or entry.
    lefts = np.unique(last_ok)
    rights = np.unique(np.append(found[failed], entry[entry < last_ok]))
    following = rights.searchsorted(lefts, "right")
    has_following = following < len(rights)
    lefts = lefts[has_following]
    ends = rights[following[has_following]]
    keep = np.append(np.diff(ends) > 0, True)
    starts = lefts[keep]
    ends = ends[keep]

    def gaps_before(ranks: np.ndarray) -> np.ndarray:
        return ends.searchsorted(ranks, "right")

    survivors = _cover(gaps_before(entry), gaps_before(last_ok), sample.count, len(ends))
    unopposed = _cover(gaps_before(entry), gaps_before(last_ok), np.ones(len(entry)), len(ends)) == 0
    first = gaps_before(last_ok[failed])
    stop = gaps_before(found[failed])
    counts = sample.count[failed]
    suspected = _cover(first, stop, np.ones(len(first)), len(ends)) > 0

    # Where no unit is known to have survived, the hazard is infinite and explains every failure that spans it.
    certain = np.append(0, np.cumsum(unopposed))
    rest = certain[stop] == certain[first]
    hazards = np.zeros(len(ends))
    if rest.any():
        hazards = _best_hazards(np.where(unopposed, 1, survivors), first[rest], stop[rest], counts[rest])
    hazards[unopposed & suspected] = np.inf

    shares = -np.expm1(-np.cumsum(hazards))
    rises = np.flatnonzero(np.diff(shares, prepend=0) > 1e-7 * shares)
    return tuple(
        Step(start=float(ages[(starts[i] + 1) // 2]), end=float(ages[ends[i] // 2]), failed=float(shares[i]))
        for i in rises
    )


def _cover(first: np.ndarray, stop: np.ndarray, weights: Floats, size: int) -> Floats:
    """Gives, for each gap, the total weight of the ranges [first, stop) that hold it."""
    return np.cumsum(np.bincount(first, weights, size + 1) - np.bincount(stop, weights, size + 1))[:-1]


def _best_hazards(survivors: Floats, first: np.ndarray, stop: np.ndarray, counts: Floats) -> Floats:
    """Gives the hazards that maximise the concave Σ count · log(1 - exp(-hazard in range)) - survivors · hazards."""
    size = len(survivors)

    def in_ranges(hazards: Floats) -> Floats:
        totals = np.append(0, np.cumsum(hazards))
        return np.clip(totals[stop] - totals[first], 1e-100, 700)

    at_risk = survivors + _cover(first, stop, counts, size)
    hazards = np.maximum(_cover(first, stop, counts / (stop - first), size), 0) / at_risk
    for _ in range(_WARM_UP_STEPS):  # expectation-maximisation: sure, but slow near the top
        hazards *= np.maximum(_cover(first, stop, counts / -np.expm1(-in_ranges(hazards)), size), 0) / at_risk

    unit = counts.mean() / at_risk

    def loss(scaled: Floats) -> tuple[float, Floats]:
        ranges = in_ranges(scaled * unit)
        value = survivors @ (scaled * unit) - counts @ np.log(-np.expm1(-ranges))
        slope = (survivors - _cover(first, stop, counts / np.expm1(ranges), size)) * unit
        return float(value / counts.mean()), slope / counts.mean()

    options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 2000}
    found = minimize(loss, hazards / unit, jac=True, method="L-BFGS-B", bounds=Bounds(1e-10, np.inf), options=options)
    return np.where(found.x > 1e-9, found.x * unit, 0.0)
