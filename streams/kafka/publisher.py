"""Send events to the input topics."""

from collections import Counter
from collections.abc import Iterable

from schemas.codec import dump_event
from schemas.events import Event
from schemas.results import Reject
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.records import Outgoing, reject_record
from streams.kafka.client.sending import send_all
from streams.kafka.client.topic_limits import require_fit
from streams.kafka.client.topics import prepare_topics

_BURST_BYTES = 2**20  # the producer's own buffer has no bound


def publish(cluster: Cluster, events: Iterable[Event | None], rejects: Iterable[Reject] = ()) -> Counter[str]:
    """Send the rejects and the events, and count the events by type. At a None, all before it is sent at once."""
    counts: Counter[str] = Counter()

    def records() -> Iterable[Outgoing | None]:
        yield from map(reject_record, rejects)
        for event in events:
            if event is None:
                yield None
                continue
            require_fit(event, line := dump_event(event), max_event_bytes)
            counts[event.type] += 1
            yield from (Outgoing(topic, event.market.encode(), line) for topic in event.topics)

    with cluster.explaining_errors():
        partitions, max_event_bytes = prepare_topics(cluster)
        producer = cluster.producer()
        try:
            burst: list[Outgoing] = []
            size = 0
            for record in records():
                if record is not None:
                    burst.append(record)
                    size += len(record.value or b"")
                if record is None or size > _BURST_BYTES:
                    send_all(producer, cluster, partitions, burst)
                    burst, size = [], 0
            send_all(producer, cluster, partitions, burst)
        finally:
            producer.close(timeout=1)
    return counts
