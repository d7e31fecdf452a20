"""Where the topics are, and the kafka-python clients that reach them."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

from kafka import KafkaAdminClient, TopicPartition
from kafka.errors import KafkaError, OffsetOutOfRangeError

from streams.errors import InputError, RunError
from streams.kafka.client.clients import Consumer, Producer
from streams.kafka.client.records import MAX_RECORD_BYTES, SPLIT_BYTES
from streams.kafka.client.security import Security
from streams.kafka.client.topic_settings import TopicSettings

CONNECT_TIMEOUT_S = 8
STALL_TIMEOUT_S = 60
_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", re.ASCII)
_PREFIX = re.compile(r"[\w.-]{1,200}", re.ASCII)


@dataclass(frozen=True)
class Cluster:
    broker: str
    """HOST:PORT, or several with commas between."""
    prefix: str = "flexreplay"
    security: Security = field(default_factory=Security)
    topic_settings: TopicSettings = field(default_factory=TopicSettings)

    def __post_init__(self) -> None:
        if "@" in self.broker:  # not repeated, as it may hold a password
            raise InputError("--broker: should be HOST:PORT alone; a login goes in FLEXREPLAY_KAFKA_SASL_*")
        for server in self.servers:
            if not (address := _ADDRESS.fullmatch(server)) or not 0 < int(address[1]) < 65_536:
                raise InputError(f"--broker: {server!r} is not HOST:PORT, such as 127.0.0.1:9092")
        if not _PREFIX.fullmatch(self.prefix):
            raise InputError(f"--prefix: {self.prefix!r} should be 1 to 200 letters, digits, '.', '_' or '-'")

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.broker.split(",")]

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def _options(self) -> dict[str, Any]:
        return {
            "bootstrap_servers": self.servers,
            "client_id": self.prefix,
            "bootstrap_timeout_ms": CONNECT_TIMEOUT_S * 1000,
            "reconnect_backoff_max_ms": 2000,
            "retry_backoff_ms": 20,  # a transaction that closely follows another is first told to retry
            **self.security.kafka_python_options(),
        }

    @contextmanager
    def admin(self) -> Iterator[Any]:
        try:
            client = KafkaAdminClient(**self._options())
        except (KafkaError, OSError) as error:
            from streams.kafka.client.diagnosis import diagnose  # imports aiokafka

            silence = f"no Kafka broker answers at {self.broker}; `make broker` starts a local one"
            raise RunError(diagnose(self.servers, self.security) or silence) from error
        with closing(client):
            yield client

    def producer(self, transactional_id: str | None = None) -> Any:
        return Producer(
            **self._options(),
            transactional_id=transactional_id,
            transaction_timeout_ms=30_000,
            delivery_timeout_ms=STALL_TIMEOUT_S * 1000,
            max_request_size=MAX_RECORD_BYTES,
            batch_size=SPLIT_BYTES,  # within every topic's limit, so that no batch has to be split
            linger_ms=20,
            allow_auto_create_topics=False,
            metrics_enabled=False,
        )

    def consumer(self, isolation_level: str = "read_committed", fetch_wait_ms: int = 50) -> Any:
        return Consumer(
            **self._options(),
            isolation_level=isolation_level,
            enable_auto_commit=False,
            auto_offset_reset="none",
            allow_auto_create_topics=False,
            fetch_max_wait_ms=fetch_wait_ms,
            max_poll_records=5000,
            metrics_enabled=False,
        )

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except KafkaError as error:
            raise RunError(f"Kafka at {self.broker}: {error}") from error

    def offsets(self, partitions: Mapping[str, range]) -> dict[Any, range]:
        """The offsets that these topics' partitions hold now, those of open transactions included."""
        with closing(self.consumer("read_uncommitted")) as consumer:
            return self._offsets_with(consumer, partitions)

    def _offsets_with(self, consumer: Any, partitions: Mapping[str, range]) -> dict[Any, range]:
        wanted = [TopicPartition(self.topic(name), number) for name in partitions for number in partitions[name]]
        first = consumer.beginning_offsets(wanted, timeout_ms=STALL_TIMEOUT_S * 1000)
        end = consumer.end_offsets(wanted, timeout_ms=STALL_TIMEOUT_S * 1000)
        return {partition: range(first[partition], end[partition]) for partition in wanted}

    def read(self, offsets: Mapping[Any, range], enough: Callable[[], bool] = lambda: False) -> Iterator[Any]:
        """The committed records at these offsets, or fewer once there are `enough`. Waits for open transactions."""
        if any(offsets.values()):
            with closing(self.consumer()) as consumer:
                yield from read_with(consumer, offsets, enough)


def read_with(consumer: Any, offsets: Mapping[Any, range], enough: Callable[[], bool] = lambda: False) -> Iterator[Any]:
    """As `Cluster.read`, with a consumer that may have been used before."""
    unread = {partition: span for partition, span in offsets.items() if span}
    consumer.assign(list(unread))
    for partition, span in unread.items():
        consumer.resume(partition)
        consumer.seek(partition, span.start)
    heard_at = time.monotonic()
    while unread and not enough():
        try:
            polled = consumer.poll(timeout_ms=50)
        except OffsetOutOfRangeError as error:
            raise RunError(f"records were deleted while they were being read: {error}") from error
        for partition, records in polled.items():
            yield from (record for record in records if record.offset < offsets[partition].stop)
            heard_at = time.monotonic()
        # Transaction markers use offsets, so the last record does not show that the end is reached.
        for partition in [done for done, span in unread.items() if consumer.position(done) >= span.stop]:
            consumer.pause(partition)
            del unread[partition]
        if unread and time.monotonic() - heard_at > STALL_TIMEOUT_S:
            raise KafkaError(f"nothing came from {next(iter(unread)).topic} for {STALL_TIMEOUT_S} s")
