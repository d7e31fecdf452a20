"""The tricks that spare a whole run work on a large network, on networks small enough to clear by arithmetic."""

import numpy as np
import pytest

from clearing.examples import clear, event, load, unit
from clearing.runs import rehearsal
from clearing.solver import or_tools
from clearing.solver.least_breach import least_penalties_per_h
from clearing.solver.program import Program

LINE = {"id": "AB", "from": "A", "to": "B", "x": 0.1, "limit_mw": 60}
GRID = event("network", buses=[{"id": "A"}, {"id": "B"}], branches=[LINE])
NEED = event("requirement", run="RTD", area="SYSTEM", direction="down", start=0, mw=10, curve=[[10, 75]])


@pytest.fixture
def cleared(monkeypatch):
    """Clears a market, and gives its results with the number of solves."""
    sent, call = [], or_tools._call
    monkeypatch.setattr(or_tools, "_call", lambda *request: sent.append(request) or call(*request))

    def counted(*events, without=()):
        sent.clear()
        return clear(GRID, *events, fmm={"enabled": False}, solver={"without": without}), len(sent)

    return counted


def test_a_rehearsal_leaves_a_limit_that_binds_only_later_to_the_run(cleared, monkeypatch):
    monkeypatch.setattr(rehearsal, "_MANY_LIMITS", 0)
    monkeypatch.setattr(rehearsal, "_MANY_RESOURCES", 0)
    events = unit("A", 200, bid=20), unit("B", 200, bid=50, bus="B"), load(50, 50, 100, 100, bus="B")
    (result, solves), (plain, plain_solves) = cleared(*events), cleared(*events, without=["rehearsal"])
    assert result("prices", "lmp", bus="B") == plain("prices", "lmp", bus="B") == [20, 20, 50, 50]
    assert solves == plain_solves + 1


def test_news_of_a_derate_is_rehearsed(cleared, monkeypatch):
    monkeypatch.setattr(rehearsal, "_MANY_LIMITS", 0)
    monkeypatch.setattr(rehearsal, "_MANY_RESOURCES", 0)
    events = unit("A", 200, bid=20), unit("B", 200, bid=50, bus="B"), load(*[50] * 6, bus="B")
    events += (event("outage", id="derate", branch="AB", available_mw=40, at=2.5, start=10),)
    (result, solves), (_, plain_solves) = cleared(*events), cleared(*events, without=["rehearsal"])
    assert result("prices", "lmp", bus="B") == [20, 20, 50, 50, 50, 50]
    assert solves == plain_solves + 2


def test_an_overload_that_nothing_could_avoid_keeps_the_ramp_awards(cleared):
    """B's 100 MW of load has a 30 MW unit and a 60 MW line, so 10 MW break a limit whatever ramp is held."""
    events = unit("A", 200, bid=20), unit("B", 30, bid=50, bus="B"), load(100, 100, bus="B"), NEED
    for without in ([], ["least_breach"]):
        result, _ = cleared(*events, without=without)
        assert result("awards", "mw", "resource")["B"] == 30
        assert sum(result("awards", "frd_mw", "resource").values()) == 10


@pytest.mark.parametrize(("pmax_mw", "short_mw"), [(30, 10), (50, 0)])
def test_the_least_breach_is_what_a_pocket_lacks(pmax_mw, short_mw):
    program, one = Program(), np.ones(1, dtype=bool)
    output = program.variables("output", one, cost=50)
    overload = program.variables("overload", one, cost=5000, price=1000, penalty=True)
    program.constrain("limit", one, output <= pmax_mw)
    program.constrain("flow", one, output + overload >= 100 - 60)
    assert least_penalties_per_h(program.problem(), overload.columns) == pytest.approx(5000 * short_mw)
