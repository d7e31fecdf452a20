"""Write records, and know that the broker has them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from streams.kafka.client.cluster import STALL_TIMEOUT_S, Cluster
from streams.kafka.client.records import Outgoing
from streams.kafka.client.topics import home_partition

_home_partition = lru_cache(maxsize=4096)(home_partition)


def send_all(producer: Any, cluster: Cluster, partitions: Mapping[str, int], records: Iterable[Outgoing]) -> None:
    """Raises `KafkaError` if any is refused; in a transaction, the commit may be the one to raise it."""

    def place(record: Outgoing) -> tuple[str, int]:
        if record.partition is None:
            return record.topic, _home_partition(record.key or b"", partitions[record.topic])
        return record.topic, record.partition

    by_place: dict[tuple[str, int], list[Outgoing]] = defaultdict(list)
    for record in records:
        by_place[place(record)].append(record)
    receipts = []
    for (topic, partition), together in by_place.items():
        receipts += producer.send_many(cluster.topic(topic), partition, together)
    producer.flush(timeout=STALL_TIMEOUT_S)
    for receipt in receipts:
        if not receipt.succeeded():
            receipt.get(timeout=STALL_TIMEOUT_S)
