"""The JSON results of `calc.calculate`."""

from typing import TypedDict, TypeGuard

from sis_reliability.exact.results import IntervalData, SubsystemShareData


class RefusedMethod(TypedDict):
    """A published method that does not cover the model, and why."""

    method: str
    refused: str


class CalcResult(TypedDict, total=False):
    """One model by one method. Every result has `method`, `pfd_avg`, `sil` and `warnings`."""

    name: str
    method: str
    pfd_avg: float
    sil: int
    warnings: list[str]
    comparison: "list[CalcResult | RefusedMethod]"

    # From all but the simulation.
    risk_reduction_factor: float | None
    subsystems: list[SubsystemShareData]

    # From the exact method with details; PFH also from iec61508.
    peak: float
    peak_time: float  # hours
    intervals: list[IntervalData]
    sil_shares: dict[str, float]
    pfh: float  # per hour
    sil_pfh: int

    # From the exact method and the simulation, where the model has safe failures.
    spurious_trip_rate: float  # per hour

    # From the published methods.
    exact_pfd_avg: float
    deviation: float | None  # as a fraction of the exact value
    optimistic: bool

    # From the simulation.
    standard_error: float
    interval_95: list[float]
    sil_range: list[int]
    runs: int
    planned_runs: int
    seed: int
    failures: int
    spurious_trip_rate_standard_error: float  # per hour


def is_covered(result: CalcResult | RefusedMethod) -> TypeGuard[CalcResult]:
    """Says whether an entry of a comparison has figures."""
    return "refused" not in result


def is_refused(result: CalcResult | RefusedMethod) -> TypeGuard[RefusedMethod]:
    """Says whether an entry of a comparison is a refusal."""
    return "refused" in result
