"""The screen of transfers agrees with a linear programme, and spares solves without changing a run's cost."""

from itertools import permutations

import numpy as np
from scipy.optimize import linprog

from clearing.solver import or_tools
from clearing.solver.cut_screen import has_room_at_every_cut
from tests.clearing.busy_markets import busy_market
from tests.support import near, replay


def test_exports_pass_just_where_scipy_can_route_them():
    rng, verdicts = np.random.default_rng(0), []
    for nodes in rng.integers(2, 6, 60):
        links = np.array(list(permutations(range(nodes), 2)))
        from_, to = links[rng.permutation(len(links))[: max(1, 2 * len(links) // 3)]].T
        limit_mw, export_mw = rng.uniform(1, 50, (len(to), 1)), rng.normal(0, 20, (nodes, 1))
        export_mw -= export_mw.mean()
        leaves = 1.0 * (np.arange(nodes)[:, None] == from_) - (np.arange(nodes)[:, None] == to)
        routed = linprog(np.zeros(len(to)), A_eq=leaves, b_eq=export_mw, bounds=np.hstack((0 * limit_mw, limit_mw)))
        verdicts.append(has_room_at_every_cut(from_, to, limit_mw, export_mw).item())
        assert verdicts[-1] == routed.success
    assert 10 < sum(verdicts) < 50


def test_exports_that_do_not_add_up_to_nothing_never_pass():
    both_ways = np.array([0, 1]), np.array([1, 0]), np.full((2, 2), 100.0)
    assert has_room_at_every_cut(*both_ways, np.array([[5.0, 5.0], [-5.0, -4.0]])).tolist() == [True, False]


def test_a_run_costs_the_same_without_the_screen_but_solves_more(monkeypatch):
    calls, call = [], or_tools._call
    monkeypatch.setattr(or_tools, "_call", lambda *request: calls.append(request) or call(*request))
    logs = [market.log() for market in map(busy_market, range(40)) if market.design == "nodal"]
    costs = [replay(log).one("runs")["objective"] for log in logs]
    with_screen = len(calls)
    unscreened = [replay(log, overrides={"solver.without": ["cut_screen"]}).one("runs")["objective"] for log in logs]
    assert costs == near(unscreened, 0.1)
    assert with_screen < len(calls) - with_screen
