"""The model file as a class that checks itself. What its parts mean is in the package's docstring."""

from typing import Self, cast

from pydantic import model_validator

from sis_reliability.model import checks
from sis_reliability.model.data import ModelData
from sis_reliability.model.parts import (
    TIME_DECIMALS,
    VOTINGS,
    Channel,
    Demands,
    Detected,
    Fraction,
    Hours,
    Markov,
    Mode,
    Name,
    Number,
    Rate,
    Schedule,
    Subsystem,
    Transition,
    UncheckedModel,
    Wear,
)

# The parts were released under this module's name.
__all__ = [
    "TIME_DECIMALS",
    "Channel",
    "Demands",
    "Detected",
    "Fraction",
    "Hours",
    "Markov",
    "Mode",
    "Model",
    "Name",
    "Number",
    "Rate",
    "Schedule",
    "Subsystem",
    "Transition",
    "Wear",
]


class Model(UncheckedModel):
    """Subsystems in series over a mission. Build one with `parse_model`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        checks.check_model(self, VOTINGS)
        return self

    def as_dict(self) -> ModelData:
        """Gives the data of the model file that parses back to this model."""
        return cast(ModelData, self.model_dump(mode="json", by_alias=True, exclude_defaults=True))
