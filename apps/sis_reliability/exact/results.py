"""Everything that the exact method says about one model."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices
from sis_reliability.exact.curves import at_fractions
from sis_reliability.exact.quadrature import NODES, Cells, piece_means
from sis_reliability.exact.system import System
from sis_reliability.model import Model
from sis_reliability.sil import pfd_limit, sil_of_pfd

_ZOOM = np.linspace(0, 1, 17)[:, None]
_ZOOM_ROUNDS = 7


class SubsystemShareData(TypedDict):
    """A `SubsystemResult` as JSON data."""

    name: str
    pfd_avg: float
    share: float


class IntervalData(TypedDict):
    """An `IntervalAverage` as JSON data; its ends are hours."""

    start: float
    end: float
    pfd_avg: float


class ResultData(TypedDict):
    """A `Result` as JSON data; `peak_time` is in hours."""

    pfd_avg: float
    sil: int
    risk_reduction_factor: float | None
    peak: float
    peak_time: float
    subsystems: list[SubsystemShareData]
    intervals: list[IntervalData]
    sil_shares: dict[str, float]


@dataclass(frozen=True)
class SubsystemResult:
    """A subsystem's own PFDavg, and its share of the sum over the subsystems."""

    name: str
    pfd_avg: float
    share: float


@dataclass(frozen=True)
class IntervalAverage:
    """The mean of U(t) between two successive tests, of any kind and channel (hours)."""

    start: float
    end: float
    pfd_avg: float

    def as_dict(self) -> IntervalData:
        """Gives the span and its average as JSON data."""
        return {"start": self.start, "end": self.end, "pfd_avg": self.pfd_avg}


@dataclass(frozen=True)
class Result:
    """The exact figures of one model. `peak` is the highest U(t), reached at or just before `peak_time` hours.

    `sil_shares[n]` is the share of the mission in which U(t) lies in the band of SIL n, from 0 to 4.
    `risk_reduction_factor` is 1 / PFDavg, or None for a function that cannot fail.
    """

    pfd_avg: float
    sil: int
    risk_reduction_factor: float | None
    peak: float
    peak_time: float
    subsystems: list[SubsystemResult]
    intervals: list[IntervalAverage]
    sil_shares: dict[int, float]

    def as_dict(self) -> ResultData:
        """Gives the result as JSON data."""
        return {
            "pfd_avg": self.pfd_avg,
            "sil": self.sil,
            "risk_reduction_factor": self.risk_reduction_factor,
            "peak": self.peak,
            "peak_time": self.peak_time,
            "subsystems": [
                {"name": part.name, "pfd_avg": part.pfd_avg, "share": part.share} for part in self.subsystems
            ],
            "intervals": [interval.as_dict() for interval in self.intervals],
            "sil_shares": {str(sil): share for sil, share in self.sil_shares.items()},
        }


def risk_reduction_factor(pfd_avg: float) -> float | None:
    """Gives 1 / PFDavg, or None where that is no finite number."""
    return 1 / pfd_avg if pfd_avg > 1e-300 else None


def subsystem_shares(averages: list[float]) -> list[float]:
    """Gives each average over their sum, or zeros if nothing can fail."""
    total = sum(averages) or 1.0
    return [average / total for average in averages]


def evaluate(model: Model) -> Result:
    """Gives the exact PFDavg with its SIL, and the details of U(t), with times in hours.

    The details are the peak, the averages between tests, the time in each band and each subsystem's part.
    """
    system = System([model])
    means, split = piece_means(system.down, system.pieces, system.stiffness())
    total, *parts = np.minimum((means * system.width).sum(axis=1), 1).tolist()
    pieces, fractions = _samples(system, split)
    values = at_fractions(system, pieces, fractions[None, :])[0]
    peak, peak_time = _peak(system, pieces, fractions, values)
    return Result(
        pfd_avg=total,
        sil=sil_of_pfd(total),
        risk_reduction_factor=risk_reduction_factor(total),
        peak=peak,
        peak_time=peak_time,
        subsystems=[
            SubsystemResult(subsystem.name, part, share)
            for subsystem, part, share in zip(model.subsystems, parts, subsystem_shares(parts), strict=True)
        ],
        intervals=_intervals(system, means[0]),
        sil_shares=_sil_shares(system, pieces, fractions, values),
    )


def _intervals(system: System, means: Floats) -> list[IntervalAverage]:
    bounds = np.unique(np.concatenate([[0, system.pieces], *(tests.edge[0] for tests in system.tests)]))
    averages = np.add.reduceat(means * system.width, bounds[:-1]) / np.add.reduceat(system.width, bounds[:-1])
    times = system.edges[0, bounds].tolist()
    spans = zip(times[:-1], times[1:], np.minimum(averages, 1).tolist(), strict=True)
    return [IntervalAverage(start=start, end=end, pfd_avg=average) for start, end, average in spans]


def _samples(system: System, split: Cells) -> tuple[Indices, Floats]:
    """Gives points in time order between which U(t) is taken to be monotone: without a chain, the pieces' ends."""
    everything = np.arange(system.pieces)
    if not system.chains:
        return everything.repeat(2), np.tile([0.0, 1.0], system.pieces)
    whole = np.setdiff1d(everything, split.piece)
    cells = Cells(whole, np.zeros(len(whole)), np.ones(len(whole))).joined(split)
    points = np.unique(np.stack([np.tile(cells.piece, len(NODES)), cells.fractions().reshape(-1)], axis=1), axis=0)
    return points[:, 0].astype(np.intp), points[:, 1]


def _peak(system: System, pieces: Indices, fractions: Floats, values: Floats) -> tuple[float, float]:
    best = int(values.argmax())
    piece = pieces[best]
    fraction = fractions[best]
    peak = values[best]
    if system.chains:
        # A chain can peak between two samples, so zoom in around each sample that is nearly the highest.
        near = np.flatnonzero(values >= 0.9 * peak)
        before = np.where(fractions[near] > 0, near - 1, near)
        after = np.where(fractions[near] < 1, near + 1, near)
        tops = (values[near] >= values[before]) & (values[near] >= values[after])
        chosen = np.flatnonzero(tops)[np.argsort(-values[near[tops]], kind="stable")[:200]]
        low = fractions[before[chosen]]
        high = fractions[after[chosen]]
        cells = np.arange(len(chosen))
        for _ in range(_ZOOM_ROUNDS):
            grid = low + (high - low) * _ZOOM
            zoomed = at_fractions(system, pieces[near[chosen]], grid)
            top = zoomed.argmax(axis=0)
            low = grid[np.maximum(top - 1, 0), cells]
            high = grid[np.minimum(top + 1, len(_ZOOM) - 1), cells]
        row, cell = np.unravel_index(zoomed.argmax(), zoomed.shape)
        if zoomed[row, cell] > peak:
            piece = pieces[near[chosen[cell]]]
            fraction = grid[row, cell]
            peak = zoomed[row, cell]
    start, end = system.edges[0, piece : piece + 2]
    return float(peak), float(start + (end - start) * fraction)


def _sil_shares(system: System, pieces: Indices, fractions: Floats, values: Floats) -> dict[int, float]:
    """Gives the share of the mission in each band, from the share at or above each band's upper limit."""
    limits = np.array([pfd_limit(sil) for sil in (1, 2, 3, 4)])
    left = np.flatnonzero(pieces[:-1] == pieces[1:])
    starts_above = values[left] >= limits[:, None]
    ends_above = values[left + 1] >= limits[:, None]
    spans = fractions[left + 1] - fractions[left]
    above = (starts_above & ends_above) @ (spans * system.width[pieces[left]])
    limit, crossing = np.nonzero(starts_above != ends_above)
    if len(crossing):
        left = left[crossing]
        span = spans[crossing]
        rising = ends_above[limit, crossing]
        root = fractions[left]
        for _ in range(_ZOOM_ROUNDS):
            inner = at_fractions(system, pieces[left], root + span * _ZOOM[1:-1])
            span = span / (len(_ZOOM) - 1)
            root = root + span * ((inner >= limits[limit]) != rising).sum(axis=0)
        root = root + span / 2
        part = np.where(rising, fractions[left + 1] - root, root - fractions[left]) * system.width[pieces[left]]
        above += np.bincount(limit, part, len(limits))
    shares = np.diff(above, prepend=0, append=1)
    # What is left of 1 - 1 is rounding, not time spent in a band.
    return dict(enumerate(np.where(shares > 1e-12, shares, 0).clip(0, 1).tolist()))
