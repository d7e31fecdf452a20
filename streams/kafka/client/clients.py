"""kafka-python's clients, mended and made faster. They rely on internals, which is why the version is pinned."""

import time
from collections.abc import Iterable
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaConnectionError, KafkaError

from streams.kafka.client.records import Outgoing


def _pass_on_backoff(client: Any, metadata: Any) -> None:
    """The setting does not reach the metadata, so the first use of each topic would wait up to 100 ms."""
    metadata.config["retry_backoff_ms"] = client.config["retry_backoff_ms"]


class Consumer(KafkaConsumer):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        _pass_on_backoff(self, self._cluster)
        offsets_of = self._fetcher.beginning_or_end_offset

        # A partition whose leader is not known yet is left out, unless it is asked for alone: then it is waited for.
        def offsets_of_all(partitions: Iterable[Any], *arguments: Any, **options: Any) -> Any:
            try:
                return offsets_of(wanted := list(partitions), *arguments, **options)
            except KeyError:
                return {one: offsets_of([one], *arguments, **options)[one] for one in wanted}

        self._fetcher.beginning_or_end_offset = offsets_of_all


class Producer(KafkaProducer):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        _pass_on_backoff(self, self._metadata)
        client = self._sender._client
        await_ready = client.await_ready

        # The sender retries a transaction's request on False, but drops it on an error: a commit would never return.
        def is_ready(node_id: Any, timeout_ms: float = 30_000) -> bool:
            try:
                return await_ready(node_id, timeout_ms)
            except KafkaConnectionError:
                return False

        client.await_ready = is_ready

    def look_up(self, topics: Iterable[str]) -> None:
        """Ask where these topics are, all at once and in the background. `send` would wait for each in turn."""
        for topic in topics:
            self._sender.add_topic(topic)

    def send_many(self, topic: str, partition: int, records: Iterable[Outgoing]) -> list[Any]:
        """Send these in order, and return receipts to check after a flush.

        Most of the cost of `send` is in its checks and its receipt. A transaction cannot commit if any record was
        refused, so there only the record that starts a batch goes through `send`, and the rest are added behind it.
        """
        place, receipts = TopicPartition(topic, partition), []
        lock, batches = self._accumulator._tp_lock(place), self._accumulator._batches
        may_add, now_ms = False, 0
        for record in records:
            headers = record.headers
            if may_add:
                with lock:  # the sender's thread takes batches away
                    if (unsent := batches[place]) and unsent[-1].records.append(
                        now_ms, record.key, record.value, headers
                    ):
                        continue
            # Dated now, not by the event: Kafka would delete a record of a past year, and refuse one dated ahead.
            now_ms = int(time.time() * 1000)
            receipts.append(self.send(topic, record.value, record.key, headers, partition, now_ms))
            may_add = self.config["transactional_id"] is not None and not receipts[-1].failed()
        return receipts

    def close(self, timeout: float | None = None, null_logger: bool = False) -> None:
        try:
            super().close(timeout, null_logger)
        except KafkaError:  # from its flush, which leaves the sender's thread running
            self._sender.force_close()
            self._closed = True
            raise
