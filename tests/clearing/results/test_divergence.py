"""Published prices against ours. Behind the full line, A pays 20 $/MWh and B pays 50."""

import random

import pytest

from clearing.market import Market
from tests.support import (
    EARLY,
    areas,
    event,
    fmm_only,
    line,
    load,
    near,
    network,
    parse,
    replay,
    rtd_only,
    rules,
    unit,
)

DAY = 1440


def published(lmp, start=0, location="A", run="RTD", at=EARLY):
    return event("published_price", run=run, location=location, start=start, lmp=lmp, at=at)


def two_prices(intervals=1, step_min=5):
    buses = [{"id": "A", "area": "north"}, {"id": "B", "area": "north"}, {"id": "C", "area": "south"}]
    return [
        network(buses, line("AB", 10), line("BC")),
        [unit("G", 500, 20), unit("H", 500, 50, "B")],
        [load([mw] * intervals, bus, step_min=step_min) for bus, mw in zip("ABC", (100, 50, 50), strict=True)],
    ]


def one_price(intervals=1, **settings):
    return [rtd_only(start=0, end=5 * intervals, **settings), network(), unit("G", 100, 20), load([50] * intervals)]


def both_ways(*log):
    out = replay(log)
    assert replay(log, restart=True).tables == out.tables
    return out


def alerts(out):
    return [(row["kind"], row["subject"], row["interval_start"]) for row in out.rows("alerts")]


@pytest.mark.parametrize("at", [EARLY, -7.5, -7, 5, 3 * DAY, 3000 * DAY])
def test_a_price_is_matched_once_whenever_it_comes(at):
    out = both_ways(one_price(3), published(23.5, at=at), published(23.5, at=at + 1))
    row = out.one("divergence")
    assert (row["run"], row["run_at"], row["interval_start"], row["location"]) == ("RTD", -7.5, 0, "A")
    assert (row["lmp"], row["published_lmp"], row["error"]) == near((20, 23.5, -3.5))
    assert alerts(out) == []


def test_the_last_value_before_our_run_counts_and_each_change_after_it_adds_a_row():
    out = both_ways(one_price(), [published(lmp, at=at) for at, lmp in ((-30, 1), (-20, 2), (5, 3), (6, 3), (7, 2))])
    rows = [
        (r["published_lmp"], r["revision"], r["replaced_lmp"], r["first_of_interval"]) for r in out.rows("divergence")
    ]
    assert rows == [(2, 0, None, True), (3, 1, 2, False), (2, 2, 3, False)]


@pytest.mark.parametrize("at", [EARLY, 9])
def test_areas_are_weighted_by_load_and_an_unknown_location_is_named_once(at):
    prices = [published(30, 0, name, at=at) for name in ("A", "B", "north", "south", "SYSTEM", "HUB")]
    out = both_ways(rtd_only(end=10), two_prices(2), prices, published(30, 5, "HUB", at=at))
    expected = {"A": 20, "B": 50, "north": (100 * 20 + 50 * 50) / 150, "south": 50, "SYSTEM": 35}
    assert {row["location"]: row["lmp"] for row in out.rows("divergence")} == near(expected)
    assert out.column("divergence", "first_of_interval").count(True) == 1
    assert alerts(out) == [("unknown_location", "HUB", 0)]


@pytest.mark.parametrize(
    ("grid", "names"), [(network(), ["SYSTEM"]), (network("AB"), ["SYSTEM"]), (areas("AB", AB=5), [])]
)
def test_any_location_matches_a_model_with_one_price(grid, names):
    out = replay(rtd_only(), grid, unit("G", 100, 20), load([50]), published(25, location="HUB"))
    assert out.column("divergence", "compared_with", location="HUB") == names
    assert out.column("divergence", "error") == near([-5] * len(names))
    assert bool(out.rows("alerts", kind="unknown_location")) != bool(names)


def test_each_run_has_its_own_price_and_hasp_is_the_advisory_one_of_67_minutes_before():
    """The load of minutes 60 to 120 is first forecast at 150 MW, and is known to be 50 only after HASP."""
    out = both_ways(
        rules(start=0, end=120, **{"rtd.enabled": False, "output.advisory": False, "day_ahead.design": "sequential"}),
        [network(), unit("G", 100, 20), unit("H", 100, 50)],
        [load([50, 150, 150], step_min=60), load([50], step_min=60, start=60, at=0)],
        [published(45, 60, run=run, at=200) for run in ("DAM", "FMM")],
        published(45, 105, run="HASP"),
    )
    found = {row["run"]: row for row in out.rows("divergence")}
    assert {run: row["error"] for run, row in found.items()} == near({"DAM": 5, "HASP": 5, "FMM": -25})
    assert (found["HASP"]["run_at"], found["FMM"]["run_at"]) == (60 - 67.5, 60 - 37.5)


@pytest.mark.parametrize("at", [EARLY, 20])
@pytest.mark.parametrize("start", [-5, 2])
def test_a_price_for_an_interval_that_we_did_not_price_is_reported(start, at):
    out = both_ways(one_price(2), published(20, start, at=at), published(20, start, "SYSTEM", at=at))
    assert out.rows("divergence") == []
    assert alerts(out) == [("unmatched_price", "RTD", start)]


def test_a_price_that_comes_after_retention_raises_an_alert():
    settings = fmm_only(
        end=240, frp={"design": "none", "sufficiency_test": False}, divergence={"retention_days": 1 / 24}
    )
    out = both_ways(settings, two_prices(16, 15), [published(20, s, run="FMM", at=9 * DAY) for s in (0, 15, 120)])
    assert out.column("divergence", "interval_start") == [120]
    assert alerts(out) == [("late_price", "A", 0)]


def test_a_bus_that_was_named_outlasts_the_spare_ones():
    late = [published(30, start, name, at=99) for start, name in ((5, "A"), (5, "B"), (5, "south"), (15, "B"))]
    out = both_ways(rtd_only(end=20, divergence={"spare_bus_prices": 3}), two_prices(4), published(30), late)
    rows = {(row["interval_start"], row["location"]): row["lmp"] for row in out.rows("divergence")}
    assert rows == near({(0, "A"): 20, (5, "A"): 20, (5, "south"): 50, (15, "B"): 50})
    assert alerts(out) == [("late_price", "B", 5)]
    assert "spare_bus_prices" in out.one("alerts")["message"]


def test_one_alert_for_each_spell_apart_and_a_gap_ends_a_spell():
    errors = [11, 11, 10, 11, -11, 11, 11, None, 11, 11, 0, 11, 11, 11]
    prices = [published(20 - error, 5 * n, at=5 * n) for n, error in enumerate(errors) if error is not None]
    out = both_ways(one_price(14, divergence={"threshold": 10, "duration_min": 15}), prices)
    assert alerts(out) == [("price_divergence", "A", 25), ("price_divergence", "A", 65)]
    assert out.column("divergence", "interval_start", stays_apart=True) == [25, 30, 65]


@pytest.mark.parametrize("seed", range(4))
def test_a_spell_is_found_in_any_order_and_a_revision_does_not_repeat_it(seed):
    starts = random.Random(seed).sample(range(0, 30, 5), 6)
    prices = [published(90, start, at=100 + n) for n, start in enumerate(starts)]
    out = replay(one_price(6), prices, published(95, 10, at=200))
    assert alerts(out) == [("price_divergence", "A", starts[-1])]


def saved_after_each_run(*log):
    market = Market()
    for each in parse(log):
        market.apply(each)
    for _ in market.finish():
        yield market, {name: part for name, part in market.save().items() if name.startswith("divergence/")}


def test_a_large_network_keeps_within_its_allowance_and_a_run_writes_only_its_own_prices():
    buses, before = ["A", *map(str, range(999))], {}
    log = rtd_only(divergence={"spare_bus_prices": 5000}), network(buses), unit("G", 100, 20), load([50] * 20)
    one_interval = 1000 * 8 * 4 / 3  # in base 64
    for market, parts in saved_after_each_run(log):
        written = sum(len(part) for name, part in parts.items() if before.get(name) != part)
        assert not before or written < 1.3 * one_interval
        assert sum(map(len, parts.values())) < 6 * one_interval
        assert Market.restore(market.save()).save() == market.save()
        before = parts
    (price,) = parse(published(25, 95, "998", at=100))
    (result,) = Market.restore(market.save()).apply(price)
    assert result.blocks[0].columns["error"] == near([-5])


def test_no_retention_keeps_and_compares_nothing():
    log = one_price(3, divergence={"retention_days": 0}), published(25)
    assert replay(log).rows("divergence") == []
    assert all(sum(map(len, parts.values())) < 100 for _, parts in saved_after_each_run(log))
