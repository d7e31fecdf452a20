"""Storage, by arithmetic. A five-minute interval at 60 MW is 5 MWh."""

import pytest

from schemas.base import FieldError
from schemas.codec import parse_event
from tests.support import (
    areas,
    event,
    fmm_only,
    load,
    near,
    network,
    replay,
    requirement,
    resource,
    rtd_only,
    rules,
    schedule,
    telemetry,
    unit,
)

MIDNIGHT = 420
DAY_AHEAD = {"day_ahead.design": "sequential", "day_ahead.extra_hours": 0, "frp.design": "none"}
DAY_AHEAD_ONLY = DAY_AHEAD | {"rtd.enabled": False, "fmm.enabled": False}
GAS = unit("G", 500, [[100, 20], [500, 80]], frp=False)


def battery(stored_mwh=None, price=((0, 10), (60, 30)), **fields):
    fields = {"kind": "storage", "pmin_mw": -60, "energy_mwh": 100, "efficiency": 0.8} | fields
    return unit("B", 60, price, initial_mwh=stored_mwh, **fields)


def stored(out, **where):
    return out.column("awards", "stored_mwh", resource="B", **where)


def alerts(out, kind):
    return out.rows("alerts", kind=kind)


def test_it_discharges_down_to_its_minimum_across_runs():
    out = replay(rtd_only(), network(), GAS, battery(22, min_energy_mwh=10), load([200] * 4))
    assert (out.mw("B"), stored(out)) == (near([60, 60, 24, 0]), near([17, 12, 10, 10]))
    assert out.column("awards", "stored_mwh", resource="G") == [None] * 4


@pytest.mark.parametrize(
    ("side", "levels"), [("charging", [53.2, 48.2]), ("discharging", [55, 47.1875]), ("both", [54, 47.75])]
)
def test_the_loss_is_taken_on_the_side_set(side, levels):
    cell = battery(price=[[0, 25], [60, 30]], efficiency=0.64)
    out = replay(rtd_only(**{"storage.loss_on": side}), network(), GAS, cell, load([10, 200]))
    assert (out.mw("B"), stored(out)) == (near([-60, 60]), near(levels))


def test_telemetry_replaces_the_level_and_one_above_capacity_is_reported():
    readings = telemetry("B", 0, stored_mwh=3, at=-5), telemetry("B", 0, stored_mwh=140, at=0)
    out = replay(rtd_only(), network(), GAS, battery(), readings, load([200] * 3))
    assert stored(out) == near([45, 0, 95])
    assert len(alerts(out, "stored_above_capacity")) == 1


def test_a_marginal_store_prices_the_peak_at_its_cost_of_charging():
    out = replay(rtd_only(2), network(), GAS, battery(0, price=0), load([50, 120]))
    assert out.mw("B", run_at=-7.5, binding=None) == near([-25, 20])
    assert out.lmp(run_at=-7.5, binding=None) == near([20, 20 / 0.8])


def test_a_full_store_does_not_burn_energy_at_a_negative_price():
    out = replay(rtd_only(), network(), unit("W", 300, -100), battery(100, price=0), load([50]))
    assert (out.mw("B"), stored(out), out.lmp()) == (near([0]), near([100]), near([-100]))


def test_fmm_alone_spends_energy_once():
    out = replay(fmm_only(2), network(), GAS, battery(20), load([200] * 6, step_min=15))
    assert sum(out.mw("B")) / 4 == near(20)


@pytest.mark.parametrize("intervals", [1, 13])
def test_fmm_follows_what_rtd_did(intervals):
    surprise = load([200] * 3, start=0, at=-10)
    log = rules(**{"rtd.intervals": intervals}), network(), GAS, battery(), load([50] * 24), surprise
    out = replay(log)
    assert stored(out, run="RTD")[-1] == stored(out, run="FMM")[-1] == near(35)
    assert replay(log, restart=True).tables == out.tables


def test_a_self_schedule_gives_way_with_an_alert():
    out = replay(rtd_only(3), network(), GAS, battery(7, self_schedule_mw=60), load([90] * 3))
    assert out.mw("B") == near([60, 24, 0])
    assert [alert["mw"] for alert in alerts(out, "energy_limited")] == near([36, 60])


def test_a_schedule_to_charge_gives_way_when_full():
    cell = resource("B", 60, kind="storage", pmin_mw=-60, energy_mwh=100, efficiency=0.8, initial_mwh=94)
    out = replay(rtd_only(3), network(), GAS, cell, schedule("B", mw=-60), load([30] * 3))
    assert out.mw("B") == near([-60, -30, 0])


def test_a_ramp_rate_gives_way():
    out = replay(rtd_only(4), network(), GAS, battery(7, ramp_mw_per_min=1, mw=60), load([200] * 4))
    assert out.mw("B") == near([55, 29, 0, 0])


@pytest.mark.parametrize("intervals", [1, 4, 13])
def test_an_end_of_hour_minimum_is_met_from_any_horizon(intervals):
    limit = event("end_of_hour_limit", resource="B", start=0, end=60, min_mwh=70)
    out = replay(rtd_only(intervals), network(), GAS, battery(), limit, load([200] * 12))
    assert stored(out)[-1] == near(70)
    assert not alerts(out, "end_of_hour_missed")


def test_an_end_of_hour_maximum_is_met_by_a_slow_store():
    limit = event("end_of_hour_limit", resource="B", start=0, end=60, max_mwh=30)
    out = replay(rtd_only(), network(), GAS, battery(ramp_mw_per_min=4, mw=0), limit, load([90] * 12))
    assert stored(out)[-1] <= 30.001


def test_an_unreachable_limit_is_approached_and_reported_once():
    limit = event("end_of_hour_limit", resource="B", start=0, end=60, min_mwh=90)
    out = replay(rtd_only(13), network(), GAS, battery(0), limit, load([200] * 12))
    assert (stored(out)[-1], out.lmp()) == (near(48), near([80] * 12))
    assert len(alerts(out, "end_of_hour_missed")) == 1


@pytest.mark.parametrize(("direction", "level", "mw"), [("up", 2, 24), ("down", 98, 30)])
def test_ramp_awards_are_backed_by_energy_or_room(direction, level, mw):
    idle = battery(level, price=[[0, -150], [60, 1000]])
    out = replay(rtd_only(2), network(), GAS, idle, requirement(50, direction, curve=[[50, 5]]), load([90] * 2))
    assert out.column("awards", f"fr{direction[0]}_mw", resource="B")[0] == near(mw)


def test_spinning_reserve_is_backed_for_its_sustained_time():
    settings = {"reserves": {"load_share": {"spinning": 0.5}, "sustained_min": 30}}
    idle = battery(6, price=[[0, -150], [60, 1000]])
    out = replay(rtd_only(**settings), network(), unit("W", 200, 900, kind="wind"), idle, load([90]))
    award = out.one("capacity_awards", resource="B", product="spinning")
    assert award["mw"] == near(6 / 0.5)


def test_an_award_that_lost_its_energy_is_put_down_to_the_resource():
    later = telemetry("B", 0, stored_mwh=1, at=-5), load([130], start=5, at=-5)
    out = replay(rtd_only(2), network(), GAS, battery(), requirement(40), load([90] * 2), later)
    row = out.one("deployment", resource="B")
    assert (row["deployed_mw"], row["resource_mw"], row["economics_mw"]) == near((12, 28, 0))


def test_the_sufficiency_test_counts_only_what_lasts_the_hour():
    loads = [load([90] * 8, bus, step_min=15, start=-15) for bus in "AB"]
    fleet = unit("G", 100, 20), unit("H", 200, 20, "B"), battery(12, price=[[0, -150], [60, 1000]])
    fleet += (schedule("G", -15, mw=90),)
    out = replay(fmm_only(start="2024-07-10T00:00:00Z"), areas("AB", AB=50, BA=50), fleet, loads)
    margins = out.column("sufficiency", "capacity_margin_mw", area="A", direction="up", interval_start=0)
    assert margins[-1] == near(100 + 12 - 90)


def test_pumped_storage_keeps_to_its_minimum_levels():
    plant = battery(price=[[0, 25], [60, 30]], min_generating_mw=30, min_pumping_mw=40, ramp_mw_per_min=2, mw=0)
    out = replay(rtd_only(), network(), GAS, plant, load([101, 110, 200, 200, 200]))
    assert out.mw("B") == near([0, 30, 40, 50, 60])
    out = replay(rtd_only(), network(), GAS, plant, load([90, 10, 10]))
    assert out.mw("B") == near([0, -50, -60])


def test_inflow_fills_the_store_and_the_rest_is_spilled():
    field = battery(90, price=50, pmin_mw=0)
    inflows = [event("inflow", resource="B", start=0, step_min=5, mw=[48, 48, 48, 48])]
    inflows += [event("inflow", resource="B", start=2.5, step_min=2.5, mw=[0], at=-60)]
    log = rtd_only(3), network(), GAS, field, inflows, load([50] * 4)
    assert stored(replay(log)) == stored(replay(log, restart=True)) == near([92, 96, 100, 100])


def peaky_day(days=1):
    return load(([50] * 18 + [200] * 2 + [50] * 4) * days, step_min=60, start=MIDNIGHT)


@pytest.mark.parametrize(("end", "levels"), [("start", [50, 50]), ("free", [0, 0])])
def test_day_ahead_has_an_end_condition(end, levels):
    log = rules(**DAY_AHEAD_ONLY, **{"storage.day_ahead_end": end}), network(), GAS, battery(price=0), peaky_day(2)
    out = replay(log)
    assert stored(out)[23::24] == near(levels)
    assert sum(out.mw("B")[18:20]) == near(100)
    assert replay(log, restart=True).tables == out.tables


@pytest.mark.parametrize(("keep", "mw"), [(True, 0), (False, 50)])
def test_real_time_keeps_what_day_ahead_planned(keep, mw):
    settings = DAY_AHEAD | {"rtd.intervals": 1, "end": "2024-07-10T07:30:00Z", "storage.keep_day_ahead_plan": keep}
    out = replay(rules(**settings), network(), GAS, battery(100, 0), peaky_day())
    assert out.mw("B", run="RTD") == near([mw] * 6)


def test_the_plan_never_costs_load():
    settings = DAY_AHEAD | {"fmm.enabled": False, "end": "2024-07-10T07:05:00Z"}
    spike = load([540], start=MIDNIGHT, at=MIDNIGHT - 10)
    out = replay(rules(**settings), network(), GAS, battery(), peaky_day(), spike)
    assert out.mw("B", run="RTD")[0] >= 40
    assert not alerts(out, "shortage")


def test_hydro_stops_at_its_limit_and_returns_at_midnight():
    dam = unit("H", 60, 5, kind="hydro", daily_energy_mwh=7)
    log = rtd_only(), network(), GAS, dam, load([90] * 6, start=MIDNIGHT - 15)
    assert replay(log).mw("H") == replay(log, restart=True).mw("H") == near([60, 24, 0, 60, 24, 0])


def test_hydro_below_its_minimum_goes_offline():
    dam = unit("H", 60, 5, kind="hydro", pmin_mw=30, daily_energy_mwh=7, self_schedule_mw=60)
    out = replay(rtd_only(3), network(), GAS, dam, load([90] * 3))
    assert (out.mw("H"), out.online("H")) == (near([60, 0, 0]), [True, False, False])


@pytest.mark.parametrize(("start", "hours"), [("2024-11-03T07:00:00Z", 25), ("2024-03-10T08:00:00Z", 23)])
def test_a_daily_limit_follows_the_trade_date_when_clocks_change(start, hours):
    log = [
        rules(**DAY_AHEAD_ONLY | {"day_ahead.extra_hours": 6}),
        network(),
        *GAS,
        *unit("H", 60, 5, kind="hydro", daily_energy_mwh=100),
        load([90] * (hours - 1) + [130, 200], step_min=60, start=start),
    ]
    early = {"at": "2024-01-01T00:00:00Z"}
    out = replay([data | early | ({"start": start} if "start" in data else {}) for data in log])
    mw = out.mw("H")
    assert sum(mw[:hours]) == near(100)
    assert (mw[hours - 1] >= 30, mw[hours]) == (True, near(60))


def test_an_event_revises_the_daily_limit_and_water_is_kept_for_the_peak():
    dam, limit = unit("H", 60, 5, kind="hydro"), event("daily_energy_limit", resource="H", start=MIDNIGHT, mwh=100)
    out = replay(rules(**DAY_AHEAD, end="2024-07-10T07:30:00Z"), network(), GAS, dam, limit, peaky_day())
    assert sum(out.mw("H", run="DAM")[18:20]) == near(100)
    assert out.mw("H", run="RTD") == near([0] * 6)


@pytest.mark.parametrize(
    "fields",
    [
        {"efficiency": 1.1},
        {"efficiency": 0},
        {"energy_mwh": None},
        {"energy_mwh": 0},
        {"min_energy_mwh": 101},
        {"initial_mwh": 101},
        {"min_generating_mw": 61},
        {"min_pumping_mw": 61},
        {"pmin_mw": 5},
        {"daily_energy_mwh": 5},
    ],
)
def test_an_impossible_store_is_rejected_by_name(fields):
    with pytest.raises(FieldError, match="'B'") as error:
        parse_event(resource("B", 60, **{"kind": "storage", "pmin_mw": -60, "energy_mwh": 100} | fields))
    assert error.value.field in fields
