"""A SIF's block diagram, as its page draws it."""

from collections.abc import Sequence
from typing import NamedTuple

from sis_assessment.results import SubsystemFigures
from sis_register.nesting import structure_of
from sis_register.stages import Device, Stage


class Box(NamedTuple):
    """A subsystem, with the devices and the nested boxes of each channel. Its figures are None until it is assessed."""

    stage: Stage
    figures: SubsystemFigures | None
    channels: "list[tuple[Sequence[Device], list[Box]]]"


def diagram_of(stages: Sequence[Stage], figures: Sequence[SubsystemFigures]) -> list[Box]:
    """Gives the boxes of the subsystems that are in series."""
    structure = structure_of(stages)
    by_name = {each["name"]: each for each in figures}

    def box(stage: Stage) -> Box:
        channels = [(devices, [box(inner) for inner in nested]) for devices, nested in structure.channels(stage)]
        return Box(stage, by_name.get(stage.name), channels)

    return [box(stage) for stage in structure.top]
