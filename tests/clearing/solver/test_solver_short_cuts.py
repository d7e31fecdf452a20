"""Warm starts, condensed rows, sifting and pruning change the work, never the answer. SciPy is the reference."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from clearing.core.horizon import Horizon
from clearing.solver import condensed, or_tools, reduced_cost_fixing, sifting
from clearing.solver.branching import solve_by_branching
from clearing.solver.linear import Linear
from clearing.solver.program import Program
from clearing.solver.search import search
from clearing.solver.solution import BASIC, fault_in
from clearing.solver.warm_start import SavedBasis

INTERVALS = 4


def dispatch(seed, first=0, units=30, committed=False):
    """Units of two steps, three to a bus, that meet a load within five flow limits."""
    random, program = np.random.default_rng(seed), Program()
    cells, hours = np.ones((units, INTERVALS), bool), np.ones(INTERVALS, bool)
    price, factors = random.uniform(10, 50, (units, 1)), random.uniform(-1, 1, (5, units // 3)).repeat(3, axis=1)
    output = sum(
        (program.variables(f"step {n}", cells, upper=10, cost=price + 7 * n) for n in (1, 2)),
        program.variables("spill", cells, lower=-1, upper=0, cost=-1),
    )
    if committed:
        online = program.variables("online", cells, upper=1, cost=random.uniform(20, 200, (units, 1)), integer=True)
        program.rows("if online", cells, output - online * 20, upper=0)
    load_mw = units * random.uniform(6, 12, 10)[first : first + INTERVALS]
    program.add(np.tile(program.rows("balance", hours, lower=load_mw, upper=load_mw), (units, 1)), output)
    for line in factors:  # blocks of one name
        rows = program.rows("flow", hours, -program.variables("overload", hours, cost=500), upper=15)
        program.add(np.tile(rows, (units, 1)), output * line[:, None])
    return program


def least_cost(problem):
    rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    bounds, options = Bounds(problem.lower, problem.upper), {"mip_rel_gap": 0}
    return milp(problem.cost, constraints=rows, integrality=problem.is_integer, bounds=bounds, options=options).fun


def horizon(first):
    return Horizon("RTD", 0, 300 * first, 300, INTERVALS)


def saved_basis(program):
    return SavedBasis.of(program, horizon(0), or_tools.solve_linear(program.problem()).basis)


def test_a_saved_basis_moves_with_the_intervals():
    later = dispatch(0, first=1)
    problem = later.problem()
    start, best = saved_basis(dispatch(0)).moved_to(later, horizon(1), problem), or_tools.solve_linear(problem).basis
    shared = np.concatenate([columns[..., :-1].ravel() for _, columns in later.column_blocks])
    assert start.columns[shared].tolist() == best.columns[shared].tolist()


@pytest.mark.parametrize(("seed", "first", "units"), [(0, 1, 30), (1, 6, 30), (2, 0, 12)])
def test_any_saved_basis_leads_to_the_optimum_at_the_first_try(seed, first, units):
    program = dispatch(seed, first, units)
    problem = program.problem()
    start = saved_basis(dispatch(0)).moved_to(program, horizon(first), problem)
    assert problem.cost @ or_tools.solve_linear(problem, start, tries=1).x == pytest.approx(least_cost(problem))


@pytest.mark.parametrize("seed", range(3))
def test_condensed_rows_give_the_optimum_and_a_basis_of_the_whole_problem(seed, monkeypatch):
    monkeypatch.setattr(condensed, "_LONG_ROW", 50)
    monkeypatch.setattr(condensed, "_MANY_NONZEROS", 0)
    problem = dispatch(seed).problem()
    assert len(condensed.condensed(problem).cost) - len(problem.cost) == 10 * INTERVALS  # a sum for each bus
    solution = or_tools.solve_linear(problem, tries=0)  # no other way is left to it
    assert problem.cost @ solution.x == pytest.approx(least_cost(problem))
    assert or_tools.reprice(problem, solution).x is solution.x


def with_ramp(program):
    """Room that shares each unit's capacity with its steps, and a ramp rate between intervals."""
    steps = [Linear.of_columns(columns) for name, columns in program.column_blocks if name.startswith("step")]
    output, cells = steps[0] + steps[1], steps[0].columns >= 0
    room = program.variables("room", cells, upper=6, tie=np.linspace(0.1, 1, len(cells))[:, None])
    program.rows("capacity", cells, output + room, upper=20)
    program.rows("floor", cells, output - room * 0.5, lower=-1)
    program.rows("ramp", cells & (np.arange(INTERVALS) > 0), output - output.earlier(), lower=-12, upper=12)
    short = program.variables("short", cells[0], cost=40, penalty=True)
    program.rows("requirement", cells[0], room.total() + short, lower=3.5 * len(cells))
    return program


@pytest.mark.parametrize("seed", range(12))
def test_sifting_gives_the_optimum_and_a_basis_of_the_whole_problem(seed, monkeypatch):
    monkeypatch.setattr(or_tools, "is_worth_sifting", lambda _: True)
    monkeypatch.setattr(sifting, "_LET_GO_SHARE", 0.2)
    problem = with_ramp(dispatch(seed)).problem()
    start = or_tools.solve_linear(problem).basis
    assert start.is_firm.sum() > 100
    random = np.random.default_rng(seed)
    moved = replace(problem, cost=problem.cost + random.uniform(-8, 8, len(problem.cost)) * (problem.cost > 0))
    solution = sifting.solve_sifted(moved, start, lambda part, basis: or_tools._solve_whole(part, basis, tries=1))
    assert fault_in(moved, solution, dual_tolerance=1e-7) is None
    assert moved.cost @ solution.x == pytest.approx(least_cost(moved))
    square = moved.matrix[solution.basis.rows != BASIC][:, solution.basis.columns == BASIC].toarray()
    assert len(square) == square.shape[1] == np.linalg.matrix_rank(square)


@pytest.mark.parametrize(("seed", "first"), [(0, 1), (1, 1), (2, 6), (3, 2)])
def test_firm_columns_are_saved_and_poor_ones_cost_only_time(seed, first, monkeypatch):
    monkeypatch.setattr(or_tools, "is_worth_sifting", lambda _: True)
    program = with_ramp(dispatch(seed, first))
    problem = program.problem()
    start = saved_basis(with_ramp(dispatch(0))).moved_to(program, horizon(first), problem)
    assert start.is_firm.any()
    assert problem.cost @ or_tools.solve_linear(problem, start).x == pytest.approx(least_cost(problem))


def test_sifting_does_not_hide_that_there_is_no_solution(monkeypatch):
    monkeypatch.setattr(or_tools, "is_worth_sifting", lambda _: True)
    problem = dispatch(0).problem()
    with pytest.raises(or_tools.InfeasibleError):
        or_tools.solve_linear(replace(problem, upper=problem.upper / 10), or_tools.solve_linear(problem).basis)


@pytest.mark.parametrize(("ease_mw", "holds"), [(1e-4, True), (50, False)])
def test_eased_rows_keep_their_duals_only_while_the_basis_holds(ease_mw, holds):
    problem = dispatch(0).problem()
    solution = or_tools.solve_linear(problem)
    eased = replace(problem, row_upper=problem.row_upper + ease_mw * np.isinf(problem.row_lower))
    found = or_tools.resolve_eased(eased, solution)
    assert (found.duals is solution.duals) == holds
    assert fault_in(eased, found) is None
    assert eased.cost @ found.x == pytest.approx(least_cost(eased), abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("gap", "large"), [(0.0, 500), (1e-4, 1), (0.05, 1)])
def test_a_pruned_search_is_within_the_gap_that_it_states(seed, gap, large, monkeypatch):
    monkeypatch.setattr(reduced_cost_fixing, "LARGE_COMMITMENT", large)
    program = dispatch(seed, units=15, committed=True)
    schedule, least = search(program, [], gap, 2000), least_cost(program.problem())
    assert schedule.reached_gap
    assert schedule.gap <= gap + 1e-6
    assert schedule.cost_per_h * (1 - schedule.gap) - 0.01 <= least <= schedule.cost_per_h + 0.01


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("gap", "node_limit"), [(1e-3, 60), (0.05, 60), (0.0, 1)])
def test_branching_on_warm_problems_states_a_true_bound(seed, gap, node_limit):
    program = dispatch(seed, units=6, committed=True)
    first = np.arange(INTERVALS) == 0
    switch = program.variables("switch", first, upper=1, integer=True)
    program.rows("no whole value but 1", first, switch, lower=0.3)
    problem = program.problem()
    answer, least = solve_by_branching(problem, or_tools.solve_linear(problem), gap, node_limit), least_cost(problem)
    cost, integers = problem.cost @ answer.solution.x, answer.solution.x[problem.is_integer]
    assert integers == pytest.approx(integers.round())
    assert answer.bound - 1e-6 <= least <= cost + 1e-6
    assert answer.reached_gap == (cost - answer.bound <= gap * cost + 1e-9)
    assert answer.reached_gap or gap < 0.05
