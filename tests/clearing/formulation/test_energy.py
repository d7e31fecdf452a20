"""Dispatch and prices on one bus. B is a flexible unit of 500 MW at $50."""

import pytest

from tests.support import (
    bid,
    fmm_only,
    forecast,
    load,
    near,
    network,
    replay,
    resource,
    rtd_only,
    rules,
    schedule,
    telemetry,
    unit,
)

B = unit("B", 500, 50)


@pytest.mark.parametrize(("runs", "step_min", "dollars"), [(rtd_only(), 5, 300), (fmm_only(), 15, 900)])
def test_prices_do_not_scale_with_the_interval_and_cost_does(runs, step_min, dollars):
    out = replay(runs, network(), unit("G", 200, 30), load([120], step_min=step_min))
    assert out.lmp() == near([30])
    assert out.one("runs")["objective"] == near(dollars, 1e-5)
    assert out.one("runs")["status"] == "optimal"


def test_steps_clear_in_order_upward_from_pmin():
    plant = unit("G", 100, [[40, 10], [70, 20], [100, 60]], pmin_mw=20, min_load_cost=600)
    out = replay(rtd_only(), network(), plant, B, load([30, 60, 90]))
    assert out.mw("G") == near([30, 60, 70])
    assert out.lmp() == near([10, 20, 50])
    hourly = [600 + 10 * 10, 600 + 20 * 10 + 20 * 20, 600 + 20 * 10 + 30 * 20 + 20 * 50]
    assert out.column("runs", "objective") == near([dollars / 12 for dollars in hourly])


@pytest.mark.parametrize(("pmax_mw", "bid_mw"), [(100, 60), (60, 100)])
def test_the_lower_of_pmax_and_the_last_bid_mw_limits_output(pmax_mw, bid_mw):
    assert replay(rtd_only(), network(), unit("G", pmax_mw, [[bid_mw, 20]]), B, load([200])).mw("G") == near([60])


def test_a_self_schedule_is_a_floor():
    out = replay(rtd_only(), network(), unit("G", 100, 80, self_schedule_mw=40), B, load([100, 560]))
    assert out.mw("G") == near([40, 60])
    assert out.lmp() == near([50, 80])


def test_a_resource_without_a_bid_follows_its_schedule_or_is_unavailable():
    out = replay(rtd_only(), network(), resource("G", 100), schedule("G", 5, 10, mw=30), B, load([100] * 3))
    assert out.mw("B") == near([100, 70, 100])


def test_a_resource_whose_bid_has_ended_is_unavailable():
    out = replay(rtd_only(), network(), resource("G", 100), bid("G", [[100, 20]], end=5), B, load([80, 80]))
    assert out.lmp() == near([20, 50])


def test_a_pump_buys_while_the_price_is_below_its_bid():
    pump = unit("P", 0, 30, pmin_mw=-40, kind="pump")
    out = replay(rtd_only(), network(), unit("G", 100, 20), pump, B, load([50, 80, 120]))
    assert out.mw("P") == near([-40, -20, 0])
    assert out.lmp() == near([20, 30, 50])


def test_wind_is_limited_by_its_forecast_and_curtailed_by_its_bid():
    wind = [unit("W", 100, -10, kind="wind"), forecast([60, 60, 150, -5], resource="W")]
    out = replay(rtd_only(), network(), wind, B, load([100, 40, 200, 50]))
    assert out.mw("W") == near([60, 40, 100, 0])
    assert out.lmp() == near([50, -10, 50, 50])


def test_rtd_ramps_from_the_last_binding_dispatch():
    out = replay(rtd_only(), network(), unit("G", 200, 20, ramp_mw_per_min=2, mw=100), B, load([300] * 3))
    assert out.mw("G") == near([110, 120, 130])


def test_fmm_ramps_for_fifteen_minutes_through_its_buffer():
    out = replay(fmm_only(), network(), unit("G", 300, 20, ramp_mw_per_min=2, mw=100), B, load([400] * 9))
    assert out.mw("G") == near([130, 160, 190])


def test_the_second_fmm_run_ramps_from_the_first_though_nobody_gave_a_state():
    out = replay(fmm_only(), network(), unit("G", 400, 20, ramp_mw_per_min=2), B, load([100, 400, 400], step_min=15))
    assert out.mw("G") == near([100, 130, 160])


def test_fmm_starts_from_what_rtd_last_projected():
    plant = [unit("G", 400, 20, ramp_mw_per_min=1, mw=300), telemetry("G", 100, at=-10)]
    out = replay(rules(end=60), network(), plant, B, load([450] * 24))
    # From 100 MW before minute 0, an hour's ramp adds 60 MW. FMM's own earlier plan would give 360.
    assert 140 <= out.one("awards", run="FMM", resource="G", interval_start=45)["mw"] <= 175


def test_a_unit_whose_state_nobody_gave_has_no_ramp_limit_into_the_first_run():
    out = replay(rtd_only(), network(), unit("G", 400, 20, ramp_mw_per_min=1), B, load([300, 400]))
    assert out.mw("G") == near([300, 305])


def test_telemetry_replaces_the_simulated_state_for_the_next_run_only():
    plant = [unit("G", 200, 20, ramp_mw_per_min=2, mw=100), telemetry("G", 50, at=-5)]
    assert replay(rtd_only(), network(), plant, B, load([300] * 3)).mw("G") == near([110, 60, 70])


def test_a_ramp_rate_of_zero_holds_output():
    out = replay(rtd_only(2), network(), unit("G", 200, 20, ramp_mw_per_min=0, mw=70), B, load([100, 200]))
    assert out.mw("G") == near([70, 70])


def test_movement_is_the_next_interval_less_this_one():
    out = replay(rtd_only(3, end=5), network(), B, load([100, 130, 110]))
    assert out.column("awards", "movement_mw", binding=None) == near([30, -20, 0])


@pytest.mark.parametrize(("measured_mw", "lowest", "highest"), [(900, 195, 200), (-50, 20, 25), (3, 20, 25)])
def test_after_a_strange_measurement_output_goes_inside_its_limits_at_once(measured_mw, lowest, highest):
    plant = unit("G", 200, 20, pmin_mw=20, ramp_mw_per_min=1, mw=measured_mw)
    (mw,) = replay(rtd_only(), network(), plant, B, load([300])).mw("G")
    assert lowest <= mw <= highest


def test_a_fall_in_wind_wins_over_its_ramp_rate():
    wind = [unit("W", 100, 0, kind="wind", ramp_mw_per_min=1, mw=100), forecast([100, 20, 100], resource="W")]
    assert replay(rtd_only(3), network(), wind, B, load([200] * 3)).mw("W") == near([100, 20, 25])


def test_a_self_schedule_out_of_ramp_reach_is_met_at_once():
    plant = unit("G", 200, 80, ramp_mw_per_min=1, mw=10, self_schedule_mw=150)
    assert replay(rtd_only(), network(), plant, B, load([300])).mw("G") == near([150])


@pytest.mark.parametrize(("cap", "scale"), [(1000, 1), (2000, 2)])
def test_shortage_and_surplus_set_prices_that_rise_with_the_bid_cap(cap, scale):
    out = replay(rtd_only(bids={"cap": cap}), network(), unit("G", 100, 0, self_schedule_mw=50), load([120, 40]))
    assert out.lmp() == near([1000 * scale, -155 * scale])
    assert out.column("runs", "objective") == near([20 * 1000 * scale / 12, 10 * 155 * scale / 12])
    assert out.column("alerts", "mw", kind="shortage", interval_start=0) == near([20])
    assert out.column("alerts", "mw", kind="surplus", interval_start=5) == near([10])


def test_negative_load_is_a_surplus():
    out = replay(rtd_only(), network(), B, load([-10]))
    assert out.lmp() == near([-155])
    assert out.one("alerts", kind="surplus")["mw"] == near(10)


def test_a_penalty_sets_no_price_unless_something_is_violated():
    out = replay(rtd_only(), network(), unit("G", 100, 20, self_schedule_mw=50), load([100, 50]))
    assert out.lmp() == near([20, 20])
    assert not out.rows("alerts", kind="shortage") + out.rows("alerts", kind="surplus")


def test_a_bid_at_the_cap_clears_before_load_is_shed():
    out = replay(rtd_only(), network(), unit("G", 100, 1000), load([80]))
    assert out.mw("G") == near([80])
    assert not out.rows("alerts", kind="shortage")


def test_breaking_ties_moves_neither_price_nor_objective():
    out = replay(rtd_only(), network(), [unit(f"G{n}", 10, 30) for n in range(200)], load([1995]))
    assert out.lmp() == near([30], 0.00499)
    assert out.one("runs")["objective"] == near(1995 * 30 / 12, 1e-5)


def test_breaking_ties_does_not_reorder_bids_a_cent_apart():
    fleet = [unit(f"G{n:03}", 10, 31 - n / 100) for n in range(100)]
    out = replay(rtd_only(), network(), fleet, load([15]))
    assert out.mw("G099") + out.mw("G098") == near([10, 5])
