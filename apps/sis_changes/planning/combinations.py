"""Method M3 for one SIF: the combinations of intervals that meet its requirement, cheapest first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sis_changes.planning.choices import Room, Variable, Wishes, Workload, room_of, ties_of
from sis_changes.planning.floors import MOST_CELLS, floor_of
from sis_changes.planning.grid import Grid
from sis_changes.situation import Evaluator, Function, Schedule, Situation
from sis_core.errors import Refusal
from sis_register.modelling import structure_problem

MOST_LISTED = 200
MOST_JUDGED = 2000


class Combination(NamedTuple):
    months: dict[int, float]  # by group id
    value: float | None  # the PFD or PFH at the decision rates
    tests_per_year: float  # of the whole groups, since an interval holds for all their tags
    cost_per_year: float


@dataclass
class Combinations:
    rooms: dict[int, Room]  # by group id
    current: Combination
    tried: int
    feasible: list[Combination] = field(default_factory=list)
    complete: bool = True  # else there may be dearer ones


def combinations_for(
    situation: Situation, function: Function, loads: dict[int, Workload], allowed: Sequence[float]
) -> Combinations:
    """Lists the cheapest combinations of intervals with which the SIF meets its requirement."""
    if problem := structure_problem(function.stages):
        raise Refusal(f"{function.name} cannot be evaluated. {problem}")
    followed = dict.fromkeys(device.group_id for device in function.devices if not device.own_interval)
    rooms = {pk: room_of(situation.groups[pk], allowed) for pk in followed if pk in situation.groups}
    grid = Grid(function, _variables(situation, rooms))
    evaluator = Evaluator()
    if math.prod(grid.shape) > MOST_CELLS:
        raise Refusal(f"{function.name} has over {MOST_CELLS:,} combinations. The facility's plan finds the best.")

    def combination(schedule: Schedule, value: float | None) -> Combination:
        months = {pk: schedule.groups[pk] for pk in rooms}
        tests = sum(loads[pk].tests(months[pk]) for pk in rooms)
        cost = sum(loads[pk].cost(months[pk]) for pk in rooms)
        return Combination(months, value, tests_per_year=tests, cost_per_year=cost)

    [now] = evaluator.of([function], Schedule())
    found = Combinations(rooms, current=combination(situation.current, now), tried=math.prod(grid.shape))
    cells = _cheapest_first(grid, loads, evaluator)
    judged = 0
    while judged < min(len(cells), MOST_JUDGED) and len(found.feasible) < MOST_LISTED:
        wanted = MOST_LISTED - len(found.feasible)
        batch = [tuple(cell) for cell in cells[judged : judged + wanted].tolist()]
        values = evaluator.values([(grid.loop(cell), function.by_pfh) for cell in batch])
        for cell, value in zip(batch, values, strict=True):
            if value <= function.requirement:
                found.feasible.append(combination(grid.schedule(cell), value))
        judged += len(batch)
    found.complete = judged == len(cells)
    return found


def _variables(situation: Situation, rooms: dict[int, Room]) -> list[Variable]:
    """Gives a variable for each group, or for groups that are tested together and have an interval in common."""
    ties = ties_of(situation, Wishes())
    variables = []
    for pk, room in rooms.items():
        tied = tuple(other for other in rooms if any({pk, other} <= tie for tie in ties))
        common = tuple(months for months in room.months if all(months in rooms[other].months for other in tied))
        variables.append(Variable(tied, common) if tied and common else Variable((pk,), room.months))
    return list(dict.fromkeys(variables))


def _cheapest_first(grid: Grid, loads: dict[int, Workload], evaluator: Evaluator) -> np.ndarray:
    """Gives the cells that may pass, one on each row, the cheapest first."""
    if not grid.shape:
        return np.zeros((1, 0), dtype=int)
    lines = [variable.costs(loads) for variable in grid.axes]
    costs = sum(np.ix_(*lines), np.zeros(grid.shape))
    # Bounds cost more than they save where few cells will be judged anyway.
    cheapest = np.unravel_index(np.argsort(costs, axis=None, kind="stable"), grid.shape)
    cells = np.transpose(cheapest)
    if len(cells) <= MOST_LISTED:
        return cells
    [floor] = floor_of(grid, evaluator)
    return cells[floor[cheapest] * (1 - 1e-7) <= grid.function.requirement]
