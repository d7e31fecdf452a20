"""The sufficiency test. GA, in A, is large and bids $20. GB, in B, bids $50 and ramps 15 MW a quarter from 100 MW."""

import pytest

from clearing.solver import quantile_simplex
from tests.clearing.random_logs import odd_log, seeded
from tests.clearing.test_properties import check_balance, check_ramp
from tests.support import (
    areas,
    event,
    load,
    minutes,
    near,
    outage,
    replay,
    requirement,
    resource,
    rules,
    schedule,
    telemetry,
    unit,
)

GB = unit("GB", 300, 50, "B", ramp_mw_per_min=1, mw=100)
GRID = areas("AB", AB=200, BA=200)


def market(b_mw=(100,) * 6, b=GB, grid=GRID, start=0, scheduled=True, **settings):
    """Loads are by quarter, from the one before the start."""
    run = rules(**{"start": start, "end": start + 15, "rtd.intervals": 2, "fmm.intervals": 2} | settings)
    loads = [load(mw, bus, step_min=15, start=start - 15) for bus, mw in (("A", [100] * len(b_mw)), ("B", b_mw))]
    return [run, grid, unit("GA", 900, 20, mw=100), b, loads, base(100, 100, start - 15) if scheduled else []]


def base(a_mw, b_mw, start=-15):
    return [schedule("GA", start, mw=a_mw), schedule("GB", start, mw=b_mw)]


def column(out, name, area="B", direction="up", run_at=-40):
    return out.column("sufficiency", name, area=area, direction=direction, run_at=run_at)


def need(mw, area="B", direction="up"):
    return [requirement(mw, direction, area, run) for run in ("FMM", "RTD")]


def test_capability_and_demand_are_cumulative_from_the_quarter_before_the_hour():
    out = replay(market([100, 110, 131, 147, 150]))
    assert column(out, "interval_start") == [0, 15, 30, 45]
    assert column(out, "capability_mw") == column(out, "capability_mw", direction="down") == near([15, 30, 45, 60])
    assert column(out, "demand_change_mw") == near([10, 31, 47, 50])
    assert column(out, "needed_mw") == near([9, 30, 46, 49])
    assert column(out, "passed") == [True, True, False, True]
    alert = out.one("alerts", kind="sufficiency_failure", run_at=-40)
    assert (alert["subject"], alert["interval_start"], alert["mw"]) == ("B", 30, near(1))


@pytest.mark.parametrize(
    ("limit_mw", "output_mw", "needed_mw"),
    [
        pytest.param(500, 100, 0.5 * 200 - 2, id="diversity"),
        pytest.param(30, 100, 200 - 30 - 2, id="little import capability"),
        pytest.param(500, 140, 0.5 * 200 - 40 - 2, id="exports are a credit"),
        pytest.param(500, 75, 0.5 * 200 - 2, id="imports add nothing"),
        pytest.param(30, 75, 200 - (30 - 25) - 2, id="imports use up capability"),
    ],
)
def test_the_terms_of_the_need(limit_mw, output_mw, needed_mw):
    log = market(grid=areas("AB", AB=limit_mw, BA=500))
    out = replay(log, telemetry("GB", output_mw, at=-100), need(200), need(100, "A"), need(150, "SYSTEM"))
    assert column(out, "needed_mw")[0] == near(needed_mw)


def test_an_area_whose_bids_cannot_cover_its_load_fails_however_fast_it_is():
    out = replay(market(b=unit("GB", 90, 50, "B", mw=40)))
    assert column(out, "capacity_margin_mw") == near([-10] * 4)
    assert column(out, "capability_mw")[0] > 0
    assert column(out, "passed") == [False] * 4


def test_a_base_import_counts_toward_bid_capacity_and_is_the_cap():
    plans = [schedule("GA", -15, mw=130), schedule("GB", -15, mw=70)]
    out = replay(market(b=unit("GB", 90, 50, "B", mw=70)), plans, need(60))
    assert (column(out, "base_transfer_mw")[0], column(out, "capacity_margin_mw")[0]) == near((30, 20))
    assert column(out, "transfer_cap_mw")[0] == near(30)


def test_a_unit_counts_its_stop_only_once_it_could_have_come_down_to_its_minimum():
    slow = unit("GB", 300, 50, "B", pmin_mw=70, ramp_mw_per_min=1, mw=100)
    # A schedule for GB would hold it online, so another unit gives B its base.
    out = replay(market(b=slow, scheduled=False), resource("IDLE", 10, "B"), schedule("IDLE", -15, mw=0))
    assert column(out, "capability_mw", direction="down") == near([15, 30, 100, 100])


@pytest.mark.parametrize(("revised_at", "passed"), [(-60, [0, 1, 1]), (-45, [0, 0, 1]), (-39, [0, 0, 0])])
def test_there_are_three_tests_and_the_last_holds(revised_at, passed):
    out = replay(market([100] + [120] * 5), load([100] * 5, "B", step_min=15, at=revised_at))
    rows = out.rows("sufficiency", area="B", direction="up", interval_start=0)
    assert [(row["run_at"], row["passed"]) for row in rows] == list(zip((-75, -55, -40), passed, strict=True))
    assert bool(out.rows("constraints", constraint="B import cap")) != passed[-1]


def test_a_later_test_starts_from_later_telemetry():
    out = replay(market(), need(50), telemetry("GB", 140, at=-50))
    assert [column(out, "needed_mw", run_at=at)[0] for at in (-75, -55, -40)] == near([49, 49, 49 - 40])


@pytest.mark.parametrize("design", ["nodal", "zonal", "zonal-bounded", "zonal-initial"])
def test_a_failing_area_is_capped_and_meets_its_own_requirement_in_both_markets(design):
    fleet = unit("GB", 130, 50, "B", mw=100)
    out = replay(market(b=fleet, **{"frp.design": design}), need(50), need(60, "SYSTEM"))
    for run in ("FMM", "RTD"):
        where = {"run": run, "interval_start": 0}
        assert out.mw("GB", **where) == near([100])
        assert out.one("constraints", constraint="B import cap", **where)["shadow_price"] == near(30)
        row = out.one("ramp", area="B", direction="up", **where)
        assert (row["effective_mw"], row["procured_mw"], row["relaxed_mw"], row["price"]) == near((50, 30, 20, 247))
        assert out.one("prices", bus="A", **where)["fru_price"] == near(0)


def test_the_pass_group_buys_nothing_for_the_errors_of_an_area_that_left_it():
    errors = [
        event("history", at=-100, run="FMM", area=area, start=-1440 * day, load={"error_mw": [mw] * 12})
        for area, mw in {"A": 30, "B": 120, "C": 40}.items()
        for day in (1, 5, 6)
    ]
    others = [unit("GC", 900, 20, "C", mw=100), load([100] * 6, "C", step_min=15, start=-15)]
    others.append(schedule("GC", -15, mw=100))
    out = replay(market(grid=areas("ABC"), frp={"min_samples": 10}), others, errors)
    assert [column(out, "passed", area)[0] for area in "ABC"] == [True, False, True]
    assert out.one("ramp", run="FMM", area="SYSTEM", direction="up")["requirement_mw"] == near((30 + 40) + 120)


def test_each_group_has_its_own_cause_of_a_zero_price():
    out = replay(market(), need(50))
    rows = out.rows("ramp", run="FMM", direction="up")
    assert [row["zero_price_cause"] for row in rows] == ["no_requirement", None, "no_requirement"]


def test_a_downward_failure_caps_exports():
    out = replay(market(b=unit("GB", 300, 5, "B", mw=100, self_schedule_mw=90)), need(50, direction="down"))
    assert out.mw("GB") == near([100] * 4)
    assert out.column("constraints", "shadow_price", constraint="B export cap") == near([15] * 4)


def test_the_cap_is_the_previous_quarters_transfer_and_ends_with_the_failure():
    # B imports 40 MW until its unit is derated for the first two quarters of the second hour.
    fleet = unit("GB", 300, [[60, 10], [300, 50]], "B", mw=60)
    log = [market([100] * 14, fleet, end=135), outage(60, 90, resource="GB", available_mw=90)]
    log += [load([120] * 8, "B", step_min=15, start=60)]
    out = replay(log)
    assert out.mw("GB", run="FMM") == near([60] * 4 + [80] * 2 + [60] * 3)
    assert out.column("constraints", "limit_mw", constraint="B import cap", run="RTD") == near([40] * 6)
    assert replay(log, restart=True).tables == out.tables


def test_with_fmm_off_rtds_requirement_is_tested():
    out = replay(market(**{"fmm.enabled": False}), requirement(40, area="B"))
    assert column(out, "passed") == [False, False, True, True]
    assert out.column("ramp", "effective_mw", area="B", direction="up") == near([40] * 3)
    assert min(out.mw("GB")) >= 100


def test_it_runs_with_its_requirement_where_no_ramp_is_bought():
    out = replay(market(**{"frp.design": "none"}), need(50))
    assert (column(out, "needed_mw"), column(out, "passed")) == (near([49] * 4), [False, False, False, True])
    assert (out.mw("GB", run="FMM"), out.rows("ramp")) == (near([100]), [])


@pytest.mark.parametrize("design", ["none", "nodal"])
def test_it_can_be_turned_off(design):
    out = replay(market(frp={"design": design, "sufficiency_test": False}), need(50))
    assert not out.rows("sufficiency")
    assert out.mw("GB", run="FMM") == near([85])


@pytest.mark.parametrize(
    ("zone", "first_hour"),
    [
        ("Asia/Kolkata", "2024-07-10T00:30:00Z"),
        ("Asia/Kathmandu", "2024-07-10T00:15:00Z"),
        ("America/Los_Angeles", "2024-11-03T08:00:00Z"),
        ("America/Los_Angeles", "2025-03-09T09:00:00Z"),
    ],
)
def test_each_local_hour_is_tested_three_times(zone, first_hour):
    start = minutes(first_hour)
    out = replay(market([100] * 13, start=start, end=start + 135, timezone=zone, **{"rtd.enabled": False}))
    tests = sorted({row["run_at"] - start for row in out.rows("sufficiency")})
    assert tests == sorted(hour - lead for hour in (0, 60, 120) for lead in (75, 55, 40))


@pytest.mark.parametrize("design", ["nodal", "zonal", "zonal-bounded", "zonal-initial"])
@seeded(2)
def test_unreasonable_logs_clear_whoever_fails(design, seed):
    log = odd_log(seed)
    loaded = sorted({item["bus"] for item in log if item["type"] == "forecast" and "bus" in item})
    before = [load([30], bus, step_min=15, start=-15) for bus in loaded]
    out = replay(log, before, overrides={"frp.design": design, "day_ahead.design": "sequential"})
    assert "failed" not in out.column("runs", "status")
    check_balance(out)
    check_ramp(out)


def test_an_hour_whose_first_quarter_has_no_load_is_not_tested():
    later = [load([100] * 3, bus, step_min=15, start=15) for bus in "AB"]
    out = replay(market([100], end=30), later)
    assert out.rows("sufficiency") == []
    assert out.column("runs", "interval_start", run="RTD") == [15, 20, 25]


WAYS = pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])


@WAYS
@pytest.mark.parametrize(
    ("beyond_base_mw", "imports_add_need", "needed_mw"),
    [(0, False, 49), (20, False, 29), (-20, False, 49), (0, True, 49), (-20, True, 69)],
)
@pytest.mark.parametrize("base_mw", [-40, 40])
def test_the_credit_is_measured_from_the_base(direction, sign, base_mw, beyond_base_mw, imports_add_need, needed_mw):
    log = market(**{"frp.sufficiency.imports_add_need": imports_add_need}), base(100 - base_mw, 100 + base_mw)
    output = telemetry("GB", 100 + base_mw + sign * beyond_base_mw, at=-100)
    out = replay(log, output, need(50, direction=direction))
    assert column(out, "needed_mw", direction=direction) == near([needed_mw] * 4)


@WAYS
def test_a_scheduled_change_of_transfer_is_ramp(direction, sign):
    out = replay(market([100] + [100 + sign * 50] * 5), base(100 + sign * 50, 100, start=0))
    assert column(out, "capability_mw", direction=direction) == near([65, 80, 95, 110])
    assert column(out, "capability_mw", direction="down" if sign > 0 else "up") == near([-35, -20, -5, 10])
    assert not out.rows("alerts", kind="sufficiency_failure")


def test_schedules_that_begin_with_the_hour_are_no_change():
    out = replay(market(scheduled=False), base(140, 60, start=0), telemetry("GB", 60, at=-100))
    assert column(out, "capability_mw") == column(out, "capability_mw", direction="down") == near([15, 30, 45, 60])


@WAYS
def test_an_area_with_no_schedule_is_not_tested_and_one_alert_says_so(direction, sign):
    log = market([100] + [100 + sign * 50] * 9, scheduled=False, end=75), schedule("GA", -15, mw=100)
    out = replay(log, restart=True)
    assert set(out.column("sufficiency", "area")) == {"A"}
    assert out.one("alerts", kind="sufficiency_untested")["subject"] == "B"
    assert not out.rows("alerts", kind="sufficiency_failure")


def test_a_day_ahead_run_gives_every_area_a_base():
    out = replay(market(scheduled=False, **{"day_ahead.design": "sequential"}))
    assert set(out.column("sufficiency", "area")) == {"A", "B"}


def test_a_fit_that_fails_is_an_alert_and_the_market_goes_on(monkeypatch):
    monkeypatch.setattr(quantile_simplex, "_MOST_PIVOTS", 0)
    errors = {"error_mw": list(range(-6, 6)), "forecast_mw": list(range(100, 112))}
    past = [event("history", at=-100, run="FMM", area="B", start=-1440 * day, load=errors) for day in (1, 2, 3)]
    out = replay(market(frp={"design": "none", "requirement": "mosaic", "min_samples": 10}), past)
    assert out.column("alerts", "run_at", kind="run_failed", subject="sufficiency test") == [-75, -55, -40]
    assert out.column("runs", "status") == ["optimal"] * 4
