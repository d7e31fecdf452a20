"""Each trick changes what the solvers are asked, and leaves the least cost as it is."""

from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pytest

from clearing.core.horizon import Horizon
from clearing.examples import clear, load, unit
from clearing.solver import condensed, diving, or_tools, sifting, strategy, tricks
from schemas.solver import Trick
from tests.clearing.solver.test_count_branching import units_of
from tests.clearing.solver.test_long_search import AS_IF_LONG, long_task
from tests.clearing.solver.test_solver_short_cuts import INTERVALS, dispatch, least_cost, saved_basis, with_ramp

DENSE = [(condensed, "_LONG_ROW", 5), (condensed, "_MANY_NONZEROS", 0)]
WIDE = [(sifting, "_MANY_COLUMNS", 0), (sifting, "_MANY_IN_A_ROW", 0)]
LONG = [(strategy, "LONG_HORIZON", INTERVALS)]


def solved(program, run="RTD", basis=None, units=None, is_tight=False):
    """The cost that was found, and SciPy's."""
    horizon = Horizon(run, 0, 300, 300, INTERVALS)
    task = strategy.Task(program, [], None, horizon, 0, is_coupled=True, units=units, is_tightly_coupled=is_tight)
    return strategy.solve(task, 0.0, 2000, basis).cost_per_h, least_cost(program.problem())


def next_dispatch():
    return solved(with_ramp(dispatch(0, first=1)), basis=saved_basis(with_ramp(dispatch(0))))


def commitment(units=3, run="RTD", is_tight=False):
    return solved(dispatch(0, units=units, committed=True), run, is_tight=is_tight)


def long_commitment():
    task = long_task(seed=0)
    return strategy.solve(task, 0.0, 2000).cost_per_h, least_cost(task.program.problem())


def counted():
    program = dispatch(0, units=15, committed=True)
    return solved(program, units=units_of(program), is_tight=True)


def repriced():
    problem = dispatch(0).problem()
    return problem.cost @ or_tools.reprice(problem, or_tools.solve_linear(problem)).x, least_cost(problem)


CASES = {  # with the thresholds of size that let a small case use the trick
    "warm_start": (next_dispatch, []),
    "relaxation_first": (commitment, []),
    "repricing": (repriced, []),
    "reduced_cost_fixing": (lambda: commitment(units=15), []),
    "count_branching": (counted, []),
    "diving": (lambda: commitment(run="DAM"), [(diving, "LARGE_COMMITMENT", 1)]),
    "spell_diving": (lambda: commitment(run="DAM", is_tight=True), [(diving, "_HUGE_COLUMNS", 1)]),
    "unit_sifting": (long_commitment, AS_IF_LONG),
    "tight_ramps": (long_commitment, AS_IF_LONG),
    "windows": (long_commitment, AS_IF_LONG),
    "sifting": (next_dispatch, WIDE),
    "condensed_rows": (next_dispatch, DENSE),
    "warm_branching": (commitment, DENSE),
}


@pytest.fixture
def requests(monkeypatch):
    """All that is sent to a solver."""
    sent, call = [], or_tools._call
    monkeypatch.setattr(or_tools, "_call", lambda *request: sent.append(request) or call(*request))
    return sent


# By test_quantile_fit.py, test_large_network.py, test_cut_screen.py and test_grid_losses.py.
COVERED_ELSEWHERE = {"quantile_sweep", "rehearsal", "least_breach", "cut_screen", "carried_curvature"}


@pytest.mark.parametrize("trick", sorted(set(get_args(Trick)) - COVERED_ELSEWHERE))
def test_a_trick_is_used_and_the_optimum_is_the_same_without_it(trick, requests, monkeypatch):
    case, thresholds = CASES[trick]
    for threshold in thresholds:
        monkeypatch.setattr(*threshold)
    cost, least = case()
    count = len(requests)
    with tricks.without([trick]):
        plain_cost, _ = case()
    assert requests[:count] != requests[count:]
    assert [cost, plain_cost] == pytest.approx([least, least], abs=0.05)


def test_the_setting_reaches_the_solver(requests):
    events = unit("A", 100, bid=20), unit("B", 100, bid=35), load(130, 140)
    assert clear(*events, fmm={"enabled": False})("prices", "lmp") == [35, 35]
    count = len(requests)
    assert clear(*events, fmm={"enabled": False}, solver={"without": ["warm_start"]})("prices", "lmp") == [35, 35]
    assert requests[:count] != requests[count:]


def test_a_switch_holds_for_its_own_thread_and_block_alone():
    with ThreadPoolExecutor(1) as other:
        assert other.submit(tricks.uses, "diving").result()
        with tricks.without(["diving"]):
            assert not tricks.uses("diving")
            assert other.submit(tricks.uses, "diving").result()
    assert tricks.uses("diving")
