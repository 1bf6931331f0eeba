"""The cheapest plan for a whole facility, with the reasons for it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from sis_changes.planning.choices import Room, Variable, Wishes, Workload, groups_in, variables_of, workloads
from sis_changes.planning.floors import floor_of
from sis_changes.planning.grid import Grid
from sis_changes.situation import Evaluator, Function, Schedule, Situation
from sis_register.modelling import structure_problem
from sis_register.selectors import Register
from sis_reliability.planning import Cell, Requirement, Solution, failures_of, solve

Result = dict[str, Any]

SECONDS = 120


class Problem:
    """SIFs that can be evaluated, over the intervals that their groups may have."""

    def __init__(
        self, functions: list[Function], variables: list[Variable], loads: dict[int, Workload], evaluator: Evaluator
    ) -> None:
        self.variables, self.evaluator = variables, evaluator
        self.grids = [Grid(function, variables) for function in functions]
        self.costs = [
            [sum(loads[pk].cost(months) for pk in each.groups) for months in each.months] for each in variables
        ]
        self.requirements = [
            Requirement(
                grid.scope,
                grid.function.requirement,
                partial(floor_of, grid, evaluator),
                grid.surely_met,
                partial(floor_of, grid, evaluator, rough=True),
            )
            for grid in self.grids
        ]

    def judge(self, asked: Sequence[tuple[int, Cell]]) -> list[float]:
        return self.evaluator.values([(self.grids[i].loop(cell), self.grids[i].function.by_pfh) for i, cell in asked])

    def failures(self, solution: Solution, variable: int, option: int) -> list[Function]:
        """The SIFs that would miss their requirement if one variable alone changed, the worst first."""
        options = [option if index == variable else each for index, each in enumerate(solution.options)]
        left_out = {*solution.unsatisfiable, *solution.given_up}
        served = [i for i, grid in enumerate(self.grids) if variable in grid.scope and i not in left_out]
        return [self.grids[i].function for i in failures_of(self.requirements, self.judge, served, options)]

    def schedule(self, options: Sequence[int]) -> Schedule:
        chosen = zip(self.variables, options, strict=True)
        return Schedule({pk: each.months[option] for each, option in chosen for pk in each.groups})


def plan_for(
    situation: Situation,
    register: Register,
    allowed: Sequence[float],
    wishes: Wishes | None = None,
    *,
    seconds: float = SECONDS,
    on_round: Callable[[int], None] | None = None,
) -> Result:
    """What `sisfollow plan --format json` gives. It names groups and SIFs, and holds no database ids."""
    wishes, evaluator, loads = wishes or Wishes(), Evaluator(), workloads(register)
    before = dict(zip((f.id for f in situation.functions), evaluator.of(situation.functions, Schedule()), strict=True))
    functions = [function for function in situation.functions if before[function.id] is not None]
    unknown = [function for function in situation.functions if before[function.id] is None]
    holds = dict.fromkeys(groups_in(unknown), "serves a SIF that cannot be evaluated")
    while True:
        variables, rooms = variables_of(situation, allowed, wishes, holds)
        problem = Problem(functions, variables, loads, evaluator)
        solution = solve(problem.costs, problem.requirements, problem.judge, seconds=seconds, on_round=on_round)
        left_out = sorted([*solution.unsatisfiable, *solution.given_up])
        exposed = groups_in(functions[index] for index in left_out) - set(holds)
        if not exposed:
            break
        holds |= dict.fromkeys(exposed, "serves a SIF that cannot be satisfied")
    _leave_free_tests_alone(situation, problem, solution)
    schedule = problem.schedule(solution.options)
    groups = _group_rows(situation, problem, solution, rooms, loads)
    after = evaluator.of(functions, schedule)
    sifs = [
        {"sif": each.name, "judged_by": each.measure, "requirement": each.requirement}
        | {
            "before": before[each.id],
            "after": value,
            "meets_requirement": value is not None and value <= each.requirement,
        }
        for each, value in zip(functions, after, strict=True)
    ]
    return {
        "as_of": situation.day.isoformat(),
        "intervals": {row["group"]: row["months"] for row in groups},
        **{key: sum(row[key] for row in groups) for key in TOTALS},
        "optimal": solution.optimal and all(each["meets_requirement"] or i in left_out for i, each in enumerate(sifs)),
        "infeasible_sifs": [functions[index].name for index in left_out],
        "infeasible": [_shortfall(problem, i, i in solution.unsatisfiable) | sifs[i] for i in left_out],
        "unevaluated_sifs": [function.name for function in unknown],
        "warnings": [room.warning for room in rooms.values() if room.warning] + [_unknown(each) for each in unknown],
        "groups": groups,
        "sifs": sifs,
    }


TOTALS = ("cost_per_year", "cost_per_year_before", "tests_per_year", "tests_per_year_before")


def _unknown(function: Function) -> str:
    return f"{function.name} is left out. {structure_problem(function.stages) or 'Its model cannot be evaluated.'}"


def _leave_free_tests_alone(situation: Situation, problem: Problem, solution: Solution) -> None:
    """Where testing costs nothing every interval is optimal, so take the nearest to the current one that passes."""
    for index, variable in enumerate(problem.variables):
        if len(variable.months) > 1 and len(set(problem.costs[index])) == 1:
            current = situation.groups[variable.groups[0]]["interval_months"]
            nearest = sorted((abs(months - current), option) for option, months in enumerate(variable.months))
            passing = (option for _, option in nearest if not problem.failures(solution, index, option))
            solution.options[index] = next(passing, solution.options[index])


def _group_rows(
    situation: Situation, problem: Problem, solution: Solution, rooms: dict[int, Room], loads: dict[int, Workload]
) -> list[Result]:
    rows = []
    for index, (variable, option) in enumerate(zip(problem.variables, solution.options, strict=True)):
        months, is_last = variable.months[option], option + 1 == len(variable.months)
        binding = [] if is_last else [each.name for each in problem.failures(solution, index, option + 1)]
        for pk in variable.groups:
            figures, load = situation.groups[pk], loads[pk]
            if is_last:
                limit = rooms[pk].limit if months == rooms[pk].months[-1] else "a group that it is tied to"
            else:
                limit = "a SIF's requirement" if binding else "nothing to gain" if solution.optimal else "time ran out"
            rows.append(
                {
                    "group": figures["group"],
                    "tags_in_service": figures["tags_in_service"],
                    "rate_70": figures["rate_70"],
                    "decision_rate": figures["decision_rate"],
                    "m1_hours": figures["m1_hours"],
                    "m2_hours": figures["m2_hours"],
                    "months_before": _whole(figures["interval_months"]),
                    "months": _whole(months),
                    "recommended_months": figures["recommended_months"],
                    "advice": figures["advice"],
                    "advised_months": figures["advised_months"],
                    "concerns": figures["concerns"],
                    "tests_per_year_before": load.tests(figures["interval_months"]),
                    "tests_per_year": load.tests(months),
                    "cost_per_year_before": load.cost(figures["interval_months"]),
                    "cost_per_year": load.cost(months),
                    "limited_by": limit,
                    "binding_sifs": binding,
                    "tied_to": [situation.groups[other]["group"] for other in variable.groups if other != pk],
                }
            )
    return sorted(rows, key=lambda row: row["group"])


def _shortfall(problem: Problem, index: int, proven: bool) -> Result:
    """What dominates a SIF at the shortest intervals that its groups may have."""
    grid = problem.grids[index]
    loop, by_pfh = grid.loop((0,) * len(grid.shape)), grid.function.by_pfh
    alone = [(loop._replace(parts=(part,)), by_pfh) for part in loop.parts]
    best, *parts = [min(value, 1.0) for value in problem.evaluator.values([(loop, by_pfh), *alone])]
    part = loop.parts[parts.index(max(parts))]
    return {
        "proven": proven,
        "at_shortest": best,
        "dominant_subsystem": part.name,
        "dominant_voting": part.voting,
        "dominant_share": max(parts) / (sum(parts) or 1),
        "dominant_groups": sorted({block.group for channel in part.channels for block in channel}),
    }


def _whole(months: float) -> float:
    return int(months) if months == int(months) else months
