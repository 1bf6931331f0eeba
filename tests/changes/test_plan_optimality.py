"""Plans for random sites against brute force. RANDOM_SITES=200 tries more."""

import os
from functools import partial
from itertools import product

import numpy as np
import pytest

from sis_changes.effects import effects_of, worst_effects
from sis_changes.planning import Wishes, combinations_for, floors, plan_for
from sis_changes.planning.ceilings import peak_ceiling, pfd_ceiling
from sis_changes.planning.choices import Variable, workloads
from sis_changes.planning.grid import Grid
from sis_changes.situation import Evaluator, Schedule
from sis_register.modelling import model_file
from sis_reliability import exact
from sis_reliability.model import parse_model
from sis_reliability.planning import Requirement, solve
from tests.changes.random_sites import Site, UnusualSite, exact_value, value_at


def check_against_brute_force(site, ties=(), pins=None):
    wishes = Wishes({f"g{pk}": months for pk, months in (pins or {}).items()}, [[f"G{pk}" for pk in t] for t in ties])
    plan = plan_for(site.situation, site.register, site.allowed, wishes)
    cost, infeasible = site.brute_force(ties, pins)
    months = {pk: plan["intervals"][f"G{pk}"] for pk in site.figures}
    assert months in site.plans(ties, pins)
    assert all(value_at(f, months) <= f.requirement for f in site.functions if f.name not in plan["infeasible_sifs"])
    assert plan["cost_per_year"] == pytest.approx(site.cost(months), rel=1e-12)
    assert plan["optimal"] == (cost is not None)
    if cost is not None:
        assert plan["infeasible_sifs"] == infeasible
        assert plan["cost_per_year"] == pytest.approx(cost, rel=1e-12)
    return plan


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SITES", "14"))))
def test_a_plan_equals_brute_force(seed):
    check_against_brute_force(Site(seed))


@pytest.mark.parametrize("seed", range(4))
def test_the_looser_bounds_for_huge_sifs_give_the_same_plans(seed, monkeypatch):
    monkeypatch.setattr(floors, "MOST_CELLS", 3)
    monkeypatch.setattr(floors, "MOST_CELLS_OF_A_PIECE", 4)
    check_against_brute_force(Site(seed))


@pytest.mark.parametrize("seed", range(4))
def test_starting_from_rough_bounds_gives_the_same_plans(seed, monkeypatch):
    monkeypatch.setattr(floors, "MOST_CELLS_OF_A_ROUGH_PIECE", 4)
    check_against_brute_force(Site(seed))


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_pins_and_ties_equal_brute_force(seed):
    site = Site(seed)
    check_against_brute_force(site, ties=[[1, 2]], pins={3: site.options(3)[0]})


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SITES", "3"))))
def test_a_plan_for_unusual_sifs_equals_brute_force(seed):
    check_against_brute_force(UnusualSite(seed, sifs=2, options=3))


@pytest.mark.parametrize("most_cells", [(10**6, 2000), (10**6, 4), (3, 2000)])
@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SITES", "4"))))
@pytest.mark.parametrize("build", [Site, partial(UnusualSite, options=2)], ids=["usual", "unusual"])
def test_the_bounds_hold_in_every_cell(build, seed, most_cells, monkeypatch):
    monkeypatch.setattr(floors, "MOST_CELLS", most_cells[0])
    monkeypatch.setattr(floors, "MOST_CELLS_OF_A_PIECE", most_cells[1])
    site = build(seed)
    for function in site.functions:
        grid = Grid(function, [Variable((pk,), tuple(site.options(pk))) for pk in site.figures])
        floor = sum(floors.floor_of(grid, Evaluator()), np.zeros(grid.shape)) if grid.shape else np.zeros(())
        for cell in product(*map(range, grid.shape)):
            loop = grid.loop(cell)
            assert floor[cell] <= exact_value(loop, function.by_pfh) * (1 + 1e-8)
            assert function.by_pfh or exact_value(loop, False) <= pfd_ceiling(loop)
        peak = exact.evaluate(parse_model(model_file(loop))).peak
        assert peak <= sum(peak_ceiling(part, loop.mission_hours) for part in loop.parts)


@pytest.mark.parametrize("seed", range(5))
def test_one_sifs_combinations_are_all_that_pass_cheapest_first(seed, monkeypatch):
    site = Site(seed)
    function = site.functions[0]
    found = combinations_for(site.situation, function, workloads(site.register), site.allowed)
    every = [dict(zip(found.rooms, each, strict=True)) for each in product(*map(site.options, found.rooms))]
    if set(site.tested_together) <= set(found.rooms):
        every = [months for months in every if len({months[pk] for pk in site.tested_together}) < 2]
    passing = [months for months in every if value_at(function, months) <= function.requirement]
    assert sorted(map(str, (each.months for each in found.feasible))) == sorted(map(str, passing))
    costs = [each.cost_per_year for each in found.feasible]
    assert costs == pytest.approx(sorted(costs))
    monkeypatch.setattr("sis_changes.planning.combinations.MOST_LISTED", 2)
    few = combinations_for(site.situation, function, workloads(site.register), site.allowed)
    assert [each.months for each in few.feasible] == [each.months for each in found.feasible[:2]]


def tables_problem(seed):
    """Values with no order or structure at all, and bounds that say little."""
    rng = np.random.default_rng(seed)
    scopes = [tuple(sorted(rng.choice(5, 3, replace=False).tolist())) for _ in range(4)]
    tables = [rng.random((3, 3, 3)) for _ in scopes]
    bounds = [table * rng.uniform(0.3, 1, table.shape) for table in tables]
    requirements = [Requirement(s, 0.5, lambda bound=bound: [bound]) for s, bound in zip(scopes, bounds, strict=True)]

    def passes(options):
        return all(table[each.cell(options)] <= 0.5 for each, table in zip(requirements, tables, strict=True))

    return rng.random((5, 3)).tolist(), requirements, lambda asked: [tables[i][cell] for i, cell in asked], passes


@pytest.mark.parametrize("seed", range(15))
def test_the_solver_assumes_nothing_of_the_values(seed):
    costs, requirements, judge, passes = tables_problem(seed)
    solution = solve(costs, requirements, judge)
    best = min(filter(passes, product(range(3), repeat=5)), key=lambda o: sum(map(list.__getitem__, costs, o)))
    assert (solution.options, solution.optimal) == (list(best), True)


def test_requirements_that_exclude_each_other_are_given_up_and_the_plan_is_not_called_optimal():
    tables = [np.array([0.1, 0.9]), np.array([0.9, 0.1])]
    requirements = [Requirement((0,), 0.5, lambda table=table: [table]) for table in tables]
    solution = solve([[2, 1]], requirements, lambda asked: [tables[i][cell] for i, cell in asked])
    assert (solution.options, solution.given_up, solution.unsatisfiable, solution.optimal) == ([0], [1], [], False)


def test_out_of_time_the_plan_passes_but_is_not_called_optimal():
    table = np.add.outer(np.arange(4.0), np.arange(4.0))
    requirements = [Requirement((0, 1), 3, lambda: [table])]
    solution = solve([[4, 3, 2, 1]] * 2, requirements, lambda asked: [table[cell] for _, cell in asked], seconds=-1)
    assert table[tuple(solution.options)] <= 3
    assert not solution.optimal


@pytest.mark.parametrize("seed", range(3))
def test_the_what_if_shows_the_same_worst_sifs_and_counts_as_evaluating_them_all(seed):
    site = Site(seed, sifs=30)
    functions = [
        each._replace(requirement=each.requirement * site.rng.choice([1, 3, 10, 30])) for each in site.functions
    ]
    base = site.situation.current
    changed = base | Schedule({1: site.rng.choice([3, 24])})
    everything = effects_of(functions, base, changed)
    for most in (1, 12, 40):
        effects, also_met = worst_effects(functions, base, changed, most)
        assert effects[:most] == everything[:most]
        verdicts = [each["verdict"] for each in effects] + ["met"] * also_met
        assert verdicts == [each["verdict"] for each in everything]
    assert worst_effects(functions, base, changed, 1)[1] > 0
