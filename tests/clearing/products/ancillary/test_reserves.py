"""Worked cases. Unless a test says otherwise, CHEAP ($20) and DEAR ($50) have 100 MW each."""

import pytest

from schemas.base import FieldError
from tests.support import (
    EARLY,
    areas,
    event,
    fmm_only,
    load,
    near,
    network,
    outage,
    parse,
    replay,
    requirement,
    rtd_only,
    rules,
    telemetry,
    unit,
)

DAY_AHEAD = {"day_ahead.design": "sequential", "day_ahead.extra_hours": 0, "timezone": "UTC"}
ONLY = {"RTD": rtd_only(), "FMM": fmm_only(), "DAM": rules(**DAY_AHEAD, rtd={"enabled": False}, fmm={"enabled": False})}


def offer(name, product, mw, price=0, start=EARLY + 180, **fields):
    return event("capacity_bid", resource=name, product=product, mw=mw, price=price, start=start, **fields)


def need(product, mw, area="SYSTEM", start=0, **fields):
    return event("capacity_requirement", area=area, product=product, mw=mw, start=start, **fields)


def pair(**cheap):
    return [network(), unit("CHEAP", 100, 20, **cheap), unit("DEAR", 100, 50)]


def held(out, **where):
    return {(row["resource"], row["product"]): row["mw"] for row in out.rows("capacity_awards", **where)}


def prices(out, **where):
    return {row["product"]: row["price"] for row in out.rows("capacity_prices", **where)}


@pytest.mark.parametrize(("run", "step_min"), [("RTD", 5), ("FMM", 15), ("DAM", 60)])
def test_the_price_is_the_bid_plus_the_margin_given_up(run, step_min):
    out = replay(
        ONLY[run], pair(), load([150], step_min=step_min), offer("CHEAP", "spinning", 40, 3), need("spinning", 25)
    )
    assert (out.mw("CHEAP"), out.lmp()) == (near([75]), near([50]))
    award = out.one("capacity_awards", run=run)
    assert (award["mw"], award["price"]) == near((25, 3 + 50 - 20))
    row = out.one("capacity_prices")
    assert [row[name] for name in ("requirement_mw", "procured_mw", "short_mw", "price")] == near([25, 25, 0, 33])
    assert out.one("awards", resource="CHEAP")["bid_cost"] == near((75 * 20 + 25 * 3) * step_min / 60)


def test_regulation_down_holds_a_dear_unit_up():
    out = replay(rtd_only(), pair(), load([60]), offer("DEAR", "regulation_down", 30, 2), need("regulation_down", 10))
    assert (out.mw("DEAR"), out.lmp(), prices(out)) == (near([10]), near([20]), near({"regulation_down": 32}))


def test_a_better_product_stands_in_and_prices_are_ordered():
    offers = (
        offer("DEAR", "regulation_up", 12, 9),
        offer("CHEAP", "regulation_up", 8, 1),
        offer("DEAR", "spinning", 30, 4),
    )
    needs = need("regulation_up", 10), need("non_spinning", 15)
    out = replay(rtd_only(), pair(), load([50]), offers, offer("CHEAP", "non_spinning", 50, 6), needs)
    assert held(out) == near({("CHEAP", "regulation_up"): 8, ("DEAR", "regulation_up"): 2, ("DEAR", "spinning"): 15})
    assert prices(out) == near({"regulation_up": 9, "spinning": 4, "non_spinning": 4})


def test_upward_products_share_ten_minutes_of_ramp():
    offers = [offer("CHEAP", product, 50) for product in ("regulation_up", "spinning")]
    out = replay(
        fmm_only(),
        pair(ramp_mw_per_min=2),
        load([50], step_min=15),
        offers,
        need("regulation_up", 15),
        need("spinning", 15),
    )
    assert held(out) == near({("CHEAP", "regulation_up"): 15, ("CHEAP", "spinning"): 5})
    assert prices(out) == near({"regulation_up": 100, "spinning": 100})
    assert out.one("alerts", kind="reserve_shortage")["mw"] == near(10)


@pytest.mark.parametrize(("share", "cheap_mw"), [(1, [58, 76]), (0.5, [64, 88]), (0, [70, 100])])
def test_an_award_takes_ramp_from_energy(share, cheap_mw):
    log = (
        pair(ramp_mw_per_min=2, mw=40),
        load([150, 150], step_min=15),
        offer("CHEAP", "spinning", 50),
        need("spinning", 12),
    )
    out = replay(fmm_only(2, **{"reserves.ramp_share": share}), log)
    assert out.mw("CHEAP", binding=None)[:2] == near([cheap_mw[0], min(cheap_mw[1], 100 - 12)])


def test_reserve_and_the_ramp_product_do_not_hold_the_same_room():
    log = network(), unit("G", 100, 20), load([70, 70]), offer("G", "spinning", 50), need("spinning", 20)
    out = replay(rtd_only(2, end="2024-07-10T00:05:00Z"), log, requirement(25, curve=[[25, 100]]))
    assert out.one("awards", resource="G")["fru_mw"] == near(10)
    assert out.column("capacity_prices", "price", binding=False) == near([100])


def test_an_area_buys_from_inside_and_its_holders_earn_both_prices():
    log = areas("AB"), unit("GA", 100, 20), unit("GB", 100, 20, "B"), load([50])
    offers = offer("GA", "spinning", 50, 2), offer("GB", "spinning", 50, 7)
    out = replay(rtd_only(), log, offers, need("spinning", 30), need("spinning", 10, "B"))
    assert held(out) == near({("GA", "spinning"): 20, ("GB", "spinning"): 10})
    assert out.column("capacity_awards", "price") == near([2, 7])
    assert {row["area"]: row["price"] for row in out.rows("capacity_prices")} == near({"B": 5, "SYSTEM": 2})


@pytest.mark.parametrize(
    ("fields", "product", "mw"),
    [
        ({"startup_min": 6}, "non_spinning", 10 + 4 * 3),
        ({"startup_min": 11}, "non_spinning", 0),
        ({"startup_min": 6, "min_down_min": 60, "since": -45}, "non_spinning", 0),
        ({"startup_min": 6, "min_down_min": 60, "since": -50}, "non_spinning", 22),
        ({"startup_min": 6}, "spinning", 0),
    ],
)
def test_an_offline_unit_holds_what_it_could_reach_in_ten_minutes(fields, product, mw):
    peaker = unit("CT", 50, 90, pmin_mw=10, ramp_mw_per_min=3, startup_cost=1e6, mw=0, **fields)
    out = replay(fmm_only(), pair(), peaker, load([50], step_min=15), offer("CT", product, 50, 1), need(product, 30))
    assert out.online("CT") == [False]
    assert out.one("capacity_prices")["procured_mw"] == near(mw)


def test_a_unit_is_started_for_spinning_reserve():
    peaker = unit("CT", 50, 90, pmin_mw=10, min_load_cost=900, mw=0)
    out = replay(
        fmm_only(), pair(), peaker, load([50], step_min=15), offer("CT", "spinning", 50, 1), need("spinning", 30)
    )
    assert (out.mw("CT"), prices(out)) == (near([10]), near({"spinning": 1}))


@pytest.mark.parametrize(("cap", "scarcity"), [(1000, 100), (2000, 200)])
def test_load_comes_first_and_scarcity_reaches_the_energy_price(cap, scarcity):
    out = replay(rtd_only(bids={"cap": cap}), pair(), load([190]), need("spinning", 25))
    assert (out.lmp(), prices(out)) == (near([50 + scarcity]), near({"spinning": scarcity}))
    assert out.one("capacity_prices")["short_mw"] == near(15)
    assert {row["kind"] for row in out.rows("alerts")} >= {"reserve_shortage", "default_reserve_bids"}


@pytest.mark.parametrize(("short_mw", "price"), [(69, 500), (71, 600), (209, 600), (211, 700)])
def test_non_spinning_scarcity_rises_in_steps(short_mw, price):
    out = replay(rtd_only(), pair(), load([190]), need("non_spinning", 10 + short_mw))
    assert (prices(out), out.one("capacity_prices")["short_mw"]) == (near({"non_spinning": price}), near(short_mw))


@pytest.mark.parametrize(
    ("scarcity", "spinning", "non_spinning"),
    [
        ({}, 100 + 500, 500),
        ({"non_spinning": 450}, 100 + 450, 450),
        ({"spinning": 350, "non_spinning": 300}, 350, 300),
        ({"spinning": 350, "non_spinning": 300, "add_up": True}, 350 + 300, 300),
    ],
)
def test_scarcity_prices_add_up_unless_they_are_whole_prices(scarcity, spinning, non_spinning):
    log = pair(), load([190]), need("spinning", 25), need("non_spinning", 25)
    out = replay(rtd_only(reserves={"scarcity": scarcity}), log, restart=True)
    assert prices(out) == near({"spinning": spinning, "non_spinning": non_spinning})


def test_shares_of_load_give_way_to_events_and_those_to_events_that_name_the_run():
    shares = rtd_only(reserves={"load_share": {"spinning": 0.1, "by_area": ["spinning"]}})
    log = areas("AB"), unit("GA", 200, 20), unit("GB", 200, 20, "B"), load([50] * 3), load([80] * 3, "B")
    events = (
        need("spinning", 9, "A", start=10, run="RTD"),
        need("spinning", 7, "A", start=5),
        need("spinning", 1, "A", run="FMM"),
    )
    out = replay(shares, log, events)
    assert out.column("capacity_prices", "requirement_mw", area="A") == near([5, 7, 9])
    assert out.column("capacity_prices", "requirement_mw", area="B") == near([8, 8, 8])


def three_runs(*more):
    offers = offer("CHEAP", "spinning", 40, 3), offer("DEAR", "spinning", 40, 45)
    return rules(**DAY_AHEAD), pair(), load([150] * 2, step_min=60), offers, need("spinning", 20), *more


def test_fmm_tops_up_and_rtd_keeps_the_room_free():
    log = three_runs(need("spinning", 30, start=60, run="FMM"))
    out = replay(log)
    assert out.column("capacity_prices", "price", run="DAM") == near([33, 33])
    assert out.column("capacity_prices", "price", run="FMM") == near([0] * 4 + [33] * 4)
    assert out.column("capacity_prices", "price", run="RTD") == [None] * 24
    assert out.mw("CHEAP", run="RTD") == near([80] * 12 + [70] * 12)
    assert out.lmp(run="RTD") == near([50] * 24)
    assert replay(log, restart=True).tables == out.tables


@pytest.mark.parametrize("off", [{"fmm.enabled": False}, {"rtd.enabled": False}, {"day_ahead.design": "none"}])
def test_any_run_may_be_switched_off(off):
    out = replay(three_runs(), overrides=off | {"end": "2024-07-10T00:15:00Z"})
    assert {(row["resource"], row["mw"]) for row in out.rows("capacity_awards")} == {("CHEAP", 20)}
    assert {row["run"] for row in out.rows("capacity_awards")} == {row["run"] for row in out.rows("runs")}


def test_a_holder_that_trips_is_missed_until_fmm_replaces_it():
    out = replay(three_runs(unit("SPARE", 200, 60), outage(20, resource="CHEAP", at=10)))
    # The first FMM run after minute 10 starts at 22.5, for minute 60. That of 7.5 still counted on CHEAP.
    assert out.column("capacity_prices", "short_mw", run="RTD") == near([0] * 4 + [20] * 8 + [0] * 12)
    assert held(out, run="RTD", interval_start=60) == near({("DEAR", "spinning"): 20})
    assert len(out.rows("alerts", kind="reserve_shortage", run="RTD")) == 8


def test_rtd_gives_up_the_room_before_it_sheds_load():
    out = replay(three_runs(load([195], start=30, at=20)), overrides={"end": "2024-07-10T00:35:00Z"})
    assert out.lmp(run="RTD")[-1] == near(20 + 100)
    assert out.column("capacity_prices", "short_mw", run="RTD")[-1] == near(15)


def test_a_measurement_far_outside_the_limits_leaves_the_run_feasible():
    log = pair(ramp_mw_per_min=1), telemetry("CHEAP", 400), load([150]), offer("CHEAP", "regulation_down", 9)
    out = replay(rtd_only(), log, need("regulation_down", 5))
    assert (out.mw("CHEAP"), out.one("capacity_prices")["short_mw"]) == (near([100]), near(5))


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (offer("CHEAP", "spin", 5), "product"),
        (offer("CHEAP", "spinning", -5), "mw"),
        (offer("CHEEP", "spinning", 5), "resource"),
        (need("spinning", 5, "NORTH"), "area"),
        (rules(reserves={"scarcity": {"non_spinning": -900}}), "non_spinning"),
        (rules(reserves={"scarcity": {"non_spinning": [[70, 600]]}}), "non_spinning"),
        (rules(reserves={"scarcity": {"non_spinning": [[0, 600], [70, 500]]}}), "non_spinning"),
        (rules(reserves={"scarcity": {"add_up": False}}), "add_up"),
    ],
)
def test_impossible_input_is_rejected_by_name(bad, field):
    with pytest.raises(FieldError, match=field):
        replay(parse(rtd_only(), pair(), load([50]), bad))
