"""Read again the records that a market skipped while its backlog was full."""

import time
from typing import Any

from kafka import TopicPartition

from streams.kafka.client.cluster import Cluster, read_with
from streams.kafka.client.records import Batch

_REREAD_BYTES = 2 * 2**20
_KEEP_OPEN_S = 5


class Rereader:
    """Connecting takes longer than reading, so one consumer serves consecutive rereads."""

    def __init__(self, cluster: Cluster, partition: int) -> None:
        self._cluster, self._partition = cluster, partition
        self._consumer: Any = None
        self._used_at = 0.0

    def read(self, topic: str, start: int, stop: int) -> Batch:
        """From `start` towards `stop`: all, or the first few megabytes."""
        if self._consumer is None:
            # The records are known to be there, and a fetch that waits at a topic's end holds up the next.
            self._consumer = self._cluster.consumer(fetch_wait_ms=1)
        self._used_at = time.monotonic()
        records: list[Any] = []
        size = 0
        partition = TopicPartition(self._cluster.topic(topic), self._partition)
        for record in read_with(self._consumer, {partition: range(start, stop)}):
            if size >= _REREAD_BYTES:
                return Batch(topic, start, record.offset, records)
            records.append(record)
            size += len(record.value or b"") + 1
        return Batch(topic, start, stop, records)

    def close_if_idle(self) -> None:
        if time.monotonic() - self._used_at > _KEEP_OPEN_S:
            self.close()

    def close(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer is not None:
            consumer.close()
