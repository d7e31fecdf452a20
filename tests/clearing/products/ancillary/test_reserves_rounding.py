"""The search near the relaxation, on covering 10 MW with whole units."""

import numpy as np
import pytest

from clearing.solver.diving import solve_near_relaxation
from clearing.solver.or_tools import solve_linear
from clearing.solver.program import Program


@pytest.mark.parametrize(
    ("most_mw", "gap", "online"),
    [
        (np.inf, 0.5, [1, 1, 0]),  # $18 is within half of the relaxation's 6 + 12 * 4/8 = $12
        (np.inf, 0.01, [0, 0, 1]),
        (10, 0.5, [0, 0, 1]),  # with the first unit on, nothing makes exactly 10 MW
    ],
)
def test_a_short_cut_is_taken_only_within_the_gap(most_mw, gap, online):
    program = Program()
    units = program.variables("online", np.ones(3, dtype=bool), upper=1, cost=[6, 12, 16], integer=True)
    row = program.rows("cover", np.ones(1, dtype=bool), lower=10, upper=most_mw)
    program.add(row.repeat(3), units * [6, 8, 10])
    problem = program.problem()
    assert solve_near_relaxation(problem, solve_linear(problem), gap, 100).solution.x == pytest.approx(online)
