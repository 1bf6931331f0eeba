"""A SIF over all the combinations of intervals that its groups may have."""

from collections.abc import Sequence
from functools import cached_property

from sis_changes.planning.ceilings import pfd_ceiling
from sis_changes.planning.choices import Variable
from sis_changes.situation import Function, Schedule
from sis_register.modelling import Loop, Part
from sis_register.stages import Device, Stage, devices_in
from sis_reliability.planning import Cell


class Grid:
    """A SIF's combinations of intervals, with an axis for each variable that it depends on and that has a choice."""

    def __init__(self, function: Function, variables: Sequence[Variable]) -> None:
        self.function = function
        followed = {device.group_id for device in function.devices if not device.own_interval}
        involved = {index: each for index, each in enumerate(variables) if not followed.isdisjoint(each.groups)}
        self.scope = tuple(index for index, each in involved.items() if len(each.months) > 1)
        self.axes = [variables[index] for index in self.scope]
        self.shape = tuple(len(each.months) for each in self.axes)
        self._fixed = {pk: each.months[0] for each in involved.values() for pk in each.groups}
        self._loops: dict[Cell, Loop] = {}
        self._parts: dict[tuple[int, ...], Part] = {}
        used = ({self.axis_of(device) for device in devices_in([stage])} for stage in function.stages)
        self._axes_of = [[axis for axis in axes if axis is not None] for axes in used]

    def schedule(self, cell: Cell) -> Schedule:
        chosen = {pk: each.months[option] for each, option in zip(self.axes, cell, strict=True) for pk in each.groups}
        return Schedule(self._fixed | chosen)

    def loop(self, cell: Cell) -> Loop:
        if cell not in self._loops:
            self._loops[cell] = self.function.loop_of_parts(
                [self._own_part(n, cell) for n in range(len(self._axes_of))]
            )
        return self._loops[cell]

    def part(self, stage: Stage, cell: Cell) -> Part:
        """Gives a subsystem of the SIF, or a piece of one, with a cell's intervals."""
        return self.function.part(stage, self.schedule(cell))

    def _own_part(self, number: int, cell: Cell) -> Part:
        """Builds each subsystem once for the intervals that it depends on."""
        key = (number, *[cell[axis] for axis in self._axes_of[number]])
        if key not in self._parts:
            self._parts[key] = self.part(self.function.stages[number], cell)
        return self._parts[key]

    def surely_met(self, cell: Cell) -> bool:
        """Says whether a quick upper bound already shows that the cell meets the requirement."""
        return not self.function.by_pfh and pfd_ceiling(self.loop(cell)) * (1 + 1e-6) <= self.function.requirement

    def axis_of(self, device: Device) -> int | None:
        """Gives the axis that sets the device's interval, or None if that is the same in every cell."""
        return None if device.own_interval else self._axis_by_group.get(device.group_id)

    @cached_property
    def _axis_by_group(self) -> dict[int, int]:
        return {pk: axis for axis, each in enumerate(self.axes) for pk in each.groups}
