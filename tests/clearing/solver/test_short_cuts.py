"""The short cuts through a long day-ahead run."""

import numpy as np

from clearing.solver.diving import mend_shortfalls
from clearing.solver.or_tools import solve_linear, with_integers_fixed
from clearing.solver.program import Program
from clearing.solver.stretches import basis_by_stretches
from tests.support import near


def test_a_shortage_inside_the_gap_is_mended_by_the_small_unit():
    # 10 MW is needed. The relaxation takes a twentieth of the large unit; whole, the small one is cheaper.
    program, two = Program(), np.ones(2, dtype=bool)
    online = program.variables("online", two, upper=1, cost=[4000, 600], integer=True)
    output = program.variables("output", two, cost=20)
    short = program.variables("short", two[:1], cost=1000, penalty=True)
    program.rows("limit", two, output - online * [200, 20], upper=0)
    program.add(program.rows("balance", two[:1], short, lower=10).repeat(2), output)
    problem = program.problem()
    all_off = solve_linear(with_integers_fixed(problem, np.zeros(5)))
    assert mend_shortfalls(problem, all_off, solve_linear(problem), 100).x == near([0, 1, 0, 10, 0])


def test_stretches_solved_apart_lead_to_the_answer_of_the_whole():
    # Load jumps by 30 MW where the second stretch begins. The cheap unit follows at 10 MW an interval.
    program, always = Program(), np.ones(60, dtype=bool)
    cheap, dear = (program.variables(name, always, cost=cost) for name, cost in (("cheap", 20), ("dear", 50)))
    load_mw = np.where(np.arange(60) < 24, 50.0, 80.0)
    program.rows("balance", always, cheap + dear, lower=load_mw, upper=load_mw)
    program.rows("ramp", np.arange(60) > 0, cheap - cheap.earlier(), upper=10)
    basis = basis_by_stretches(program, 60)
    assert basis is not None
    assert solve_linear(program.problem(), basis).value(dear)[22:28] == near([0, 0, 20, 10, 0, 0])
