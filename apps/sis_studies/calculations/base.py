from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

from sis_reliability.exploring import Parameter, parameters_of, seconds_for
from sis_reliability.exploring.paths import Json
from sis_reliability.exploring.sweeps import Progress
from sis_reliability.model import Model, parse_model
from sis_studies import quantities
from sis_studies.calculations.options import Options
from sis_studies.presenting.sheet import Sheet


class Kind(ABC):
    """A calculation with its inputs. What a step gives depends on the inputs and its number alone."""

    key: ClassVar[str]  # stored, and part of addresses
    name: ClassVar[str]
    #: Whether some of the steps already give a result worth showing.
    converges: ClassVar[bool] = False
    do_not_call_in_templates = True

    def __init__(self, inputs: Json) -> None:
        self.inputs = inputs

    @property
    def steps(self) -> int:
        return 1

    def seconds(self) -> float:
        """A guess at the work of all steps."""
        return 1

    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def run(self, step: int, progress: Progress) -> Any:
        """JSON data."""

    def combine(self, results: list[Any]) -> Json:
        return results[0]

    @abstractmethod
    def present(self, result: Json) -> Sheet: ...


class StudyKind(Kind):
    """Its inputs are the cleaned options, with `cases` and their `names`. The first case is the one asked about."""

    about: ClassVar[str]
    options: ClassVar[type[Options]]
    #: About how many times it evaluates the model.
    evaluations: int = 1

    @property
    def data(self) -> Json:
        return self.inputs["cases"][0]

    @property
    def target(self) -> float | None:
        return self.inputs.get("target")

    @cached_property
    def model(self) -> Model:
        return parse_model(self.data)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return parameters_of(self.data)

    @property
    def parameter(self) -> Parameter:
        return self.parameters[self.inputs["parameter"]]

    def title(self) -> str:
        return f"{self.name} ({self.inputs['names'][0]})"

    def seconds(self) -> float:
        return self.evaluations * seconds_for(self.model)

    def as_case(self, result: Json) -> Json | None:
        """The model with the answer put into it, where there is one."""
        return None


def with_unit(parameter: Parameter) -> str:
    unit = quantities.unit_of(parameter.kind)
    return f"{parameter.label} ({unit})" if unit else parameter.label
