"""Imports, exports and hourly blocks. BASE has 100 MW at $20, and PEAK 200 MW at $80."""

from dataclasses import replace

import pytest

from clearing.runs.timetable import Timetable
from tests.support import (
    fmm_only,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    rtd_only,
    rules,
    schedule,
    unit,
)

FLEET = [network(), unit("BASE", 100, 20, frp=False), unit("PEAK", 200, 80, frp=False)]
# A MW of a $45 import saves $35 where PEAK runs, and loses $25 elsewhere: worth it while PEAK runs in two quarters.
QUARTERS = load([90, 90, 110, 120, 130, 140], step_min=15, start=-30)


def tie(dispatch_min=60, price=45, **fields):
    return unit("TIE", 50, price, kind="intertie", dispatch_min=dispatch_min, **fields)


def test_an_export_buys_up_to_its_bid_and_can_set_the_price():
    export = unit("OUT", 0, 35, pmin_mw=-30, kind="intertie")
    out = replay(rtd_only(), FLEET, export, load([50, 90, 120]))
    assert out.mw("OUT") == near([-30, -10, 0])
    assert out.lmp() == near([20, 35, 80])


def test_a_15_minute_import_is_marginal_in_fmm_and_fixed_in_rtd():
    out = replay(rules(end=15), FLEET, tie(15), load([120] * 3), load([125] * 3, at=-10))
    assert (out.mw("TIE", run="FMM"), out.lmp(run="FMM")) == (near([20]), near([45]))
    assert (out.mw("TIE", run="RTD"), out.lmp(run="RTD")) == (near([20] * 3), near([80] * 3))


@pytest.mark.parametrize("restart", [False, True])
def test_a_block_clears_in_hasp_and_ignores_what_comes_later(restart):
    later = load([190] * 4, step_min=15, at=-67)
    out = replay(rules(rtd={"intervals": 2}), FLEET, tie(), QUARTERS, later, restart=restart)
    assert out.mw("TIE", run="FMM", run_at=-67.5, binding=False) == near([0] + [30] * 4)
    assert out.mw("TIE", run="FMM") == near([0] * 2 + [30] * 4)
    assert out.mw("TIE", run="RTD") == near([0] * 6 + [30] * 12)
    assert out.lmp(run="RTD")[6:] == near([80] * 12)


def test_an_export_block_is_one_value_too():
    # Bidding $40, it gains $20 where BASE has room and loses $40 elsewhere: worth it while three quarters have room.
    export = unit("OUT", 0, 40, pmin_mw=-50, kind="intertie", dispatch_min=60)
    out = replay(fmm_only("caiso"), FLEET, export, load([60, 70, 80, 90], step_min=15))
    assert out.mw("OUT") == near([-20] * 4)


def test_a_replay_that_starts_after_hasp_fixes_the_block_in_its_first_run():
    out = replay(fmm_only("caiso", start=30), FLEET, tie(), QUARTERS, load([190], step_min=15, start=45, at=0))
    assert out.mw("TIE") == near([40, 40])


def test_it_sets_no_price_even_in_the_run_that_clears_it():
    # At 30 MW the block is marginal, and would set a price of 4 * 45 - 20 - 20 - 80 = 60 in the first quarter.
    out = replay(fmm_only("caiso"), FLEET, tie(), load([130, 110, 120, 140], step_min=15))
    assert out.mw("TIE") == near([30] * 4)
    assert out.lmp()[0] in (near(20), near(80))


@pytest.mark.parametrize(("intervals", "mw"), [(1, 10), (3, 10), (4, 20), (8, 30)])
def test_other_horizons_fix_it_on_the_quarters_that_they_see(intervals, mw):
    assert replay(fmm_only(intervals), FLEET, tie(), QUARTERS).mw("TIE")[2:] == near([mw] * 4)


def test_a_run_before_hasp_fixes_nothing():
    early = load([190] * 8, step_min=15, start=-60, at=-200)
    out = replay(fmm_only(8), FLEET, tie(), early, QUARTERS | {"at": "2024-07-09T22:50:00Z"})
    assert out.mw("TIE")[4:] == near([30] * 4)


def test_it_holds_no_ramp_award():
    out = replay(fmm_only("caiso"), FLEET, tie(), QUARTERS, requirement(10, run="FMM", start=-30))
    assert set(out.column("awards", "fru_mw", resource="TIE", binding=None)) == {0}


@pytest.mark.parametrize(
    ("known", "mw"), [(-200, [5] * 12), (-40, [30] * 4 + [5] + [30] * 7)], ids=["before HASP", "after"]
)
def test_an_outage_lowers_the_whole_block_or_cuts_the_intervals_that_it_touches(known, mw):
    cut = outage(20, 25, resource="TIE", available_mw=5, at=known)
    assert replay(rules(rtd={"intervals": 1}), FLEET, tie(), QUARTERS, cut).mw("TIE", run="RTD")[6:] == near(mw)


def test_a_self_scheduled_block_gives_way_to_an_outage_at_no_penalty():
    cut = outage(15, 30, resource="TIE", available_mw=5)
    out = replay(fmm_only("caiso"), FLEET, tie(self_schedule_mw=40), load([50] * 4, step_min=15), cut)
    assert out.mw("TIE") == near([40, 5, 40, 40])
    assert out.column("runs", "objective")[0] == near((125 * 45 + 75 * 20) / 4)


def test_with_fmm_off_it_follows_its_schedule():
    out = replay(rtd_only(), FLEET, tie(), schedule("TIE", 0, 10, mw=25), load([150] * 3))
    assert out.mw("TIE") == near([25, 25, 0])


def test_with_fmm_off_and_no_schedule_it_follows_the_day_ahead_run():
    run = rtd_only(timezone="UTC", end=5, day_ahead={"design": "sequential"})
    out = replay(run, FLEET, tie(), load([130] * 24, step_min=60))
    assert (out.mw("TIE", run="DAM")[0], out.lmp(run="DAM")[0]) == near((30, 45))
    assert out.mw("TIE", run="RTD") == near([30])


def test_rtd_keeps_it_level_beyond_the_horizon_of_fmm():
    out = replay(rules(end=5, fmm={"intervals": 1}), FLEET, tie(15), load([120] * 13))
    assert out.mw("TIE", run="RTD", binding=None) == near([20] * 13)


def test_a_day_ahead_run_of_quarters_holds_blocks(monkeypatch):
    hourly = Timetable._day_ahead

    def by_quarter(timetable, settings):
        horizon = hourly(timetable, settings)
        return horizon and replace(horizon, step_s=900, intervals=96, binding=96)

    monkeypatch.setattr(Timetable, "_day_ahead", by_quarter)
    run = rules(timezone="UTC", day_ahead={"design": "sequential"}, fmm={"enabled": False}, rtd={"enabled": False})
    out = replay(run, FLEET, tie(), load([110, 120, 130, 140, 90, 90, 90, 140], step_min=15))
    assert out.mw("TIE") == near([30] * 4 + [0] * 4)
    assert sum(out.lmp()[:4]) / 4 == near(45)
