"""One replay on the service, from its logs to its tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from streams.errors import RunError
from streams.kafka.feed import with_clocks
from streams.kafka.remote.naming import stem_of
from streams.kafka.remote.pinned_rules import with_pinned_rules
from streams.kafka.remote.service import MarketError, RemoteMarket, Service
from streams.logs.event_log import MergedLogs
from streams.logs.survey import Outline
from streams.tables.replay_record import ReplayRecord
from streams.tables.writer import TableWriter


class RemoteReplay:
    """Making one sends what the service lacks of it. `others` are the markets that are under way."""

    def __init__(
        self,
        service: Service,
        logs: Sequence[Path],
        overrides: Mapping[str, Any],
        folder: Path,
        others: Sequence[RemoteMarket],
    ) -> None:
        self._service, self._logs, self._overrides = service, logs, overrides
        self.markets: dict[str, RemoteMarket] = {}
        self.outlines: dict[str, Outline] = {}
        with MergedLogs(logs) as events:
            self.record = ReplayRecord.of(events, overrides, folder)
            for own in sorted(events.markets):
                stem, busy = stem_of(self.record, own), [*others, *self.markets.values()]
                self.markets[own] = service.find(stem, own) or service.add(stem, own, busy)
            self._send(events, self.markets)

    def is_cleared(self) -> bool:
        answers = [self._service.is_cleared(market) for market in self.markets.values()]  # any of them may raise
        return all(answers)

    def cleared_share(self) -> float:
        """Return how much of the load forecasts' time the slowest market has cleared, from 0 to 1."""
        shares = [1.0]
        for own, market in self.markets.items():
            start_s, end_s = self.outlines[own].span_s
            if start_s < end_s:
                shares.append((self._service.cleared_to_s(market) - start_s) / (end_s - start_s))
        return max(0.0, min(shares))

    def write(self, tables: TableWriter) -> None:
        for market in self.markets.values():
            for block in self._service.results(market):
                tables.write(block)

    def start_afresh(self, error: MarketError, others: Sequence[RemoteMarket]) -> None:
        """Send a market again under another name if it was found spoilt, since the cause may have gone."""
        if not error.market.is_found:
            raise RunError(str(error))
        own = error.market.own_name
        self.markets[own] = self._service.add(stem_of(self.record, own), own, others)
        with MergedLogs(self._logs) as events:
            if events.sha256() != self.record.events_sha256:
                raise RunError("its logs changed while it was being cleared")
            self._send(events, {own: self.markets[own]})

    def _send(self, events: MergedLogs, markets: Mapping[str, RemoteMarket]) -> None:
        self.outlines = {}
        pinned = with_pinned_rules(events, self._overrides, self.outlines)
        self._service.send(with_clocks(pinned, self.outlines), markets)
