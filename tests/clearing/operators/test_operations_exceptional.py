"""Exceptional dispatch. B has 500 MW at $50, and load is 200 MW."""

import random
from itertools import pairwise

import pytest

from schemas.base import FieldError
from tests.support import (
    bid,
    event,
    fmm_only,
    load,
    near,
    network,
    outage,
    parse,
    replay,
    resource,
    rtd_only,
    rules,
    schedule,
    telemetry,
    unit,
)

SYSTEM = [network(), unit("B", 500, 50)]
BOTH = rules(rtd={"intervals": 2})


def order(start=0, end=None, **fields):
    return event("exceptional_dispatch", start=start, end=end, **{"resource": "G"} | fields)


def steady(intervals):
    return load([200] * intervals)


def peaker(**fields):
    return unit("G", 100, 90, **{"pmin_mw": 20, "min_load_cost": 1800, "mw": 0} | fields)


@pytest.mark.parametrize(
    ("price", "level", "mw"),
    [
        (90, {"min_mw": 30}, [0, 30, 0]),
        (10, {"min_mw": 30}, [100, 100, 100]),
        (10, {"max_mw": 30}, [100, 30, 100]),
        (10, {"fixed_mw": 30}, [100, 30, 100]),
        (90, {"fixed_mw": 300}, [0, 100, 0]),
    ],
)
def test_it_bounds_output_and_sets_no_price(price, level, mw):
    out = replay(rtd_only(), SYSTEM, unit("G", 100, price), steady(3), order(5, 10, **level))
    assert (out.mw("G"), out.lmp()) == (near(mw), near([50] * 3))


def test_it_wins_over_the_bid_and_not_over_an_outage():
    given = [unit("G", 100, [[60, 10]], self_schedule_mw=50), outage(10, resource="G", available_mw=70)]
    out = replay(rtd_only(), SYSTEM, given, steady(3), order(max_mw=20), order(5, min_mw=90))
    assert out.mw("G") == near([20, 90, 70])


@pytest.mark.parametrize("intervals", [1, 6])
@pytest.mark.parametrize(("known", "mw"), [(-100, [0, 10, 30, 50, 50, 30]), (5, [0, 0, 0, 20, 40, 20])])
def test_it_ramps_to_the_level_ahead_of_time_if_there_is_any(intervals, known, mw):
    slow = unit("G", 100, 90, ramp_mw_per_min=4, mw=0)
    out = replay(rtd_only(intervals), SYSTEM, slow, steady(6), order(15, 25, fixed_mw=50, at=known))
    assert (out.mw("G"), out.lmp()) == (near(mw), near([50] * 6))


@pytest.mark.parametrize("restart", [False, True])
def test_rtd_starts_a_unit_after_its_start_up_time_and_keeps_its_minimum_run(restart):
    # Ordered at -8 and revised at 1, it is online from 7.
    orders = [order(0, 15, min_mw=40, at=-8), order(0, 15, min_mw=60, at=1)]
    out = replay(BOTH, SYSTEM, peaker(startup_min=15, min_up_min=20), steady(9), orders, restart=restart)
    assert out.mw("G", run="RTD") == near([0, 0, 60, 20, 20, 20, 0, 0, 0])


def test_an_order_for_later_does_not_shorten_the_start():
    orders = [order(600, 660, min_mw=40), order(0, 30, min_mw=40, at=-8)]
    out = replay(rtd_only(start=-10), SYSTEM, peaker(startup_min=15), load([200] * 5, start=-10), orders)
    assert out.mw("G") == near([0] * 4 + [40])


def test_fmm_takes_over_a_start_that_rtd_made():
    out = replay(BOTH, SYSTEM, peaker(min_down_min=120), steady(15), order(0, 60, min_mw=40, at=-8))
    assert out.mw("G", run="RTD") == near([40] * 12 + [0] * 3)
    assert out.mw("G", run="FMM") == near([0, 0, 40, 40, 0])


@pytest.mark.parametrize("run", [BOTH, rtd_only()])
def test_it_stops_a_unit_inside_its_schedule_by_way_of_its_minimum(run):
    cheap = [unit("G", 100, 10, pmin_mw=20, ramp_mw_per_min=8, mw=100), schedule("G", online=True)]
    out = replay(run, SYSTEM, cheap, steady(12), order(0, 45, fixed_mw=0, at=-8))
    assert out.mw("G", run="RTD") == near([60, 20] + [0] * 7 + [60, 100, 100])


def test_with_fmm_off_a_stopped_unit_returns_when_the_order_ends():
    out = replay(rtd_only(), SYSTEM, unit("G", 100, 10, pmin_mw=20), steady(4), order(5, 15, max_mw=0))
    assert out.mw("G") == near([100, 0, 0, 100])


@pytest.mark.parametrize("run", [BOTH, rtd_only()])
def test_it_commits_a_unit_with_no_bid(run):
    idle = [resource("G", 100, pmin_mw=20, ramp_mw_per_min=4), telemetry("G", 0)]
    out = replay(run, SYSTEM, idle, steady(5), order(0, 20, min_mw=70, at=-8))
    assert (out.mw("G", run="RTD"), out.lmp(run="RTD")) == (near([40, 60, 70, 70, 0]), near([50] * 5))


def test_it_starts_and_stops_a_pump():
    pump = unit("G", -40, 0, pmin_mw=-40, kind="pump", min_load_cost=-400, mw=0)
    out = replay(rtd_only(), SYSTEM, pump, steady(2), order(max_mw=-40), order(5, min_mw=0))
    assert out.mw("G") == near([-40, 0])


def test_it_takes_a_multi_stage_unit_to_the_configuration_that_can_obey():
    stages = [{"id": "1x1", "pmin_mw": 20, "pmax_mw": 50}, {"id": "2x1", "pmin_mw": 60, "pmax_mw": 100}]
    moves = [{"from": "1x1", "to": "2x1"}, {"from": "2x1", "to": "1x1"}]
    plant = [resource("G", 100, pmin_mw=20, configurations=stages, transitions=moves), telemetry("G", 20)]
    bids = [bid("G", [[s["pmax_mw"], 90]], configuration=s["id"], min_load_cost=90 * s["pmin_mw"]) for s in stages]
    out = replay(BOTH, SYSTEM, plant, bids, steady(6), order(0, 15, fixed_mw=40), order(15, 30, fixed_mw=80))
    assert (out.mw("G", run="FMM"), out.mw("G", run="RTD")) == (near([40, 80]), near([40] * 3 + [80] * 3))


def test_it_moves_an_hourly_block():
    block = unit("G", 100, 10, kind="intertie", dispatch_min=60)
    assert replay(BOTH, SYSTEM, block, steady(3), order(5, 10, max_mw=30, at=-8)).mw("G", run="RTD") == near(
        [100, 30, 100]
    )


def test_fmm_and_the_day_ahead_run_obey_it():
    run = fmm_only(timezone="UTC", end=15, day_ahead={"design": "sequential"})
    out = replay(run, SYSTEM, peaker(startup_min=300), load([200] * 3, step_min=60), order(0, 120, min_mw=40))
    assert (out.mw("G", run="DAM"), out.mw("G", run="FMM")) == (near([40, 40, 0]), near([40]))


def test_each_order_raises_one_alert_and_can_be_cancelled():
    orders = [order(min_mw=30, reason="voltage"), order(10, fixed_mw=45, at=0), order(15, cancelled=True, at=5)]
    out = replay(rtd_only(), SYSTEM, unit("G", 100, 90), steady(4), orders, restart=True)
    assert out.mw("G") == near([30, 30, 45, 0])
    alerts = out.rows("alerts", kind="exceptional_dispatch")
    assert [(alert["interval_start"], alert["severity"], alert["mw"], alert["message"]) for alert in alerts] == [
        (0, "info", 30, "an operator ordered G to at least 30 MW: voltage"),
        (10, "info", 45, "an operator ordered G to 45 MW"),
    ]


@pytest.mark.parametrize("level", [{}, {"min_mw": 5, "max_mw": 4}, {"min_mw": 5, "fixed_mw": 5}])
def test_an_impossible_order_is_rejected_by_name(level):
    with pytest.raises(FieldError, match="'G'"):
        parse(order(**level))


@pytest.mark.parametrize("seed", range(12))
def test_any_orders_leave_runs_feasible_and_ramps_kept(seed):
    pick = random.Random(seed).choice
    times = {name: pick([0, 10, 30]) for name in ("startup_min", "min_up_min", "min_down_min")}
    slow = unit("G", 100, pick([10, 90]), pmin_mw=20, ramp_mw_per_min=3, mw=pick([0, 20, 100]), **times)
    starts = [pick(range(0, 60, 5)) for _ in range(4)]
    orders = [
        order(start, start + pick([5, 20, 60]), at=start - pick([8, 20, 90]), **{kind: pick([0, 10, 50, 100])})
        for start in starts
        for kind in [pick(["min_mw", "max_mw", "fixed_mw"])]
    ]
    out = replay(rules(rtd={"intervals": pick([1, 5])}), SYSTEM, slow, steady(15), orders)
    assert set(out.column("runs", "status")) == {"optimal"}
    above_minimum_mw = [max(mw - 20, 0) for mw in out.mw("G", run="RTD")]
    assert max(abs(b - a) for a, b in pairwise(above_minimum_mw)) <= 15.001
