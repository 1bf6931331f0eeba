"""Model file in, JSON result out: what `sisfollow calc` and the API's calc route share."""

from collections.abc import Callable, Sequence
from typing import Any

from sis_reliability import exact, published
from sis_reliability.exact.results import risk_reduction_factor, subsystem_shares
from sis_reliability.model import Model, ModelError, caveats, parse_model
from sis_reliability.sil import sil_of_pfd, sil_of_pfh

__all__ = ["MAX_MODELS", "METHODS", "calculate", "compare"]

Json = dict[str, Any]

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
#: Models parsed and evaluated at a time: they are then still in the cache when the engine reads them.
_CHUNK = 500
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
    """Evaluate one model by one of `METHODS`, giving a dict of strict JSON data; a list of models gives a list.

    `runs` and `seed` are for `monte-carlo`. `details` adds the peak, the averages between tests, the time in each SIL
    band and PFH to exact results; by default one model gets them and a list does not. `comparison` adds what `compare`
    gives. Raises ModelError, whose field starts with the model's index if `data` is a list.
    """
    if method not in METHODS:
        raise ModelError("method", f"must be one of {', '.join(METHODS)}, not {method!r}")
    if method != "monte-carlo" and (runs, seed) != (None, None):
        raise ModelError("seed" if runs is None else "runs", f"is for the monte-carlo method, not for {method}")
    detailed = not isinstance(data, list) if details is None else details

    def result(model: Model) -> Json:
        found = _result(model, method, runs, seed, detailed)
        return found | {"comparison": compare(model, include_refused=True)} if comparison else found

    if not isinstance(data, list):
        return result(parse_model(data))
    if len(data) > MAX_MODELS:
        raise ModelError("", f"a list of {len(data)} models is past the limit of {MAX_MODELS}")
    if method == "exact" and not (detailed or comparison):
        return _exact_summaries(data)
    return _each(result, _each(parse_model, data))


def compare(model: Model, include_refused: bool = False) -> list[Json]:
    """The exact result, then that of each published method that covers the model, with its deviation and warnings.

    With `include_refused` the other methods appear too, as {"method": name, "refused": reason}.
    """
    results = [_result(model, "exact", None, None, details=False)]
    for method in _PUBLISHED:
        try:
            results.append(_published(model, method, results[0]["pfd_avg"]))
        except ModelError as error:
            if include_refused:
                results.append({"method": method, "refused": str(error)})
    return results


def _exact_summaries(data: list[Any]) -> list[Json]:
    results: list[Json] = []
    for first in range(0, len(data), _CHUNK):
        models = _each(parse_model, data[first : first + _CHUNK], first)
        try:
            averages = exact.averages_many(models)
        except ModelError:
            # One at a time, so that the error names the model's place in the whole list.
            averages = _each(exact.averages, models, first)
        results += [_summary(model, "exact", *values) for model, values in zip(models, averages, strict=True)]
    return results


def _each(function: Callable[[Any], Any], items: Sequence[Any], first_index: int = 0) -> list[Any]:
    results: list[Any] = []
    try:
        for item in items:
            results.append(function(item))
    except ModelError as error:
        if error.field in ("runs", "seed"):
            raise
        raise error.within(f"[{first_index + len(results)}]") from None
    return results


def _result(model: Model, method: str, runs: int | None, seed: int | None, details: bool) -> Json:
    if method == "monte-carlo":
        from sis_reliability.simulation import simulate

        result = _heading(model, method) | simulate(model, runs, seed).as_dict()
        return result | {"warnings": [*result.get("warnings", []), *caveats(model)]}
    if method != "exact":
        return _published(model, method)
    if not details:
        return _summary(model, method, *exact.averages(model))
    result = _heading(model, method) | exact.evaluate(model).as_dict()
    warnings = caveats(model)
    if not any(channel.markov for subsystem in model.subsystems for channel in subsystem.all_channels):
        try:
            result |= _frequency(exact.pfh(model))
        except ModelError as error:
            warnings.append(f"PFH is left out: {error.reason}.")
    return result | {"warnings": warnings}


def _heading(model: Model, method: str) -> Json:
    return {"method": method} if model.name is None else {"name": model.name, "method": method}


def _frequency(pfh: float) -> Json:
    return {"pfh": pfh, "sil_pfh": sil_of_pfh(pfh)}


def _summary(model: Model, method: str, pfd_avg: float, parts: list[float]) -> Json:
    return {
        **_heading(model, method),
        "pfd_avg": pfd_avg,
        "sil": sil_of_pfd(pfd_avg),
        "risk_reduction_factor": risk_reduction_factor(pfd_avg),
        "subsystems": [
            {"name": subsystem.name, "pfd_avg": part, "share": share}
            for subsystem, part, share in zip(model.subsystems, parts, subsystem_shares(parts), strict=True)
        ],
        "warnings": caveats(model),
    }


def _published(model: Model, method: str, exact_value: float | None = None) -> Json:
    approximation = _PUBLISHED[method](model)
    if exact_value is None:
        exact_value = exact.pfd_avg(model)
    result = _summary(model, method, approximation.pfd_avg, approximation.subsystems)
    if approximation.pfh is not None:
        result |= _frequency(approximation.pfh)
    deviation = approximation.pfd_avg / exact_value - 1 if exact_value > 1e-300 else None
    optimistic = deviation is not None and deviation < -_ROUNDING
    result["warnings"] += approximation.notes
    if deviation is not None and optimistic:
        warning = f"{method} is optimistic here: {-100 * deviation:.3g} % below the exact PFDavg of {exact_value:.3e}"
        if result["sil"] > sil_of_pfd(exact_value):
            warning += f", which reaches SIL {sil_of_pfd(exact_value)} and not SIL {result['sil']}"
        result["warnings"].append(warning + ".")
    return result | {"exact_pfd_avg": exact_value, "deviation": deviation, "optimistic": optimistic}
