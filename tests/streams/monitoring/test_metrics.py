import pytest
from prometheus_client import REGISTRY

from schemas.results import Result
from streams.monitoring import metrics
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
