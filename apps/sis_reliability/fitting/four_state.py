"""The four-state model's parameters from test outcomes and demand times (Srivastav et al. 2021, section 4.7)."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

import numpy as np

from sis_reliability.fitting.correction import widened_drop
from sis_reliability.fitting.estimate import Estimate, FitError, allowed_drop, checked_number
from sis_reliability.fitting.histories import (
    FOUR_STATE_PARAMETERS,
    JUMP_SLOTS,
    JUMPS,
    STATES,
    WEAR_SLOTS,
    History,
    gather_histories,
)
from sis_reliability.fitting.profiling import HigherPoint, Point, Range
from sis_reliability.fitting.search import Search
from sis_reliability.model.data import ChannelData, DemandsData, MarkovData, ScheduleData, TransitionData, WearData

#: The state that a repair leaves a unit in.
RepairedTo = Literal["good", "ok", "poor"]

_FEW_FAILURES_EACH = 10
_NEARLY_ALL = 0.8
_NO_DEMAND = "No demand came before a test, so the data say nothing about it."
_NO_LIMIT = "The data set no upper limit for it."
_ANY_VALUE = "All or nearly all possible values fit the data."
_RIDGE = "A range of values fits equally well, because other parameters can make up for it. Hold one of them fixed."
_NO_EVENT = "No unit failed or was found degraded, so the data give only an upper limit."
_LATE_ENTRY = "Before their entry, units are taken to have had no repair, and no test or demand but those given."
_AT_BOUND = "The best fit is at the lowest possible value; judge by the upper end of the interval."


class FourStateFitData(TypedDict):
    """A `FourStateFit` as JSON data."""

    #: `log_likelihood`, and each parameter's NAME; for a fitted one also NAME_interval and NAME_reason.
    four_state: dict[str, Any]
    fixed: list[str]
    repaired_to: str
    units: float
    failures: float
    confidence: float
    warnings: list[str]


@dataclass(frozen=True)
class FourStateFit:
    """The fitted parameters of the four-state model of Srivastav et al. (2021).

    Rates are per the unit of the times. `test_wear` and each `wear_*` multiply the ageing rate; 1 is no wear.
    """

    estimates: dict[str, Estimate]
    fixed: dict[str, float]
    repaired_to: str
    log_likelihood: float
    units: float
    failures: float
    confidence: float
    warnings: tuple[str, ...]

    def as_dict(self) -> FourStateFitData:
        """Gives the fit as JSON data."""
        entries: dict[str, object] = {}
        for name in FOUR_STATE_PARAMETERS:
            if name in self.fixed:
                entries[name] = self.fixed[name]
            else:
                entries.update(self.estimates[name].as_entries(name))
        return {
            "four_state": {**entries, "log_likelihood": self.log_likelihood},
            "fixed": list(self.fixed),
            "repaired_to": self.repaired_to,
            "units": self.units,
            "failures": self.failures,
            "confidence": self.confidence,
            "warnings": list(self.warnings),
        }

    def as_channel(self, schedule: ScheduleData, demands: DemandsData | None = None) -> ChannelData:
        """Builds a model file's channel from a fit in hours, as in `as_channel({"interval": 8760}, {"count": 3})`.

        Raises FitError if it needs a parameter that has no value.
        """

        def value(name: str) -> float:
            number = self.fixed[name] if name in self.fixed else self.estimates[name].value
            if number is None:
                raise FitError(name, "the data do not identify it; hold it fixed and fit again")
            return number

        ageing = value("ageing_rate")
        sudden = value("sudden_rate")
        transitions: list[TransitionData] = [
            {"from": STATES[i], "to": STATES[i + 1], "rate": ageing, "wears": True} for i in range(3)
        ]
        transitions += [{"from": state, "to": "failed", "rate": sudden} for state in STATES[:3]]
        markov: MarkovData = {
            "states": list(STATES),
            "failed": ["failed"],
            "transitions": transitions,
            "repairs": {"proof": {"failed": self.repaired_to}},
        }
        if demands is not None:
            jumps: dict[str, dict[str, float]] = {state: {} for state in STATES[:3]}
            for slot, (source, target) in zip(JUMP_SLOTS, JUMPS, strict=True):
                jumps[STATES[source]][STATES[target]] = value(FOUR_STATE_PARAMETERS[slot])
            wear = {state: value(f"wear_{state}") for state in STATES[:3]}
            markov["demands"] = {**demands, "jumps": jumps, "wear": wear}
        test_wear: WearData = {"model": "multiplicative", "factor": value("test_wear") - 1, "test": "proof"}
        return {"tests": {"proof": {**schedule}}, "wear": test_wear, "markov": markov}


def fit_four_state(
    histories: Iterable[History],
    repaired_to: RepairedTo,
    fixed: Mapping[str, float] | None = None,
    confidence: float = 0.95,
    progress: Callable[[float], None] | None = None,
) -> FourStateFit:
    """Fits every one of FOUR_STATE_PARAMETERS that `fixed` does not hold, with profile intervals. Raises FitError.

    Rates are per the unit of the times. The model and the fit by maximum likelihood are those of Srivastav et al.
    (2021), section 4.7 and algorithm 1, except that we condition each outcome on all earlier ones.

    A failed test is followed by a repair to `repaired_to`: `good` is as good as new, `poor` as bad as old. Neither
    undoes wear. `progress` is called often with the share done, and may raise to cancel.
    """
    allowed_drop(confidence)  # refuses an impossible level before any work
    held = _checked_fixed(fixed or {})
    if repaired_to not in STATES[:3]:
        raise FitError("repaired_to", f"must be good, ok or poor, not {repaired_to!r}")
    cohorts = gather_histories(histories)
    estimates = {}
    if not any(cohort.demands for cohort in cohorts):
        names = (FOUR_STATE_PARAMETERS[slot] for slot in (*JUMP_SLOTS, *WEAR_SLOTS))
        estimates = {name: Estimate(None, reason=_NO_DEMAND) for name in names if name not in held}
    free = [name for name in FOUR_STATE_PARAMETERS if name not in held and name not in estimates]
    search = Search(cohorts, STATES.index(repaired_to), held, free, progress)

    drop = widened_drop(confidence, search.signs, len(free))
    top, ranges = _maximum_and_ranges(search, drop)
    estimates |= {name: _estimate(search, top, index, ranges[index]) for index, name in enumerate(free)}
    warnings: tuple[str, ...] = ()
    if search.signs < _FEW_FAILURES_EACH * len(free):
        warnings = (f"With fewer than {_FEW_FAILURES_EACH} findings per fitted parameter the intervals are rough.",)
    enters_late = any(cohort.count.min() < 0 for cohort in cohorts)
    if enters_late:
        warnings += (_LATE_ENTRY,)
    return FourStateFit(
        estimates={name: estimates[name] for name in FOUR_STATE_PARAMETERS if name in estimates},
        fixed=held,
        repaired_to=repaired_to,
        log_likelihood=top.height,
        units=sum(cohort.units for cohort in cohorts),
        failures=sum(float(cohort.is_failure.sum(axis=0) @ cohort.count) for cohort in cohorts),
        confidence=float(confidence),
        warnings=warnings,
    )


def _checked_fixed(fixed: Mapping[str, float]) -> dict[str, float]:
    held = {}
    for name, value in fixed.items():
        if name not in FOUR_STATE_PARAMETERS:
            raise FitError("fixed", f"unknown parameter {name!r}; there are: {', '.join(FOUR_STATE_PARAMETERS)}")
        held[name] = checked_number(name, value)
        if "wear" in name and value < 1:
            raise FitError(name, f"multiplies the ageing rate and must be 1 or more, not {value:g}")
    for state in STATES[:3]:
        total = math.fsum(value for name, value in held.items() if name.startswith(f"jump_{state}_"))
        if total > 1 + 1e-12:
            raise FitError("fixed", f"the jumps from {state} add up to {total:g}, more than 1")
    return held


def _maximum_and_ranges(search: Search, drop: float) -> tuple[Point, list[Range]]:
    peaks = search.peaks()
    while True:
        top = peaks[0]
        ranges = []
        search.surface.adapt_to(top)
        try:
            for index in range(len(top.position)):
                ranges.append(search.surface.profile(top, index, drop, peaks[1:3]))
                search.report((index + 1) / len(top.position))
        except HigherPoint as higher:
            peaks.insert(0, search.surface.climb(higher.point.position))
        else:
            return top, ranges


def _estimate(search: Search, top: Point, index: int, found: Range) -> Estimate:
    is_jump = search.free[index].startswith("jump")
    lowest = search.surface.lower[index]
    highest = search.surface.upper[index]
    lower = search.reported(index, lowest if found.lower is None else found.lower)
    upper = search.reported(index, highest if found.upper is None else found.upper)
    if found.upper is None and not is_jump:
        return Estimate(None, lower, None, _NO_LIMIT)
    if is_jump and upper - lower >= _NEARLY_ALL * search.reported(index, highest):
        return Estimate(None, lower, upper, _ANY_VALUE)
    if not search.signs:
        return Estimate(None, lower, upper, _NO_EVENT)
    if found.on_ridge:
        return Estimate(None, lower, upper, _RIDGE)
    if np.isclose(top.position[index], lowest, rtol=0, atol=1e-7):
        return Estimate(lower, lower, upper, _AT_BOUND)
    return Estimate(search.reported(index, top.position[index]), lower, upper)
