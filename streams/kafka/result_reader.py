"""Committed results from their topics, as Arrow batches with the columns and types of the file tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import pyarrow as pa

from schemas.results import Reject
from streams.errors import InputError, RunError
from streams.kafka import result_records
from streams.kafka.client.cluster import STALL_TIMEOUT_S, Cluster, read_with
from streams.kafka.client.records import number_of
from streams.kafka.client.topics import REJECTS, find_topics
from streams.tables.arrow import batch_of_blocks, batch_of_rejects

_RECORDS_A_BATCH = 1000


class ResultReader:
    """Its place in the topics is fixed when it is made: their start, or what has been committed so far."""

    def __init__(
        self, cluster: Cluster, tables: Sequence[str], market: str | None = None, from_now: bool = False
    ) -> None:
        self._cluster, self._key = cluster, None if market is None else market.encode()
        self._tables = {cluster.topic(table): table for table in tables}
        self._numbers: dict[tuple[str, bytes], int] = {}
        with cluster.explaining_errors():
            partitions = find_topics(cluster)
            if missing := [topic for topic, table in self._tables.items() if table not in partitions]:
                raise InputError(f"{cluster.broker} has no topic {missing[0]}; is the prefix that of `serve`?")
            self._offsets = cluster.offsets({table: range(partitions[table]) for table in tables})
            self._consumer = cluster.consumer()
            try:
                self._consumer.assign(list(self._offsets))
                if from_now:  # this end is before any open transaction, whose results are still to come
                    ends = self._consumer.end_offsets(list(self._offsets), timeout_ms=STALL_TIMEOUT_S * 1000)
                    self._offsets = {place: range(end, end) for place, end in ends.items()}
                for place, span in self._offsets.items():
                    self._consumer.seek(place, span.start)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._consumer.close()

    def to_end(self) -> Iterator[dict[str, pa.RecordBatch]]:
        """Yield what the topics held when the reader was made, by table."""
        with self._cluster.explaining_errors():
            records = read_with(self._consumer, self._offsets)
            while some := list(islice(records, _RECORDS_A_BATCH)):
                yield self._batches(some)

    def poll(self, wait_s: float) -> dict[str, pa.RecordBatch]:
        """Return the next results by table, or none if none comes in this time."""
        with self._cluster.explaining_errors():
            polled = self._consumer.poll(timeout_ms=round(wait_s * 1000))
        return self._batches(record for records in polled.values() for record in records)

    def _batches(self, records: Iterable[Any]) -> dict[str, pa.RecordBatch]:
        values = defaultdict(list)
        for record in records:
            if self._key in (None, record.key):
                self._require_no_gap(record)
                values[self._tables[record.topic]].append(record.value)
        return {table: _batch(table, texts) for table, texts in values.items()}

    def _require_no_gap(self, record: Any) -> None:
        if (number := number_of(record)) is None:
            return
        expected = self._numbers.get((record.topic, record.key), number - 1) + 1
        if number != expected:
            market = record.key.decode(errors="replace")
            raise RunError(f"{record.topic} has record {number} of market {market!r} where {expected} should be")
        self._numbers[record.topic, record.key] = number


def _batch(table: str, texts: Sequence[bytes]) -> pa.RecordBatch:
    if table == REJECTS:
        return batch_of_rejects([Reject.model_validate_json(text) for text in texts])
    return batch_of_blocks([result_records.decode(table, text) for text in texts])
