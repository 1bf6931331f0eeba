"""PFD and PFH of many SIFs at once, by the exact engine."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pydantic import ValidationError

from sis_register.modelling import Basis, Loop, Part, loop_of, model_file, structure_problem, subsystem_file
from sis_register.models import Sif
from sis_register.selectors import Stage
from sis_reliability import exact
from sis_reliability.model import Model, ModelError, Subsystem, parse_model

MOST_REMEMBERED = 30_000


class Integrity(NamedTuple):
    """A SIF's average PFD, that of each subsystem, and its PFH (per hour) where it is judged by that."""

    pfd: float
    subsystems: list[float]
    pfh: float | None = None

    @property
    def judged(self) -> float:
        """Gives the figure that the requirement applies to: the PFH if there is one, else the PFD."""
        return self.pfd if self.pfh is None else self.pfh


@dataclass
class Evaluated:
    """A SIF on one basis. Without `integrity`, `problem` says why."""

    loop: Loop | None = None
    integrity: Integrity | None = None
    problem: str | None = None

    def misses(self, limit: float) -> bool:
        """Says whether the figure is known and above the limit."""
        return self.integrity is not None and self.integrity.judged > limit


# A review changes one group's rate, so the next assessment finds most of its loops here.
_remembered: dict[Loop, Integrity | str] = {}


def evaluate_cases(cases: Sequence[tuple[Sif, Sequence[Stage], Basis]]) -> list[Evaluated]:
    """Gives the result of each case. All go to the engine together, which batches those of one structure."""
    sifs = [sif for sif, _, _ in cases]
    loops = [_loop_or_problem(sif, stages, basis) for sif, stages, basis in cases]
    modelled = [(sif, loop) for sif, loop in zip(sifs, loops, strict=True) if isinstance(loop, Loop)]
    with_pfh = [loop for sif, loop in modelled if sif.judged_by_pfh]
    found = evaluate_loops([loop for _, loop in modelled], with_pfh)

    def evaluated(sif: Sif, loop: Loop | str) -> Evaluated:
        if isinstance(loop, str):
            return Evaluated(problem=loop)
        result = found[loop]
        if isinstance(result, str):
            return Evaluated(problem=result)
        return Evaluated(loop, result if sif.judged_by_pfh else result._replace(pfh=None))

    return [evaluated(sif, loop) for sif, loop in zip(sifs, loops, strict=True)]


def evaluate_loops(loops: Iterable[Loop], with_pfh: Iterable[Loop] = ()) -> dict[Loop, Integrity | str]:
    """Gives each distinct loop's figures, or why the engine refuses it: one bad SIF must not stop the others."""
    known = {loop: _remembered.get(loop) for loop in loops}
    results = {loop: found for loop, found in known.items() if found is not None}
    fresh = _evaluate([loop for loop, found in known.items() if found is None])
    if len(_remembered) + len(fresh) > MOST_REMEMBERED:
        _remembered.clear()
    _remembered.update(fresh)
    results |= fresh
    for loop in set(with_pfh):
        if isinstance(found := results[loop], Integrity):
            pfh = _pfh(loop)
            results[loop] = pfh if isinstance(pfh, str) else found._replace(pfh=pfh)
    return results


def _loop_or_problem(sif: Sif, stages: Sequence[Stage], basis: Basis) -> Loop | str:
    if problem := structure_problem(stages):
        return problem
    return loop_of(stages, basis, sif.mission_years)


def _evaluate(loops: list[Loop]) -> dict[Loop, Integrity | str]:
    """Evaluates the loops in one batch, or one by one if the engine refuses the batch."""
    results: dict[Loop, Integrity | str] = {}
    models: dict[Loop, Model] = {}
    for loop in loops:
        try:
            models[loop] = _model_of(loop)
        except ModelError as error:
            results[loop] = _refused(error)
    try:
        averages = exact.averages_many(list(models.values()))
    except ModelError:
        return results | {loop: _alone(model) for loop, model in models.items()}
    for loop, (pfd, subsystems) in zip(models, averages, strict=True):
        results[loop] = Integrity(pfd, subsystems)
    return results


def _model_of(loop: Loop) -> Model:
    subsystems = [_subsystem_of(part) for part in loop.parts]
    return parse_model({"mission_time": loop.mission_hours, "subsystems": subsystems})


@lru_cache(maxsize=4096)
def _subsystem_of(part: Part) -> Subsystem | Mapping[str, object]:
    """Builds each distinct subsystem once, since many SIFs have the same."""
    file = subsystem_file(part)
    try:
        return Subsystem.model_validate(file)
    except ValidationError:
        return file  # for `parse_model` to say what is wrong with it


@lru_cache(maxsize=4096)
def _pfh(loop: Loop) -> float | str:
    try:
        return exact.pfh(parse_model(model_file(loop)))
    except ModelError as error:
        return _refused(error)


def _alone(model: Model) -> Integrity | str:
    try:
        pfd, subsystems = exact.averages(model)
    except ModelError as error:
        return _refused(error)
    return Integrity(pfd, subsystems)


def _refused(error: ModelError) -> str:
    return f"Its model cannot be evaluated: {error.reason}."
