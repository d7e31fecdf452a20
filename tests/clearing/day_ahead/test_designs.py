"""Each design's products, worked by hand. Unless a test says otherwise, load is 100 MW for two hours."""

import random

import pytest

from schemas.capacity import DESIGN_PRODUCTS, ROOM_PRODUCT_SIGNS
from schemas.codec import parse_event
from tests.support import EARLY, areas, event, line, load, near, network, replay, rules, time, unit

DESIGNS = ["imbalance-reserve", "reliability-energy", "separate-requirements", "single-product", "slow-regulation"]
ALWAYS = EARLY + 180
both_steps = pytest.mark.parametrize("step_min", [60, 15])


def clear(design, step_min, *log, mw=(100, 100), grid=None, bus="A", restart=False, scale=0, more=None, **products):
    settings = {
        "timezone": "UTC",
        "rtd.enabled": False,
        "fmm.enabled": False,
        "day_ahead": {"design": design, "step_min": step_min, "extra_hours": 0, "mip_gap": 0, "sufficiency": "off"},
        "day_ahead.needs.scale": scale,
        "day_ahead.products": products,
    }
    settings |= more or {}
    log = rules(start=0, end=120, **settings), grid or network(), load(mw, bus, step_min=60), log
    return replay(*log, restart=restart)


def offer(name, product, price, mw=1000, **fields):
    return event("capacity_bid", resource=name, product=product, mw=mw, price=price, start=ALWAYS, **fields)


def need(product, mw, area="SYSTEM", start=0):
    return event("capacity_requirement", area=area, product=product, mw=mw, start=start)


def virtual(side, mw):
    price = 1 if side == "supply" else 500
    return event("virtual_bid", party="V", bus="A", side=side, energy=[[mw, price]], start=ALWAYS)


def awards(out, product, at=60, field="mw"):
    return {row["resource"]: row[field] for row in out.rows("capacity_awards", product=product, interval_start=at)}


def price(out, product, area="SYSTEM", field="price"):
    return out.one("capacity_prices", product=product, area=area, interval_start=60)[field]


def at_60(out, table, field, **where):
    return out.one(table, run="DAM", interval_start=60, **where)[field]


@both_steps
@pytest.mark.parametrize("design", DESIGNS)
def test_an_award_is_a_quarter_hour_of_ramp_at_most_and_earns_what_its_headroom_forgoes(design, step_min):
    """H gives 15 * 2 = 30 MW. G gives up 10 MW of energy for the rest: 3 + (30 - 20)."""
    product = "slow_regulation_up" if design == "slow-regulation" else "imbalance_up"
    fleet = unit("G", 100, 20), unit("H", 100, 30, ramp_mw_per_min=2)
    out = clear(
        design, step_min, fleet, offer("G", product, 3), offer("H", product, 2), need(product, 40), ramp_share=0
    )
    assert awards(out, product) == near({"G": 10, "H": 30})
    assert price(out, product) == near(13)
    assert at_60(out, "awards", "mw", resource="G") == near(90)
    assert at_60(out, "prices", "lmp") == near(30)


@pytest.mark.parametrize(("step_min", "held_mw"), [(60, 30 - 20 / 4), (15, 30 - 20)])
def test_an_award_shares_ramp_with_the_schedule_and_goes_short_at_the_ramp_products_cap(step_min, held_mw):
    """Row (8): load rises 20 MW into the interval, and G moves 30 MW in a quarter of an hour."""
    out = clear(
        "single-product",
        step_min,
        unit("G", 200, 20, ramp_mw_per_min=2),
        need("imbalance_up", 30, start=60),
        mw=(100, 120),
        more={"penalties.surplus": 500},
    )
    assert awards(out, "imbalance_up") == near({"G": held_mw})
    assert price(out, "imbalance_up") == near(247)
    assert price(out, "imbalance_up", field="short_mw") == near(30 - held_mw)
    assert out.one("alerts", kind="reserve_shortage")["mw"] == near(30 - held_mw)


@both_steps
def test_a_downward_award_is_the_schedule_less_pmin_at_most(step_min):
    out = clear("imbalance-reserve", step_min, unit("G", 200, 20, pmin_mw=70), need("imbalance_down", 50))
    assert awards(out, "imbalance_down") == near({"G": 30})


@both_steps
def test_reserves_and_products_share_headroom(step_min):
    needs = need("spinning", 20), need("imbalance_up", 20), need("reliability_up", 20)
    out = clear("separate-requirements", step_min, unit("G", 150, 20), needs)
    held_mw = [awards(out, product)["G"] for product in ("spinning", "reliability_up", "imbalance_up")]
    assert held_mw == near([10, 20, 20])  # a MW short costs $100, $275 and $247


@both_steps
def test_only_five_minute_resources_meet_the_five_minute_part(step_min):
    fleet = unit("G", 200, 20), unit("Q", 100, 30, dispatch_min=15), unit("HOURLY", 100, 30, dispatch_min=60)
    bids = offer("G", "imbalance_up", 7), offer("Q", "imbalance_up", 2), offer("HOURLY", "imbalance_up", 0)
    out = clear("imbalance-reserve", step_min, fleet, bids, need("imbalance_up", 40), need("imbalance_5min_up", 15))
    assert awards(out, "imbalance_up") == near({"G": 15, "Q": 25})
    assert awards(out, "imbalance_5min_up") == near({"G": 15})
    assert [price(out, "imbalance_up"), price(out, "imbalance_5min_up")] == near([2, 7 - 2])


@both_steps
def test_imbalance_reserves_lie_around_the_forecast_not_around_cleared_demand(step_min):
    demand = event("demand_bid", party="D", bus="A", energy=[[90, 500]], start=ALWAYS)
    needs = need("imbalance_up", 25), need("imbalance_down", 25)
    out = clear("imbalance-reserve", step_min, unit("G", 200, 20), demand, needs)
    assert [awards(out, f"imbalance_{way}")["G"] for way in ("up", "down")] == near([25 + 10, 25 - 10])


@both_steps
def test_a_zone_holds_its_minimum_and_a_missing_mw_is_penalised_once(step_min):
    fleet = unit("G", 200, 20), unit("H", 100, 30, "B")
    needs = need("reliability_up", 50), need("reliability_up", 20, "B")

    def cleared(mw):
        bids = offer("G", "reliability_up", 2), offer("H", "reliability_up", 9, mw)
        return clear("separate-requirements", step_min, fleet, bids, needs, grid=areas("AB", AB=500, BA=500))

    assert awards(cleared(100), "reliability_up") == near({"G": 30, "H": 20})
    assert awards(cleared(100), "reliability_up", field="price") == near({"G": 2, "H": 9})
    assert awards(cleared(5), "reliability_up", field="price") == near({"G": 2, "H": 275})


@both_steps
def test_reliability_capacity_must_be_within_ramp_of_the_interval_before(step_min):
    """Row (10). Load rises 5 MW into the first interval that G bids for, and G moves 0.5 MW a minute."""
    bid = offer("G", "reliability_up", 1) | {"start": time(60)}
    log = unit("G", 200, 20, ramp_mw_per_min=0.5), bid, need("reliability_up", 30, start=60)
    dear_surplus = {"penalties.surplus": 1500}
    out = clear("separate-requirements", step_min, log, mw=(100, 105), more=dear_surplus, default_bids={"kinds": []})
    assert awards(out, "reliability_up") == near({"G": step_min * 0.5 - 5})


@both_steps
def test_the_single_product_covers_the_greater_need_in_each_direction(step_min):
    needs = (
        need("imbalance_up", 20),
        need("reliability_up", 35),
        need("imbalance_down", 15),
        need("reliability_down", 5),
    )
    out = clear("single-product", step_min, unit("G", 200, 20), needs)
    assert {row["product"]: row["mw"] for row in out.rows("capacity_awards", interval_start=60)} == near(
        {"imbalance_up": 35, "imbalance_down": 15}
    )


@both_steps
@pytest.mark.parametrize(("side", "product"), [("supply", "reliability_up"), ("demand", "reliability_down")])
def test_the_second_balance_has_its_own_price(side, product, step_min):
    out = clear("reliability-energy", step_min, unit("G", 200, 20), offer("G", product, 4), virtual(side, 30))
    assert awards(out, product) == near({"G": 30})
    assert price(out, product) == near(4)
    assert at_60(out, "prices", "lmp") == near(20)


@both_steps
@pytest.mark.parametrize(
    ("design", "product", "without_mw", "with_mw"),
    [
        ("reliability-energy", "reliability_up", 10, 10 + 30),
        ("separate-requirements", "reliability_up", 25, 25),
        ("single-product", "imbalance_up", 25, 25),
        ("slow-regulation", "slow_regulation_up", 25, 25),
    ],
)
def test_sces_objection_a_virtual_bid_moves_reliability_capacity_only_under_caisos_design(
    design, product, without_mw, with_mw, step_min
):
    """Demand bids 10 MW below the forecast, the historic need is 25 MW, and 30 MW of virtual supply clears."""
    log = unit("G", 200, 20), event("demand_bid", party="D", bus="A", energy=[[90, 500]], start=ALWAYS)
    log += () if design == "reliability-energy" else (need("reliability_up", 25),)
    out = clear(design, step_min, log, virtual("supply", 30))
    assert at_60(out, "awards", "mw", resource="G") == near(60)
    assert awards(out, product) == near({"G": with_mw})
    assert awards(clear(design, step_min, log), product) == near({"G": without_mw})


def corrective_case(step_min, *log, **options):
    lines = [line(name, 60) | {"emergency_limit_mw": 90} for name in ("AB1", "AB2")]
    grid = network("AB", *lines, contingencies=[{"id": name, "branches": [name]} for name in ("AB1", "AB2")])
    fleet = unit("G", 200, 20), unit("H", 100, 50, "B", ramp_mw_per_min=1)
    bids = offer("G", "corrective_down", 2), offer("H", "corrective_up", 5)
    return clear("reliability-energy", step_min, fleet, bids, log, grid=grid, bus="B", **options)


@both_steps
def test_corrective_capacity_brings_a_line_back_to_its_normal_rating(step_min):
    """H rises 20 MW in 20 minutes, so G may send 60 + 20. The $30 between the buses, less G's $2, is H's price."""
    out = corrective_case(step_min)
    assert at_60(out, "awards", "mw", resource="G") == near(80)
    assert awards(out, "corrective_up") == near({"H": 20})
    assert awards(out, "corrective_down") == near({"G": 20})
    assert awards(out, "corrective_up", field="price") == near({"H": 28})
    assert awards(out, "corrective_down", field="price") == near({"G": 2})
    assert [at_60(out, "prices", "lmp", bus=bus) for bus in "AB"] == near([20, 50])
    assert sum(out.column("constraints", "shadow_price", interval_start=60)) == near(30)


def test_a_restart_changes_nothing():
    assert corrective_case(60, restart=True).tables["capacity_awards"] == corrective_case(60).tables["capacity_awards"]


@both_steps
@pytest.mark.parametrize(
    ("last_week_mw", "capacity_mw", "mileage_mw", "prices"),
    [(None, {"G": 30, "H": 10}, {"G": 30, "H": 50}, [1, 1.5]), (30, {"G": 40}, {"G": 30}, [2, 0.5])],
)
def test_mileage_has_its_own_requirement_and_price(last_week_mw, capacity_mw, mileage_mw, prices, step_min):
    """g + h = 40 and g + 5h = 80. Prices: c + m = 2 + 0.5, and c + 5m = 3.5 + 5 * 1."""
    capacity = offer("G", "slow_regulation_up", 2), offer("H", "slow_regulation_up", 3.5)
    mileage = offer("G", "mileage_up", 0.5, multiplier=1), offer("H", "mileage_up", 1, multiplier=5)
    needs = [need("slow_regulation_up", 40)] + ([need("mileage_up", last_week_mw)] if last_week_mw else [])
    fleet = unit("G", 200, 20), unit("H", 100, 30)
    out = clear("slow-regulation", step_min, fleet, capacity, mileage, needs, mileage={"system_multiplier": 2})
    assert awards(out, "slow_regulation_up") == near(capacity_mw)
    assert awards(out, "mileage_up") == near(mileage_mw)
    assert [price(out, "slow_regulation_up"), price(out, "mileage_up")] == near(prices)


@pytest.mark.parametrize(
    ("mitigation", "need_mw", "expected"), [("off", 40, 80), ("always", 10, 1), ("pivotal", 10, 80), ("pivotal", 40, 1)]
)
def test_bids_are_cut_to_the_default_where_a_supplier_is_pivotal(mitigation, need_mw, expected):
    """Without either supplier, 30 MW are left."""
    log = [(unit(name, 200, 20 + rank), offer(name, "imbalance_up", 80, 30)) for rank, name in enumerate("GH")]
    out = clear("single-product", 60, log, need("imbalance_up", need_mw), mitigation=mitigation, pivotal_suppliers=1)
    assert price(out, "imbalance_up") == near(expected)
    assert len(out.rows("alerts", kind="capacity_bids_mitigated")) == (expected == 1)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_log_with_no_bids_and_no_requirements_clears_on_defaults(design):
    product = "slow_regulation_up" if design == "slow-regulation" else "imbalance_up"
    out = clear(design, 60, unit("G", 200, 20), scale=1, more={"day_ahead.needs.fallback.load": 0.2})
    assert awards(out, product) == near({"G": 20})
    assert out.one("alerts", kind="default_capacity_bids")["subject"] == "DAM"


@pytest.mark.parametrize(
    ("data", "field"),
    [
        (offer("G", "imbalance_up", 1, multiplier=2), "multiplier"),
        (need("corrective_up", 5), "product"),
        (need("imbalance_up", 5) | {"run": "RTD"}, "run"),
    ],
)
def test_what_cannot_apply_is_rejected_by_field(data, field):
    with pytest.raises(ValueError, match=field):
        parse_event(data)


def test_fast_start_pricing_keeps_the_corrective_cases():
    """F meets the 20 MW of extra load, at an adjusted $15, so H is marginal as before."""
    peaker = unit("F", 20, [[20, 10]], "B", pmin_mw=10, min_load_cost=100, min_up_min=60)
    out = corrective_case(60, peaker, mw=(120, 120), more={"fast_start.method": "constant"})
    assert awards(out, "corrective_up") == near({"H": 20})
    assert awards(out, "corrective_up", field="price") == near({"H": 28})


@pytest.mark.parametrize("seed", range(10))
def test_awards_fit_their_resources_and_cover_their_bids_over_the_day(seed):
    rng = random.Random(seed)
    design, step_min = DESIGNS[seed % 5], rng.choice([15, 60])
    limits = {name: (rng.choice([0, 20]), rng.choice([60, 120]), rng.choice([0.3, 1, 5])) for name in "FGHK"}
    log = [
        unit(name, pmax_mw, rng.randint(5, 60), pmin_mw=pmin_mw, ramp_mw_per_min=ramp)
        for name, (pmin_mw, pmax_mw, ramp) in limits.items()
    ]
    biddable = [product for product in DESIGN_PRODUCTS[design] if "5min" not in product]
    bid_price = {(name, product): rng.randint(0, 9) for name in limits for product in biddable}
    log += [offer(*key, price) for key, price in bid_price.items()]
    log += [virtual(rng.choice(["supply", "demand"]), rng.randint(1, 40))]
    out = clear(design, step_min, log, mw=(rng.randint(50, 200), rng.randint(50, 200)), scale=3)

    held = out.rows("capacity_awards")
    assert held
    for name in limits:
        own = [row for row in held if row["resource"] == name]
        assert sum(row["mw"] * (row["price"] - bid_price.get((name, row["product"]), 0)) for row in own) > -0.05
    for row in out.rows("awards"):
        pmin_mw, pmax_mw, _ = limits[row["resource"]]
        own = out.rows("capacity_awards", resource=row["resource"], interval_start=row["interval_start"])
        for sign, room_mw in ((1, pmax_mw - row["mw"]), (-1, row["mw"] - pmin_mw)):
            held_mw = sum(one["mw"] for one in own if ROOM_PRODUCT_SIGNS.get(one["product"]) == sign)
            assert held_mw <= room_mw * row["online"] + 1e-5


@pytest.mark.parametrize(("curtailment", "holder", "wind_mw"), [(True, "W", 100), (False, "G", 70)])
def test_wind_offers_downward_room_by_default(curtailment, holder, wind_mw):
    log = unit("G", 200, 20), unit("W", 100, 0, kind="wind"), need("imbalance_down", 30)
    out = clear("single-product", 60, log, default_bids={"curtailment": curtailment})
    assert awards(out, "imbalance_down") == near({holder: 30})
    assert at_60(out, "awards", "mw", resource="W") == near(wind_mw)
