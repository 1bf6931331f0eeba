"""Running a simulation, whole or chunk by chunk."""

import hashlib
import json
from functools import lru_cache
from numbers import Integral

import numpy as np

from sis_reliability.model import Model, ModelError, parse_model
from sis_reliability.simulation import limits
from sis_reliability.simulation.sampler import Sampler
from sis_reliability.simulation.tally import SimulationResult, Tally, combine
from sis_reliability.simulation.trips import TripSampler, has_safe_failures


def simulate(model: Model, runs: int | None = None, seed: int | None = None) -> SimulationResult:
    """Estimates PFDavg, and any spurious trip rate, from `runs` histories, by importance sampling.

    The same model, runs and seed (default 0) give the same result.

    Raises ModelError, before any run, if the request is past a limit.
    """
    seed = _checked_seed(seed)
    text = _text(model)
    runs = _checked_runs(text, runs)
    return combine(_chunk(text, runs, seed, index) for index in range(chunk_count(runs)))


def checked_runs(model: Model, runs: int | None = None) -> int:
    """Gives `runs` if this model may be simulated that often, else raises ModelError.

    For None it gives as many as take a few seconds.
    """
    return _checked_runs(_text(model), runs)


def chunk_count(runs: int) -> int:
    """Gives how many chunks a simulation of that many runs has."""
    runs = _whole("runs", runs, 1, limits.MAX_RUNS)
    return (runs + limits.CHUNK_RUNS - 1) // limits.CHUNK_RUNS


def simulate_chunk(model: Model, runs: int, seed: int | None, index: int) -> Tally:
    """Gives the tally of chunk `index`, from 0, of the simulation with `runs` runs in all.

    It depends on nothing but the arguments.
    """
    seed = _checked_seed(seed)
    index = _whole("index", index, 0, chunk_count(runs) - 1)
    text = _text(model)
    return _chunk(text, _checked_runs(text, runs), seed, index)


def _chunk(text: str, runs: int, seed: int, index: int) -> Tally:
    sampler = _sampler(text)
    size = min(limits.CHUNK_RUNS, runs - index * limits.CHUNK_RUNS)
    rng = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(index,))))
    with np.errstate(over="ignore"):  # a wait that overflows is an event that never comes
        scores = sampler.scores(size, rng)
        squares = float(np.square(scores).sum())
    if not np.isfinite(squares):
        raise ModelError("", "the weights of the simulated histories overflow; rates or wear are too extreme")
    tally = Tally(
        model=hashlib.sha256(text.encode()).hexdigest()[:16],
        seed=seed,
        planned_runs=runs,
        index=index,
        runs=size,
        failures=int(np.count_nonzero(scores)),
        unit=sampler.unit,
        total=float(scores.sum()),
        squares=squares,
        largest=float(scores.max()),
    )
    if trips := _trip_sampler(text):
        tally["trips"] = trips.tally(size, rng)
    return tally


def _checked_runs(text: str, runs: int | None) -> int:
    if runs is not None:
        runs = _whole("runs", runs, 1, limits.MAX_RUNS)
    steps = _sampler(text).steps_per_run
    if trips := _trip_sampler(text):
        steps += trips.steps_per_run
    if runs is None:
        affordable = (count for count in limits.DEFAULT_RUNS if count * steps <= limits.DEFAULT_STEPS)
        runs = next(affordable, limits.DEFAULT_RUNS[-1])
    if runs * steps > limits.MAX_STEPS:
        most = int(limits.MAX_STEPS / steps)
        raise ModelError("runs", f"a run of this model takes about {steps:.0f} steps, so the limit is {most} runs")
    return runs


def _checked_seed(seed: int | None) -> int:
    return limits.DEFAULT_SEED if seed is None else _whole("seed", seed, 0, limits.MAX_SEED)


def _whole(field: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ModelError(field, f"must be a whole number from {least} to {most}")
    return int(value)


def _text(model: Model) -> str:
    return json.dumps(model.as_dict())


@lru_cache(maxsize=1)
def _sampler(text: str) -> Sampler:
    """Builds a model's sampler, and keeps it, because a worker gets the chunks of one model one after another."""
    return Sampler(parse_model(json.loads(text)))


@lru_cache(maxsize=1)
def _trip_sampler(text: str) -> TripSampler | None:
    model = parse_model(json.loads(text))
    return TripSampler(model) if has_safe_failures(model) else None
