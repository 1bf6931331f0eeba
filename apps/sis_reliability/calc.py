"""Model file in, JSON result out: what `sisfollow calc` and the API's calc route share."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from sis_reliability import exact, published
from sis_reliability.calc_results import CalcResult, RefusedMethod
from sis_reliability.exact.batching import Outline, outline
from sis_reliability.exact.families import family_means
from sis_reliability.exact.means import averages_of
from sis_reliability.exact.results import risk_reduction_factor, subsystem_shares
from sis_reliability.exact.system import MAX_WORK
from sis_reliability.model import Model, ModelError, caveats, parse_model
from sis_reliability.model.remarks import pfh_caveats
from sis_reliability.sil import sil_of_pfd, sil_of_pfh

__all__ = ["MAX_MODELS", "METHODS", "calculate", "compare", "compared_methods"]

Json = CalcResult  # its released name
_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_PUBLISHED: dict[str, Callable[[Model], published.Approximation]] = {
    "simplified": published.simplified,
    "iec61508": published.iec61508,
    "pds": published.pds,
    "dan-liu-2024": published.dan_liu_2024,
    "wu-2019": published.wu_2019,
    "vale-2018": published.vale_2018,
}
METHODS = ("exact", "monte-carlo", *_PUBLISHED)
MAX_MODELS = 200_000
#: Models with more work than the first may together have the second, in one list: one to three minutes.
HEAVY_WORK = 1e6
MAX_LIST_WORK = 3e8
#: Models that are searched for families at a time, and that are parsed at a time: few enough to stay in the cache.
_CHUNK = 4000
_PARSED_AT_ONCE = 500
#: A smaller shortfall from the exact value is rounding, not optimism.
_ROUNDING = 1e-7


def calculate(
    data: Any,
    method: str = "exact",
    runs: int | None = None,
    seed: int | None = None,
    details: bool | None = None,
    comparison: bool = False,
) -> Any:
    """Evaluates one model by one of `METHODS`, giving a dict of strict JSON data; a list of models gives a list.

    Times are hours and PFH is per hour. `CalcResult` has the keys.

    `runs` and `seed` are for `monte-carlo`. `details` adds the peak, the averages between tests, the time in each SIL
    band and PFH to exact results; by default one model gets them and a list does not. `comparison` adds what `compare`
    gives. Raises ModelError, whose field starts with the model's index if `data` is a list.
    """
    if method not in METHODS:
        raise ModelError("method", f"must be one of {', '.join(METHODS)}, not {method!r}")
    if method != "monte-carlo" and (runs, seed) != (None, None):
        raise ModelError("seed" if runs is None else "runs", f"is for the monte-carlo method, not for {method}")
    detailed = details
    if detailed is None:
        detailed = not isinstance(data, list)

    def result(model: Model) -> CalcResult:
        found = _result(model, method, runs, seed, detailed)
        if comparison:
            found["comparison"] = compared_methods(model)
        return found

    if not isinstance(data, list):
        return result(parse_model(data))
    if len(data) > MAX_MODELS:
        raise ModelError("", f"a list of {len(data)} models is past the limit of {MAX_MODELS}")
    if method == "exact" and not (detailed or comparison):
        return _exact_summaries(data)
    models = _each(parse_model, data)
    if method != "monte-carlo" or comparison:
        _each(_Budget().outline, models)
    return _each(result, models)


def compare(model: Model, include_refused: bool = False) -> list[dict[str, Any]]:
    """Gives the results of `compared_methods` as plain dicts, to which a caller may add keys of its own.

    The methods that do not cover the model appear only with `include_refused`, as {"method": name, "refused": reason}.
    """
    return [dict(result) for result in compared_methods(model) if include_refused or "refused" not in result]


def compared_methods(model: Model) -> list[CalcResult | RefusedMethod]:
    """Gives the exact result, then each published method's with its deviation and warnings, or why it refuses."""
    exact_result = _result(model, "exact", runs=None, seed=None, details=False)
    results: list[CalcResult | RefusedMethod] = [exact_result]
    for method in _PUBLISHED:
        try:
            results.append(_published(model, method, exact_result["pfd_avg"]))
        except ModelError as error:
            results.append(RefusedMethod(method=method, refused=str(error)))
    return results


def _exact_summaries(data: Sequence[Any]) -> list[CalcResult]:
    results: dict[int, CalcResult] = {}
    budget = _Budget()
    for first in range(0, len(data), _CHUNK):
        chunk = range(first, min(first + _CHUNK, len(data)))
        for model, offsets, means in family_means(data[first : chunk.stop]):
            for offset, (total, *parts) in zip(offsets, means.T.tolist(), strict=True):
                results[first + offset] = _figures(data[first + offset].get("name"), model, "exact", total, parts)
        others = [index for index in chunk if index not in results]
        for begin in range(0, len(others), _PARSED_AT_ONCE):
            results |= _parsed_summaries(data, others[begin : begin + _PARSED_AT_ONCE], budget)
    return [results[index] for index in range(len(data))]


def _parsed_summaries(data: Sequence[object], indices: Sequence[int], budget: "_Budget") -> dict[int, CalcResult]:
    models = _each(parse_model, [data[index] for index in indices], indices)
    outlines = _each(budget.outline, models, indices)
    results = {}
    for index, model, found in zip(indices, models, averages_of(models, outlines), strict=True):
        if isinstance(found, ModelError):
            raise found.within(f"[{index}]")
        results[index] = _exact_summary(model, found)
    return results


class _Budget:
    """Adds up the work of the heavy models of a list, before any of it is done."""

    def __init__(self) -> None:
        self._spent = 0.0

    def outline(self, model: Model) -> Outline:
        """Gives a model's outline, or refuses the model if it takes the list past the limit."""
        found = outline(model)
        if found.work > HEAVY_WORK:
            # A model past the engine's own limit is refused there, with its reason.
            self._spent += min(found.work, MAX_WORK)
            if self._spent > MAX_LIST_WORK:
                reason = f"takes the list's large models past the limit of {MAX_LIST_WORK:g} events × blocks together"
                raise ModelError("subsystems", f"{reason}; split the list before this model")
        return found


def _each(function: Callable[[_Item], _Value], items: Sequence[_Item], indices: Sequence[int] = ()) -> list[_Value]:
    """Applies the function to each item, and puts the item's index in front of the field of a ModelError."""
    results: list[_Value] = []
    try:
        for item in items:
            results.append(function(item))
    except ModelError as error:
        if error.field in ("runs", "seed"):
            raise
        raise error.within(f"[{indices[len(results)] if indices else len(results)}]") from None
    return results


def _result(model: Model, method: str, runs: int | None, seed: int | None, details: bool) -> CalcResult:
    if method == "monte-carlo":
        return _simulated(model, runs, seed)
    if method != "exact":
        return _published(model, method)
    if details:
        return _exact_in_detail(model)
    return _exact_summary(model, exact.averages(model))


def _exact_summary(model: Model, averages: exact.Averages) -> CalcResult:
    result = _summary(model, "exact", averages.pfd_avg, averages.subsystems)
    _add_spurious_trips(result, model)
    return result


def _add_spurious_trips(result: CalcResult, model: Model) -> None:
    try:
        rate = exact.spurious_trip_rate(model)
    except ModelError as error:
        result["warnings"].append(f"The spurious trip rate is left out: {error.reason}.")
        return
    if rate is not None:
        result["spurious_trip_rate"] = rate


def _simulated(model: Model, runs: int | None, seed: int | None) -> CalcResult:
    # Imported here, so that the other methods start without loading the simulation.
    from sis_reliability.simulation import simulate

    result = _heading(model, "monte-carlo")
    result.update(simulate(model, runs, seed).as_dict())
    result["warnings"] += caveats(model)
    return result


def _exact_in_detail(model: Model) -> CalcResult:
    result = _heading(model, "exact")
    result.update(exact.evaluate(model).as_dict())
    warnings = caveats(model)
    if not any(channel.markov for channel in model.every_channel):
        try:
            result.update(_frequency(exact.pfh(model)))
            warnings += pfh_caveats(model)
        except ModelError as error:
            warnings.append(f"PFH is left out: {error.reason}.")
    result["warnings"] = warnings
    _add_spurious_trips(result, model)
    return result


def _heading(model: Model, method: str) -> CalcResult:
    return {"method": method} if model.name is None else {"name": model.name, "method": method}


def _frequency(pfh: float) -> CalcResult:
    return {"pfh": pfh, "sil_pfh": sil_of_pfh(pfh)}


def _summary(model: Model, method: str, pfd_avg: float, parts: list[float]) -> CalcResult:
    result = _figures(model.name, model, method, pfd_avg, parts)
    result["warnings"] = caveats(model)
    return result


def _figures(name: str | None, model: Model, method: str, pfd_avg: float, parts: list[float]) -> CalcResult:
    """Gives the result of a model of this name, with the subsystems of `model` and no warning."""
    result: CalcResult = {
        "method": method,
        "pfd_avg": pfd_avg,
        "sil": sil_of_pfd(pfd_avg),
        "risk_reduction_factor": risk_reduction_factor(pfd_avg),
        "subsystems": [
            {"name": subsystem.name, "pfd_avg": part, "share": share}
            for subsystem, part, share in zip(model.subsystems, parts, subsystem_shares(parts), strict=True)
        ],
        "warnings": [],
    }
    return result if name is None else {"name": name, **result}


def _published(model: Model, method: str, exact_value: float | None = None) -> CalcResult:
    approximation = _PUBLISHED[method](model)
    if exact_value is None:
        exact_value = exact.pfd_avg(model)
    result = _summary(model, method, approximation.pfd_avg, approximation.subsystems)
    if approximation.pfh is not None:
        result.update(_frequency(approximation.pfh))
    result["warnings"] += approximation.notes

    deviation = approximation.pfd_avg / exact_value - 1 if exact_value > 1e-300 else None
    result["exact_pfd_avg"] = exact_value
    result["deviation"] = deviation
    result["optimistic"] = False
    if deviation is not None and deviation < -_ROUNDING:
        result["optimistic"] = True
        warning = f"{method} is optimistic here: {-100 * deviation:.3g} % below the exact PFDavg of {exact_value:.3e}"
        if result["sil"] > sil_of_pfd(exact_value):
            warning += f", which reaches SIL {sil_of_pfd(exact_value)} and not SIL {result['sil']}"
        result["warnings"].append(warning + ".")
    return result
