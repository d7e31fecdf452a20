"""The short cuts through a large commitment, and the work limit, against SciPy's search."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from clearing.solver import diving
from clearing.solver.or_tools import solve_integer
from clearing.solver.program import Program
from clearing.solver.search import search
from clearing.solver.solution import Solution


def covering(seed):
    """Lumpy units that must cover several loads."""
    random, program = np.random.default_rng(seed), Program()
    online = program.variables("online", np.ones(24, bool), upper=1, cost=random.uniform(80, 120, 24), integer=True)
    for sizes_mw in random.uniform(0, 100, (8, 24)):
        row = program.rows("load", np.ones(1, bool), lower=sizes_mw.sum() / 2)
        program.add(np.repeat(row, 24), online * sizes_mw)
    return program


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("gap", "node_limit"), [(0.2, 100), (0.0, 1)])
@pytest.mark.parametrize(
    ("threshold", "by_spells"), [("LARGE_COMMITMENT", False), ("_HUGE_COLUMNS", False), ("_HUGE_COLUMNS", True)]
)
def test_the_gap_that_is_published_holds(seed, gap, node_limit, threshold, by_spells, monkeypatch):
    monkeypatch.setattr(diving, threshold, 1)
    program = covering(seed)
    problem = program.problem()
    rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    least = milp(problem.cost, constraints=rows, integrality=1, bounds=Bounds(0, 1)).fun
    schedule = search(program, [], gap, node_limit, rounds_first=True, by_spells=by_spells)
    assert schedule.cost_per_h * (1 - schedule.gap) - 0.2 <= least <= schedule.cost_per_h + 0.2
    assert schedule.reached_gap == (schedule.gap <= gap + 1e-6)


def test_a_search_stops_at_a_solution_that_is_good_enough():
    problem = covering(0).problem()
    everything = Solution(np.ones(24))
    good_enough = 0.7 * problem.cost.sum()
    answer = solve_integer(problem, 0.0, 1000, everything, good_enough)
    assert problem.cost @ answer.solution.x <= good_enough
    assert not answer.reached_gap
