"""Read again the records that a market skipped while its backlog was full."""

import time
from collections.abc import Iterator
from typing import Any

from kafka import TopicPartition
from kafka.errors import CorruptRecordError, KafkaError, UnsupportedCodecError

from streams.errors import RunError
from streams.kafka.client.cluster import Cluster, read_with
from streams.kafka.client.records import Batch, undecodable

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
        for record in self._records(self._cluster.topic(topic), start, stop):
            if size >= _REREAD_BYTES:
                return Batch(topic, start, record.offset, records)
            records.append(record)
            size += len(record.value or b"") + 1
        return Batch(topic, start, stop, records)

    def _records(self, topic: str, start: int, stop: int) -> Iterator[Any]:
        """Raise `RunError` for what no retry can read, which stops only the markets that need it."""
        try:
            for record in read_with(self._consumer, {TopicPartition(topic, self._partition): range(start, stop)}):
                yield record
                start = record.offset + 1
        except Exception as error:  # each codec has errors of its own
            is_of_the_batch = isinstance(error, CorruptRecordError | UnsupportedCodecError)
            if isinstance(error, KafkaError | RunError) and not is_of_the_batch:
                raise
            self.close()
            raise RunError(undecodable(topic, self._partition, start, error)) from error

    def close_if_idle(self) -> None:
        if time.monotonic() - self._used_at > _KEEP_OPEN_S:
            self.close()

    def close(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer is not None:
            consumer.close()
