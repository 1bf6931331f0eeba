"""What every kind of calculation offers to the jobs that run it and the pages that show it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from sis_reliability.exploring import Parameter, parameters_of, seconds_for
from sis_reliability.exploring.sweeps import Progress
from sis_reliability.model import Model, parse_model
from sis_reliability.model.data import ModelData
from sis_studies import quantities
from sis_studies.calculations.inputs import StudyInputs
from sis_studies.calculations.options import Options
from sis_studies.cases import caveats_in_words
from sis_studies.presenting.sheet import Sheet

Inputs = TypeVar("Inputs")
Result = TypeVar("Result")


class Kind(ABC, Generic[Inputs, Result]):
    """A calculation with its inputs. What a step gives depends on the inputs and its number alone."""

    key: ClassVar[str]  # stored, and part of addresses
    name: ClassVar[str]
    #: Whether some of the steps already give a result worth showing.
    converges: ClassVar[bool] = False
    do_not_call_in_templates = True

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs

    @property
    def steps(self) -> int:
        return 1

    def seconds(self) -> float:
        """Guesses the seconds that all steps take."""
        return 1

    def check_work(self) -> None:
        """Raises ModelError if it is past a limit on work other than that on its seconds."""
        return

    def caveats(self) -> list[str]:
        """Gives what a reader of its result should know about its inputs."""
        return []

    @abstractmethod
    def title(self) -> str:
        """Gives the title that the calculation is stored under."""

    @abstractmethod
    def run(self, step: int, progress: Progress) -> Any:
        """Does one step, and gives its result as JSON data."""

    def combine(self, results: list[Any]) -> Result:
        """Gives the result of the whole calculation, as JSON data, from those of its steps in order."""
        return results[0]

    @abstractmethod
    def present(self, result: Result) -> Sheet:
        """Builds the sheet that shows a result."""


class StudyKind(Kind[StudyInputs, Result]):
    """A calculation on a study's cases, of which the first in its inputs is the one asked about."""

    about: ClassVar[str]
    options: ClassVar[type[Options]]
    #: About how many times it evaluates the model.
    evaluations: int = 1

    @property
    def data(self) -> ModelData:
        return self.inputs["cases"][0]

    @property
    def target(self) -> float | None:
        return self.inputs.get("target")

    @property
    def required_target(self) -> float:
        """Gives the target of a kind whose form requires one."""
        assert self.target is not None
        return self.target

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

    def caveats(self) -> list[str]:
        return caveats_in_words(self.model)

    def as_case(self, result: Result) -> ModelData | None:
        """Gives the model with the answer put into it, or None where there is no such model."""
        return None


def with_unit(parameter: Parameter) -> str:
    """Gives the parameter's label, followed by its unit if it has one."""
    unit = quantities.unit_of(parameter.kind)
    return f"{parameter.label} ({unit})" if unit else parameter.label
