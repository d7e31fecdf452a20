"""Which of the markets' gauges a process shows at this moment. Stale series go, and their number has a ceiling."""

from collections.abc import Collection

from prometheus_client import Gauge

from schemas.results import Result
from streams.logs.survey import INTERVAL_S
from streams.monitoring.market_metrics import METRICS, PairedLocations, Reading

MOST_SERIES = 50_000
"""Of all markets together."""
PAIRED_FOR_S = 2 * 3600
"""A published price is shown until our own run is this far past its interval."""

GAUGES = {metric: Gauge(metric.name, metric.meaning, metric.labels) for metric in METRICS if not metric.is_counter}
LEFT_OUT = Gauge("flexreplay_series_left_out", "Series of markets that are not shown, for lack of room.")

_TABLES_OF_A_RUN = ("runs", "alerts", "prices", "aggregate_prices", "constraints", "ramp")

Source = tuple[str, str]  # table and run


class MarketGauges:
    """The caller holds a lock around each call."""

    def __init__(self) -> None:
        self._shown: dict[str, dict[Source, list[Reading]]] = {}  # by market
        self._left_out: dict[str, dict[Source, int]] = {}
        self._priced_s: dict[str, dict[str, int]] = {}  # by market, then run
        self._series = 0

    def update(self, result: Result, fresh: dict[Source, list[Reading]], watched: Collection[str]) -> None:
        """Show a result's readings. A gauge that the last run set and this one does not is removed."""
        shown, priced_s = self._shown.setdefault(result.market, {}), self._priced_s.setdefault(result.market, {})
        if _was_due(result):
            priced_s[result.run] = result.interval_start_s
            fresh = {source: [] for source in _outdated(result, shown)} | fresh
        for (table, run), new in fresh.items():
            if table == "divergence":
                since_s = priced_s.get(run, 0) - PAIRED_FOR_S
                self._show(result.market, (table, run), _latest(shown.get((table, run), []), new, since_s, watched))
            else:
                self._show(result.market, (table, run), new)

    def drop(self, market: str) -> None:
        for source in list(self._shown.get(market, ())):
            self._show(market, source, [])
        for by_market in (self._shown, self._left_out, self._priced_s):
            by_market.pop(market, None)

    def _show(self, market: str, source: Source, new: list[Reading]) -> None:
        """A table that does not fit is left out whole. Series are set before any is removed, so none flickers."""
        old, left_out = self._shown[market].get(source, []), self._left_out.setdefault(market, {})
        lacking = len(new) if self._series - len(old) + len(new) > MOST_SERIES else 0
        LEFT_OUT.inc(lacking - left_out.get(source, 0))
        left_out[source] = lacking
        self._shown[market][source] = new = [] if lacking else new
        self._series += len(new) - len(old)
        for reading in new:
            GAUGES[reading.metric].labels(*reading.labels).set(reading.value)
        for metric, labels in {reading[:2] for reading in old} - {reading[:2] for reading in new}:
            GAUGES[metric].remove(*labels)


def _was_due(result: Result) -> bool:
    return any(
        block.table == "runs" or (block.table == "alerts" and "no_forecast" in block.columns["kind"])
        for block in result.blocks
    )


def _outdated(result: Result, shown: dict[Source, list[Reading]]) -> list[Source]:
    sources: list[Source] = [(table, result.run) for table in (*_TABLES_OF_A_RUN, "divergence")]
    if result.run == "RTD":
        # An award is judged when the interval after its own is dispatched to the end.
        dispatched_to_s = result.interval_start_s + INTERVAL_S["RTD"]
        for (table, run), old in shown.items():
            if table == "deployment" and old and old[0].interval_start_s + 3 * INTERVAL_S[run] <= dispatched_to_s:
                sources.append((table, run))
    return sources


def _latest(old: list[Reading], new: list[Reading], since_s: int, watched: Collection[str]) -> list[Reading]:
    """Published prices come in any order. Each location keeps its latest interval, at its latest revision."""
    latest = {reading[:2]: reading for reading in old if reading.interval_start_s >= since_s}
    locations = PairedLocations(watched, latest.values())
    for reading in new:
        held_s = latest[reading[:2]].interval_start_s if reading[:2] in latest else since_s
        if reading.interval_start_s >= held_s and locations.admits(reading):
            latest[reading[:2]] = reading
    return list(latest.values())
