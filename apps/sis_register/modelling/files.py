"""From a SIF's loop to a model file of `sis_reliability`.

A plain subsystem becomes a voting over channels, which the engine evaluates fastest. Elsewhere each tag is a device.
"""

from collections.abc import Sequence

from sis_register.modelling.devices import planned_device
from sis_register.modelling.linked import DeviceBuilder, LinkedParts
from sis_register.modelling.loops import Loop, Part, linked_parts, top_parts
from sis_register.modelling.plain import subsystem_file
from sis_reliability.model.data import ModelData, SubsystemData


def model_file(loop: Loop, name: str | None = None) -> ModelData:
    """Builds the model file of a loop. Devices with real ages have those at time 0."""
    plain = {
        positions[0]
        for positions in linked_parts(loop.parts)
        if len(positions) == 1 and loop.parts[positions[0]].is_plain
    }
    others = [part for position, part in enumerate(loop.parts) if position not in plain]
    file = devices_file(others, loop.mission_hours, planned_device)
    built = iter(file["subsystems"])
    top = {id(part) for part in top_parts(loop.parts)}
    file["subsystems"] = [
        subsystem_file(part) if position in plain else next(built)
        for position, part in enumerate(loop.parts)
        if id(part) in top
    ]
    return {"name": name, **file} if name else file


def devices_file(parts: Sequence[Part], mission_hours: float, build: DeviceBuilder) -> ModelData:
    """Builds a model file in which each tag is a device, which `build` describes."""
    subsystems: list[SubsystemData] = []
    file: ModelData = {"mission_time": mission_hours, "subsystems": subsystems}
    if not parts:
        return file
    linked = LinkedParts(parts)
    file["devices"] = {name: build(place) for name, place in linked.places().items()}
    if linked.causes:
        file["common_causes"] = linked.causes
    subsystems += [{**linked.voting(part)} for part in top_parts(parts)]
    return file
