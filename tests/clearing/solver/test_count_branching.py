"""Branching on counts of like units keeps the gap that it claims. SciPy is the reference."""

import numpy as np
import pytest

from clearing.solver import count_branching, or_tools
from clearing.solver.count_branching import Units, solve_by_counts
from clearing.solver.program import Program
from clearing.solver.solution import fault_in
from tests.clearing.solver.test_solver_short_cuts import dispatch, least_cost


def units_of(program):
    columns = dict(program.column_blocks)["online"]
    return Units(columns, 20.0 * (1 + np.arange(len(columns)) % 2))


def searched(program, gap):
    problem = program.problem()
    return problem, solve_by_counts(problem, or_tools.solve_linear(problem), units_of(program), gap, 2000)


@pytest.mark.parametrize(("seed", "gap", "branchings"), [(0, 0.0, 40), (1, 1e-2, 40), (2, 3e-3, 40), (3, 0.0, 1)])
def test_the_answer_is_whole_and_within_the_gap_of_a_true_bound(seed, gap, branchings, monkeypatch):
    monkeypatch.setattr(count_branching, "_MOST_BRANCHINGS", branchings)
    problem, answer = searched(dispatch(seed, units=9, committed=True), gap)
    x, least = answer.solution.x, least_cost(problem)
    assert fault_in(problem, answer.solution) is None
    assert x[problem.is_integer] == pytest.approx(x[problem.is_integer].round(), abs=1e-6)
    assert answer.reached_gap
    assert answer.bound - 0.01 <= least <= problem.cost @ x + 0.01 <= answer.bound / (1 - gap) + 0.02


def test_twins_are_not_tried_one_by_one(monkeypatch):
    """A load of 50 MW needs three of the twenty 20 MW units, at $100 each and $10 a MW."""
    program, cells = Program(), np.ones((20, 1), bool)
    online = program.variables("online", cells, upper=1, cost=100, integer=True)
    output = program.variables("output", cells, cost=10)
    program.constrain("if online", cells, output <= online * 20)
    program.add(np.tile(program.rows("balance", cells[0], lower=50, upper=50), (20, 1)), output)
    monkeypatch.delattr(count_branching, "solve_integer")
    problem, units = program.problem(), Units(online.columns, np.full(20, 20.0))
    answer = solve_by_counts(problem, or_tools.solve_linear(problem), units, 0.0, 2000)
    assert [problem.cost @ answer.solution.x, answer.bound] == pytest.approx([800, 800])
