"""Amounts are worked out by hand."""

import random
from collections import Counter

import pytest

from clearing.market import Market
from tests.support import (
    bid,
    clock,
    event,
    fmm_only,
    forecast,
    line,
    load,
    near,
    network,
    outage,
    parse,
    replay,
    requirement,
    rtd_only,
    rules,
    unit,
)

MIDNIGHT = 7 * 60
LOAD = "load:main"


def paid(out, **where):
    return round(sum(out.column("settlement", "amount", **where)), 2)


def by_charge(out, party):
    charges = set(out.column("settlement", "charge", party=party))
    return {charge: total for charge in charges if (total := paid(out, party=party, charge=charge))}


def settled(*log):
    """Every replay here must conserve money, and survive a restart at every step."""
    out, cents = replay(*log), Counter()
    for row in out.rows("settlement"):
        assert row["amount"] == round(row["amount"], 2) != 0
        assert row["charge"] != "unallocated"
        assert row["charge"] != "rounding" or abs(row["amount"]) < 0.06
        cents[row["run"], row["run_at"], row["interval_start"]] += round(row["amount"] * 100)
    assert not any(cents.values())
    assert replay(*log, restart=True).rows("settlement") == out.rows("settlement")
    return out


def day_ahead(**settings):
    return rules(**{"day_ahead.design": "sequential", "day_ahead.extra_hours": 0} | settings)


def day_ahead_only():
    return day_ahead(**{"rtd.enabled": False, "fmm.enabled": False})


def meter(mw, at, start=0, step_min=5, **subject):
    return event("meter", mw=mw, at=at, start=start, step_min=step_min, **subject)


@pytest.mark.parametrize(
    ("market", "step_min", "dollars"), [(rtd_only, 5, 300), (fmm_only, 15, 900), (day_ahead_only, 60, 3600)]
)
def test_payments_grow_with_the_interval_and_prices_do_not(market, step_min, dollars):
    out = settled(market(), network(), unit("G", 200, 30, coordinator="SC"), load([120], step_min=step_min))
    row = out.one("settlement", party="G")
    assert (row["amount"], row["mwh"], row["price"], row["coordinator"]) == (dollars, dollars / 30, 30, "SC")
    assert paid(out, party=LOAD) == -dollars


@pytest.mark.parametrize("market", [fmm_only, day_ahead_only, rules])
def test_a_unit_committed_out_of_the_money_recovers_500(market):
    committed = unit("C", 50, 40, pmin_mw=20, min_load_cost=800, startup_cost=100, mw=0)
    out = settled(market(), network(), unit("A", 100, 20), committed, load([110], step_min=60))
    stage = "day_ahead" if market is day_ahead_only else "real_time"
    assert paid(out, charge=f"{stage}_bid_cost_recovery") == 500
    assert (paid(out, party="C"), paid(out, party=LOAD)) == (900, -2700)


@pytest.mark.parametrize("name", ["XY", "YX"])
def test_rent_is_the_flow_times_the_price_difference(name):
    units = unit("GX", 500, 50, "X"), unit("GY", 500, 60, "Y")
    out = settled(network("XY", line(name, 100)), units, load([110], "Y", step_min=60))
    assert by_charge(out, "MARKET") == {"congestion_rent": 1000}


def test_loss_surplus_is_about_the_cost_of_the_losses():
    grid = network("XY", line("XY") | {"r": 0.01})
    out = settled(fmm_only(**{"network.losses": True}), grid, unit("G", 500, 40, "X"), load([100], "Y", step_min=60))
    assert paid(out, charge="loss_surplus") == near(40, 1)  # 1 MW is lost, and 2 are charged for
    assert paid(out, charge="congestion_rent") == near(0, 0.05)


def test_shortage_surplus_and_conformance_are_not_rent():
    short = settled(rtd_only(), network(), unit("G", 108, 30), load([120]))
    assert by_charge(short, "MARKET") == {"shortage": 1000}
    over = settled(rtd_only(), network(), unit("G", 200, -150, self_schedule_mw=132), load([120]))
    assert by_charge(over, "MARKET") == {"surplus": 155}
    added = event("load_conformance", run="RTD", area="SYSTEM", start=0, mw=12)
    conformed = settled(rtd_only(), network(), unit("G", 200, 30), load([120]), added)
    assert by_charge(conformed, "MARKET") == {"conformance": -30}


def three_markets(**settings):
    """Load is 100 a day ahead, 112 for FMM and 124 for RTD, at $20, $30 and $40."""
    curve = [[105, 20], [115, 30], [200, 40]]
    known = [load([mw], step_min=60, at=at) for mw, at in ((100, -2500), (112, -60), (124, -10))]
    return day_ahead(end=15, **settings), network(), unit("G", 200, curve), known


def test_each_market_settles_the_difference_from_the_one_before():
    assert by_charge(settled(three_markets()), "G") == {"dam_energy": 2000, "fmm_energy": 90, "rtd_energy": 120}
    without_fmm = settled(three_markets(**{"fmm.enabled": False}))
    assert by_charge(without_fmm, "G") == {"dam_energy": 2000, "rtd_energy": 240}


def test_a_run_that_comes_after_a_later_markets_trades_nothing():
    out = settled(three_markets(**{"fmm.lead_min": 5}))
    assert by_charge(out, "G") == {"dam_energy": 2000, "rtd_energy": 240}


def test_a_virtual_is_bought_back_and_the_bidder_owns_the_load():
    virtual = event("virtual_bid", party="V", side="supply", bus="A", start=0, end=60, energy=[[10, 5]])
    demand = event("demand_bid", party="D", bus="A", start=0, end=60, energy=[[100, 500]])
    out = settled(three_markets(), virtual, demand)
    assert by_charge(out, "V")["dam_energy"] == 10 * 20
    assert by_charge(out, "V")["fmm_energy"] == -10 * 30 / 4
    assert [by_charge(out, "D")[f"{run}_energy"] for run in ("dam", "fmm", "rtd")] == [-2000, -90, -120]
    assert by_charge(out, LOAD) == {}


def test_a_failed_run_leaves_the_position_before_it_standing():
    log = rules(end=15), network(), unit("G", 200, 30), load([120, 120]), meter([132], 60, start=10, resource="G")
    assert by_charge(settled(log), "G") == {"fmm_energy": 900, "meter_energy": 30}


def test_readings_hours_later_settle_at_the_price_of_their_interval_and_can_be_revised():
    log = rtd_only(), network(), unit("G", 200, [[100, 24], [200, 36]]), load([80, 120])
    readings = meter([92, 108], 300, resource="G"), meter([92], 300, area="main"), meter([120], 360, 5, resource="G")
    out = settled(log, readings)
    assert out.column("settlement", "amount", party="G", charge="meter_energy") == [24, -36, 36]
    assert out.column("settlement", "amount", party=LOAD, charge="meter_energy") == [-24]
    assert out.column("settlement", "amount", charge="unaccounted_energy") == [36, -36]


@pytest.mark.parametrize(("at", "dollars", "alerts"), [(725, 30, 0), (726, 0, 1)])
def test_the_window_is_twelve_hours(at, dollars, alerts):
    out = settled(rtd_only(), network(), unit("G", 200, 30), load([120]), meter([132], at, resource="G"))
    assert (paid(out, party="G", charge="meter_energy"), len(out.rows("alerts", kind="meter_ignored"))) == (
        dollars,
        alerts,
    )


def test_readings_of_an_unknown_party_are_reported():
    out = settled(rtd_only(), network(), unit("G", 200, 30), load([120]), meter([132], 10, party="nobody"))
    assert out.one("alerts", kind="meter_ignored")["subject"] == "nobody"


def test_ramp_is_paid_and_rescinded_where_a_deviation_used_its_room():
    # G can move 30 MW: the load takes 12, and 18 are left for a requirement that is short at $60.
    scarce = requirement(100, curve=[[100, 60]], end=5)
    log = rtd_only(2, end=5), network(), unit("G", 500, 30, ramp_mw_per_min=6), load([120, 132]), scarce
    charges = by_charge(settled(log, meter([126], 30, resource="G")), "G")
    assert [charges[name] for name in ("rtd_movement", "rtd_ramp_up", "ramp_up_rescission")] == [60, 90, -30]


def out_of_the_money(**settings):
    """A cannot serve the load of 100 MW alone, so the market commits C. Each quarter C costs $250 and earns $100."""
    needed = unit("C", 20, 50, pmin_mw=20, min_load_cost=1000)
    return fmm_only(**settings), network(), unit("A", 90, 20), needed


def test_each_trade_day_is_made_whole_by_itself_and_so_is_a_part_of_one():
    out = settled(out_of_the_money(), load([100] * 3, step_min=15, start=MIDNIGHT - 30))
    rows = out.rows("settlement", charge="real_time_bid_cost_recovery")
    assert [(row["run_at"], row["amount"]) for row in rows] == [(MIDNIGHT, 300), (MIDNIGHT + 15, 150)]


def test_a_day_that_goes_on_after_its_forecasts_lapsed_is_not_paid_twice():
    out = settled(out_of_the_money(), load([100], step_min=15), load([100], step_min=15, start=120, at=60))
    assert out.column("settlement", "amount", charge="real_time_bid_cost_recovery") == [150, 150]


def undelivered(*changes, **settings):
    """For one hour, W sells 100 MW a day ahead at a bid of $10. G's bid sets every price."""
    market = day_ahead(end=60, **{"rtd.intervals": 1} | settings)
    units = unit("W", 100, 10, kind="wind"), unit("G", 500, 50)
    return market, network(), units, load([200], step_min=60), changes


@pytest.mark.parametrize(
    ("change", "dollars"),
    [
        (forecast([40], 60, resource="W", at=-200), 60 * (50 - 10)),
        (forecast([40], 60, resource="W", at=-10), 60 * (50 - 10)),  # too late for the first two FMM runs
        (outage(resource="W", at=-200), 100 * (50 - 10)),
        (bid("W", [[70, 10]], start=0, at=-200), 30 * (50 - 10)),
    ],
)
def test_a_loss_on_undelivered_energy_is_left_out_unless_a_setting_recovers_it(change, dollars):
    whole = by_charge(settled(undelivered(change, **{"settlement.recover_undelivered": True})), "W")
    assert whole.pop("real_time_bid_cost_recovery") == dollars
    assert by_charge(settled(undelivered(change)), "W") == whole


@pytest.mark.parametrize(("recovers", "dollars"), [(True, 400 + 1200), (False, 400)])
def test_undelivered_energy_leaves_the_days_other_losses_recovered(recovers, dollars):
    # For half an hour it buys back 60 MW at $50 and saves $10. Then it is held at 140 MW, of which 40 cost $70.
    larger = unit("W", 140, [[100, 10], [140, 70]], kind="wind")
    held = event("exceptional_dispatch", resource="W", start=30, fixed_mw=140, at=-200)
    derate = outage(0, 30, resource="W", available_mw=40, at=-200)
    out = settled(undelivered(larger, held, derate, **{"settlement.recover_undelivered": recovers}))
    assert paid(out, party="W", charge="real_time_bid_cost_recovery") == dollars


def test_a_buy_back_of_energy_that_was_on_offer_is_recovered_in_any_case():
    ordered = event("exceptional_dispatch", resource="W", start=0, max_mw=40, at=-200)
    out = settled(undelivered(ordered, **{"settlement.recover_undelivered": False}))
    assert paid(out, party="W", charge="real_time_bid_cost_recovery") == 60 * (50 - 10)


def test_clocks_change_no_row():
    log = out_of_the_money(end=30), load([100] * 4, step_min=15), meter([10], 200, resource="C")
    assert replay(log, [clock(at) for at in range(-60, 300, 10)]).rows("settlement") == replay(log).rows("settlement")


def test_it_can_be_switched_off():
    out = replay(out_of_the_money(**{"settlement.enabled": False}), load([100], step_min=15))
    assert (len(out.rows("runs")), out.rows("settlement")) == (1, [])


def test_its_state_is_dropped_after_the_window_and_older_checkpoints_open():
    market = Market()
    for item in parse(out_of_the_money(), load([100], step_min=15), clock(3000)):
        market.apply(item)
    parts = market.save()
    assert not [name for name in parts if name.startswith(("settlement/position", "settlement/day"))]
    older = {name: part for name, part in parts.items() if not name.startswith("settlement/")}
    assert list(Market.restore(older).finish()) == []


@pytest.mark.parametrize("seed", range(8))
def test_money_is_conserved_and_nobody_ends_below_bid_cost(seed):
    draw = random.Random(seed)
    markets = {"fmm.enabled": seed % 4 != 1, "rtd.enabled": seed % 4 != 2, "rtd.intervals": 2}
    method = {"fast_start.method": draw.choice(["none", "constant"]), "network.losses": seed % 3 == 0}
    lines = [line(name, draw.uniform(20, 90)) | {"r": 0.01} for name in ("AB", "BC", "AC")]
    units = [
        unit(f"G{n}", 80, draw.uniform(10, 90), bus, pmin_mw=15, min_load_cost=900, startup_cost=200, mw=0)
        for n, bus in enumerate("ABC")
    ]
    loads = [
        forecast([draw.uniform(5, 110) for _ in range(4)], 15, bus=bus, at=at) for bus in "BC" for at in (-2500, -20)
    ]
    ramp = [requirement(40, run=run, curve=[[40, 70]]) for run in ("FMM", "RTD")]
    market = (day_ahead if seed < 6 else rules)(**markets | method)
    out = settled(market, network("ABC", *lines), units, unit("B", 60, 45, ramp_mw_per_min=2), loads, ramp)
    last = "RTD" if markets["rtd.enabled"] else "FMM"
    for name in ("G0", "G1", "G2", "B"):
        assert paid(out, party=name) >= sum(out.column("awards", "bid_cost", resource=name, run=last)) - 0.011
