"""What a chunk of runs leaves behind, and the result that any set of chunks gives."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, NotRequired, TypedDict

from sis_reliability.sil import sil_of_pfd

_Z_95 = 1.959963984540054
_LEAST_EFFECTIVE_FAILURES = 100
_MOST_VARIANCE_FROM_ONE_RUN = 0.25


class _Sums(TypedDict):
    """Sums of scores, which are in the `unit`."""

    unit: float
    total: float
    squares: float
    largest: float


class TripTally(_Sums):
    """Sums over one chunk's safe failures, with the number of its unforced runs that had not tripped."""

    untripped: int


class Tally(_Sums):
    """Sums over one chunk. Plain JSON; treat it as opaque."""

    model: str  # a digest, so that chunks of different simulations cannot be mixed
    seed: int
    planned_runs: int
    index: int
    runs: int
    failures: int
    trips: NotRequired[TripTally]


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
    spurious_trip_rate: NotRequired[float]
    spurious_trip_rate_standard_error: NotRequired[float]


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
    #: Per hour in which the function has not tripped; None where the model has no safe failures.
    spurious_trip_rate: float | None = None
    spurious_trip_rate_standard_error: float | None = None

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
        data: SimulationData = {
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
        if self.spurious_trip_rate is not None and self.spurious_trip_rate_standard_error is not None:
            data["spurious_trip_rate"] = self.spurious_trip_rate
            data["spurious_trip_rate_standard_error"] = self.spurious_trip_rate_standard_error
        return data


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

    runs = sum(chunk["runs"] for chunk in chunks)
    failures = sum(chunk["failures"] for chunk in chunks)
    pfd = _mean(chunks, runs)
    warnings = []
    if not failures:
        warnings.append(
            "No run ended in failure. The estimate of 0 is not a result; use the upper end of the interval."
        )
    elif pfd.rests_on_few:
        warnings.append("A few runs carry much of the estimate, so the interval may be too narrow. Use more runs.")
    result = SimulationResult(
        pfd_avg=min(1.0, pfd.value),
        standard_error=min(1.0, pfd.error),
        runs=runs,
        planned_runs=chunks[0]["planned_runs"],
        seed=chunks[0]["seed"],
        failures=failures,
        warnings=tuple(warnings),
    )
    return _with_trips(result, [chunk["trips"] for chunk in chunks]) if "trips" in chunks[0] else result


class _Mean(NamedTuple):
    value: float
    error: float
    rests_on_few: bool


def _mean(chunks: Sequence[_Sums], runs: int) -> _Mean:
    # Workers on different processors may round the unit differently.
    unit = chunks[0]["unit"]
    if not unit:
        return _Mean(0.0, 0.0, rests_on_few=False)
    total = math.fsum(chunk["total"] * (chunk["unit"] / unit) for chunk in chunks)
    squares = math.fsum(chunk["squares"] * (chunk["unit"] / unit) ** 2 for chunk in chunks)
    largest = max(chunk["largest"] for chunk in chunks)

    sample_variance = max(0.0, squares - total * total / runs) / max(runs - 1, 1)
    # The sample says nothing of outcomes rarer than about 4 in `runs`. Allow for that many, each as large as any seen.
    unseen = 2 * max(largest, 1.0) / runs
    is_thin = not total or total * total < _LEAST_EFFECTIVE_FAILURES * squares
    return _Mean(
        value=unit * total / runs,
        error=unit * math.sqrt(sample_variance / runs + unseen * unseen),
        rests_on_few=is_thin or largest**2 > _MOST_VARIANCE_FROM_ONE_RUN * squares,
    )


def _with_trips(result: SimulationResult, chunks: Sequence[TripTally]) -> SimulationResult:
    """Adds the trips per hour over the share of the time without a trip. Separate runs estimate the two."""
    untripped = sum(chunk["untripped"] for chunk in chunks)
    if not untripped:
        warning = "The spurious trip rate is left out: the function had tripped in every run."
        return replace(result, warnings=(*result.warnings, warning))
    trips = _mean(chunks, result.runs)
    share = untripped / result.runs
    error = math.hypot(trips.error, trips.value * math.sqrt((1 - share) / untripped))
    warnings = result.warnings
    if trips.rests_on_few or untripped < _LEAST_EFFECTIVE_FAILURES:
        warnings += ("A few runs carry much of the spurious trip rate, so its error may be larger. Use more runs.",)
    return replace(
        result,
        spurious_trip_rate=trips.value / share,
        spurious_trip_rate_standard_error=error / share,
        warnings=warnings,
    )
