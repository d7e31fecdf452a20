"""Pumps and demand response. BASE has 100 MW at $20, and PEAK 50 MW at $80."""

import pytest

from tests.support import fmm_only, load, near, network, outage, replay, requirement, rtd_only, rules, unit

FLEET = [network(), unit("BASE", 100, 20, frp=False), unit("PEAK", 50, 80, frp=False)]


def fixed_speed(worth_per_mwh=30, **fields):
    return unit("P", -40, 0, pmin_mw=-40, kind="pump", min_load_cost=-40 * worth_per_mwh, **{"mw": 0} | fields)


def quarters(mw, **fields):
    return load(mw, step_min=15, **fields)


def test_a_pump_is_shed_at_its_bid_before_load_is():
    out = replay(rtd_only(), FLEET, unit("P", 0, 900, pmin_mw=-40, kind="pump"), load([100, 130, 160]))
    assert out.mw("P") == near([-40, -20, 0])
    assert out.lmp() == near([80, 900, 1000])
    assert out.one("alerts", kind="shortage")["mw"] == near(10)


def test_a_fixed_speed_pump_runs_whole_or_not_at_all():
    # It is worth $1,200 an hour. Its 40 MW cost $800, then 35 * 20 + 5 * 80 = $1,100, then 30 * 20 + 10 * 80 = $1,400.
    out = replay(fmm_only(), FLEET, fixed_speed(), quarters([50, 65, 70]))
    assert out.mw("P") == near([-40, -40, 0])
    assert out.lmp() == near([20, 80, 20])
    assert out.column("awards", "bid_cost", resource="P") == near([-300, -300, 0])


def test_a_pump_keeps_its_minimum_run():
    out = replay(fmm_only(), FLEET, fixed_speed(min_up_min=45), quarters([50, 90, 90, 90]))
    assert out.mw("P") == near([-40, -40, -40, 0])


def test_a_pump_with_a_least_draw_is_marginal_beyond_it():
    pump = unit("P", -20, 30, pmin_mw=-60, kind="pump", min_load_cost=-600, mw=0)
    out = replay(fmm_only(), FLEET, pump, quarters([30, 65, 120]))
    assert out.mw("P") == near([-60, -35, 0])
    assert out.lmp() == near([20, 30, 80])


def test_a_shortage_lasts_until_fmm_stops_a_fixed_speed_pump():
    surprise = load([140] * 9, at=-10)
    out = replay(rules(rtd={"intervals": 1}), FLEET, fixed_speed(), load([50] * 9), surprise)
    assert out.mw("P", run="RTD") == near([-40] * 6 + [0] * 3)
    assert out.lmp(run="RTD") == near([1000] * 6 + [80] * 3)


def test_a_derate_below_its_draw_stops_a_fixed_speed_pump():
    out = replay(fmm_only(), FLEET, fixed_speed(), quarters([50] * 3), outage(15, 30, resource="P", available_mw=30))
    assert out.mw("P") == near([-40, 0, -40])


def test_a_pump_holds_upward_ramp_and_deploys_it_by_drawing_less():
    pump = unit("P", 0, 30, pmin_mw=-40, kind="pump")
    out = replay(rtd_only(2), FLEET, pump, requirement(25), load([60, 60]), load([75], start=5, at=-5))
    row = out.one("deployment", interval_start=0)
    assert (row["resource"], row["awarded_mw"], row["deployed_mw"], row["unneeded_mw"]) == ("P", 25, 15, 10)


def response(**fields):
    given = {"kind": "demand_response", "pmin_mw": 10, "min_load_cost": 500, "mw": 0}
    return unit("DR", 30, 50, **given | fields)


def test_demand_response_needs_its_notice_and_keeps_its_minimum_run():
    # The first run starts at -37.5, so an hour's notice ends at 22.5.
    out = replay(fmm_only("caiso"), FLEET, response(startup_min=60, min_up_min=30), quarters([170] * 3 + [90] * 2))
    assert out.mw("DR") == near([0, 0, 30, 10, 0])
    assert out.lmp() == near([1000, 1000, 80, 20, 20])


def test_demand_response_sets_the_price_above_its_minimum():
    out = replay(fmm_only(), FLEET, response(), quarters([120]))
    assert (out.mw("DR"), out.lmp()) == (near([20]), near([50]))


@pytest.mark.parametrize("restart", [False, True])
def test_hourly_demand_response_is_called_for_a_whole_hour_even_if_the_need_goes(restart):
    need, gone = quarters([90, 90, 90, 165, 90, 90, 90], start=-30), quarters([90] * 4, at=-60)
    out = replay(
        rules(rtd={"intervals": 1}), FLEET, response(dispatch_min=60, startup_min=60), need, gone, restart=restart
    )
    assert out.mw("DR", run="FMM") == near([0] * 2 + [15] * 4 + [0])
    assert out.mw("DR", run="RTD") == near([0] * 6 + [15] * 12 + [0] * 3)


def test_hourly_demand_response_that_cannot_start_on_the_hour_waits_for_the_next():
    out = replay(fmm_only("caiso"), FLEET, response(dispatch_min=60, startup_min=60), quarters([170] * 8))
    assert out.mw("DR") == near([0] * 4 + [30] * 4)
