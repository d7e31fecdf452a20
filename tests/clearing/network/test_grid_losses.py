"""Marginal losses. With r = 0.02 and a flow f at its middle, a line takes f + f^2/10000 and gives f - f^2/10000."""

import math

import pytest

from clearing.solver import or_tools
from tests.clearing.network.angle_reference import lossy_dispatch, lossy_prices, random_case
from tests.support import (
    areas,
    bid,
    dc_line,
    line,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    rtd_only,
    rules,
    unit,
)

LOSSES = rules(network={"losses": True})
SHIFTED_DEG = math.degrees(0.2)


def lossy(name, limit_mw=None, r=0.02, **fields):
    return line(name, limit_mw) | {"r": r} | fields


def column(out, name, **where):
    return out.column("prices", name, **where)


def test_the_first_run_serves_its_losses_and_prices_them():
    out = replay(rtd_only(), LOSSES, network("AB", lossy("AB")), unit("G", 500, 20), load([99], "B"))
    assert out.mw("G") == near([101], 1e-4)
    assert column(out, "lmp") == near([20, 20 * 1.02 / 0.98])
    assert column(out, "loss") == near([20 - 20 * 1.02 / 0.98, 0])
    assert column(out, "congestion") == near([0, 0], 2e-6)


def test_resistance_does_nothing_unless_asked():
    out = replay(rtd_only(), network("AB", lossy("AB")), unit("G", 500, 20), load([99], "B"))
    assert (out.mw("G"), column(out, "loss")) == ([99], [0, 0])


def test_two_units_share_the_margin_where_losses_make_them_equally_dear():
    # No vertex of a linear programme is this answer: 49 * 1.02 / 0.98 = 51, at a flow of 100.
    plants = unit("GA", 500, 49), unit("GB", 500, 51, "B")
    out = replay(rtd_only(), LOSSES, network("AB", lossy("AB")), plants, load([300], "B"))
    assert out.mw("GA") + out.mw("GB") == near([101, 201], 0.25)
    assert column(out, "lmp") == near([49, 51])
    assert column(out, "congestion") == near([0, 0], 2e-6)


def test_a_run_that_inherits_the_curvature_finds_the_same_margin_in_fewer_solves(monkeypatch):
    sent, call, counts = [], or_tools._call, []
    monkeypatch.setattr(or_tools, "_call", lambda *request: sent.append(request) or call(*request))
    log = LOSSES, network("AB", lossy("AB")), unit("GA", 500, 49), unit("GB", 500, 51, "B"), load([300, 310, 320], "B")
    for without in (["carried_curvature"], []):
        out = replay(rtd_only(solver={"without": without}), *log)
        assert out.mw("GA") + out.mw("GB") == near([101] * 3 + [201, 211, 221], 0.25)
        assert column(out, "lmp") == near([49, 51] * 3)
        counts.append(len(sent))
        sent.clear()
    assert counts[1] < counts[0]
    assert replay(rtd_only(), *log, restart=True).tables == replay(rtd_only(), *log).tables


def test_the_curvature_of_a_dear_hour_does_not_hold_back_the_flows_of_the_next():
    # At $49 and $52 the flow is 5000 * (52 - 49) / (52 + 49) = 148.5 MW. The tolerance is a move of 7 MW.
    plants = unit("GA", 500, 49 * 19), unit("GB", 500, 51 * 19, "B")
    cheaper = bid("GA", [[500, 49]], start=60), bid("GB", [[500, 52]], start=60)
    loose = rules(network={"losses": True, "loss_tolerance_mw": 0.009})
    out = replay(rtd_only(), loose, network("AB", lossy("AB")), plants, cheaper, load([300] * 3, "B", start=50))
    assert out.mw("GA") == near([101, 101, 150.7], 7)


def test_a_full_line_splits_the_price_into_loss_and_congestion():
    plants = unit("GA", 500, 20), unit("GB", 500, 51, "B")
    out = replay(rtd_only(), LOSSES, network("AB", lossy("AB", 100)), plants, load([300], "B"))
    assert out.mw("GA") + out.mw("GB") == near([101, 201], 1e-4)
    assert (column(out, "loss"), column(out, "congestion")) == (near([-2, 0]), near([-29, 0]))
    assert out.one("constraints")["shadow_price"] == near(51 * 0.98 - 20 * 1.02)


@pytest.mark.parametrize(("spread", "limits_mw"), [(1.5, (900, 999)), (4, (40, 110)), (30, (40, 110))])
@pytest.mark.parametrize("seed", range(4))
def test_dispatch_and_prices_agree_with_the_quadratic_problem(seed, spread, limits_mw):
    case = random_case(seed, spread=spread, limits_mw=limits_mw)
    out, (output_mw, cost) = replay(rtd_only(), LOSSES, case.log()), lossy_dispatch(case)
    assert out.column("awards", "mw") == near(output_mw, 0.5)
    assert out.one("runs")["objective"] * 12 == near(cost, 0.01)
    assert column(out, "lmp") == near(lossy_prices(case))
    assert out.rows("constraints") or column(out, "congestion") == near([0] * 6, 2e-6)


def test_a_negative_price_burns_no_more_than_the_line_loses():
    out = replay(rtd_only(), LOSSES, network("AB", lossy("AB")), unit("W", 500, -49), load([99], "B"))
    assert out.mw("W") == near([101], 1e-4)
    assert column(out, "lmp") == near([-49, -51])


def test_each_island_has_its_own_losses():
    grid = network("ABCD", lossy("AB"), lossy("BC"), lossy("CD")), outage(branch="BC")
    plants = unit("GA", 500, 49), unit("GD", 500, 24, "D")
    out = replay(rtd_only(), LOSSES, grid, plants, load([99], "B"), load([196], "C"))
    assert out.mw("GA") + out.mw("GD") == near([101, 204], 1e-4)
    assert column(out, "lmp") == near([49, 51, 26, 24])
    assert column(out, "congestion") == near([0] * 4, 2e-6)


def test_a_dc_line_takes_the_flow_that_would_be_lost():
    grid = network("AB", lossy("AB"), dc_lines=[dc_line("AB2", 50)])
    assert replay(rtd_only(), LOSSES, grid, unit("G", 500, 20), load([149], "B")).mw("G") == near([151], 1e-4)


def test_a_transfer_is_net_of_its_areas_own_losses():
    plants = unit("GA", 500, 20), unit("GB", 500, 51, "B")
    out = replay(rtd_only(), LOSSES, areas("AB", lossy("AB"), AB=100), plants, load([300], "B"))
    assert out.mw("GA") + out.mw("GB") == near([101, 201], 1e-4)
    assert out.one("constraints", constraint="A->B")["shadow_price"] == near(51 * 0.98 - 20 * 1.02)


def test_shortage_includes_losses():
    out = replay(rtd_only(), LOSSES, network("AB", lossy("AB")), unit("G", 101, 20), load([150], "B"))
    assert out.one("alerts", kind="shortage")["mw"] == near(51, 1e-4)
    assert column(out, "lmp") == near([1000 * 0.98 / 1.02, 1000], 0.05)


def test_losses_with_nothing_to_serve_them_are_a_shortage():
    # 100 MW go round the loop, and each line loses 2.
    grid = network("AB", lossy("AB1", shift_deg=SHIFTED_DEG), lossy("AB2"))
    out = replay(rtd_only(), LOSSES, grid, unit("G", 0, 20), load([0], "B"))
    assert out.one("alerts", kind="shortage")["mw"] == near(4, 1e-4)
    assert column(out, "lmp") == near([1000, 1000])


def test_the_price_of_ramp_is_not_called_congestion():
    plants = unit("G1", 120, 20), unit("G2", 500, 30, frp=False)
    log = network("AB", lossy("AB")), plants, load([99, 99], "B"), requirement(40), rules(end="2024-07-10T00:05:00Z")
    out = replay(rtd_only(2), LOSSES, log)
    assert column(out, "fru_price") == near([10, 10])
    assert column(out, "congestion", binding=None) == near([0] * 4, 2e-6)


@pytest.mark.parametrize("method", ["none", "constant"])
def test_every_kind_of_run_settles_and_a_restart_changes_nothing(method):
    plants = unit("GA", 101, 20), unit("GB", 100, 60, "B", pmin_mw=10, min_load_cost=900, startup_cost=50, mw=0)
    settings = rules(day_ahead={"design": "sequential"}, end="2024-07-10T00:30:00Z", fast_start={"method": method})
    log = LOSSES, settings, network("AB", lossy("AB")), plants, load([130] * 60, "B", step_min=60, start=-1440)
    log = *log, rules(start="2024-07-10T00:00:00Z")
    out = replay(log)
    assert {row["run"] for row in out.rows("awards")} == {"DAM", "FMM", "RTD"}
    assert out.mw("GB") == near([31] * len(out.mw("GB")), 1e-4)
    assert not out.rows("alerts", kind="losses_unsettled") + out.rows("alerts", kind="fast_start_failed")
    assert replay(log, restart=True).tables == out.tables
