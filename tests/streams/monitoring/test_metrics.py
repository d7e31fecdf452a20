import numpy as np
import pytest
from prometheus_client import REGISTRY

from schemas.events import INPUT_TOPICS
from schemas.results import Result
from streams.monitoring import metrics
from streams.monitoring.market_gauges import GAUGES
from tests.blocks import T0_S, block

MARKET = "measured"


@pytest.fixture
def held():
    metrics.hold(MARKET, "engine")
    yield
    metrics.release(MARKET, "engine")
    metrics.watch_buses(())


def samples():
    return [s for family in REGISTRY.collect() for s in family.samples if s.labels.get("market") == MARKET]


def shown(name, by, **labels):
    wanted = (s for s in samples() if s.name == f"flexreplay_{name}" and labels.items() <= s.labels.items())
    return {sample.labels[by]: sample.value for sample in wanted}


def publish(*blocks, minute=0, status="optimal"):
    run = block("runs", MARKET, status=status)
    metrics.note_result(Result(MARKET, "RTD", T0_S, T0_S + 60 * minute, [*blocks, run]), 0.1)


def prices():
    return block(
        "prices",
        MARKET,
        bus=["1", "2", "3", "4", "5", "1"],
        area=["A", "A", "A", "B", "B", "A"],
        lmp=[10, 50, 900, 4, 8, 999],
        load_mw=[30, 10, -5, 0, 0, 30],
        binding=[True] * 5 + [False],
    )


def test_prices_are_binding_and_weighted_by_load_and_only_watched_buses_show(held):
    metrics.watch_buses(["1", "elsewhere"])
    publish(prices())
    assert shown("lmp_dollars_per_mwh", "area") == {"A": (10 * 30 + 50 * 10) / 40, "B": 6}
    assert shown("bus_lmp_dollars_per_mwh", "bus") == {"1": 10}


def test_a_failed_run_shows_no_price_and_its_counter_rises_from_zero(held):
    publish(prices())
    assert shown("runs_total", "status", run="RTD") == {"optimal": 1, "feasible": 0, "failed": 0}
    publish(status="failed")
    assert shown("runs_total", "status", run="RTD")["failed"] == 1
    assert shown("lmp_dollars_per_mwh", "area") == {}


@pytest.mark.parametrize(("kind", "areas"), [("no_forecast", set()), ("late_event", {"A", "B"})])
def test_a_run_that_was_left_out_shows_no_price(held, kind, areas):
    publish(prices())
    alert = block("alerts", MARKET, kind=kind, severity="critical")
    metrics.note_result(Result(MARKET, "RTD", T0_S + 300, T0_S + 300, [alert]), None)
    assert shown("lmp_dollars_per_mwh", "area").keys() == areas


@pytest.mark.parametrize(("run", "judged_min", "next_judged_min"), [("RTD", 5, 10), ("FMM", 25, 40)])
def test_deployment_is_summed_and_shown_until_the_next_award_would_be_judged(held, run, judged_min, next_judged_min):
    awards = {"area": ["A", "A", "B"], "deployed_mw": [1, 2, 4], "congestion_mw": [5, 0, 3], "resource_mw": [0, 6, 0]}
    publish(block("deployment", MARKET, run, direction="up", **awards), minute=judged_min)
    publish(minute=next_judged_min - 5)
    assert shown("ramp_deployed_mw", "area", run=run) == {"A": 3, "B": 4, "SYSTEM": 7}
    assert shown("ramp_undelivered_mw", "driver", area="SYSTEM") == {"congestion": 8, "economics": 0, "resource": 6}
    publish(minute=next_judged_min)
    assert shown("ramp_deployed_mw", "area") == {}


def test_a_market_that_leaves_takes_its_series_but_not_its_successors():
    for stage in ("sequencer", "engine", "engine"):  # the second engine starts before the first has closed
        metrics.hold(MARKET, stage)
        metrics.LAG.labels(MARKET, stage).set(1)
    metrics.note_sequenced(MARKET, {"accepted": 3}, 0, T0_S)
    metrics.SILENT_TOPIC.labels(MARKET, "bids").set(1)
    metrics.note_cleared(MARKET, T0_S)
    publish(prices(), block("alerts", MARKET, kind="shortage", severity="critical"))
    metrics.release(MARKET, "engine")
    metrics.release(MARKET, "sequencer")
    assert shown("lag_seconds", "stage") == {"engine": 1}
    assert shown("alerts_total", "kind") == {"shortage": 1}
    metrics.release(MARKET, "engine")
    assert samples() == []


def test_one_stage_cannot_hide_the_others_failure(held):
    metrics.hold(MARKET, "sequencer")
    metrics.note_failed(MARKET, "sequencer")
    metrics.release(MARKET, "engine")
    metrics.hold(MARKET, "engine")
    assert shown("market_failed", "market") == {MARKET: 1}
    metrics.release(MARKET, "sequencer")
    assert shown("market_failed", "market") == {MARKET: 0}


def test_advisory_prices_are_labelled_by_how_far_ahead_they_look(held):
    minutes = np.arange(0, 35, 5)
    horizon = {"interval_start": T0_S + 60 * minutes, "binding": minutes == 0, "lmp": 100 + minutes}
    publish(block("prices", MARKET, area="A", **horizon), block("aggregate_prices", MARKET, location="H", **horizon))
    assert shown("advisory_lmp_dollars_per_mwh", "ahead_min", area="A") == {"5": 105, "15": 115, "30": 130}
    assert shown("advisory_aggregate_lmp_dollars_per_mwh", "ahead_min") == {"5": 105, "15": 115, "30": 130}
    publish(prices())
    assert shown("advisory_lmp_dollars_per_mwh", "ahead_min") == {}


def test_the_dearest_constraints_are_shown_while_they_bind(held):
    lines = {"constraint": [f"L{n}" for n in range(31)], "shadow_price": range(31), "binding": [True] * 30 + [False]}
    publish(block("constraints", MARKET, **lines))
    assert shown("constraint_shadow_price_dollars_per_mwh", "constraint") == {f"L{n}": n for n in range(10, 30)}
    assert shown("binding_constraints", "run") == {"RTD": 30}
    publish()
    assert shown("constraint_flow_mw", "constraint") == shown("binding_constraints", "run") == {}


def test_a_deliverability_alert_is_shown_until_the_next_run_of_its_kind(held):
    capacity = block("alerts", MARKET, "DAM", kind="undeliverable_capacity", subject="AB", mw=20)
    metrics.note_result(Result(MARKET, "DAM", T0_S, T0_S, [capacity, block("runs", MARKET, "DAM")]), None)
    kinds = ["undeliverable_ramp", "undeliverable_ramp", "ramp_behind_constraint", "shortage"]
    publish(block("alerts", MARKET, kind=kinds, subject="AB", mw=[7, 3, 5, 9]))
    metrics.note_result(Result(MARKET, "RTD", T0_S, T0_S, [block("alerts", MARKET, kind="late_event")]), None)
    expected = {"undeliverable_capacity": 20, "undeliverable_ramp": 7, "ramp_behind_constraint": 5}
    assert shown("blocked_mw", "kind", constraint="AB") == expected
    publish()
    assert shown("blocked_mw", "kind") == {"undeliverable_capacity": 20}


def test_a_published_price_is_paired_with_ours_of_the_same_interval_until_it_is_old(held):
    def match(minute, ours, published, location="HUB", **columns):
        given = {"interval_start": T0_S + 60 * minute, "lmp": ours, "published_lmp": published, "location": location}
        metrics.note_result(Result(MARKET, "RTD", T0_S, T0_S, [block("divergence", MARKET, **given, **columns)]), None)

    def pairs():
        return [shown(f"{side}_lmp_dollars_per_mwh", "location") for side in ("compared", "published")]

    match(5, 30, 33)
    match(5, 40, 44, "OTHER")
    match(5, 50, 55, "a bus", energy=np.nan)
    match(0, 20, 22)
    match(5, 30, 34, revision=1)
    publish(minute=125)
    assert pairs() == [{"HUB": 30, "OTHER": 40}, {"HUB": 34, "OTHER": 44}]
    publish(minute=130)
    match(5, 30, 35, revision=2)
    assert pairs() == [{}, {}]


def test_a_market_has_under_200_series_besides_its_gauges(held):
    metrics.hold(MARKET, "sequencer")
    metrics.note_sequenced(MARKET, {}, 0, T0_S)
    metrics.note_cleared(MARKET, T0_S)
    for stage in ("sequencer", "engine"):
        metrics.LAG.labels(MARKET, stage).set(0)
    for topic in INPUT_TOPICS:
        metrics.SILENT_TOPIC.labels(MARKET, topic).set(0)
    count = len(samples())
    metrics.release(MARKET, "sequencer")
    assert 0 < count < 200


def large_run(market, run, edition):
    """300 areas, aggregates and constraints, with names that no other edition has, over three hours."""
    names = [f"{edition} {number}" for number in range(300)]
    minutes = np.repeat(np.arange(0, 180, 5), 300)
    horizon = {"interval_start": T0_S + 60 * minutes, "binding": minutes == 0}
    both_ways = {"area": [*names, "SYSTEM"] * 2, "direction": ["up"] * 301 + ["down"] * 301}
    kinds = np.repeat(["undeliverable_ramp", "ramp_behind_constraint", "undeliverable_capacity"], 100)
    tables = {
        "runs": {"status": "optimal"},
        "prices": {"bus": names * 36, "area": names * 36, **horizon},
        "aggregate_prices": {"location": names * 36, **horizon},
        "constraints": {"constraint": names * 36, **horizon},
        "ramp": both_ways,
        "deployment": both_ways,
        "alerts": {"kind": kinds, "subject": names, "mw": 1},
        "divergence": {"location": names},
    }
    return Result(market, run, T0_S, T0_S, [block(table, market, run, **given) for table, given in tables.items()])


def test_the_number_of_series_is_bounded_whatever_the_markets_hold():
    def series():
        return sum(len(family.samples) for gauge in GAUGES.values() for family in gauge.collect())

    areas, aggregates, ahead, constraints = 100, 50, 6, 20
    prices = areas * (1 + ahead) + aggregates * (1 + 3 + ahead + 3)
    of_a_run = 3 + prices + (areas + 1) * 2 * (8 + 5) + constraints * (3 + 3)
    assert of_a_run == 4099  # the figure in the docs
    markets, before = [f"large {number}" for number in range(14)], series()
    for market in markets:
        metrics.hold(market, "engine")
    try:
        for edition in range(3):
            metrics.note_result(large_run(markets[0], "RTD", edition), 0.1)
            assert series() - before == of_a_run
        for market in markets[1:]:
            metrics.note_result(large_run(market, "RTD", 0), 0.1)
        assert series() <= 50_000
        assert series() - before + REGISTRY.get_sample_value("flexreplay_series_left_out") == 14 * of_a_run
    finally:
        for market in markets:
            metrics.release(market, "engine")
    assert (series(), REGISTRY.get_sample_value("flexreplay_series_left_out")) == (before, 0)
