"""Find one market's records among those of hundreds, without reading a topic from its start for each."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from kafka import TopicPartition

from schemas.events import INPUT_TOPICS
from schemas.results import TABLES
from streams.errors import RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.records import number_of
from streams.kafka.client.topics import JOURNAL, home_partition


class LostRecordsError(RunError):
    """The topics no longer hold all that a market published."""


class _Scan(NamedTuple):
    first_offsets: dict[bytes, int]
    counts: Counter[bytes]
    end: int


class RecordIndex:
    """A market sent from here starts where its partitions then ended. For others, each partition is scanned once."""

    def __init__(self, cluster: Cluster, partitions: Mapping[str, int]) -> None:
        self._cluster, self._partitions = cluster, partitions
        self._starts: dict[str, dict[Any, int]] = {}
        self._scans: dict[Any, _Scan] = {}

    def note_start(self, market: str) -> None:
        """Call this before the market's first event is sent."""
        self._starts[market] = {place: span.stop for place, span in self._spans(market, JOURNAL, *TABLES).items()}

    def input_counts(self, market: str) -> Counter[str]:
        """Return how many of the market's records each input topic holds."""
        return Counter({topic: self._scan(market, topic).counts[market.encode()] for topic in INPUT_TOPICS})

    def first_records(self, market: str, topic: str, wanted: int) -> Iterator[bytes]:
        """Yield the first `wanted` values that the service numbered for this market."""
        if not wanted:
            return
        key, count = market.encode(), 0
        [(place, span)] = self._spans(market, topic).items()
        if market in self._starts:
            start = self._starts[market][place]
        else:
            scan = self._scan(market, topic)
            start = scan.first_offsets.get(key, scan.end)
        for record in self._cluster.read({place: range(max(start, span.start), span.stop)}):
            if record.key == key and (number := number_of(record)) is not None:
                if number != count + 1:
                    break
                yield record.value
                if (count := number) == wanted:
                    return
        raise LostRecordsError(f"{place.topic} has lost its record {count + 1}, perhaps to retention")

    def _home(self, market: str, topic: str) -> int:
        return home_partition(market.encode(), self._partitions[topic])

    def _spans(self, market: str, *topics: str) -> dict[Any, range]:
        homes = {topic: self._home(market, topic) for topic in topics}
        return self._cluster.offsets({topic: range(home, home + 1) for topic, home in homes.items()})

    def _scan(self, market: str, topic: str) -> _Scan:
        place = TopicPartition(self._cluster.topic(topic), self._home(market, topic))
        if place not in self._scans:
            spans = self._spans(market, topic)
            scan = _Scan({}, Counter(), spans[place].stop)
            for record in self._cluster.read(spans):
                scan.first_offsets.setdefault(record.key, record.offset)
                scan.counts[record.key] += 1
            self._scans[place] = scan
        return self._scans[place]
