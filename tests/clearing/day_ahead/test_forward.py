"""The energy side of the day ahead. In UTC, the trade day begins at minute 0."""

from datetime import date

import pytest

from flexreplay.figures.tally import Summary
from schemas.base import FieldError
from tests.support import (
    areas,
    bid,
    event,
    forecast,
    line,
    load,
    minutes,
    near,
    network,
    replay,
    rules,
    schedule,
    unit,
)

SEQUENTIAL = rules(timezone="UTC", day_ahead={"design": "sequential", "mip_gap": 0})
ALONE = [SEQUENTIAL, rules(fmm={"enabled": False}, rtd={"enabled": False})]
QUARTERS = rules(day_ahead={"step_min": 15})
FLEET = [unit("BASE", 100, 20), unit("PEAK", 100, 50)]
SLOW = unit("SLOW", 50, 40, pmin_mw=20, min_load_cost=800, startup_cost=100, startup_min=300, mw=0)


def hours(mw, **fields):
    return load(mw, step_min=60, **fields)


def demand(energy=None, party="LSE", **fields):
    return event("demand_bid", party=party, energy=energy, **{"start": 0, "bus": "A"} | fields)


def virtual(side, energy, **fields):
    return event("virtual_bid", party="V", side=side, energy=energy, **{"start": 0, "bus": "A"} | fields)


def residual_mw(out, name):
    return out.column("capacity_awards", "mw", resource=name, product="reliability_up", run="DAM")


@pytest.mark.parametrize(("midnight", "count"), [("2025-03-09T00:00:00-08:00", 92), ("2024-11-03T00:00:00-07:00", 100)])
def test_quarters_follow_the_clock_change(midnight, count):
    zone = rules(timezone="America/Los_Angeles")
    out = replay(ALONE, QUARTERS, zone, network(), FLEET, hours([50] * (count // 4), start=minutes(midnight)))
    assert out.column("prices", "trade_date") == [date.fromisoformat(midnight[:10])] * count
    assert out.one("runs")["objective"] == near(50 * 20 * count / 4)
    summary = Summary()
    summary.add(next(result for result in out.results if result.run == "DAM"))
    assert summary.markets["main"].runs["DAM"].intervals == count


@pytest.mark.parametrize(("design", "intervals"), [("imbalance-reserve", 4), ("single-product", 1)])
def test_the_step_follows_the_design(design, intervals):
    assert len(replay(ALONE, rules(day_ahead={"design": design}), network(), FLEET, hours([50])).lmp()) == intervals


def test_bids_stay_hourly_while_forecasts_go_by_the_quarter():
    wind = [unit("W", 50, 0, kind="wind"), forecast([10, 20, 30, 40] * 2, 15, resource="W")]
    out = replay(ALONE, QUARTERS, network(), FLEET, wind, bid("BASE", [[100, 30]], start=30), hours([80, 80]))
    assert out.lmp() == near([20] * 4 + [30] * 4)
    assert out.mw("W") == near([10, 20, 30, 40] * 2)


def test_an_hourly_block_has_one_output_for_the_hour():
    out = replay(
        ALONE, QUARTERS, network(), FLEET, unit("TIE", 50, 30, dispatch_min=60), load([90, 130, 130, 130], step_min=15)
    )
    assert out.mw("TIE") == near([30] * 4)  # each MW costs 10 once and saves 20 three times


def test_demand_sets_the_price_and_the_forecast_stands_where_there_is_none():
    out = replay(ALONE, network(), FLEET, hours([70, 70]), demand([[90, 80], [140, 35]], self_schedule_mw=60, end=60))
    assert out.lmp() == near([35, 20])
    assert out.mw("BASE") == near([100, 70])
    row = out.one("trades")
    assert (row["coordinator"], row["bid_mw"], row["mw"], row["price"]) == ("LSE", 140, near(100), near(35))


@pytest.mark.parametrize(("step_min", "mw"), [(15, [10, 60, 80, 80]), (60, [57.5])])
def test_demand_keeps_to_its_quarter_limits(step_min, mw):
    limited = demand([[80, 100]], self_schedule_mw=20, quarter_limits_mw=[10, 60, 80, 500])
    out = replay(ALONE, rules(day_ahead={"step_min": step_min}), network(), FLEET, hours([70]), limited)
    assert out.column("trades", "mw") == near(mw)


def test_a_bid_by_area_is_spread_like_the_forecast_and_pays_the_mean_price():
    grid = [network("AB", line("AB", 30)), unit("GA", 200, 20), unit("GB", 200, 50, bus="B")]
    out = replay(ALONE, grid, hours([10]), hours([30], bus="B"), demand([[100, 90]], bus=None, area="main"))
    assert out.mw("GA") + out.mw("GB") == near([55, 45])
    assert out.one("trades")["price"] == near(0.25 * 20 + 0.75 * 50)


@pytest.mark.parametrize(("side", "price", "mw", "base_mw"), [("supply", 15, 70, 0), ("demand", 45, 30, 100)])
def test_a_virtual_bid_can_be_marginal(side, price, mw, base_mw):
    out = replay(ALONE, network(), FLEET, hours([70]), virtual(side, [[100, price]]))
    assert out.lmp() + out.column("trades", "mw") + out.mw("BASE") == near([price, mw, base_mw])


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("underbid", [demand(self_schedule_mw=90), virtual("supply", [[40, 5]])])
def test_residual_commitment_binds_real_time_and_leaves_the_price(underbid, restart):
    out = replay(SEQUENTIAL, rules(end=15), network(), FLEET[0], SLOW, hours([130] * 2), underbid, restart=restart)
    assert out.lmp(run="DAM") + out.mw("SLOW", run="DAM") == near([20, 20, 0, 0])
    assert residual_mw(out, "SLOW")[0] + sum(residual_mw(out, "BASE")[:1]) == near(40)
    assert out.mw("SLOW", run="RTD") == near([30] * 3)


def test_residual_commitment_never_decommits():
    out = replay(SEQUENTIAL, rules(end=15), network(), FLEET[0], SLOW, hours([50]), demand(self_schedule_mw=130))
    assert out.mw("SLOW", run="RTD") == near([20] * 3)
    assert residual_mw(out, "SLOW") == []


def test_residual_capacity_goes_by_its_own_bids_and_not_by_energy():
    offers = [
        event("capacity_bid", resource=name, product="reliability_up", mw=mw, price=price, start=0)
        for name, mw, price in (("BASE", 100, 7), ("PEAK", 25, 2))
    ]
    out = replay(ALONE, network(), FLEET, offers, hours([90]), demand(self_schedule_mw=50))
    assert residual_mw(out, "BASE") + residual_mw(out, "PEAK") == near([15, 25])
    assert out.column("capacity_awards", "price") == near([7, 7])


def test_residual_commitment_leaves_reserves_their_room_and_reports_a_shortage():
    spinning = event("capacity_requirement", area="SYSTEM", product="spinning", mw=10, start=0)
    out = replay(ALONE, network(), FLEET[0], spinning, hours([130]), demand(self_schedule_mw=50))
    assert residual_mw(out, "BASE") == near([40])
    assert out.one("alerts", kind="residual_shortage")["mw"] == near(40)


TWO_AREAS = [
    areas("AB", AB=500, BA=500),
    unit("GA", 500, 20),
    unit("GB", 60, 50, bus="B"),
    hours([50]),
    hours([100], bus="B"),
]


def test_an_importer_with_no_base_schedule_is_reported_and_sheds_nothing():
    out = replay(ALONE, TWO_AREAS)
    row = out.one("day_ahead_sufficiency", passed=False)
    assert (row["area"], row["direction"], row["short_mw"], row["limit_mw"]) == ("B", "up", 40, None)
    assert out.mw("GA") == near([150])


@pytest.mark.parametrize(("setting", "import_mw"), [("limit", 30), ("report", 100)])
def test_an_area_that_bids_less_than_its_base_schedule_may_not_lean(setting, import_mw):
    out = replay(ALONE, rules(day_ahead={"sufficiency": setting}), TWO_AREAS, schedule("GB", mw=70))
    assert out.one("alerts", kind="day_ahead_insufficient")["mw"] == near(10)
    assert out.mw("GA") == near([50 + import_mw])


def test_the_need_counts_against_an_area():
    need = event("capacity_requirement", area="B", product="imbalance_up", mw=25, start=0)
    out = replay(ALONE, rules(day_ahead={"design": "single-product"}), TWO_AREAS, schedule("GB", mw=50), need)
    row = out.one("day_ahead_sufficiency", area="B", direction="up")
    assert (row["short_mw"], row["limit_mw"]) == (15, 50)


@pytest.mark.parametrize(
    ("design", "offer", "message"),
    [
        ("none", virtual("supply", [[1, 1]]), "virtual_bid of 'V' needs a day-ahead market.*--skip-invalid"),
        ("sequential", demand([[1, 5], [2, 6]]), "must not rise, but 'LSE' has 6 after 5"),
        ("sequential", virtual("supply", [[1, 5], [2, 4]]), "must not fall"),
        ("sequential", demand([[1, 1001]]), "'LSE' bids 1001, outside"),
        ("sequential", demand([[1, 5]], bus=None, area="SYSTEM"), "unknown area"),
        (
            "sequential",
            event("capacity_bid", resource="BASE", product="imbalance_up", mw=1, start=0),
            "'BASE' bids imbalance_up, which day_ahead.design 'sequential' does not buy.*--skip-invalid",
        ),
    ],
)
def test_a_senseless_bid_is_rejected_by_name(design, offer, message):
    with pytest.raises(FieldError, match=message):
        replay(rules(day_ahead={"design": design}), network(), FLEET, offer)
