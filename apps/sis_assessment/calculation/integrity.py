"""PFD and PFH of many SIFs at once, by the exact engine."""

from collections.abc import Iterable
from typing import NamedTuple

from sis_register.modelling import Loop, model_file
from sis_reliability import exact
from sis_reliability.model import Model, ModelError, parse_model


class Integrity(NamedTuple):
    pfd: float
    subsystems: list[float]
    pfh: float | None = None

    @property
    def judged(self) -> float:
        """What the requirement applies to."""
        return self.pfd if self.pfh is None else self.pfh


def evaluate_loops(loops: Iterable[Loop], with_pfh: Iterable[Loop] = ()) -> dict[Loop, Integrity | str]:
    """For each distinct loop its figures, or why the engine refuses it. One bad SIF must not stop the others."""
    results: dict[Loop, Integrity | str] = {}
    models: dict[Loop, Model] = {}
    for loop in dict.fromkeys(loops):
        try:
            models[loop] = parse_model(model_file(loop))
        except ModelError as error:
            results[loop] = _refused(error)
    try:
        averages = exact.averages_many(list(models.values()))
        results |= {loop: Integrity(*found) for loop, found in zip(models, averages, strict=True)}
    except ModelError:
        results |= {loop: _alone(model) for loop, model in models.items()}
    for loop in set(with_pfh):
        if isinstance(found := results[loop], Integrity):
            results[loop] = found._replace(pfh=exact.pfh(models[loop]))
    return results


def _alone(model: Model) -> Integrity | str:
    try:
        return Integrity(*exact.averages(model))
    except ModelError as error:
        return _refused(error)


def _refused(error: ModelError) -> str:
    return f"Its model cannot be evaluated: {error.reason}."
