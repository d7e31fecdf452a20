"""Capacity and ramp: who is paid, and who pays. Each replay settles one quarter of an hour in real time."""

import pytest

from tests.support import (
    bid,
    event,
    forecast,
    line,
    load,
    near,
    network,
    outage,
    replay,
    requirement,
    resource,
    rtd_only,
    schedule,
    time,
    unit,
)

OVERNIGHT = -200
"""After the day-ahead run, and before real-time bids close."""
OURS = {"coordinator": "SC"}


def market(*log, restart=False, **settings):
    """200 MW of imbalance reserve each way at $6, so $300 a quarter. SC and OTHER each buy 500 MW day-ahead."""
    day_ahead = {"design": "imbalance-reserve", "extra_hours": 0, "needs": {"scale": 0}}
    return replay(
        rtd_only(timezone="UTC", end=time(15), day_ahead=day_ahead, frp={"design": "none"}),
        network("AB", line("AB")),
        unit("FLEX", 2000, 30),
        [load([500], bus, step_min=60) for bus in "AB"],
        event("demand_bid", party="LSE", bus="A", self_schedule_mw=500, start=0, **OURS),
        event("demand_bid", party="OTHER", bus="B", self_schedule_mw=500, start=0),
        [offer(product, 200, 6) for product in ("imbalance_up", "imbalance_down")],
        *log,
        overrides=settings,
        restart=restart,
    )


def offer(product, required_mw, price, name="FLEX", **fields):
    return [
        event("capacity_bid", resource=name, product=product, mw=1000, price=price, start=0),
        event("capacity_requirement", area="SYSTEM", product=product, mw=required_mw, start=0, **fields),
    ]


def meter(mw, **subject):
    return event("meter", mw=[mw], start=0, step_min=15, at=20, **subject)


def changes(load_mw=0, generator_mw=0, wind_mw=0, import_mw=0, export_mw=0):
    """SC's portfolio, and how much more each part takes or gives in real time than it did day-ahead."""
    return [
        load([500 + load_mw], step_min=60, at=OVERNIGHT),
        resource("GEN", 300, **OURS),
        bid("GEN", [[100, 90]], self_schedule_mw=100),
        bid("GEN", [[100 + generator_mw, 90]], start=0, self_schedule_mw=100 + generator_mw, at=OVERNIGHT),
        unit("WIND", 200, 0, kind="wind", **OURS),
        forecast([60], 60, resource="WIND"),
        forecast([60 + wind_mw], 60, resource="WIND", at=OVERNIGHT),
        resource("IMPORT", 200, kind="intertie", **OURS),
        schedule("IMPORT", mw=80),
        schedule("IMPORT", mw=80 + import_mw, at=OVERNIGHT),
        resource("EXPORT", 0, pmin_mw=-100, kind="intertie", **OURS),
        schedule("EXPORT", mw=-30),
        schedule("EXPORT", mw=-30 - export_mw, at=OVERNIGHT),
    ]


def total(out, charge, column="amount", **where):
    """Over the quarter that real time cleared."""
    return sum(row[column] for row in out.rows("settlement", charge=charge, **where) if row["interval_start"] < 15)


UPWARD = changes(load_mw=100, generator_mw=40, wind_mw=-15, import_mw=-20, export_mw=10)
DOWNWARD = changes(load_mw=-50, generator_mw=-40, wind_mw=15, import_mw=50, export_mw=-10)


@pytest.mark.parametrize(
    ("log", "net_mw", "called", "idle", "our_demand_mw"),
    [(UPWARD, 105, "up", "down", 600 + 40), (DOWNWARD, -85, "down", "up", 450 + 20)],
)
def test_caisos_examples_net_to_105_and_minus_85_mw(log, net_mw, called, idle, our_demand_mw):
    out, first_tier = market(log), abs(net_mw) * 6 / 4
    assert total(out, f"dam_imbalance_{called}", party="FLEX") == near(300)
    assert total(out, f"imbalance_{called}_tier_1", "mwh", **OURS) == near(-abs(net_mw) / 4)
    assert total(out, f"imbalance_{called}_tier_1", **OURS) == near(-first_tier)
    assert total(out, f"imbalance_{called}_tier_2") == near(first_tier - 300)
    others_share = 500 / (500 + our_demand_mw)
    assert total(out, f"imbalance_{called}_tier_2", party="OTHER") == near((first_tier - 300) * others_share, 0.03)
    assert (total(out, f"imbalance_{idle}_tier_1"), total(out, f"imbalance_{idle}_tier_2")) == near((0, -300))


def test_a_restart_changes_nothing():
    assert market(UPWARD, restart=True).tables["settlement"] == market(UPWARD).tables["settlement"] != []


def test_deviations_beyond_the_reserve_share_its_cost_and_no_more():
    out = market(changes(load_mw=300), meter(600, bus="B"))
    assert [total(out, "imbalance_up_tier_1", party=party) for party in ("LSE", "OTHER")] == near([-225, -75])
    assert total(out, "imbalance_up_tier_2") == near(0)


def test_coordinators_are_not_netted_against_each_other():
    out = market(changes(load_mw=40), meter(460, bus="B"))
    assert total(out, "imbalance_up_tier_1", party="LSE") == near(-60)
    assert total(out, "imbalance_down_tier_1", party="OTHER") == near(-60)


@pytest.mark.parametrize(("exempt", "net_mw"), [(None, 40 + 10), ("virtuals", 10), ("vers", 40)])
def test_virtuals_and_vers_take_part_by_a_setting(exempt, net_mw):
    virtual = event("virtual_bid", party="V", bus="A", side="supply", energy=[[40, 1]], start=0, **OURS)
    out = market(changes(wind_mw=-10), virtual, **{f"settlement.allocation.{exempt}": False} if exempt else {})
    assert total(out, "imbalance_up_tier_1", **OURS) == near(-net_mw * 6 / 4)


def test_a_missed_must_offer_is_not_paid_and_not_charged_to_load():
    out = market(bid("FLEX", [[1150, 30]], start=0, at=OVERNIGHT))
    assert total(out, "imbalance_up_no_pay", party="FLEX") == near(-50 * 6 / 4)
    assert total(out, "imbalance_up_tier_2") == near(-150 * 6 / 4)
    assert total(out, "imbalance_down_no_pay") == 0


def test_a_holder_that_only_deviates_keeps_its_pay():
    out = market(meter(900, resource="FLEX"))
    assert total(out, "meter_energy", party="FLEX") == near(-100 * 30 / 4)
    assert total(out, "dam_imbalance_up", party="FLEX") == near(300)
    assert total(out, "imbalance_up_no_pay") == total(out, "imbalance_up_tier_1") == 0


def test_real_time_pays_only_for_the_reserve_that_it_adds():
    out = market(offer("spinning", 50, 12), offer("spinning", 80, 12, run="RTD"))
    assert [total(out, f"{run}_spinning", party="FLEX") for run in ("dam", "rtd")] == near([150, 90])
    assert [total(out, "spinning_cost", party=party) for party in ("LSE", "OTHER")] == near([-120, -120])


def test_reserve_that_an_outage_takes_away_is_not_paid():
    out = market(
        unit("SPARE", 100, 80),
        offer("spinning", 50, 12, "SPARE"),
        outage(resource="SPARE", available_mw=20, at=OVERNIGHT),
    )
    assert total(out, "spinning_no_pay", party="SPARE") == near(-30 * 12 / 4)
    assert total(out, "spinning_cost") == near(-20 * 12 / 4)


@pytest.mark.parametrize(("rule", "load_error_mw", "supply_error_mw"), [("errors", 6, 4), ("demand", 0, 0)])
def test_ramp_awards_are_charged_to_those_who_erred(rule, load_error_mw, supply_error_mw):
    """FLEX holds back 20 MW, and DEAR replaces them for $6 more: $30 a quarter."""
    out = replay(
        rtd_only(2, end=time(15), frp={"design": "zonal"}, settlement={"allocation": {"ramp": rule}}),
        network(),
        unit("FLEX", 100, 20),
        unit("DEAR", 200, 26, frp=False),
        load([150] * 5),
        requirement(20),
        meter(156, bus="A"),
        meter(46, resource="DEAR"),
    )
    first_tier = (load_error_mw + supply_error_mw) * 6 / 4
    assert total(out, "rtd_ramp_up", party="FLEX") == near(30)
    assert total(out, "ramp_up_tier_1", party="DEAR") == near(-supply_error_mw * 6 / 4)
    assert (total(out, "ramp_up_tier_1"), total(out, "ramp_up_tier_2")) == near((-first_tier, first_tier - 30))
