"""One stage's ownership of one partition, on its own thread. Every commit of the service is made here.

The order is: fence the last owner, read the checkpoint, then again and again take records, and commit the outputs,
the checkpoint and the offsets in one transaction. After any failure the state in memory is thrown away.
"""

import logging
import queue
import threading
import time
from contextlib import closing, suppress
from typing import Any

import orjson

from streams.errors import RunError
from streams.kafka.checkpoints import Checkpoint
from streams.kafka.client.cluster import Cluster
from streams.kafka.client.records import Batch
from streams.kafka.client.rereader import Rereader
from streams.kafka.client.sending import send_all
from streams.kafka.live import TopicEnd
from streams.kafka.progress import progress_records
from streams.kafka.stage import Stage, StageKind, Start, Step
from streams.monitoring import metrics

_STAGE_ITSELF = ""  # no market has this name
_INBOX_BATCHES = 8
_TICK_S = 0.1

log = logging.getLogger(__name__)


class Session:
    def __init__(self, cluster: Cluster, partitions: dict[str, int], kind: StageKind, partition: int) -> None:
        self._cluster, self._partitions, self.kind, self.partition = cluster, partitions, kind, partition
        self.name = f"{kind.name}-{partition}"
        self.resume_at: dict[str, int] | None = None
        """By topic; known once the checkpoint has been read."""
        self.error: Exception | None = None
        self.read_to: dict[str, int] = {}
        self.committed: dict[str, Any] = {}
        """The progress of its last transaction."""
        self.turned_at_s: float | None = None
        """When it last began a step, by the monotonic clock."""
        self._inbox: queue.SimpleQueue[Batch | None] = queue.SimpleQueue()
        self.ends: dict[str, TopicEnd] = {}
        self._rereader = Rereader(cluster, partition)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)
        self._thread.start()

    def has_room(self) -> bool:
        return self._inbox.qsize() < _INBOX_BATCHES

    def has_died(self) -> bool:
        return not self._thread.is_alive() and self.error is None and not self._closed.is_set()

    def offer(self, batch: Batch | None) -> None:
        self._inbox.put(batch)

    def close(self) -> None:
        """Give the partition up. Work in progress is dropped, and the next owner does it again."""
        self._closed.set()
        self.offer(None)

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def _run(self) -> None:
        producer = None
        try:
            producer = self._cluster.producer(f"{self._cluster.prefix}.{self.name}")
            if self._closed.is_set():  # too late to fence anyone
                return
            producer.init_transactions()
            producer.look_up(map(self._cluster.topic, self._partitions))
            checkpoint, offsets = self._restore()
            markets = {owner: parts for owner, parts in checkpoint.parts.items() if owner != _STAGE_ITSELF}
            wake, is_busy = lambda: self.offer(None), lambda: not self._inbox.empty()
            start = Start(self.partition, offsets, markets, wake, self._rereader.read, self.ends, is_busy)
            with closing(self.kind.build(start)) as stage:
                self.resume_at = dict(offsets)
                if markets:
                    log.info("%s resumes %d market(s) from its checkpoint, at %s", self.name, len(markets), offsets)
                self.read_to = dict(offsets)
                self._work(stage, producer, checkpoint, self.read_to)
        except Exception as error:
            self.error = error
        finally:
            with suppress(Exception):
                self._rereader.close()
            if producer is not None:
                with suppress(Exception):
                    producer.close(timeout=1)

    def _restore(self) -> tuple[Checkpoint, dict[str, int]]:
        own = range(self.partition, self.partition + 1)
        spans = self._cluster.offsets(dict.fromkeys((self.kind.checkpoints, *self.kind.inputs), own))
        held = {name: spans[self._cluster.topic(name), self.partition] for name in self.kind.inputs}
        stored = {key: span for key, span in spans.items() if key.topic == self._cluster.topic(self.kind.checkpoints)}
        checkpoint = Checkpoint(self.kind.checkpoints, self.partition, self._cluster.read(stored))
        if _STAGE_ITSELF not in checkpoint.parts:
            return checkpoint, {name: span.start for name, span in held.items()}
        offsets = orjson.loads(checkpoint.parts[_STAGE_ITSELF]["offsets"])
        for name, span in held.items():
            if not span.start <= offsets[name] <= span.stop:
                raise RunError(
                    f"{self._cluster.topic(name)}, partition {self.partition}: the checkpoint is at offset "
                    f"{offsets[name]}, but the topic now runs from {span.start} to {span.stop}, so records were lost"
                )
        return checkpoint, offsets

    def _work(self, stage: Stage, producer: Any, checkpoint: Checkpoint, read_to: dict[str, int]) -> None:
        while not self._closed.is_set():
            self.turned_at_s = time.monotonic()
            for batch in self._next_batches():
                if batch.start != read_to[batch.topic]:
                    raise RunError(f"{self.name} was due {batch.topic} at {read_to[batch.topic]}, not {batch.start}")
                read_to[batch.topic] = batch.end
                stage.take(batch)
            step = stage.step()
            if step is not None and not self._closed.is_set():
                self._commit(step, producer, checkpoint)
            self._rereader.close_if_idle()

    def _next_batches(self) -> list[Batch]:
        try:
            first = self._inbox.get(timeout=_TICK_S)
        except queue.Empty:
            return []
        return [batch for batch in (first, *(self._inbox.get() for _ in range(self._inbox.qsize()))) if batch]

    def _commit(self, step: Step, producer: Any, checkpoint: Checkpoint) -> None:
        started = time.perf_counter()
        records = [*step.records, *progress_records(self.name, step.progress)]
        for owner, parts in (step.parts | {_STAGE_ITSELF: {"offsets": orjson.dumps(step.progress["offsets"])}}).items():
            records += checkpoint.replace(owner, parts)
        producer.begin_transaction()
        send_all(producer, self._cluster, self._partitions, records)
        producer.commit_transaction()
        self.committed = step.progress
        metrics.COMMIT_SECONDS.labels(self.kind.name).observe(time.perf_counter() - started)
        for action in step.after_commit:
            action()
