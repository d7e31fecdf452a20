"""Send the event log to the input topics, each event once.

A stretch of the log and its clock are one transaction. So the market's last committed clock says where to go on.
"""

from contextlib import suppress
from datetime import datetime
from hashlib import blake2b
from typing import Any

from kafka.errors import KafkaError

from schemas.base import FieldError
from schemas.codec import dump_event, parse_event
from schemas.events import Clock, Event
from streams.errors import InputError, RunError
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.records import Outgoing
from streams.kafka.client.sending import send_all
from streams.kafka.client.topic_limits import require_fit
from streams.kafka.client.topics import home_partition, prepare_topics
from streams.shadow.client import UnavailableError
from streams.shadow.store import Store
from streams.shadow.timing import WallClock

_QUIETEST_TOPIC = "outages"


class TopicFeed:
    def __init__(self, store: Store, market: str, clock: WallClock, cluster: Cluster) -> None:
        self._store, self._key, self._clock, self._cluster = store, market.encode(), clock, cluster
        self._producer: Any = None
        self._position = 0
        with cluster.explaining_errors():
            self._connect()

    def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            with suppress(KafkaError):
                producer.close(timeout=1)

    def catch_up(self) -> None:
        try:
            if self._producer is None:
                self._connect()
            for stretch in self._store.stretches(self._position):
                self._send([_for_topics(parse_event(line)) for line in stretch.lines])
                self._position = stretch.end
                with self._store.transaction():
                    self._store.put(f"sent to {self._cluster.prefix}", stretch.end)
        except (KafkaError, RunError) as error:
            self.close()
            raise UnavailableError(f"Kafka at {self._cluster.broker}: {error}") from error

    def _send(self, events: list[Event]) -> None:
        records: list[Outgoing] = []
        for event in events:
            require_fit(event, line := dump_event(event), self._max_event_bytes)
            records += (Outgoing(topic, self._key, line) for topic in event.topics)
        with self._clock.waiting():
            self._producer.begin_transaction()
            send_all(self._producer, self._cluster, self._partitions, records)
            self._producer.commit_transaction()

    def _connect(self) -> None:
        cluster = self._cluster
        try:
            with self._clock.waiting():
                self._partitions, self._max_event_bytes = prepare_topics(cluster)
                name = blake2b(self._key, digest_size=8).hexdigest()
                self._producer = cluster.producer(f"{cluster.prefix}.shadow-{name}")
                self._producer.init_transactions()  # settles whatever the last process left open
                self._position = self._find_position()
        except BaseException:
            self.close()
            raise

    def _find_position(self) -> int:
        cluster = self._cluster
        partition = home_partition(self._key, self._partitions[_QUIETEST_TOPIC])
        offsets = cluster.offsets({_QUIETEST_TOPIC: range(partition, partition + 1)})
        last_at: datetime | None = None
        for record in cluster.read(offsets):
            with suppress(FieldError):
                if record.key == self._key and isinstance(event := parse_event(record.value or b""), Clock):
                    last_at = event.at
        if last_at is None:  # new topics get the whole log, but not those whose records have merely expired
            has_expired = any(span.start for span in offsets.values())
            return self._store.get(f"sent to {cluster.prefix}", 0) if has_expired else 0
        for stretch in self._store.stretches(0):
            if parse_event(stretch.lines[-1]).at == last_at:
                return stretch.end
        raise InputError(
            f"{cluster.prefix}.* already has market {self._key.decode()!r} at {last_at:%Y-%m-%dT%H:%M:%SZ}, and not "
            f"from the shadow in {self._store.folder}; choose another --prefix"
        )


def _for_topics(event: Event) -> Event:
    return event.model_copy(update={"stop": False}) if isinstance(event, Clock) else event
