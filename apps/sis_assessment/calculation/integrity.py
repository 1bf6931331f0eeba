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
    pfd: float
    subsystems: list[float]
    pfh: float | None = None

    @property
    def judged(self) -> float:
        """What the requirement applies to."""
        return self.pfd if self.pfh is None else self.pfh


@dataclass
class Evaluated:
    """A SIF on one basis. Without `integrity`, `problem` says why."""

    loop: Loop | None = None
    integrity: Integrity | None = None
    problem: str | None = None

    def misses(self, limit: float) -> bool:
        return self.integrity is not None and self.integrity.judged > limit


# A review changes one group's rate, so the next assessment finds most of its loops here.
_remembered: dict[Loop, Integrity | str] = {}


def evaluate_cases(cases: Sequence[tuple[Sif, Sequence[Stage], Basis]]) -> list[Evaluated]:
    """The result of each case. All go to the engine together, which batches those of one structure."""
    loops = [structure_problem(stages) or loop_of(stages, basis, sif.mission_years) for sif, stages, basis in cases]
    modelled = [(sif, loop) for (sif, _, _), loop in zip(cases, loops, strict=True) if isinstance(loop, Loop)]
    found = evaluate_loops((loop for _, loop in modelled), [loop for sif, loop in modelled if sif.judged_by_pfh])

    def evaluated(sif: Sif, loop: Loop | str) -> Evaluated:
        if isinstance(loop, str):
            return Evaluated(problem=loop)
        if isinstance(result := found[loop], str):
            return Evaluated(problem=result)
        return Evaluated(loop, result if sif.judged_by_pfh else result._replace(pfh=None))

    return [evaluated(sif, loop) for (sif, _, _), loop in zip(cases, loops, strict=True)]


def evaluate_loops(loops: Iterable[Loop], with_pfh: Iterable[Loop] = ()) -> dict[Loop, Integrity | str]:
    """For each distinct loop its figures, or why the engine refuses it. One bad SIF must not stop the others."""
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


def _evaluate(loops: list[Loop]) -> dict[Loop, Integrity | str]:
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
    return results | {loop: Integrity(*found) for loop, found in zip(models, averages, strict=True)}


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
        return Integrity(*exact.averages(model))
    except ModelError as error:
        return _refused(error)


def _refused(error: ModelError) -> str:
    return f"Its model cannot be evaluated: {error.reason}."
