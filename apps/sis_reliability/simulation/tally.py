"""What a chunk of runs leaves behind, and the result that any set of chunks gives."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypedDict

from sis_reliability.sil import sil_of_pfd

_Z_95 = 1.959963984540054
_LEAST_EFFECTIVE_FAILURES = 100
_MOST_VARIANCE_FROM_ONE_RUN = 0.25


class Tally(TypedDict):
    """Sums over one chunk. Plain JSON; treat it as opaque."""

    model: str  # a digest, so that chunks of different simulations cannot be mixed
    seed: int
    planned_runs: int
    index: int
    runs: int
    failures: int
    unit: float
    total: float
    squares: float
    largest: float


class SimulationData(TypedDict):
    """A `SimulationResult` as JSON data."""

    pfd_avg: float
    sil: int
    standard_error: float
    interval_95: list[float]
    sil_range: list[int]
    runs: int
    planned_runs: int
    seed: int
    failures: int
    warnings: list[str]


@dataclass(frozen=True)
class SimulationResult:
    """An estimate of PFDavg from `runs` of the `planned_runs` histories, `failures` of which ended down."""

    pfd_avg: float
    standard_error: float
    runs: int
    planned_runs: int
    seed: int
    failures: int
    warnings: tuple[str, ...]

    @property
    def interval_95(self) -> tuple[float, float]:
        """Gives the 95 % interval of PFDavg by the normal approximation, kept within 0 and 1."""
        margin = _Z_95 * self.standard_error
        return max(0.0, self.pfd_avg - margin), min(1.0, self.pfd_avg + margin)

    @property
    def sil(self) -> int:
        """Gives the SIL of the estimate. With no failure seen it is that of the interval's upper end."""
        return sil_of_pfd(self.pfd_avg if self.failures else self.interval_95[1])

    @property
    def sil_range(self) -> tuple[int, int]:
        """Gives the lowest and the highest SIL within the interval."""
        return sil_of_pfd(self.interval_95[1]), sil_of_pfd(self.interval_95[0])

    @property
    def complete(self) -> bool:
        """Says whether all the planned runs are in the estimate."""
        return self.runs == self.planned_runs

    def as_dict(self) -> SimulationData:
        """Gives the result as JSON data."""
        return {
            "pfd_avg": self.pfd_avg,
            "sil": self.sil,
            "standard_error": self.standard_error,
            "interval_95": list(self.interval_95),
            "sil_range": list(self.sil_range),
            "runs": self.runs,
            "planned_runs": self.planned_runs,
            "seed": self.seed,
            "failures": self.failures,
            "warnings": list(self.warnings),
        }


def combine(tallies: Iterable[Tally]) -> SimulationResult:
    """Gives PFDavg with its standard error from some or all chunks of one simulation.

    The result is the same to the bit in any order. A repeated chunk counts once.
    """
    given = list(tallies)
    if not given:
        raise ValueError("there is no chunk to combine")
    if len({(tally["model"], tally["seed"], tally["planned_runs"]) for tally in given}) > 1:
        raise ValueError("the chunks come from different models, seeds or numbers of runs")
    given.sort(key=lambda tally: (tally["index"], tally["total"], tally["squares"]))
    chunks = list({tally["index"]: tally for tally in given}.values())

    # Workers on different processors may round the unit differently.
    unit = chunks[0]["unit"]
    total = math.fsum(chunk["total"] * (chunk["unit"] / unit) for chunk in chunks)
    squares = math.fsum(chunk["squares"] * (chunk["unit"] / unit) ** 2 for chunk in chunks)
    largest = max(chunk["largest"] for chunk in chunks)
    runs = sum(chunk["runs"] for chunk in chunks)
    failures = sum(chunk["failures"] for chunk in chunks)

    sample_variance = max(0.0, squares - total * total / runs) / max(runs - 1, 1)
    # The sample says nothing of outcomes rarer than about 4 in `runs`. Allow for that many, each as large as any seen.
    unseen = 2 * max(largest, 1.0) / runs
    return SimulationResult(
        pfd_avg=min(1.0, unit * total / runs),
        standard_error=min(1.0, unit * math.sqrt(sample_variance / runs + unseen * unseen)),
        runs=runs,
        planned_runs=chunks[0]["planned_runs"],
        seed=chunks[0]["seed"],
        failures=failures,
        warnings=_warnings(failures, total, squares, largest),
    )


def _warnings(failures: int, total: float, squares: float, largest: float) -> tuple[str, ...]:
    if not failures:
        return ("No run ended in failure. The estimate of 0 is not a result; use the upper end of the interval.",)
    if total * total < _LEAST_EFFECTIVE_FAILURES * squares or largest**2 > _MOST_VARIANCE_FROM_ONE_RUN * squares:
        return ("A few runs carry much of the estimate, so the interval may be too narrow. Use more runs.",)
    return ()
