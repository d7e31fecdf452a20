"""One connection to the service, for sending whole markets, following them and reading their results back."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from schemas.events import Clock, Event
from schemas.results import TABLES, Block, Reject
from streams.kafka import result_records
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.kept_consumers import keeping_consumers
from streams.kafka.client.records import Outgoing
from streams.kafka.client.topics import JOURNAL, REJECTS, find_topics, home_partition
from streams.kafka.progress import Progress
from streams.kafka.publisher import Publisher
from streams.kafka.remote.journal_check import Fingerprint, journal_fault, opening_fault
from streams.kafka.remote.naming import latest_name, next_name
from streams.kafka.remote.record_index import LostRecordsError, RecordIndex
from streams.kafka.remote.workforce import Workforce
from streams.versions import FIRST_VERSION, package_version

_NAME = re.compile(r"study-[0-9a-f]{24}-\d+")


@dataclass
class RemoteMarket:
    """One market of a replay, as the service knows it."""

    own_name: str
    name: str
    is_found: bool
    """Whether the service had it already, from an earlier run or from another study."""
    sent: Fingerprint = field(default_factory=Fingerprint)
    last_clock_s: float = 0
    has_opened: bool = False


class MarketError(Exception):
    """The service cannot give this market's results as a replay would."""

    def __init__(self, market: RemoteMarket, reason: str) -> None:
        super().__init__(f"market {market.name} of the service: {reason}")
        self.market = market


@contextmanager
def connected(cluster: Cluster) -> Iterator["Service"]:
    with (
        cluster.explaining_errors(),
        closing(Publisher(cluster)) as publisher,
        cluster.admin() as admin,
        keeping_consumers(cluster) as keeping,
    ):
        yield Service(keeping, publisher, admin)


class Service:
    def __init__(self, cluster: Cluster, publisher: Publisher, admin: Any) -> None:
        self._cluster, self._publisher = cluster, publisher
        partitions = find_topics(cluster)
        self.journal_partitions = partitions[JOURNAL]
        self.workforce = Workforce(cluster, admin, self.journal_partitions)
        self._progress, self._index = Progress(cluster, partitions), RecordIndex(cluster, partitions)
        self._earlier_inputs = self._progress.input_offsets()
        self._rejects_read_to = {place: span.stop for place, span in self._reject_offsets().items()}
        self._rejects: dict[str, Reject] = {}
        self._sequenced: dict[str, dict[str, Any]] = {}
        self._cleared: dict[str, dict[str, Any]] = {}
        self._sent_whole: set[str] = set()

    def refresh(self) -> None:
        self._progress.refresh()
        self._sequenced, self._cleared = self._progress.markets("sequencer"), self._progress.markets("engine")
        spans = self._reject_offsets()
        unread = {place: range(max(self._rejects_read_to[place], s.start), s.stop) for place, s in spans.items()}
        for record in self._cluster.read(unread):
            reject = Reject.model_validate_json(record.value)
            if named := _NAME.search(reject.event):  # not every reject has a key
                self._rejects.setdefault(named[0], reject)
        self._rejects_read_to = {place: span.stop for place, span in spans.items()}

    def unread_earlier_input(self) -> str | None:
        """Until the workers have read what was sent before this connection, its markets may be unknown."""
        return self._progress.unread(self._earlier_inputs)

    def find(self, stem: str, own_name: str) -> RemoteMarket | None:
        name = latest_name(stem, (*self._sequenced, *self._sent_whole))
        return RemoteMarket(own_name, name, is_found=True) if name else None

    def add(self, stem: str, own_name: str, others: Iterable[RemoteMarket]) -> RemoteMarket:
        """Name a market so that it goes to the worker which has the fewest of the `others`."""
        count = self.journal_partitions
        partition = self.workforce.least_busy_partition(home_partition(one.name.encode(), count) for one in others)
        name = next_name(stem, (*self._sequenced, *self._sent_whole), partition, count)
        self._index.note_start(name)
        return RemoteMarket(own_name, name, is_found=False)

    def send(self, feed: Iterable[Event], markets: Mapping[str, RemoteMarket]) -> None:
        """Send what the service lacks of these markets, which are keyed by their names in the feed."""
        self._publisher.send(self._missing_records(feed, markets))
        self._sent_whole.update(market.name for market in markets.values())

    def _missing_records(self, feed: Iterable[Event], markets: Mapping[str, RemoteMarket]) -> Iterator[Outgoing]:
        # A topic keeps a sender's order, so what it holds of an interrupted feed is that feed's beginning.
        lacking = {own: market for own, market in markets.items() if market.name not in self._sent_whole}
        held = {own: self._index.input_counts(m.name) if m.is_found else Counter() for own, m in lacking.items()}
        unsent_clocks: dict[str, list[Outgoing]] = {}
        for event in feed:
            if (market := markets.get(own := event.market)) is None:
                continue
            market.sent.add(renamed := event.model_copy(update={"market": market.name}))
            if isinstance(event, Clock):
                market.last_clock_s, unsent_clocks[own] = event.at.timestamp(), []
            for record in self._publisher.records_of(renamed) if own in lacking else ():
                held[own][record.topic] -= 1
                if held[own][record.topic] < 0:
                    yield record
                elif isinstance(event, Clock):
                    unsent_clocks[own].append(record)
        # If other senders' records were counted, the last clock still ends the market, and its journal shows the gap.
        for own, counts in held.items():
            yield from (record for record in unsent_clocks[own] if counts[record.topic] > 0)

    def cleared_to_s(self, market: RemoteMarket) -> float:
        return float(self._cut(market)["time_s"])

    def is_cleared(self, market: RemoteMarket) -> bool:
        """Raises `MarketError` as soon as it is plain that the market's results will not come, or will not do."""
        sequenced, cleared = self._sequenced.get(market.name, {}), self._cleared.get(market.name, {})
        if reject := self._rejects.get(market.name):
            reason = ": ".join(filter(None, (reject.field, reject.reason)))
            raise MarketError(market, f"an event was rejected: {reason}")
        versions = cleared.get("versions", [FIRST_VERSION]) if cleared else []
        if others := [version for version in versions if version != package_version()]:
            reason = f"a worker runs flexreplay {others[0]} and this is {package_version()}, so its tables may differ"
            raise MarketError(market, f"{reason}; use one version for both")
        if failure := sequenced.get("failure") or cleared.get("failure"):
            raise MarketError(market, f"it has stopped: {failure}")
        if sequenced.get("journalled") and not market.has_opened:
            [first_line] = self._records(market, JOURNAL, 1)
            if fault := opening_fault(market.sent, first_line):
                raise MarketError(market, fault)
            market.has_opened = True
        cut = self._cut(market)
        return bool(cut["time_s"] >= market.last_clock_s and cut["applied"] == sequenced.get("journalled"))

    def results(self, market: RemoteMarket) -> Iterator[Block]:
        """Yield a cleared market's rows under its own name, table by table, once its journal has been checked."""
        cut = self._cut(market)
        if fault := journal_fault(market.sent, self._records(market, JOURNAL, cut["applied"])):
            raise MarketError(market, fault)
        for table in TABLES:
            for block in result_records.decode_all(table, self._records(market, table, cut["records"].get(table, 0))):
                yield replace(block, market=market.own_name)

    def _cut(self, market: RemoteMarket) -> dict[str, Any]:
        return self._cleared.get(market.name, {}).get("cut") or {"time_s": 0, "applied": -1}

    def _records(self, market: RemoteMarket, topic: str, count: int) -> Iterator[bytes]:
        try:
            yield from self._index.first_records(market.name, topic, count)
        except LostRecordsError as error:
            raise MarketError(market, str(error)) from None

    def _reject_offsets(self) -> dict[Any, range]:
        return self._cluster.offsets({REJECTS: range(self._progress.partitions[REJECTS])})
