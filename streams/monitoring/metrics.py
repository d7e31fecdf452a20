"""The service's Prometheus metrics. Each is updated after the commit that it describes.

`market_metrics` defines those that are drawn from results.
"""

import threading
from collections import Counter as Tally
from collections.abc import Iterable, Mapping
from typing import get_args

from prometheus_client import Counter, Gauge, Histogram

from schemas.base import PricedRun
from schemas.divergence import COMPONENTS
from schemas.events import INPUT_TOPICS
from schemas.results import Result, RunRow
from streams.logs.survey import INTERVAL_S
from streams.monitoring import market_metrics
from streams.monitoring.market_gauges import MarketGauges, Source
from streams.monitoring.market_metrics import METRICS, Reading

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 150, 300, 900)
_OF_A_STAGE = ("market", "stage")

EVENTS = Counter("flexreplay_events", "Events sequenced: accepted, late or duplicate.", ("market", "outcome"))
REJECTS = Counter("flexreplay_rejects", "Records sent to the rejects topic.", ("topic",))
WAITING = Gauge("flexreplay_waiting_events", "Events that wait for the market's clock.", ("market",))
SILENT_TOPIC = Gauge("flexreplay_silent_topic", "1 if the clock moves on without this topic.", ("market", "topic"))
EVENT_TIME = Gauge("flexreplay_event_time_seconds", "The event time that a stage has reached.", _OF_A_STAGE)
LAG = Gauge("flexreplay_lag_seconds", "How far a stage's event time is behind the wall clock.", _OF_A_STAGE)
SOLVE_SECONDS = Histogram("flexreplay_solve_seconds", "CPU time of a run.", ("market", "run"), buckets=_SECONDS)
SOLVE_RUNNING = Gauge("flexreplay_solve_running_seconds", "The age of the solve in progress, or 0.", ("market",))
OVERRUNS = Counter("flexreplay_overruns", "Solves that took longer than the overrun limit.", ("market",))
MARKET_FAILED = Gauge("flexreplay_market_failed", "1 if the market has stopped on an error.", ("market",))
COMMIT_SECONDS = Histogram("flexreplay_commit_seconds", "Wall time of a transaction.", ("stage",), buckets=_SECONDS)
RESTARTS = Counter("flexreplay_restarts", "Returns to a checkpoint after an error from Kafka.", ("stage",))
PARTITIONS = Gauge("flexreplay_partitions", "Partitions, of both stages, that this worker has restored and works on.")

_COUNTERS = {metric: Counter(metric.name, metric.meaning, metric.labels) for metric in METRICS if metric.is_counter}
_OWNED_BY: dict[str, tuple[Counter | Gauge | Histogram, ...]] = {
    "sequencer": (EVENTS, WAITING, SILENT_TOPIC),
    "engine": (SOLVE_SECONDS, SOLVE_RUNNING, OVERRUNS, *_COUNTERS.values()),
}

_lock = threading.Lock()
_holders: Tally[tuple[str, str]] = Tally()
_failed: set[tuple[str, str]] = set()  # market and stage
_gauges = MarketGauges()
_watched_buses: set[str] = set()

# Prometheus sees an increase only in a counter that it has seen before.
for _topic in INPUT_TOPICS:
    REJECTS.labels(_topic)
for _stage in _OWNED_BY:
    RESTARTS.labels(_stage)


def watch_buses(buses: Iterable[str]) -> None:
    """Give these buses, in whichever market has them, a price series of their own."""
    _watched_buses.clear()
    _watched_buses.update(buses)


def hold(market: str, stage: str) -> None:
    """A stage of this worker has taken the market on. Each call needs its `release`."""
    with _lock:
        _holders[market, stage] += 1
        _failed.discard((market, stage))
        _show_failure(market)
        if stage == "sequencer":
            for outcome in ("accepted", "late", "duplicate"):
                EVENTS.labels(market, outcome)
            return
        OVERRUNS.labels(market)
        SOLVE_RUNNING.labels(market)
        for run in INTERVAL_S:
            SOLVE_SECONDS.labels(market, run)
            for status in get_args(RunRow.model_fields["status"].annotation):
                _COUNTERS[market_metrics.RUNS].labels(market, run, status)
        for run in get_args(PricedRun):
            for metric in market_metrics.DIVERGENCE:
                _COUNTERS[metric].labels(market, run)
            for component in COMPONENTS:
                _COUNTERS[market_metrics.COMPARED_COMPONENTS].labels(market, run, component)
                _COUNTERS[market_metrics.COMPONENT_ERROR].labels(market, run, component)


def release(market: str, stage: str) -> None:
    """Drop the stage's series of the market, unless its successor on this worker already holds them."""
    with _lock:
        _holders[market, stage] -= 1
        if _holders[market, stage] > 0:
            return
        del _holders[market, stage]
        _failed.discard((market, stage))
        _show_failure(market)
        for family in _OWNED_BY[stage]:
            family.remove_by_labels({"market": market})
        for family in (EVENT_TIME, LAG):
            family.remove(market, stage)
        if stage == "engine":
            _gauges.drop(market)


def note_failed(market: str, stage: str) -> None:
    """Show the market as failed until this stage releases or retries it, whatever the other stage does."""
    with _lock:
        _failed.add((market, stage))
        _show_failure(market)


def _show_failure(market: str) -> None:
    if held := [(market, stage) for stage in _OWNED_BY if _holders[market, stage]]:
        MARKET_FAILED.labels(market).set(not _failed.isdisjoint(held))
    else:
        MARKET_FAILED.remove(market)


def note_sequenced(market: str, outcomes: Mapping[str, int], waiting: int, clock_s: float) -> None:
    for outcome, count in outcomes.items():
        EVENTS.labels(market, outcome).inc(count)
    WAITING.labels(market).set(waiting)
    if clock_s >= 0:
        EVENT_TIME.labels(market, "sequencer").set(clock_s)


def note_cleared(market: str, time_s: float) -> None:
    EVENT_TIME.labels(market, "engine").set(time_s)


def note_result(result: Result, solve_s: float | None) -> None:
    """Update the market's counters and gauges from a result."""
    fresh: dict[Source, list[Reading]] = {}
    if solve_s is not None and any(block.table == "runs" for block in result.blocks):
        SOLVE_SECONDS.labels(result.market, result.run).observe(solve_s)
    for block in result.blocks:
        for reading in market_metrics.readings(block, _watched_buses):
            if reading.metric.is_counter:
                _COUNTERS[reading.metric].labels(*reading.labels).inc(reading.value)
            else:
                fresh.setdefault((block.table, block.run), []).append(reading)
    with _lock:
        _gauges.update(result, fresh, _watched_buses)
