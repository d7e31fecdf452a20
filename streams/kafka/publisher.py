"""Send events to the input topics."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing

from schemas.codec import dump_event
from schemas.events import Event
from schemas.results import Reject
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.records import Outgoing, reject_record
from streams.kafka.client.sending import send_all
from streams.kafka.client.topic_limits import require_fit
from streams.kafka.client.topics import prepare_topics

_BURST_BYTES = 2**20  # the producer's own buffer has no bound


class Publisher:
    """One connection, for any number of sends. It creates the topics that are missing."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        with cluster.explaining_errors():
            self._partitions, self._max_event_bytes = prepare_topics(cluster)
            self._producer = cluster.producer()

    def close(self) -> None:
        with self._cluster.explaining_errors():
            self._producer.close(timeout=1)

    def records_of(self, event: Event) -> list[Outgoing]:
        """Raises `InputError` if the event is too large for the topics."""
        require_fit(event, line := dump_event(event), self._max_event_bytes)
        return [Outgoing(topic, event.market.encode(), line) for topic in event.topics]

    def send(self, records: Iterable[Outgoing | None]) -> None:
        """Return once the broker has them all. At a None, all before it is sent at once."""
        burst: list[Outgoing] = []
        size = 0
        with self._cluster.explaining_errors():
            for record in records:
                if record is not None:
                    burst.append(record)
                    size += len(record.value or b"")
                if record is None or size > _BURST_BYTES:
                    send_all(self._producer, self._cluster, self._partitions, burst)
                    burst, size = [], 0
            send_all(self._producer, self._cluster, self._partitions, burst)


def publish(cluster: Cluster, events: Iterable[Event | None], rejects: Iterable[Reject] = ()) -> Counter[str]:
    """Send the rejects and the events, and count the events by type. At a None, all before it is sent at once."""
    counts: Counter[str] = Counter()

    def records(publisher: Publisher) -> Iterator[Outgoing | None]:
        yield from map(reject_record, rejects)
        for event in events:
            if event is None:
                yield None
            else:
                counts[event.type] += 1
                yield from publisher.records_of(event)

    with closing(Publisher(cluster)) as publisher:
        publisher.send(records(publisher))
    return counts
