"""Presolving takes out what fixed columns imply, and keeps the least cost. SciPy is the reference."""

import numpy as np
import pytest

from clearing.solver.or_tools import InfeasibleError, with_integers_fixed
from clearing.solver.presolve import Presolved
from tests.clearing.solver.test_solver_short_cuts import INTERVALS, dispatch, least_cost


def with_units_online(count):
    program = dispatch(0, units=6, committed=True)
    x = np.zeros(program.column_count)
    x[dict(program.column_blocks)["online"][:count]] = 1
    return with_integers_fixed(program.problem(), x)


def test_fixed_commitments_leave_no_column_and_the_least_cost_stays():
    whole = with_units_online(5)
    rest = Presolved(whole).problem
    assert not rest.is_integer.any()
    assert least_cost(rest) + rest.offset == pytest.approx(least_cost(whole), abs=0.01)
    assert len(rest.cost) <= len(whole.cost) - 6 * INTERVALS


def test_too_few_units_are_found_to_leave_no_solution():
    whole = with_units_online(0)
    whole.upper[:] = np.minimum(whole.upper, 1)  # 12 MW in all, for a load of at least 36 MW
    with pytest.raises(InfeasibleError):
        Presolved(whole)
