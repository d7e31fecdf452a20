"""The search over a long horizon, on a small fleet, against SciPy's."""

from dataclasses import replace

import numpy as np
import pytest

from clearing.core.horizon import Horizon
from clearing.solver import diving, strategy, unit_sifting
from clearing.solver.count_branching import Units
from clearing.solver.linear import ABSENT, Linear, shifted
from clearing.solver.long_search import LongSearch
from clearing.solver.or_tools import solve_linear, with_integers_fixed
from clearing.solver.presolve import Presolved
from clearing.solver.program import Program
from clearing.solver.solution import fault_in
from clearing.solver.tight_ramps import RampRows, with_tight_ramps
from tests.clearing.day_ahead.test_designs import at_60, clear, need, offer
from tests.clearing.solver.test_solver_short_cuts import least_cost
from tests.support import near, unit

UNITS, INTERVALS = 3, 6
AS_IF_LONG = [(strategy, "LONG_HORIZON", INTERVALS), (diving, "_HUGE_COLUMNS", 1), (unit_sifting, "_SHORT_ROW", 3)]
TIES = 0.05  # $/h; SciPy is not given the costs that break ties


@pytest.fixture(autouse=True)
def as_if_long(monkeypatch):
    for threshold in AS_IF_LONG:
        monkeypatch.setattr(*threshold)


def long_task(seed, ramp_share=1.0):
    """Slow units that meet a load and hold awards both ways. A MW of award takes `ramp_share` MW of ramp."""
    random, program = np.random.default_rng(seed), Program()
    cells, always = np.ones((UNITS, INTERVALS), bool), np.ones(INTERVALS, bool)
    size_mw, no_load_cost, price = random.uniform([40, 200, 10], [120, 900, 40], (UNITS, 3)).T[..., None]
    online = program.variables("online", cells, upper=1, cost=no_load_cost, integer=True)
    start, stop = (program.variables(name, cells, upper=1, cost=150) for name in ("start", "stop"))
    stays_on = cells & (np.arange(UNITS) > 0)[:, None]
    program.constrain("switching", cells, online - online.earlier() == start - stop)
    program.constrain("minimum up time", cells, start + start.earlier() * stays_on <= online)
    program.constrain("minimum down time", cells, stop <= 1 - online)
    output, limit, ramp = program.variables("output", cells, upper=size_mw, cost=price), {}, {}

    def require(name, supply, need_mw, upper_mw=np.inf):
        short = program.variables(f"{name} short", always, cost=200, penalty=True)
        program.add(np.tile(program.rows(name, always, short, lower=need_mw, upper=upper_mw), (UNITS, 1)), supply)

    stops_next = Linear.of_columns(shifted(stop.columns, -1, ABSENT))
    for sign, room in ((1, (online - stops_next) * size_mw - output), (-1, output)):
        award = program.variables(f"award {sign}", cells, upper=size_mw / 3, cost=1)
        program.constrain(f"award {sign} if online", cells, award <= online * (size_mw / 3))
        limit[sign] = program.constrain(f"limit {sign}", cells, award <= room)
        move = (output - output.earlier()) * sign + award * ramp_share
        ramp[sign] = program.constrain(f"ramp {sign}", cells, move <= size_mw / 3)
        require(f"need {sign}", award, 15)
    load_mw = random.uniform(20, 90, INTERVALS)
    require("balance", output, load_mw, load_mw)
    horizon, units = Horizon("DAM", 0, 900, 900, INTERVALS), Units(online.columns, size_mw[:, 0])
    rows = RampRows(online.columns, start.columns, stop.columns, stays_on, ramp, limit)
    return strategy.Task(program, [], None, horizon, 0, True, units=units, ramps=lambda: rows)


def least_relaxed_cost(problem):
    return least_cost(replace(problem, is_integer=np.zeros_like(problem.is_integer)))


@pytest.mark.parametrize("ramp_share", [0.5, 1.0, 1.5])
def test_tight_ramps_raise_the_bound_and_keep_the_optimum(ramp_share):
    task = long_task(1, ramp_share)
    problem = task.program.problem()
    tight = with_tight_ramps(problem, task.ramps())
    assert least_relaxed_cost(tight) > least_relaxed_cost(problem) + 1
    assert least_cost(tight) == pytest.approx(least_cost(problem))


@pytest.mark.parametrize("seed", range(3))
def test_each_bound_is_true_and_the_last_is_the_cost_of_the_whole_relaxation(seed):
    program = long_task(seed).program
    problem, long = program.problem(), LongSearch(program, INTERVALS, 0.0)
    least, relaxed = least_relaxed_cost(problem), long.relaxed(problem, long.start(None))
    while long.lets_go(relaxed):
        assert long.bound <= least + TIES
        relaxed = long.relaxed(problem, relaxed.basis)
    assert [problem.cost @ relaxed.x, long.bound] == pytest.approx([least, least], abs=TIES)


@pytest.mark.parametrize(("seed", "gap"), [(0, 0.2), (1, 0.05), (2, 0.01)])
def test_the_gap_that_is_published_holds(seed, gap):
    task = long_task(seed)
    problem, schedule = task.program.problem(), strategy.solve(task, gap, 100)
    assert schedule.cost_per_h * (1 - schedule.gap) - TIES <= least_cost(problem) <= schedule.cost_per_h + TIES
    assert schedule.gap <= gap
    assert (schedule.problem.matrix != problem.matrix).nnz == 0  # prices come from the market's own rows
    assert fault_in(schedule.problem, schedule.solution) is None


def test_a_presolved_answer_has_the_duals_of_the_whole():
    problem = long_task(0).program.problem()
    fixed = with_integers_fixed(problem, np.ceil(solve_linear(problem).x - 1e-6))
    presolved = Presolved(fixed)
    solution = presolved.solved(None)
    assert len(presolved.columns) < (fixed.lower < fixed.upper).sum()
    assert fault_in(fixed, solution) is None
    assert fixed.cost @ solution.x == pytest.approx(least_cost(fixed))


@pytest.mark.parametrize("without", [[], ["least_breach"], ["unit_sifting"]])
@pytest.mark.parametrize(("pmin_mw", "b_mw"), [(60, 0), (40, 40)])
def test_capacity_gives_way_before_a_surplus(pmin_mw, b_mw, without):
    """Only B offers the 40 MW of reserve. It is started for it, unless its minimum output exceeds the 50 MW of load."""
    fleet = unit("A", 55, 20), unit("B", 200, 30, pmin_mw=pmin_mw, min_load_cost=30 * pmin_mw, mw=0)
    wanted = offer("A", "imbalance_up", 1, mw=0), offer("B", "imbalance_up", 1), need("imbalance_up", 40)
    out = clear("single-product", 15, fleet, wanted, mw=(50, 50), more={"solver.without": without})
    assert [at_60(out, "awards", "mw", resource=name) for name in "AB"] == near([50 - b_mw, b_mw])
    assert at_60(out, "prices", "lmp") == near(20)
