"""PFD and PFH of many SIFs at once, by the exact engine."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pydantic import ValidationError

from sis_assessment.calculation.ageing import additions, ageing_parts
from sis_assessment.calculation.limits import MOST_WORK
from sis_assessment.calculation.ordinary import ordinary_vote
from sis_register.modelling import (
    Basis,
    Loop,
    Part,
    loop_of,
    model_file,
    structure_problem,
    subsystem_file,
    top_parts,
    without_ageing,
)
from sis_register.models import Sif
from sis_register.selectors import Stage
from sis_reliability import exact
from sis_reliability.exact.batching import Outline, outline
from sis_reliability.exact.means import averages_of
from sis_reliability.exact.periodic import Function, periodic_averages
from sis_reliability.model import Model, ModelError, Subsystem, parse_model
from sis_reliability.model.limits import MAX_CHANNELS

MOST_REMEMBERED = 30_000
#: How the engine ends a refusal where the simulation would do.
_SIMULATE = "; use `monte-carlo`"
SIMULATION_OFFER = "A study of it can be simulated."


class Integrity(NamedTuple):
    """A SIF's average PFD, that of each subsystem that stands in no other, and its PFH where it is judged by that."""

    pfd: float
    subsystems: list[float]
    pfh: float | None = None  # per hour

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


# A review changes one group's rate, so the next assessment finds most of its loops here. None has real ages.
_remembered: dict[Loop, Integrity | str] = {}


def evaluate_cases(cases: Sequence[tuple[Sif, Sequence[Stage], Basis]], years_ahead: float = 0) -> list[Evaluated]:
    """Gives the result of each case. All go to the engine together, which batches those of one structure."""
    sifs = [sif for sif, _, _ in cases]
    loops = [
        structure_problem(stages) or loop_of(stages, basis, sif.mission_years, years_ahead)
        for sif, stages, basis in cases
    ]
    modelled = [(sif, loop) for sif, loop in zip(sifs, loops, strict=True) if isinstance(loop, Loop)]
    found = evaluate_loops([loop for sif, loop in modelled if not sif.judged_by_pfh])
    with_pfh = [loop for sif, loop in modelled if sif.judged_by_pfh]
    found_with_pfh = evaluate_loops(with_pfh, with_pfh)

    def evaluated(sif: Sif, loop: Loop | str) -> Evaluated:
        if isinstance(loop, str):
            return Evaluated(problem=loop)
        result = found_with_pfh[loop] if sif.judged_by_pfh else found[loop]
        return Evaluated(problem=result) if isinstance(result, str) else Evaluated(loop, result)

    return [evaluated(sif, loop) for sif, loop in zip(sifs, loops, strict=True)]


def evaluate_loops(loops: Iterable[Loop], with_pfh: Iterable[Loop] = ()) -> dict[Loop, Integrity | str]:
    """Gives each distinct loop's figures, or why the engine refuses it: one bad SIF must not stop the others."""
    distinct = dict.fromkeys(loops)
    aged = {loop: without_ageing(loop) for loop in distinct if loop.years_ahead is not None}
    known = {loop: _remembered.get(loop) for loop in (*distinct, *aged.values()) if loop.years_ahead is None}
    results = {loop: found for loop, found in known.items() if found is not None}
    fresh = _evaluate([loop for loop, found in known.items() if found is None])
    if len(_remembered) + len(fresh) > MOST_REMEMBERED:
        _remembered.clear()
    _remembered.update(fresh)
    results |= fresh
    for loop in {aged.get(loop, loop) for loop in with_pfh}:
        if isinstance(found := results[loop], Integrity):
            pfh = _pfh(loop)
            results[loop] = pfh if isinstance(pfh, str) else found._replace(pfh=pfh)
    for loop, timeless in aged.items():
        found = results[timeless]
        results[loop] = found if isinstance(found, str) else _with_ageing(loop, found)
    return results


def spurious_trip_rate(loop: Loop) -> float | None:
    """Gives how often safe failures trip the SIF, per hour; None if none of its groups states any."""
    blocks = (block for part in loop.parts for channel in part.channels for block in channel)
    if not any(block.traits.safe_rate or block.dd_rate > block.unsafe_dd_rate for block in blocks):
        return None
    # Only its structure and its safe failures matter, which many SIFs have alike.
    parts = (part.with_blocks(lambda block: block._replace(rate=0.0, ageing=None)) for part in loop.parts)
    return _spurious_trip_rate(Loop(tuple(parts), loop.mission_hours))


@lru_cache(maxsize=4096)
def _spurious_trip_rate(loop: Loop) -> float | None:
    try:
        return exact.spurious_trip_rate(model_of(loop))
    except ModelError:
        return None


def _with_ageing(loop: Loop, timeless: Integrity) -> Integrity | str:
    """Adds what ageing does in the worst of the cycles that the loop is judged by."""
    try:
        added = additions(ageing_parts(loop), loop.years_ahead or 0, timeless.pfh is not None)
    except ModelError as error:
        return refusal(error)
    worst = int(added.judged.argmax())
    subsystems = [
        min(pfd + float(added.subsystems[part.name][worst]), 1) if part.name in added.subsystems else pfd
        for part, pfd in zip(top_parts(loop.parts), timeless.subsystems, strict=True)
    ]
    pfh = None if timeless.pfh is None else timeless.pfh + float(added.judged[worst])
    return Integrity(min(timeless.pfd + float(added.pfd[worst]), 1), subsystems, pfh)


def _evaluate(loops: list[Loop]) -> dict[Loop, Integrity | str]:
    """Evaluates the ordinary loops all at once, and the others by the general engine."""
    ordinary = {}
    others = []
    for loop in loops:
        votes = [vote for part in loop.parts if (vote := ordinary_vote(part))]
        if len(votes) == len(loop.parts):
            ordinary[loop] = Function(votes, loop.mission_hours)
        else:
            others.append(loop)
    found = [Integrity(*each) for each in periodic_averages(list(ordinary.values()))]
    return dict(zip(ordinary, found, strict=True)) | _evaluate_in_general(others)


def _evaluate_in_general(loops: list[Loop]) -> dict[Loop, Integrity | str]:
    """Evaluates the loops in batches, but for those that would hold up the others."""
    results: dict[Loop, Integrity | str] = {}
    accepted: list[Loop] = []
    models: list[Model] = []
    outlines: list[Outline] = []
    for loop in loops:
        try:
            model = model_of(loop)
            size = outline(model)
            if size.work * MAX_CHANNELS > MOST_WORK:  # else the closer estimate cannot pass the limit either
                exact.require_work_within(model, MOST_WORK)
        except ModelError as error:
            results[loop] = refusal(error)
            continue
        accepted.append(loop)
        models.append(model)
        outlines.append(size)
    found = averages_of(models, outlines)
    for loop, each in zip(accepted, found, strict=True):
        results[loop] = refusal(each) if isinstance(each, ModelError) else Integrity(*each)
    return results


def model_of(loop: Loop) -> Model:
    """Gives the checked model of a loop. Raises ModelError."""
    subsystems = [_subsystem_of(part) for part in loop.parts]
    if any(subsystem is None for subsystem in subsystems):
        return parse_model(model_file(loop))
    return parse_model({"mission_time": loop.mission_hours, "subsystems": subsystems})


@lru_cache(maxsize=4096)
def _subsystem_of(part: Part) -> Subsystem | Mapping[str, object] | None:
    """Builds each distinct plain subsystem once, since many SIFs have the same. Gives None for any other."""
    if not part.is_plain:
        return None
    file = subsystem_file(part)
    try:
        return Subsystem.model_validate(file)
    except ValidationError:
        return file  # for `parse_model` to say what is wrong with it


@lru_cache(maxsize=4096)
def _pfh(loop: Loop) -> float | str:
    try:
        return exact.pfh(model_of(loop))
    except ModelError as error:
        return refusal(error)


def refusal(error: ModelError) -> str:
    """Words the engine's refusal for a SIF's page."""
    if error.reason.endswith(_SIMULATE):
        return f"Its model cannot be evaluated: {error.reason.removesuffix(_SIMULATE)}. {SIMULATION_OFFER}"
    return f"Its model cannot be evaluated: {error.reason}."
