"""What gives way in the scheduling run, and what the pricing run makes of it. Expected values are by arithmetic."""

import numpy as np
import pytest

from clearing.solver.diving import mend_shortfalls
from clearing.solver.or_tools import solve_linear, with_integers_fixed
from clearing.solver.program import Program
from tests.support import (
    areas,
    bid,
    event,
    fmm_only,
    line,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    resource,
    rtd_only,
    rules,
    unit,
)


def battery(stored_mwh, mw=60, **bid_fields):
    ratings = {"kind": "storage", "pmin_mw": -mw, "energy_mwh": 240, "initial_mwh": stored_mwh}
    return [resource("B", mw, **ratings), bid("B", [[0, 10], [mw, 50]], **bid_fields)]


@pytest.mark.parametrize("design", ["nodal", "zonal"])
@pytest.mark.parametrize("intervals", [13, 48])
def test_no_load_is_shed_however_many_awards_the_same_energy_could_back(design, intervals):
    """Over 48 intervals a MWh backs 47 awards at $247, which is more than the $6,500 of a shortage."""
    log = network(), unit("G", 100, 30), battery(5), load([130] + [100] * (intervals - 1)), requirement(60)
    out = replay(rtd_only(intervals, **{"frp.design": design}), rules(end="2024-07-10T00:05:00Z"), log)
    assert out.mw("B") == near([30])
    assert not out.rows("alerts", kind="shortage")


def test_load_is_served_at_a_cost_between_the_price_and_the_penalty():
    """Each MW of the 10 needed in the fifth interval takes a MW of SLOW at $900 in the four before."""
    log = network(), unit("CHEAP", 100, 20), unit("SLOW", 100, 900, ramp_mw_per_min=0.001), load([50] * 4 + [110])
    end = rules(end="2024-07-10T00:05:00Z")
    assert replay(rtd_only(5), end, log).mw("SLOW") == near([10], 0.05)
    assert replay(rtd_only(5, **{"penalties.scheduling.shortage": 1000}), end, log).mw("SLOW") == near([0], 0.05)


def test_a_shortage_has_the_shortage_price_though_less_of_it_was_bought_for_more():
    """SLOW's 5 MW cost $880 more than CHEAP's in each of the four intervals before, and 5 MW are still short."""
    log = network(), unit("CHEAP", 100, 20), unit("SLOW", 5, 900, ramp_mw_per_min=0.001), load([50] * 4 + [110])
    out = replay(rtd_only(5), rules(end="2024-07-10T00:05:00Z"), log)
    assert out.lmp(binding=None) == near([20] * 4 + [1000])


def test_a_shortage_that_remains_is_priced_at_the_shortage_price_and_so_is_the_objective():
    out = replay(rtd_only(), network(), unit("G", 100, 30), load([130]))
    assert out.lmp() == near([1000])
    assert out.one("runs")["objective"] == near((100 * 30 + 30 * 1000) / 12)


@pytest.mark.parametrize("design", ["nodal", "zonal"])
def test_ramp_does_not_move_the_price_of_a_surplus(design):
    log = network(), unit("G", 100, 30, self_schedule_mw=100), load([70, 70, 100, 100], step_min=15)
    out = replay(fmm_only(2, **{"frp.design": design}), log, requirement(10, "down", run="FMM"))
    assert out.lmp()[:2] == near([-155, -155])
    assert not out.rows("alerts", kind="self_schedule_cut")


@pytest.mark.parametrize("design", ["nodal", "zonal"])
def test_a_shortage_with_one_price_is_the_systems_in_every_area(design):
    fleet = unit("G", 100, 30), load([65, 65, 30], step_min=15), load([65, 65, 30], "B", step_min=15)
    wanted = requirement(10, run="FMM"), requirement(5, run="FMM", area="B")
    out = replay(fmm_only(2, **{"frp.design": design, "frp.sufficiency_test": False}), areas("AB"), fleet, wanted)
    assert (out.lmp("A")[:2], out.lmp("B")[:2]) == (near([1000, 1000]), near([1000, 1000]))
    assert [(row["subject"], row["mw"]) for row in out.rows("alerts", kind="shortage")] == [("SYSTEM", 30)] * 2


def test_a_shortage_behind_a_transfer_limit_is_the_areas():
    out = replay(rtd_only(), areas("AB", AB=10, BA=10), unit("G", 100, 30), load([20]), load([40], "B"))
    assert (out.one("alerts", kind="shortage")["subject"], out.lmp("A"), out.lmp("B")) == (
        "B",
        near([30]),
        near([1000]),
    )


def behind_a_line(*exporter, **settings):
    grid = network("AB", line("AB", 100))
    return replay(rtd_only(**settings), grid, exporter, unit("G", 300, 50, "B"), load([200], "B"))


def test_economic_bids_go_before_a_self_schedule():
    out = behind_a_line(unit("S", 80, 0, self_schedule_mw=80), unit("W", 100, -140))
    assert (out.mw("S"), out.mw("W"), out.lmp("A")) == (near([80]), near([20]), near([-140]))


def test_a_cut_is_reported_and_priced_at_the_bid_floor_in_force():
    out = behind_a_line(unit("S", 150, 0, self_schedule_mw=150), **{"bids.floor": -30})
    assert (out.lmp("A"), out.one("alerts", kind="self_schedule_cut")["mw"]) == (near([-30]), near(50))
    assert not out.rows("alerts", kind="overload")


@pytest.mark.parametrize(
    ("exporter", "mw"),
    [
        (unit("S", 150, 0, self_schedule_mw=150, pmin_mw=120, mw=150), 120),
        (unit("S", 150, 0, self_schedule_mw=150, ramp_mw_per_min=2, mw=150), 140),
        (
            [unit("S", 150, 0, self_schedule_mw=150), event("exceptional_dispatch", resource="S", start=0, min_mw=150)],
            150,
        ),
    ],
)
def test_a_cut_stops_at_pmin_the_ramp_rate_or_an_order_and_the_line_takes_the_rest(exporter, mw):
    out = behind_a_line(exporter)
    assert (out.mw("S"), out.one("alerts", kind="overload")["mw"]) == (near([mw]), near(mw - 100))
    assert out.lmp("A") == near([50 - 1000])


@pytest.mark.parametrize("restart", [False, True])
def test_a_unit_returns_from_a_cut_at_its_ramp_rate(restart):
    """The line is derated to 130 MW for a quarter of an hour, and S moves 10 MW in an interval."""
    plants = unit("S", 150, 0, self_schedule_mw=150, ramp_mw_per_min=2, mw=150), unit("G", 300, 50, "B")
    derate = outage(0, 15, branch="AB", available_mw=130)
    out = replay(rtd_only(), network("AB", line("AB", 200)), plants, load([200] * 6, "B"), derate, restart=restart)
    assert out.mw("S") == near([140, 130, 130, 140, 150, 150])
    assert out.lmp("A")[3:] == near([50] * 3)


def test_a_battery_keeps_the_energy_that_is_cut():
    out = behind_a_line(battery(100, mw=160, self_schedule_mw=160))
    assert (out.mw("B"), out.one("awards", resource="B")["stored_mwh"]) == (near([100]), near(100 - 100 / 12))


def test_a_weak_shift_factor_still_calls_for_a_cut():
    """A tenth of S's output takes the long way round, which has room for 5 MW."""
    grid = network("ABC", line("AB", x=0.1), line("AC", 5, x=0.45), line("CB", x=0.45))
    out = replay(rtd_only(), grid, unit("S", 100, 0, self_schedule_mw=100), unit("G", 300, 50, "B"), load([200], "B"))
    assert (out.mw("S"), out.lmp("A")) == (near([50]), near([-150]))


@pytest.mark.parametrize("design", ["zonal-initial", "zonal-bounded", "zonal"])
def test_areas_with_different_ramp_prices_have_no_congestion(design):
    """B needs 80 MW, has 50 of import capability and no headroom, so its ramp is short at $247. No transfer is full."""
    fleet = unit("GA", 500, 20), unit("GB", 50, 10, "B"), load([100] * 3), load([50] * 3, "B")
    settings = rtd_only(3, **{"frp.design": design, "frp.sufficiency_test": False})
    out = replay(
        settings, areas("AB", AB=50, BA=50), fleet, requirement(80, area="B"), rules(end="2024-07-10T00:05:00Z")
    )
    rows = out.rows("prices", binding=None)
    assert (out.lmp("A"), out.lmp("B")) == (near([20]), near([20 + 247]))
    assert [row["congestion"] for row in rows] == near([0] * 6)


def test_a_cheap_shortage_inside_the_gap_is_mended_and_a_demand_curve_is_not():
    def mended(shortfall):
        program, one = Program(), np.ones(1, dtype=bool)
        online = program.variables("online", one, upper=1, cost=500, integer=True)
        short = program.variables("short", one, cost=100, penalty=True, shortfall=shortfall)
        program.constrain("load", one, online * 100 + short >= 10)
        problem = program.problem()
        offline = solve_linear(with_integers_fixed(problem, np.zeros(2)))
        return mend_shortfalls(problem, offline, solve_linear(problem), node_limit=10)

    assert mended(shortfall=True).x == near([1, 0])
    assert mended(shortfall=False) is None
