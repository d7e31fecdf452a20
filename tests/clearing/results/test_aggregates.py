"""Trading hubs and load aggregation points: prices, refusals, divergence by component and settlement."""

import random
from collections import Counter

import pytest

from schemas.base import FieldError
from streams.monitoring import market_metrics
from tests.support import event, fmm_only, line, load, near, network, parse, replay, requirement, rtd_only, rules, unit

HUB = {"id": "HUB", "weights": {"A": 1, "B": 3}}
PRICES = ("lmp", "energy", "congestion", "loss", "fru_price", "frd_price")


def congested(*aggregates):
    """A pays $20 and B $40. With 60 MW at A and 100 at B, `energy` is (60 * 20 + 100 * 40) / 160 = $32.50."""
    grid = network("AB", line("AB", 50), aggregates=list(aggregates))
    return grid, unit("G", 200, 20), unit("H", 200, 40, bus="B"), load([60]), load([100], bus="B")


def published(at, lmp, location="HUB", **components):
    return event("published_price", run="RTD", location=location, start=0, at=at, lmp=lmp, **components)


def charges(out):
    total = Counter()
    for row in out.rows("settlement"):
        total[row["party"], row["charge"]] += row["amount"]
    return total


def test_each_component_is_the_weighted_mean():
    row = replay(rtd_only(), congested(HUB)).one("aggregate_prices", location="HUB")
    assert [row[name] for name in (*PRICES, "load_mw")] == near([35, 32.5, 2.5, 0, 0, 0, 160])


@pytest.mark.parametrize("seed", range(3))
def test_every_interval_of_every_run_has_the_means_with_losses_and_ramp(seed):
    draw = random.Random(seed)
    weights = {name: {bus: draw.uniform(0.1, 9) for bus in draw.sample("ABC", 2)} for name in ("X", "Y")}
    lines = [line(name, draw.uniform(30, 60)) | {"r": 0.02} for name in ("AB", "BC", "AC")]
    out = replay(
        rules(rtd={"intervals": 3}, fmm={"intervals": 2}, network={"losses": True}),
        network("ABC", *lines, aggregates=[{"id": name, "weights": own} for name, own in weights.items()]),
        [unit(bus, 150, draw.uniform(10, 60), bus=bus, ramp_mw_per_min=4) for bus in "ABC"],
        load([draw.uniform(120, 140) for _ in range(6)], bus="C"),
        requirement(200),
    )
    at_buses = {(r["run"], r["run_at"], r["interval_start"], r["bus"]): r for r in out.rows("prices", binding=None)}
    rows = out.rows("aggregate_prices", binding=None)
    assert len(rows) == len(at_buses) * 2 // 3
    assert any(row["loss"] for row in rows)
    assert any(row["fru_price"] for row in rows)
    for row in rows:
        own = weights[row["location"]]
        buses = {bus: at_buses[row["run"], row["run_at"], row["interval_start"], bus] for bus in own}
        for name in PRICES:
            assert row[name] == near(sum(own[bus] * buses[bus][name] for bus in own) / sum(own.values()), 2e-6)
        assert row["lmp"] == near(row["energy"] + row["congestion"] + row["loss"], 1e-9)
        assert {bus["binding"] for bus in buses.values()} == {row["binding"]}


def test_the_fast_start_price_is_the_one_published():
    """CAISO's example: (5000 + 2000) / 450 is added to the $35 step, where the ordinary price is $20."""
    curve, costs = [[200, 35], [300, 40], [400, 55], [450, 80]], {"min_load_cost": 5000, "startup_cost": 2000}
    fast = unit("FAST", 450, curve, pmin_mw=100, min_up_min=60, startup_min=10, mw=0, **costs)
    market = network("AB", aggregates=[HUB]), unit("BASE", 500, 20), fast, load([550] * 4, step_min=15)
    out = replay(fmm_only(4, fast_start={"method": "constant"}), market)
    assert out.one("aggregate_prices", interval_start=0)["lmp"] == near(35 + 7000 / 450)


@pytest.mark.parametrize(
    ("aggregates", "field", "words"),
    [
        ([HUB | {"weights": {}}], "aggregates[0].weights", "'HUB' sum to 0"),
        ([HUB | {"weights": {"A": 0}}], "aggregates[0].weights", "'HUB' sum to 0"),
        ([HUB | {"weights": {"A": 2, "B": -1}}], "aggregates[0].weights.B", "'HUB' gives bus 'B' the negative"),
        ([HUB | {"weights": {"A": float("nan")}}], "aggregates[0].weights.A", ""),
        ([HUB | {"weights": {"A": float("inf")}}], "aggregates[0].weights.A", ""),
        ([HUB | {"weights": {"Z": 1}}], "aggregates[0].weights.Z", "'HUB' has the unknown bus 'Z'"),
        ([HUB, HUB], "aggregates", "'HUB' is listed 2 times"),
        ([HUB | {"id": "A"}], "aggregates[0].id", "also names a bus"),
        ([HUB | {"id": "main"}], "aggregates[0].id", "also names an area"),
        ([HUB | {"id": "SYSTEM"}], "aggregates[0].id", "also names all areas"),
    ],
)
def test_an_impossible_aggregate_is_refused_by_name(aggregates, field, words):
    with pytest.raises(FieldError, match=words or None) as refusal:
        parse(network("AB", aggregates=aggregates))
    assert refusal.value.field == field


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("at", [-100, 4])
def test_published_components_are_compared_whether_they_come_before_our_run_or_after(at, restart):
    prices = published(at, 38, energy=30, congestion=7), published(at, 41, location="B", energy=30)
    out = replay(rtd_only(), congested(HUB), prices, restart=restart)
    row = out.one("divergence", location="HUB")
    assert row["compared_with"] == "HUB"
    assert [row[name] for name in ("error", "energy_error", "congestion_error", "loss")] == near([-3, 2.5, -4.5, 0])
    assert row["published_loss"] is row["loss_error"] is None
    assert out.one("divergence", location="B")["energy_error"] is None


def test_a_changed_component_is_a_revision_and_a_repeat_is_not():
    prices = published(1, 38, energy=30), published(2, 38, energy=30), published(3, 38), published(4, 38, energy=31)
    rows = replay(rtd_only(), congested(HUB), prices, restart=True).rows("divergence")
    assert [(row["revision"], row["published_energy"]) for row in rows] == [(0, 30), (1, 31)]


@pytest.mark.parametrize("restart", [False, True])
def test_load_settles_at_its_aggregate_and_only_the_offset_changes_with_it(restart):
    """Load pays 160 MW at $35, and not 60 at $20 and 100 at $40. Its meter adds 12 MW at B, for five minutes."""
    trading_hub = {"id": "TH", "weights": {"A": 1}, "settles_load": False}
    log = rtd_only(), congested(HUB, trading_hub), event("meter", bus="B", start=0, step_min=5, mw=[112], at=6)
    at_buses = charges(replay(log))
    paid = charges(replay(log, overrides={"settlement.load_at_aggregate": True}, restart=restart))
    assert paid["load:main", "rtd_energy"] == near(-160 * 35 / 12, 0.01)
    assert paid["load:main", "meter_energy"] == near(-35, 0.01)
    assert paid["MARKET", "aggregate_offset"] == near((160 * 35 - 5200) / 12 + (35 - 40), 0.01)
    assert sum(paid.values()) == near(0, 1e-6)
    changed = {
        charge for party, charge in [*paid, *at_buses] if abs(paid[party, charge] - at_buses[party, charge]) > 0.011
    }
    assert changed == {"rtd_energy", "meter_energy", "aggregate_offset"}


def test_load_in_no_aggregate_pays_its_own_bus():
    lap = {"id": "LAP", "weights": {"A": 0, "B": 1}}
    paid = charges(replay(rtd_only(settlement={"load_at_aggregate": True}), congested(lap)))
    assert paid["load:main", "rtd_energy"] == near(-5200 / 12, 0.01)


@pytest.mark.parametrize(("at", "field"), [(-9000, "aggregates"), (-100, "settlement.load_at_aggregate")])
def test_load_in_two_aggregates_is_refused(at, field):
    turned_on = rules(settlement={"load_at_aggregate": True}, at=at)
    with pytest.raises(FieldError, match="bus 'B' is in both 'HUB' and 'LAP'") as refusal:
        replay(rtd_only(), turned_on, congested(HUB, {"id": "LAP", "weights": {"B": 1}}), restart=True)
    assert refusal.value.field == field


def test_metrics_have_series_for_the_first_aggregates_and_the_watched():
    many = [HUB | {"id": f"H{number}"} for number in range(60)]
    out = replay(rtd_only(), congested(*many), published(1, 38, location="H0", congestion=7))
    blocks = [block for result in out.results for block in result.blocks]
    readings = [reading for block in blocks for reading in market_metrics.readings(block, {"H59"})]
    prices = {one.labels[2]: one.value for one in readings if one.metric == market_metrics.AGGREGATE_PRICE}
    assert prices == near({f"H{number}": 35 for number in (*range(50), 59)})
    errors = {one.labels[2]: one.value for one in readings if one.metric == market_metrics.COMPONENT_ERROR}
    assert errors == near({"congestion": 4.5})
