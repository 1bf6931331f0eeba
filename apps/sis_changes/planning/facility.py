"""The cheapest plan for a whole facility, with the reasons for it."""

from collections.abc import Callable, Sequence
from functools import partial

from sis_changes.planning.choices import Room, Variable, Wishes, Workload, groups_in, variables_of, workloads
from sis_changes.planning.floors import floor_of
from sis_changes.planning.grid import Grid
from sis_changes.planning.results import PlannedGroup, PlannedSif, Result, Shortfall
from sis_changes.situation import Evaluator, Function, Schedule, Situation
from sis_register.modelling import linked_parts, loop_of_parts, structure_problem, top_parts
from sis_register.selectors import Register
from sis_reliability.planning import Cell, Requirement, Solution, failures_of, solve

SECONDS = 120


class Problem:
    """SIFs that can be evaluated, over the intervals that their groups may have."""

    def __init__(
        self, functions: list[Function], variables: list[Variable], loads: dict[int, Workload], evaluator: Evaluator
    ) -> None:
        self.variables = variables
        self.evaluator = evaluator
        self.grids = [Grid(function, variables) for function in functions]
        self.costs = [variable.costs(loads) for variable in variables]
        self.requirements = [
            Requirement(
                scope=grid.scope,
                limit=grid.function.requirement,
                floor=partial(floor_of, grid, evaluator),
                surely_met=grid.surely_met,
                rough_floor=partial(floor_of, grid, evaluator, rough=True),
            )
            for grid in self.grids
        ]

    def judge(self, asked: Sequence[tuple[int, Cell]]) -> list[float]:
        """Gives the exact PFD or PFH for each (index of a SIF, cell of its grid)."""
        return self.evaluator.values([(self.grids[i].loop(cell), self.grids[i].function.by_pfh) for i, cell in asked])

    def failures(self, solution: Solution, variable: int, option: int) -> list[Function]:
        """Gives the SIFs that would miss their requirement if one variable alone changed, the worst first."""
        options = list(solution.options)
        options[variable] = option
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
    """Finds the cheapest intervals with which every SIF that can meet its requirement does so.

    The result names groups and SIFs, and holds no database ids.
    """
    wishes = wishes or Wishes()
    evaluator = Evaluator()
    loads = workloads(register)
    values_now = zip(situation.functions, evaluator.of(situation.functions, Schedule()), strict=True)
    before = {function.id: value for function, value in values_now if value is not None}
    functions = [function for function in situation.functions if function.id in before]
    unknown = [function for function in situation.functions if function.id not in before]
    holds = dict.fromkeys(groups_in(unknown), "serves a SIF that cannot be evaluated")
    while True:  # until the groups of every SIF that cannot be satisfied are held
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
        PlannedSif(
            sif=function.name,
            judged_by=function.measure,
            requirement=function.requirement,
            before=before[function.id],
            after=value,
            meets_requirement=value is not None and value <= function.requirement,
        )
        for function, value in zip(functions, after, strict=True)
    ]
    all_met = all(sif["meets_requirement"] for index, sif in enumerate(sifs) if index not in left_out)
    warnings = [room.warning for room in rooms.values() if room.warning]
    warnings += [_unknown(function) for function in unknown]
    return {
        "as_of": situation.day.isoformat(),
        "intervals": {row["group"]: row["months"] for row in groups},
        "cost_per_year": sum(row["cost_per_year"] for row in groups),
        "cost_per_year_before": sum(row["cost_per_year_before"] for row in groups),
        "tests_per_year": sum(row["tests_per_year"] for row in groups),
        "tests_per_year_before": sum(row["tests_per_year_before"] for row in groups),
        "optimal": solution.optimal and all_met,
        "infeasible_sifs": [functions[index].name for index in left_out],
        "infeasible": [_shortfall(problem, solution, index, sifs[index]) for index in left_out],
        "unevaluated_sifs": [function.name for function in unknown],
        "warnings": warnings,
        "groups": groups,
        "sifs": sifs,
    }


def _unknown(function: Function) -> str:
    return f"{function.name} is left out. {structure_problem(function.stages) or 'Its model cannot be evaluated.'}"


def _leave_free_tests_alone(situation: Situation, problem: Problem, solution: Solution) -> None:
    """Moves each variable whose tests cost nothing to the passing interval that is nearest to its current one.

    Every interval is optimal there, so the solver's choice means nothing.
    """
    for index, variable in enumerate(problem.variables):
        if len(variable.months) > 1 and len(set(problem.costs[index])) == 1:
            current = situation.groups[variable.groups[0]]["interval_months"]
            nearest = sorted((abs(months - current), option) for option, months in enumerate(variable.months))
            passing = (option for _, option in nearest if not problem.failures(solution, index, option))
            solution.options[index] = next(passing, solution.options[index])


def _group_rows(
    situation: Situation, problem: Problem, solution: Solution, rooms: dict[int, Room], loads: dict[int, Workload]
) -> list[PlannedGroup]:
    rows: list[PlannedGroup] = []
    for index, (variable, option) in enumerate(zip(problem.variables, solution.options, strict=True)):
        months = variable.months[option]
        is_last = option + 1 == len(variable.months)
        binding = [] if is_last else [each.name for each in problem.failures(solution, index, option + 1)]
        for pk in variable.groups:
            figures = situation.groups[pk]
            load = loads[pk]
            if is_last:
                limit = rooms[pk].limit if months == rooms[pk].months[-1] else "a group that it is tied to"
            elif binding:
                limit = "a SIF's requirement"
            else:
                limit = "nothing to gain" if solution.optimal else "time ran out"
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


def _shortfall(problem: Problem, solution: Solution, index: int, sif: PlannedSif) -> Shortfall:
    """Adds to a SIF's row what dominates it at the shortest intervals that its groups may have."""
    grid = problem.grids[index]
    loop = grid.loop((0,) * len(grid.shape))
    by_pfh = grid.function.by_pfh
    sets = [tuple(loop.parts[position] for position in positions) for positions in linked_parts(loop.parts)]
    alone = [(loop_of_parts(loop, parts), by_pfh) for parts in sets]
    values = problem.evaluator.values([(loop, by_pfh), *alone])
    whole, *by_part = [min(value, 1.0) for value in values]
    linked = sets[by_part.index(max(by_part))]
    dominant = top_parts(linked)[0]
    return {
        "proven": index in solution.unsatisfiable,
        "at_shortest": whole,
        "dominant_subsystem": dominant.name,
        "dominant_voting": dominant.voting,
        "dominant_share": max(by_part) / (sum(by_part) or 1),
        "dominant_groups": sorted({block.group for part in linked for block in part.blocks}),
        **sif,
    }


def _whole(months: float) -> float:
    """Gives a whole number of months as an int, so that JSON shows 12 and not 12.0."""
    return int(months) if months == int(months) else months
