"""Faust's consumer, made to read committed records from where each session's checkpoint says.

This is the only file that relies on Faust's internals, which is why its version is pinned. Faust's own pausing drops
records that are in flight, and its cost is per message; so partitions are chosen here, and a message is a whole batch.
"""

import asyncio
import logging
from collections.abc import Mapping
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

import aiokafka
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import IllegalStateError, NoOffsetForPartitionError, OffsetOutOfRangeError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from streams.errors import RunError
from streams.kafka.client.records import Batch, undecodable
from streams.kafka.live import TopicEnd
from streams.kafka.worker.assignment import Assignment
from streams.kafka.worker.session import Session

_FETCH_WAIT_MS = 50
_FETCH_RECORDS = 5000


class Delivery(NamedTuple):
    """A batch is for the session that asked for it, and no later one."""

    session: Session
    batch: Batch


class _Fetched(NamedTuple):
    records: list[Any]
    position: int
    highwater: int | None
    answered_ms: int | None
    """When the answer that gave `highwater` was read."""


class _Thread(driver.AIOKafkaConsumerThread):
    logger = logging.getLogger("faust")

    def _create_worker_consumer(self, transport: Any) -> Any:
        conf = self.app.conf
        return aiokafka.AIOKafkaConsumer(
            bootstrap_servers=driver.server_list(transport.url, transport.default_port),
            client_id=conf.broker_client_id,
            group_id=conf.id,
            # Gives one worker the same partition of all four input topics.
            partition_assignment_strategy=[RangePartitionAssignor],
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",
            fetch_max_wait_ms=_FETCH_WAIT_MS,
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            heartbeat_interval_ms=int(conf.broker_heartbeat_interval * 1000),
            rebalance_timeout_ms=int(conf.broker_rebalance_timeout * 1000),
            max_poll_interval_ms=2**31 - 1,  # a worker that holds back its input is busy, not dead
            **cast(CheckpointConsumer, self.consumer).work.cluster.security.aiokafka_options(),
        )

    async def fetch(self, seeks: Mapping[Any, int], wanted: list[Any]) -> dict[Any, _Fetched]:
        consumer = self._ensure_consumer()
        for partition, offset in seeks.items():
            consumer.seek(partition, offset)
        try:
            records = await consumer.getmany(*wanted, timeout_ms=_FETCH_WAIT_MS, max_records=_FETCH_RECORDS)
        except NoOffsetForPartitionError:  # raised before the seek; offsets are not kept in the group
            return {}
        except OffsetOutOfRangeError as error:
            raise RunError(f"records were deleted before they were read: {error}") from error
        except Exception as error:  # each codec has errors of its own
            for partition, fetched in consumer._fetcher._records.items():
                unpacking = getattr(fetched, "_partition_records", None)
                if unpacking and getattr(unpacking._records_iterator, "gi_frame", True) is None:  # it raised this
                    reason = undecodable(partition.topic, partition.partition, unpacking.next_fetch_offset, error)
                    raise RunError(reason) from error
            raise
        # Not `position()`, which would wait for ever on a partition that a rebalance has just reset.
        states = {partition: consumer._subscription._assigned_state(partition) for partition in wanted}
        return {
            partition: _Fetched(records.get(partition, []), state.position, state.highwater, state.timestamp)
            for partition, state in states.items()
            if state.has_valid_position
        }


class CheckpointConsumer(driver.Consumer):
    logger = logging.getLogger("faust")
    work: Assignment
    _thread: _Thread

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._positions: WeakKeyDictionary[Session, dict[str, int]] = WeakKeyDictionary()
        self._answered_ms: dict[Any, int] = {}

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.work.revoke()
        await super().on_partitions_revoked(revoked)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Faust calls this whenever it may have dropped records. Sessions restore in their own time; we seek after."""
        self.work.assign(self.assignment())
        self._read_offset.clear()
        return {}

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        seeks, wanted = {}, {}
        for session in self.work.restored():
            is_new = session not in self._positions
            positions = self._positions.setdefault(session, dict(session.resume_at or {}))
            for topic, offset in positions.items():
                partition = aiokafka.TopicPartition(self.work.cluster.topic(topic), session.partition)
                if is_new:
                    seeks[partition] = offset
                    self._read_offset.pop(TP(*partition), None)
                if is_new or session.has_room():
                    wanted[partition] = session, topic
        if not wanted:
            await asyncio.sleep(_FETCH_WAIT_MS / 1000)
            return {}
        try:
            fetched = await self._thread.call_thread(self._thread.fetch, seeks, list(wanted))
        except IllegalStateError:  # a rebalance has begun, and these sessions are over
            await asyncio.sleep(_FETCH_WAIT_MS / 1000)
            return {}
        deliveries = {}
        for partition, (records, end, highwater, answered_ms) in fetched.items():
            session, topic = wanted[partition]
            if highwater is not None and answered_ms is not None:
                # An answer may have lain unread while the process was stopped, but was asked for after the one before.
                if (before_ms := self._answered_ms.get(partition, answered_ms)) != answered_ms:
                    session.ends[topic] = TopicEnd(highwater, before_ms / 1000)
                self._answered_ms[partition] = answered_ms
            if end != (start := self._positions[session][topic]) and session in self.work.sessions:
                self._positions[session][topic] = end
                deliveries[TP(*partition)] = [Delivery(session, Batch(topic, start, end, records))]
        return deliveries

    def _to_message(self, tp: TP, record: Any) -> ConsumerMessage:
        generation = self.app.consumer_generation_id
        return ConsumerMessage(
            tp.topic, tp.partition, record.batch.start, 0, 0, [], None, record, None, 0, 0, tp, generation_id=generation
        )

    def highwater(self, tp: TP) -> int:
        return 0  # only Faust's own monitor asks, and aiokafka would raise during a rebalance

    def verify_event_path(self, now: float, tp: TP) -> None:
        """A partition that is held back, or silent, is no fault."""
